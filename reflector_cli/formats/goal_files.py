"""The files of a goal: its region, its stations or its mask."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.csv_table import DEGREES, columns_named, find_columns
from reflector_cli.formats.csv_text import column_name
from reflector_cli.formats.nsma import is_nsma, read_nsma
from reflector_cli.formats.parsed import Parsed
from reflector_cli.formats.regions.choose import choose_region
from reflector_cli.formats.regions.features import Layer
from reflector_cli.formats.regions.read import read_features
from reflector_cli.formats.stations import read_stations
from reflector_cli.formats.text import read_text
from reflector_cli.requirements.goals.mask import ENVELOPES
from reflector_cli.spec.model import GoalSpec
from reflector_cli.spec.tables import GoalTable

_MAX_DBI = 400  # a higher level is a mistake, and could overflow
_ANGLE = "(off(axis|boresight)|(from|off)?(the)?(beam)?(axis|boresight)|angle|theta|θ)"
_LEVEL = "(max|maximum|gain|g|level|mask|limit|envelope|rpe|sidelobes?|directivity|allowed|permitted|upper)"
_CO, _CROSS = "co(pol|polar|polari[sz]ed)?", "(cross|x)(pol|polar|polari[sz]ed)|cross|cx"
_MASK_COLUMNS = {
    "theta_deg": f"({_ANGLE}|phi|φ){{1,4}}(in)?{DEGREES}",
    "max_dbi": f"({_LEVEL}|{_CO}){{1,5}}(in)?dbi",
}
_CROSS_COLUMN = f"{_LEVEL}{{0,3}}({_CROSS}){_LEVEL}{{0,3}}(in)?dbi"
_PLANE_COLUMN = f"(cut)?(plane|cut)(name|angle|phi)?{DEGREES}"


def goal_file(goal: GoalSpec) -> tuple[str, str] | None:
    """The key that names a file, and that name."""
    mask = None if (goal.mask or "").strip().lower() in ENVELOPES else goal.mask
    named = {"file": goal.file, "stations": goal.stations, "mask": mask}
    return next(((key, name) for key, name in named.items() if name), None)


def read_goal(
    name: str,
    goal: GoalSpec,
    path: Path | None,
    on_earth: bool,
    coverage_layer: Callable[[], Layer] | None,
    parsed: Parsed | None = None,
) -> GoalTable | None:
    """`path` is that of `goal_file`. `coverage_layer` gives the features of the coverage's file, if it has one."""
    if path and goal.mask:
        return _mask(name, path)
    if path and goal.stations:
        return read_stations(name, goal, read_text(path), on_earth)
    if path:
        layer = read_features(path, on_earth, whole=not (goal.select or goal.box_deg), parsed=parsed)
    elif coverage_layer and (goal.select or goal.box_deg):
        layer = coverage_layer()
    else:
        return None
    return GoalTable(name, choose_region(layer, goal.select, goal.box_deg, "likelier" if on_earth else "straight"))


def _mask(name: str, path: Path) -> GoalTable:
    if not os.path.exists(path):  # noqa: PTH110, it never raises
        raise InputError(f"is neither a file nor one of the built-in masks, {', '.join(ENVELOPES)}")
    if is_nsma(text := read_text(path)):
        return read_nsma(name, text, path.name)
    cells, places = find_columns(text, [_MASK_COLUMNS])
    for place in columns_named(cells.headings, _PLANE_COLUMN):
        if len({text.casefold() for text in cells.texts(place) if text}) > 1:
            raise InputError(
                f"has the column {column_name(cells.headings, place)} with several planes, but a mask is one envelope; "
                "give one goal for each plane, with its own file and planes_deg"
            )
    rows, used = np.column_stack([cells.numbers_as(*column) for column in places.items()]), set(places.values())
    cross = np.full(len(rows), np.nan)
    if len(found := columns_named(cells.headings, _CROSS_COLUMN)) > 1:
        raise InputError(f"{' and '.join(cells.headings[place] for place in found)} could each be cross_dbi; keep one")
    for place in found:
        filled, levels = cells.numbers_given(place)
        cross[filled] = levels
    if rows[0, 0] > rows[-1, 0]:
        rows, cross = rows[::-1], cross[::-1]
    if not 0 <= rows[0, 0] < rows[-1, 0] <= 180 or (np.diff(rows[:, 0]) < 0).any():
        raise InputError(
            "needs two rows or more, with theta_deg in order from 0 to 180; for a step, give an angle twice"
        )
    for heading, levels in (("max_dbi", rows[:, 1]), ("cross_dbi", np.nan_to_num(cross))):
        if abs(level := levels[np.abs(levels).argmax()]) > _MAX_DBI:
            raise InputError(f"{heading} = {level:g}: must be from -{_MAX_DBI} to {_MAX_DBI}")
    is_given = np.pad(np.isfinite(cross), 1)
    if (is_alone := is_given[1:-1] & ~is_given[:-2] & ~is_given[2:]).any():
        raise InputError(
            f"cross_dbi at theta_deg = {rows[is_alone.argmax(), 0]:g} has no value in the row before or after it, so "
            "it limits no range of angles"
        )
    given = np.flatnonzero(np.isfinite(cross))
    note = "\n".join(f"{path.name}: {line}" for line in cells.notes_for(used | set(found))) or None
    return GoalTable(name, mask=rows, note=note, mask_cross=np.c_[given, cross[given]] if len(given) else None)
