"""A table of the brightness temperature against elevation."""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.csv_table import DEGREES, columns_named, find_columns
from reflector_cli.spec.tables import SkyTable

_NAME = "(t|temp|temperature)"
_COLUMNS = {
    "elevation_deg": f"(el|elev|elevation)(angle)?{DEGREES}",
    # The unit must be named, since a temperature may be in °C.
    "kelvin": f"(sky|brightness|noise)*{_NAME}?(sky|b)?(k|kelvins?)",
}
_MAX_KELVIN = 1e6


def read_sky(text: str) -> SkyTable:
    """The rows may be in any order. An elevation that is given twice is a step, if the rows are in order."""
    cells, places = find_columns(text, [_COLUMNS])
    for place in columns_named(cells.headings, ".*(ground|gnd).*"):
        raise InputError(
            f"has the column {cells.headings[place]!r}, but the table takes one temperature for each elevation. Put "
            "the ground's temperature in the same column as the sky's, in the rows below 0°"
        )
    elevation_deg, kelvin = (rows := np.column_stack([cells.numbers_as(*column) for column in places.items()])).T
    if (elevation_deg.min(), elevation_deg.max()) != (-90, 90):
        raise InputError(
            f"its elevations run from {elevation_deg.min():g}° to {elevation_deg.max():g}°, but must run from -90° to "
            "90°, because the antenna also sees the ground"
        )
    if not 0 <= (worst := kelvin.min() if kelvin.min() < 0 else kelvin.max()) <= _MAX_KELVIN:
        raise InputError(f"kelvin = {worst:g}: must be a temperature from 0 to {_MAX_KELVIN:.0f} K")
    if not kelvin.any():
        raise InputError("all its temperatures are 0 K; even empty space has 2.7 K")
    steps, (values, counts) = np.diff(elevation_deg), np.unique(elevation_deg, return_counts=True)
    is_in_order = (steps >= 0).all() or (steps <= 0).all()
    if counts.max() > 1 + is_in_order:
        raise InputError(
            f"elevation_deg = {values[counts.argmax()]:g} is in {counts.max()} rows. Give one temperature for each "
            "elevation; for a step, give an elevation twice, with all the rows in order"
        )
    rows = rows[::-1] if (steps <= 0).all() else rows
    return SkyTable(rows[np.argsort(rows[:, 0], kind="stable")], "\n".join(cells.notes_for({*places.values()})) or None)
