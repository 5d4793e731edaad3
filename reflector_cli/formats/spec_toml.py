"""The spec as TOML, and values typed on the command line."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomli_w

from reflector_cli.common.errors import InputError
from reflector_cli.formats.text import read_text
from reflector_cli.spec.model import Spec

MAX_SPEC_BYTES = 8 * 2**20
# The TOML parser's time and memory grow as the square of a key's parts, and no key of a spec has more than four.
_MAX_PARTS = 16
_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|"(?!"")|[^"\\])*+(?:"{3,5})?|'
    r"'''(?:'(?!'')|[^'])*+(?:'{3,5})?|"
    r'"(?:\\.|[^"\\\n])*+"?|'
    r"'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MAX_PARTS}}}")

_HINTS = [
    (r"=\s*[-+]?\d+,\d", "write decimals with a point, not a comma"),
    (r"[“”„‘’]", 'use straight quotes, "like this"'),
    (r'=\s*"[^"]*\\', "write a path with / or in single quotes"),
    (r"=\s*[-+]?(\.\d|\d+\.(\s|$))", "a decimal point needs a digit on both sides"),
    (r"=\s*[-+]?[\d.]+\s*[A-Za-z°]", "give the number alone; the key names the unit"),
    (r"=\s*[A-Za-z]", 'words need quotes, "like this"'),
    (r"^[^=\[#]+$", "a line must be key = value, a [table] or a # comment"),
]


def read_document(path: Path) -> dict[str, Any]:
    return parse_document(read_text(path, MAX_SPEC_BYTES))


def parse_document(text: str) -> dict[str, Any]:
    _refuse_long_key(text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:300] if place else ""
        hint = next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line.partition("#")[0])), "")
        raise InputError(f"is not valid TOML: {str(error)[:200]}" + (f": {line[:80]}{hint}" if line else "")) from error


def _refuse_long_key(text: str) -> None:
    bare = _STRING_OR_COMMENT.sub(lambda found: "s" + "\n" * found[0].count("\n"), text)
    if found := _LONG_KEY.search(bare):
        line = bare.count("\n", 0, found.start()) + 1
        raise InputError(
            f"line {line} has a key of more than {_MAX_PARTS} parts; the longest in a spec is beams.NAME.TABLE.KEY"
        )


def spec_to_toml(spec: Spec) -> str:
    return tomli_w.dumps(spec.model_dump(exclude_none=True))


def parse_value(text: str) -> Any:
    """A TOML value; a bare word is a string, because the shell removes quotes."""
    try:
        return parse_document(f"value = {text}")["value"]
    except InputError:
        if re.fullmatch(r"\s*\[\s*[A-Za-z][\w-]*(\s*,\s*[A-Za-z][\w-]*)*\s*\]\s*", text):
            return re.findall(r"[\w-]+", text)
        return float(text) if re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)\s*", text) else text.strip()


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip() and value.strip()):
        raise InputError(f"{flag} {text}: must be table.key=value, such as {flag} feed.n=8")
    return key.strip(), value.strip()


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """`table.key=value` texts as a mapping. If a key is repeated, the last value is used."""
    pairs = (split_assignment(text, "--set") for text in assignments)
    return {key: parse_value(value) for key, value in pairs}
