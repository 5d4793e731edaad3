"""A rim from a CSV of x and y, or from a GRASP .rim: a line of text, the count, then a pair a line."""

import re

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.tables import RimTable
from reflector_cli.formats.csv_table import read_columns
from reflector_cli.formats.number_rows import numbered_lines, numbers_in
from reflector_cli.formats.units import METRES_IN, metres_in

MAX_RIM_POINTS = 20_000


def read_rim(text: str, is_grasp: bool, unit: str | None) -> RimTable:
    """`unit` is the spec's, for a file that names none. A file that does must agree with it."""
    points, own = _grasp(text) if is_grasp else _csv(text)
    if len(points) > MAX_RIM_POINTS:
        raise InputError(f"has {len(points)} points; the limit is {MAX_RIM_POINTS}")
    return RimTable(points * metres_in(own, unit, "reflector.units"))


def _csv(text: str) -> tuple[Array, str]:
    layouts = [{f"{axis}_{unit}": f"{axis}{unit}" for axis in "xy"} for unit in METRES_IN]
    columns = read_columns(text, layouts, in_order=True)
    return np.column_stack(list(columns.values())), next(iter(columns))[2:]


def _grasp(text: str) -> tuple[Array, str | None]:
    """Only a file that `reflector export` wrote states its unit."""
    title, _, body = text.partition("\n")
    lines = numbered_lines("\n" + body)
    if lines and len(numbers_in(lines[0][1]) or []) != 1 and len(numbers_in(title) or []) == 1:
        lines.insert(0, (1, title))
    count = numbers_in(lines[0][1]) if lines else None
    if not count or not count[0].is_integer() or len(count) == 2:
        raise InputError("is not a GRASP rim: its second line should hold the number of points")
    if len(lines) - 1 != count[0]:
        raise InputError(f"announces {count[0]:.0f} points, and holds {len(lines) - 1}")
    rows = [numbers_in(line) or [] for _, line in lines[1:]]
    for (number, line), row in zip(lines[1:], rows, strict=True):
        if len(row) != 2:
            raise InputError(f"line {number} should hold x and y, but reads: {line.strip()[:70]}")
    stated = re.match(r"Reflector rim, in (m|cm|mm|in),", title)
    return np.array(rows).reshape(-1, 2), stated and stated[1]
