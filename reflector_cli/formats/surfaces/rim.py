"""A rim from a CSV of x and y, or from a GRASP .rim: a line of text, the count and any flags, then the pairs."""

import re

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.csv_table import read_columns
from reflector_cli.formats.number_rows import Lines, line_error, numbered_lines, numbers_in
from reflector_cli.formats.units import METRES_IN, metres_in
from reflector_cli.numerics.arrays import Array
from reflector_cli.spec.tables import RimTable

MAX_RIM_POINTS = 20_000


def read_rim(text: str, is_grasp: bool, unit: str | None) -> RimTable:
    """`unit` is the spec's, for a file that states no unit. If the file states one, the two must agree."""
    points, stated, note = _grasp(text) if is_grasp else _csv(text)
    if len(points) > MAX_RIM_POINTS:
        raise InputError(f"has {len(points)} points; the limit is {MAX_RIM_POINTS}")
    return RimTable(points * metres_in(stated, unit, "reflector.units"), note)


def _csv(text: str) -> tuple[Array, str | None, str | None]:
    """The points, the unit that the file states, and any warnings."""
    layouts = [{f"{axis}_{unit}": f"{axis}{unit}" for axis in "xy"} for unit in METRES_IN]
    columns, note = read_columns(text, layouts, in_order=True)
    x_name, y_name = columns
    return np.column_stack([columns[x_name], columns[y_name]]), x_name.removeprefix("x_"), note


def _grasp(text: str) -> tuple[Array, str | None, None]:
    """As `_csv`. Only a file that `reflector export` wrote states its unit."""
    title, _, body = text.partition("\n")
    lines = numbered_lines("\n" + body)
    if lines and len(numbers_in(lines[0][1])) != 1 and len(numbers_in(title)) == 1:
        lines.insert(0, (1, title))  # the file has no title, and starts with the count
    rows = [numbers_in(line) for _, line in lines[1:]]
    count = _declared_count(lines, sum(map(len, rows)))
    for (number, line), row in zip(lines[1:], rows, strict=True):
        if not row or len(row) % 2:
            raise line_error(number, line, "pairs of x and y")
    points = np.array([value for row in rows for value in row]).reshape(-1, 2)
    if len(points) != count:
        hint = "; decimals need a point, not a comma" if "," in body and "." not in body else ""
        raise InputError(f"declares {count} points, but contains {len(points)}{hint}")
    stated = re.match(r"Reflector rim, in (m|cm|mm|in),", title)
    return points, stated and stated[1], None


def _declared_count(lines: Lines, values_after: int) -> int:
    """From the first line, which has the count and up to two flags."""
    number, line = lines[0] if lines else (0, "")
    count, *flags = numbers_in(line) or [0.0]
    if count < 1 or len(flags) > 2 or not all(one.is_integer() for one in (count, *flags)):
        raise InputError("is not a GRASP rim: its second line should contain the number of points")
    # What the flags mean is not published, so these two meanings are inferred.
    has_angles_and_radii = flags[1:] == [2]
    has_radii_alone = flags[:1] == [0] and values_after == count
    if has_angles_and_radii or has_radii_alone:
        raise InputError(
            f"is a polar rim according to the flags on line {number} ({line.strip()[:30]}), which is not supported; "
            "give its points as x and y"
        )
    return int(count)
