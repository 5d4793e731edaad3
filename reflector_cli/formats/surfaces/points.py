"""Lists of points as photogrammetry and CAD write them: with or without a header, labels, and further columns."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.csv_table import LABEL_COLUMN, Cells, columns_named
from reflector_cli.formats.csv_text import MAX_ROWS, column_names
from reflector_cli.formats.surfaces.axes import (
    HOW_TO_CHOOSE,
    deviation_unit_m,
    kind_of,
    parse_axis,
    refuse_rows_of_both_kinds,
)
from reflector_cli.formats.surfaces.point_table import point_table
from reflector_cli.numerics.arrays import Array, rms

# Two columns that differ by less than this fraction of their standard deviation are the same coordinate.
_SAME_COORDINATE = 0.05


class Deviation(NamedTuple):
    """The third column of a map of deviations. With no `unit_m`, its unit is that of x and y."""

    heading: str
    unit_m: float | None
    is_along_z: bool


@dataclass(frozen=True)
class PointList:
    """`points` (n, 3) are in `unit`, if the file states one. Each has its line's number, and a label or "".

    `nominal` names the columns that were read although their headings call them nominal. `deviations` gives the rms of
    each unused column that its heading calls a deviation. If there is a `mapped` deviation, it takes the place of z.
    """

    points: Array
    unit: str | None
    lines: list[int]
    labels: list[str]
    notes: list[str]
    nominal: list[str]
    deviations: dict[str, float]
    mapped: Deviation | None = None


def read_points(text: str) -> PointList:
    """`places` are the indices of the columns of x, y and z, and `numbers` are the other columns that have any."""
    cells, places, row_unit = point_table(text)
    points = _coordinates(cells, places)
    kinds = [kind_of(heading) for heading in cells.headings]
    numbers = _other_numbers(cells, places)
    _refuse_second_set(cells, kinds, places, points, numbers)
    for place in set(range(len(kinds))) - {*places, *numbers}:
        refuse_rows_of_both_kinds({re.sub(r"\d+", " ", one) for one in cells.texts(place)})

    mapped = None
    if kinds[places[2]] == "deviation":
        heading = cells.headings[places[2]]
        mapped = Deviation(heading, deviation_unit_m(heading), is_along_z=parse_axis(heading) is not None)
    label = _label_column(cells, places, numbers)
    deviations = {place: values for place, values in numbers.items() if kinds[place] == "deviation"}
    return PointList(
        points=points,
        unit=_common_unit([cells.headings[place] for place in (places[:2] if mapped else places)], row_unit),
        lines=[number for number, _ in cells.rows],
        labels=[""] * len(points) if label is None else cells.texts(label),
        notes=[*cells.notes, *_unused_notes(cells, places, label)],
        nominal=[cells.headings[place] for place in places if kinds[place] == "nominal"],
        deviations={cells.headings[place]: rms(values) for place, values in deviations.items()},
        mapped=mapped,
    )


def _other_numbers(cells: Cells, places: list[int]) -> dict[int, Array]:
    others = {place: cells.numbers_or_none(place) for place in range(len(cells.headings)) if place not in places}
    return {place: values for place, values in others.items() if values is not None}


def _common_unit(headings: list[str], row_unit: str | None) -> str | None:
    """A heading's own unit comes before that in a row of units."""
    units = {axis.unit if axis and axis.unit else row_unit for axis in map(parse_axis, headings)}
    if len(units) > 1:
        raise InputError("gives x, y and z in different units")
    return units.pop()


def _label_column(cells: Cells, places: list[int], numbers: dict[int, Array]) -> int | None:
    """The first that is not empty: one headed as labels, or else one of text or whole numbers before the points."""
    headed = columns_named(cells.headings, LABEL_COLUMN)
    leading = [place for place in range(min(places)) if place not in numbers or not (numbers[place] % 1).any()]
    return next((place for place in (*headed, *leading) if any(cells.texts(place))), None)


def _unused_notes(cells: Cells, places: list[int], label: int | None) -> list[str]:
    source = f"x, y and z are read from {column_names(cells.headings, places)}"
    return [f"{source}; {note}" for note in cells.unused_notes({*places, label})]


def array_points(points: Array) -> PointList:
    """A point's line is its row, counted from 1."""
    if points.ndim != 2 or points.shape[1] != 3 or not 1 <= len(points) <= MAX_ROWS:
        raise InputError(f"has the shape {points.shape}; it must be (n, 3), with n from 1 to {MAX_ROWS}")
    return PointList(checked_points(points), None, [*range(1, len(points) + 1)], [""] * len(points), [], [], {})


def _coordinates(cells: Cells, places: list[int]) -> Array:
    for place in places:
        cells.refuse_thousands(place)
    texts = np.array([cells.texts(place) for place in places]).T
    has_comma = np.char.find(texts, ",") >= 0
    if has_comma.any() and (np.char.find(texts, ".") >= 0).any():
        row, column = np.argwhere(has_comma)[0]
        raise InputError(
            f"line {cells.rows[row][0]} has {texts[row, column]}, and other numbers have a decimal point; use one "
            "decimal mark, and no separator for thousands"
        )
    return checked_points(np.char.replace(texts, ",", ".").astype(float))


def checked_points(points: Array) -> Array:
    if not (np.abs(points) < 1e9).all():
        raise InputError("has a coordinate of 1e9 or more, which is too large for a dish")
    return points


def _refuse_second_set(
    cells: Cells, kinds: list[str | None], places: list[int], points: Array, others: dict[int, Array]
) -> None:
    """Nominal and measured coordinates nearly agree. Unless the headings say which is which, neither can be used."""
    ambiguous = points[:, [kinds[place] != "measured" for place in places]]
    similar = []
    for place, values in others.items():
        gaps = np.abs(values[:, None] - ambiguous)
        is_close = np.median(gaps, axis=0) < _SAME_COORDINATE * ambiguous.std(axis=0)
        if kinds[place] != "nominal" and (is_close & gaps.any(axis=0)).any():
            similar.append(place)
    if similar:
        first, second = column_names(cells.headings, places), column_names(cells.headings, similar)
        raise InputError(f"has two sets of coordinates that nearly agree: {first}; and {second}. {HOW_TO_CHOOSE}")
