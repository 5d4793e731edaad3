"""Spelling out the characters that a console's or pipe's encoding lacks."""

import codecs
import io
import sys
import unicodedata

_SIGNS = {
    **dict.fromkeys("′‘’", "'"),
    **dict.fromkeys("″“”„", '"'),
    **dict.fromkeys("−–—", "-"),
    "×": "x",
    "·": "*",
    "°": " deg",
    "²": "^2",
    "³": "^3",
    "½": "1/2",
    "⅓": "1/3",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "√": "sqrt",
    "∞": "infinity",
    "∝": "proportional to",
    "∫": "integral",
    "∂": "d",
    "∇": "grad",
    # Unicode's own name for it is "lamda".
    "λ": "lambda",
}


def spell_out_on_narrow_streams() -> None:
    codecs.register_error("reflector.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="reflector.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    match unicodedata.name(character, "").split():
        case ["GREEK", case, "LETTER", name]:
            return name.lower() if case == "SMALL" else name.title()
    # Subscripts and accented letters have a plain form. An escape at least tells two names apart.
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (plain or character.encode("ascii", "backslashreplace")).decode()
