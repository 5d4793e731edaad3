"""A rim from a CSV of x and y, or from a GRASP .rim: a line of text, the count and any flags, then the pairs."""

import re

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.csv_table import read_columns
from reflector_cli.formats.number_rows import line_error, numbered_lines, numbers_in
from reflector_cli.formats.units import METRES_IN, metres_in
from reflector_cli.numerics.arrays import Array
from reflector_cli.spec.tables import RimTable

MAX_RIM_POINTS = 20_000


def read_rim(text: str, is_grasp: bool, unit: str | None) -> RimTable:
    """`unit` is the spec's, for a file that states no unit. If the file states one, the two must agree."""
    points, stated, note = (*_grasp(text), None) if is_grasp else _csv(text)
    if len(points) > MAX_RIM_POINTS:
        raise InputError(f"has {len(points)} points; the limit is {MAX_RIM_POINTS}")
    return RimTable(points * metres_in(stated, unit, "reflector.units"), note)


def _csv(text: str) -> tuple[Array, str, str | None]:
    layouts = [{f"{axis}_{unit}": f"{axis}{unit}" for axis in "xy"} for unit in METRES_IN]
    columns, note = read_columns(text, layouts, in_order=True)
    return np.column_stack(list(columns.values())), next(iter(columns))[2:], note


def _grasp(text: str) -> tuple[Array, str | None]:
    """Only a file that `reflector export` wrote states its unit."""
    title, _, body = text.partition("\n")
    lines = numbered_lines("\n" + body)
    if lines and len(numbers_in(lines[0][1])) != 1 and len(numbers_in(title)) == 1:
        lines.insert(0, (1, title))
    counts = numbers_in(lines[0][1]) if lines else []
    if not counts or len(counts) > 3 or not all(one.is_integer() for one in counts) or counts[0] < 1:
        raise InputError("is not a GRASP rim: its second line should contain the number of points")
    count, *flags = counts
    rows = [numbers_in(line) for _, line in lines[1:]]
    # What the flags mean is not published. These two appear to mark angles and radii, and radii alone.
    if flags[1:] == [2] or (flags[:1] == [0] and sum(map(len, rows)) == count):
        raise InputError(
            f"is a polar rim according to the flags on line {lines[0][0]} ({lines[0][1].strip()[:30]}), which is not "
            "supported; give its points as x and y"
        )
    for (number, line), row in zip(lines[1:], rows, strict=True):
        if not row or len(row) % 2:
            raise line_error(number, line, "pairs of x and y")
    points = np.array([value for row in rows for value in row]).reshape(-1, 2)
    if len(points) != count:
        hint = "; decimals need a point, not a comma" if "," in body and "." not in body else ""
        raise InputError(f"declares {count:.0f} points, but contains {len(points)}{hint}")
    stated = re.match(r"Reflector rim, in (m|cm|mm|in),", title)
    return points, stated and stated[1]
