"""A CSV of corners: longitudes and latitudes, or view angles. The headings say which column is which."""

import csv
import re
from contextlib import suppress
from itertools import groupby

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError
from reflector_cli.formats.csv_table import VIEW_COLUMNS, columns_named, plain_heading, read_columns
from reflector_cli.formats.regions.features import Feature, Layer, Source, plain_properties
from reflector_cli.formats.text import text_of

_UNIT = "(deg|degrees?|dd|decimaldegrees|wgs84)?"
PLACE_COLUMNS = {
    "longitude": f"(lon|long|lng|longitude){_UNIT}(e|east)?{_UNIT}",
    "latitude": f"(lat|latitude){_UNIT}(n|north)?{_UNIT}",
}
_GROUPING = re.compile(
    "(name|label|country|state|province|admin|iso|region|area|zone|beam|spot|contour|level|eirp|gain"
    "|feature|shape|poly|polygon|part|piece|ring|group|island|object|f)?"
    "(id|name|no|number|index|db|dbi|dbw)?"
)


def read_corners(source: Source) -> Layer:
    text = text_of(source.content)
    wanted, other = (PLACE_COLUMNS, VIEW_COLUMNS) if source.on_earth else (VIEW_COLUMNS, PLACE_COLUMNS)
    if _header(text, other) and not _header(text, wanted):
        if not source.on_earth:
            return Layer([], on_earth=True)
        raise InputError('has the columns x and y; head them lon and lat, or for view angles set shape = "polygon"')
    columns = read_columns(text, [wanted], in_order=True)
    points = np.column_stack([columns[name] for name in wanted])
    groups = _groups(text, len(points)) if source.on_earth else [({}, len(points))]
    parts = np.split(points, np.cumsum([size for _, size in groups])[:-1])
    rings = [_closed_rings(part) if source.on_earth else [part] for part in parts]
    features = [Feature(names, [[ring] for ring in some]) for (names, _), some in zip(groups, rings, strict=True)]
    note = f"its rows are read as {len(groups)} outlines, told apart by {' and '.join(groups[0][0]) or 'a column'}"
    return Layer(features, source.on_earth, (note,) * (len(groups) > 1))


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return re.sub(r" (?=[\[(])", "", " ".join(line.split())).split()


def _header(text: str, layout: dict[str, str]) -> tuple[int, str, list[str], int] | None:
    """The header's line, delimiter and headings, and the place of the layout's first column."""
    for index, line in reversed(list(enumerate(text.split("\n", 200)[:200]))):
        for delimiter in ";\t,| ":
            headings = _cells(line[:5000].removeprefix("#").lstrip(" "), delimiter)
            places = [columns_named(headings, form) for form in layout.values()]
            if all(places):
                return index, delimiter, headings, places[0][0]
    return None


def _groups(text: str, count: int) -> list[tuple[dict[str, str], int]]:
    """The properties and length of each run of rows, where columns such as `name` or `part` tell outlines apart."""
    if not (header := _header(text, PLACE_COLUMNS)):
        return [({}, count)]
    start, delimiter, headings, place = header
    places = [i for i, word in enumerate(map(plain_heading, headings)) if word and _GROUPING.fullmatch(word)]
    lines = (line for line in text.split("\n")[start + 1 :] if places and not line.lstrip(' \t;,|"').startswith("#"))
    rows = [_cells(line, delimiter) + [""] * len(headings) for line in lines]
    rows = [row for row in rows if re.match(r"\s*[-+]?[.,]?\d", row[place])]
    columns = {}
    for index in places if len(rows) == count else []:
        values = [row[index].strip() for row in rows]
        # A spreadsheet may give the name on an outline's first row alone.
        for row in range(1, count):
            values[row] = values[row] or values[row - 1]
        sizes = [(len(list(run)), value) for value, run in groupby(values)]
        # A column that names each corner has only short runs.
        if max(sizes)[0] < 3:
            continue
        if min(sizes)[0] < 3:
            raise InputError(
                f"has the column {headings[index].strip()}, which seems to tell outlines apart, but "
                f"{min(sizes)[1][:40]!r} is on under 3 rows running; correct it, or for one outline remove the column"
            )
        columns[headings[index].strip()] = values
    runs = groupby(zip(*columns.values(), strict=True))
    groups = [(plain_properties(dict(zip(columns, names, strict=True))), len(list(run))) for names, run in runs]
    return groups or [({}, count)]


def _closed_rings(points: Array) -> list[Array]:
    """The rings of a list in which each ends on its own first corner; any other list is one ring."""
    rows, rings, start = points.tolist(), [], 0
    for index, row in enumerate(rows):
        if index >= start + 3 and row == rows[start]:
            rings.append(points[start : index + 1])
            start = index + 1
    return rings if start == len(points) else [points]
