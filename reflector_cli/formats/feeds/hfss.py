"""A feed from an HFSS .ffd file: the ranges of θ and φ, then rows of E_θ and E_φ with φ running fastest."""

import re
from functools import partial

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError
from reflector_cli.formats.feeds.cuts import Cut, turned
from reflector_cli.formats.feeds.rows import HERTZ_GHZ, checked_ghz, require_few
from reflector_cli.formats.feeds.sets import FieldSet
from reflector_cli.formats.number_rows import Lines, complex_rows, numbered_lines, numbers_in

_KEYWORD = re.compile(r"\s*(freq(?:uency|uencies|s)?)\b[ \t:=]*(.{0,80}?)([kmgt]?hz)?[ \t,;]*$", re.IGNORECASE)


def is_hfss(head: str) -> bool:
    lines = [line for _, line in numbered_lines(head)[:3]]
    counts = [len(numbers_in(line) or []) for line in lines]
    return counts == [3, 3, 4] or (counts == [3, 3, 0] and bool(_KEYWORD.match(lines[2])))


def read_hfss(text: str) -> list[FieldSet]:
    lines = numbered_lines(text)
    if len(lines) < 3:
        raise InputError("is cut short: it needs the range of θ, the range of φ, and rows of field")
    theta, phi = _angles(*lines[0], "θ"), _angles(*lines[1], "φ")
    require_few(len(theta) * len(phi))
    return [FieldSet(partial(_cuts, theta, phi, rows), frequency) for frequency, rows in _sets(lines[2:])]


def _cuts(theta: Array, phi: Array, rows: Lines) -> list[Cut]:
    if len(rows) != (count := len(theta) * len(phi)):
        raise InputError(f"has {len(rows)} rows of field, where its {len(theta)} θ by {len(phi)} φ need {count}")
    field = turned(complex_rows(rows, 2).reshape(len(theta), len(phi), 2), np.radians(phi))
    return [Cut(angle, theta, field[:, index]) for index, angle in enumerate(phi)]


def _angles(number: int, line: str, name: str) -> Array:
    values = numbers_in(line) or []
    if not (len(values) == 3 and max(map(abs, values[:2])) <= 720 and values[2].is_integer() and 1 <= values[2] <= 1e5):
        raise InputError(
            f"line {number} should hold the start, end and count of {name}, but reads: {line.strip()[:70]}"
        )
    return np.linspace(values[0], values[1], int(values[2]))


def _sets(lines: Lines) -> list[tuple[float | None, Lines]]:
    """Each set's frequency in GHz, if it is given, and its rows."""
    sets: list[tuple[float | None, Lines]] = []
    announced = None
    for index, (number, line) in enumerate(lines):
        if keyword := _KEYWORD.match(line):
            values = numbers_in(keyword[2]) or []
            if len(values) != 1 or values[0] <= 0:
                raise InputError(f"line {number} should end in one positive number: {line.strip()[:70]}")
            # Writers spell the count in several ways, but only the count has another keyword right under it.
            heads_sets = index == 0 and len(lines) > 1 and _KEYWORD.match(lines[1][1])
            if heads_sets or keyword[1].lower().endswith("s"):
                announced = values[0]
            else:
                sets.append((checked_ghz(values[0] * HERTZ_GHZ[(keyword[3] or "hz").lower()]), []))
        elif sets:
            sets[-1][1].append((number, line))
        else:
            sets.append((None, [(number, line)]))
    if not sets or announced not in (None, len(sets)):
        raise InputError(f"is cut short or damaged: it announces {announced or 1:g} frequencies and holds {len(sets)}")
    return sets
