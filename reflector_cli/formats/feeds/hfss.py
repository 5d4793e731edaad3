"""A feed from an HFSS .ffd file: the ranges of θ and φ, then rows of E_θ and E_φ with φ varying fastest."""

import re
from functools import partial

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.feeds.cuts import Cut
from reflector_cli.formats.feeds.rows import GHZ_PER, MAX_ANGLE_DEG, check_direction_count, checked_ghz
from reflector_cli.formats.feeds.sets import FieldSet
from reflector_cli.formats.number_rows import Lines, line_error, numbered_lines, numbers_in, real_rows
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import rotate_components

_KEYWORD = re.compile(r"\s*(freq(?:uency|uencies|s)?)\b[ \t:=]*(.{0,80}?)([kmgt]?hz)?[ \t,;]*$", re.IGNORECASE)


def is_hfss(head: str) -> bool:
    lines = [line for _, line in numbered_lines(head)[:3]]
    counts = [len(numbers_in(line)) for line in lines]
    return counts == [3, 3, 4] or (counts == [3, 3, 0] and bool(_KEYWORD.match(lines[2])))


def read_hfss(text: str) -> list[FieldSet]:
    lines = numbered_lines(text)
    if len(lines) < 3:
        raise InputError("is cut short: it needs the range of θ, the range of φ, and rows of field values")
    theta, phi = _angles(*lines[0], "θ"), _angles(*lines[1], "φ")
    check_direction_count(len(theta) * len(phi))
    return [FieldSet(partial(_cuts, theta, phi, rows), frequency) for frequency, rows in _sets(lines[2:])]


def _cuts(theta: Array, phi: Array, rows: Lines) -> list[Cut]:
    if len(rows) != (count := len(theta) * len(phi)):
        raise InputError(f"has {len(rows)} rows of values, but its {len(theta)} θ by {len(phi)} φ need {count}")
    field = rotate_components(real_rows(rows, 4).view(complex).reshape(len(theta), len(phi), 2), np.radians(phi))
    return [Cut(angle, theta, field[:, index]) for index, angle in enumerate(phi)]


def _angles(number: int, line: str, name: str) -> Array:
    match numbers_in(line):
        case [start, end, count] if max(abs(start), abs(end)) <= MAX_ANGLE_DEG and count % 1 == 0 and 1 <= count <= 1e5:
            return np.linspace(start, end, int(count))
    raise line_error(number, line, f"the start, end and count of {name}")


def _sets(lines: Lines) -> list[tuple[float | None, Lines]]:
    """Each set's frequency in GHz, if it is given, and its rows."""
    sets: list[tuple[float | None, Lines]] = []
    declared = None
    for index, (number, line) in enumerate(lines):
        if keyword := _KEYWORD.match(line):
            values = numbers_in(keyword[2])
            if len(values) != 1 or values[0] <= 0:
                raise InputError(f"line {number} should end in one positive number: {line.strip()[:70]}")
            # Writers spell the count in several ways, but only the count has another keyword on the next line.
            is_count = index == 0 and len(lines) > 1 and _KEYWORD.match(lines[1][1])
            if is_count or keyword[1].lower().endswith("s"):
                declared = values[0]
            else:
                sets.append((checked_ghz(values[0] * GHZ_PER[(keyword[3] or "hz").lower()]), []))
        elif sets:
            sets[-1][1].append((number, line))
        else:
            sets.append((None, [(number, line)]))
    if not sets or declared not in (None, len(sets)):
        raise InputError(f"is cut short or damaged: it declares {declared or 1:g} frequencies but has {len(sets)}")
    return sets
