"""A CSV of corners: longitudes and latitudes, or view angles. The headings say which column is which."""

from itertools import groupby

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import folded
from reflector_cli.formats.csv_table import VIEW_COLUMNS, Cells, columns_named, find_columns, has_columns
from reflector_cli.formats.places import PLACE_COLUMNS, read_places, refuse_summary_row
from reflector_cli.formats.regions.features import Feature, Layer, Source, plain_properties
from reflector_cli.formats.text import text_of
from reflector_cli.numerics.arrays import Array

_GROUPING = (
    "(?=.)(name|label|country|state|province|admin|iso|region|area|zone|beam|spot|contour|level|eirp|gain"
    "|feature|shape|poly|polygon|part|piece|ring|group|island|object|f)?"
    "(id|name|no|number|index|db|dbi|dbw)?"
)


def read_corners(source: Source) -> Layer:
    text = text_of(source.content)
    wanted, other = (PLACE_COLUMNS, VIEW_COLUMNS) if source.on_earth else (VIEW_COLUMNS, PLACE_COLUMNS)
    if has_columns(text, other) and not has_columns(text, wanted):
        if not source.on_earth:
            return Layer([], on_earth=True)
        raise InputError('has the columns x and y; name them lon and lat, or for view angles set shape = "polygon"')
    cells, columns = find_columns(text, [wanted], in_order=True)
    # A word that is also in the row above is the outline's name, so it does not mark a summary row.
    (line, last), above = cells.rows[-1], cells.rows[-2][1] if len(cells.rows) > 1 else []
    refuse_summary_row(line, [cell for cell in last if cell not in above])
    points, used = read_places(cells, columns)
    labels = _outline_labels(cells) if source.on_earth else {}
    runs = groupby(range(len(points)), lambda row: [folded(values[row]) for values in labels.values()])
    features = []
    for rows in (list(run) for _, run in runs):
        names = plain_properties({cells.headings[place]: values[rows[0]] for place, values in labels.items()})
        rings = _closed_rings(points[rows]) if source.on_earth else [points[rows]]
        features.append(Feature(names, [[ring] for ring in rings]))
    notes = cells.notes_for(used | set(labels))
    if len(features) > 1:
        by = " and ".join(cells.headings[place] for place in labels)
        notes.insert(0, f"its rows are read as {len(features)} outlines, distinguished by {by}")
    elif len(features[0].polygons) == 1:
        notes += _gap_notes(cells)
    return Layer(features, source.on_earth, tuple(notes))


def _gap_notes(cells: Cells) -> list[str]:
    """Some programs put a blank line between two rings."""
    lines = np.array([line for line, _ in cells.rows])
    starts = np.flatnonzero(np.diff(lines) > np.diff(lines).min(initial=len(lines) + 1)) + 1
    if not len(starts) or np.diff([0, *starts, len(lines)]).min() < 3:
        return []
    return [f"its rows are read as one outline, across the gap before line {lines[starts[0]]}"]


def _outline_labels(cells: Cells) -> dict[int, list[str]]:
    """Each row's value in the columns, such as `name` or `part`, that identify outlines."""
    labels = {}
    for place in columns_named(cells.headings, _GROUPING):
        values = cells.texts(place)
        # A spreadsheet may give the name only on an outline's first row.
        for row in range(1, len(values)):
            values[row] = values[row] or values[row - 1]
        sizes = [(len(run := list(rows)), run[0]) for _, rows in groupby(values, folded)]
        # A column that names each corner has only short runs.
        if max(sizes)[0] < 3:
            continue
        if min(sizes)[0] < 3:
            raise InputError(
                f"has the column {cells.headings[place]}, which seems to identify outlines, but {min(sizes)[1][:40]!r} "
                "is on fewer than 3 consecutive rows; correct it, or for one outline remove the column"
            )
        labels[place] = values
    return labels


def _closed_rings(points: Array) -> list[Array]:
    """The rings of a list in which each ends on its own first corner; any other list is one ring."""
    rows, rings, start = points.tolist(), [], 0
    for index, row in enumerate(rows):
        if index >= start + 3 and row == rows[start]:
            rings.append(points[start : index + 1])
            start = index + 1
    return rings if start == len(points) else [points]
