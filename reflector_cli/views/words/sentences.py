"""Puts findings into words."""

import dataclasses
import operator
from collections.abc import Iterable, Sequence
from dataclasses import is_dataclass
from typing import Any, TypeVar, cast

from reflector_cli.common.findings import Finding, Note, as_finding
from reflector_cli.requirements.goals.margin import Margin, worst_margins
from reflector_cli.views.words import as_built, assumptions, feed, fields, goals, metal, method, shaping, surface
from reflector_cli.views.words.phrases import Wording, beams_text

_Record = TypeVar("_Record")
WORDING: dict[str, Wording] = {
    "input": "{text}",
    **surface.WORDING,
    **metal.WORDING,
    **feed.WORDING,
    **fields.WORDING,
    **method.WORDING,
    **goals.WORDING,
    **shaping.WORDING,
    **assumptions.WORDING,
    **as_built.WORDING,
}


class Sentence(str, Finding):
    """A finding's words, with its `kind` and `values`. These are the warnings that the Python functions return."""

    def __new__(cls, text: str, finding: Finding) -> "Sentence":
        return super().__new__(cls, text)

    def __init__(self, text: str, finding: Finding) -> None:
        self.kind, self.values = finding.kind, finding.values

    def __getnewargs__(self) -> tuple[str, Finding]:  # type: ignore[override]
        return str(self), Finding(self.kind, **self.values)


def sentence(note: Note) -> Sentence:
    """A `remedy` among its values follows as a further sentence, and its scope or a doubt's size goes before it."""
    if isinstance(note, Sentence):
        return note
    finding = as_finding(note)
    values = {name: _in_words(value) for name, value in finding.values.items()}
    remedy, beam, beams, names = (values.pop(name, None) for name in ("remedy", "of_beam", "of_beams", "of_goals"))
    wording, db = WORDING[finding.kind], values.pop("db", None)
    text = wording.format(**values) if isinstance(wording, str) else wording(**values)
    text = text if db is None else f"{db:.2f} dB from {text}"
    scopes = (
        beam and f'beam "{beam}"',
        beams and beams_text(beams),
        names and ", ".join(f"[goals.{name}]" for name in names),
    )
    return Sentence(": ".join([*filter(None, scopes), text]) + (f". {remedy}" if remedy else ""), finding)


def sentences(notes: Iterable[Note]) -> tuple[Sentence, ...]:
    """Each only once."""
    return tuple(dict.fromkeys(map(sentence, notes)))


def worded(record: _Record) -> _Record:
    """A finding as its sentence; or a copy of a dataclass, with sentences for all the findings within it."""
    return cast(_Record, _in_words(record))


def _in_words(value: Any) -> Any:
    if isinstance(value, Finding):
        return sentence(value)
    if type(value) is tuple:
        if any(isinstance(one, Finding) for one in value):
            return sentences(value)
        items = tuple(map(_in_words, value))
        return value if all(map(operator.is_, items, value)) else items
    if not is_dataclass(value) or isinstance(value, type):
        return value
    old = {one.name: getattr(value, one.name) for one in dataclasses.fields(value)}
    changes = {name: new for name, one in old.items() if (new := _in_words(one)) is not one}
    return dataclasses.replace(value, **changes) if changes else value


def finding_records(margins: Sequence[Margin] = (), **by_role: Iterable[Note | None]) -> list[dict[str, object]]:
    """For JSON: each finding once, with its `role`. Those of a margin name all the goals that they touch."""
    found: dict[tuple[str, Sentence], dict[str, None]] = {
        (role, text): {} for role, notes in by_role.items() for text in sentences(filter(None, notes))
    }
    worst = worst_margins(margins)
    for margin in margins:
        doubts = margin.doubts if margin in worst else ()
        for role, notes in (("cause", [margin.cause]), ("assumption", margin.notes), ("doubt", doubts)):
            for text in sentences(filter(None, notes)):
                found.setdefault((role, text), {})[margin.name] = None
    return [{"role": role, **_record(text), "goals": [*names]} for (role, text), names in found.items()]


def _record(note: Note) -> dict[str, object]:
    def plain(value: Any) -> Any:
        if hasattr(value, "_asdict"):
            return value._asdict()
        if isinstance(value, Finding):
            return _record(value)
        return [*map(plain, value)] if type(value) is tuple else worded(value)

    text = sentence(note)
    return {"kind": text.kind, "text": text, "values": {name: plain(value) for name, value in text.values.items()}}
