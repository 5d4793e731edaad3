"""A feed from an HFSS .ffd file: the ranges of θ and φ, then rows of E_θ and E_φ with φ running fastest."""

import re

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.tables import FeedTable
from reflector_cli.formats.feed_cuts import Cut, chosen_set, feed_table, turned
from reflector_cli.formats.number_rows import MAX_FIELD_POINTS, Lines, complex_rows, numbered_lines, numbers_in


def read_hfss_feed(text: str, set_number: int | None) -> FeedTable:
    lines = numbered_lines(text)
    if len(lines) < 3:
        raise InputError("is cut short: it needs the range of θ, the range of φ, and rows of field")
    theta, phi = _angles(*lines[0], "θ"), _angles(*lines[1], "φ")
    if (count := len(theta) * len(phi)) > MAX_FIELD_POINTS:
        raise InputError(f"has {count} directions; the limit is {MAX_FIELD_POINTS}")
    frequency_ghz, rows = chosen_set(_sets(lines[2:]), set_number)
    if len(rows) != count:
        raise InputError(f"has {len(rows)} rows of field, where its {len(theta)} θ by {len(phi)} φ need {count}")
    field = turned(complex_rows(rows, 2).reshape(len(theta), len(phi), 2), np.radians(phi))
    return feed_table([Cut(angle, theta, field[:, index]) for index, angle in enumerate(phi)], True, frequency_ghz)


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
    for number, line in lines:
        if keyword := re.match(r"\s*frequenc(y|ies)\b(.*)", line, re.IGNORECASE):
            values = numbers_in(keyword[2]) or []
            if len(values) != 1 or values[0] < 1:
                raise InputError(f"line {number} should end in one positive number: {line.strip()[:70]}")
            if keyword[1].lower() == "ies":
                announced = values[0]
            else:
                sets.append((values[0] / 1e9, []))
        elif sets:
            sets[-1][1].append((number, line))
        else:
            sets.append((None, [(number, line)]))
    if not sets or announced not in (None, len(sets)):
        raise InputError(f"is cut short or damaged: it announces {announced or 1:g} frequencies and holds {len(sets)}")
    return sets
