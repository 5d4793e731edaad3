"""What the numerics report beside their figures. `views.words` alone puts it into sentences."""

from collections.abc import Iterable
from typing import Any, TypeAlias


class Finding:
    """A failure, a doubt, a cause or a remedy: its `kind`, and the `values` that were measured.

    Values are numbers, names, other findings, or tuples of those. `of_beam`, `of_beams` and `of_goals` limit its scope.
    """

    def __init__(self, kind: str, /, **values: Any) -> None:
        self.kind, self.values = kind, values

    def __repr__(self) -> str:
        return f"Finding({self.kind!r}, **{self.values})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Finding) and (self.kind, self.values) == (other.kind, other.values)

    def __hash__(self) -> int:
        return hash((self.kind, frozenset(self.values.items())))


# Plain text is a remark about the input, made while it was read, or a sentence that a result file has stored.
Note: TypeAlias = Finding | str


def as_finding(note: Note) -> Finding:
    return note if isinstance(note, Finding) else Finding("input", text=note)


def scoped(note: Note, **scope: object) -> Finding:
    """The same finding, for only some beams or goals."""
    finding = as_finding(note)
    return Finding(finding.kind, **finding.values | scope)


def for_goals(notes: Iterable[tuple[str, Iterable[Note]]]) -> list[Finding]:
    """From goals' names and their notes to each note once, for all the goals that it touches."""
    touched: dict[Note, dict[str, None]] = {}
    for name, own in notes:
        for note in own:
            touched.setdefault(note, {})[name] = None
    return [scoped(note, of_goals=(*names,)) for note, names in touched.items()]
