"""The files of a goal: its region, its stations or its mask."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.goals.mask import Mask
from reflector_cli.antenna.goals.tables import GoalTable
from reflector_cli.antenna.spec.model import GoalSpec
from reflector_cli.formats.csv_table import DEGREES, read_columns
from reflector_cli.formats.regions.choose import choose_region
from reflector_cli.formats.regions.features import Layer
from reflector_cli.formats.regions.read import read_features
from reflector_cli.formats.stations import read_stations
from reflector_cli.formats.text import read_text

_MAX_DBI = 400  # a higher level is a mistake, and could overflow


def goal_file(goal: GoalSpec) -> tuple[str, str] | None:
    """The key that names a file, and that name."""
    mask = None if (goal.mask or "").strip().lower() in Mask.NAMES else goal.mask
    named = {"file": goal.file, "stations": goal.stations, "mask": mask}
    return next(((key, name) for key, name in named.items() if name), None)


def read_goal(
    name: str, goal: GoalSpec, path: Path | None, on_earth: bool, coverage_layer: Callable[[], Layer] | None
) -> GoalTable | None:
    """`path` is that of `goal_file`. `coverage_layer` gives the features of the coverage's file, if it has one."""
    if path and goal.mask:
        return _mask(name, path)
    if path and goal.stations:
        return read_stations(name, goal, read_text(path), on_earth)
    if path:
        layer = read_features(path, on_earth, whole=not (goal.select or goal.box_deg))
    elif coverage_layer and (goal.select or goal.box_deg):
        layer = coverage_layer()
    else:
        return None
    return GoalTable(name, choose_region(layer, goal.select, goal.box_deg, "likelier" if on_earth else "straight"))


def _mask(name: str, path: Path) -> GoalTable:
    if not path.exists():
        raise InputError(f"is neither a file nor one of the built-in masks, {' and '.join(Mask.NAMES)}")
    layout = {"theta_deg": f"(theta|θ|phi|angle){DEGREES}", "max_dbi": "(max|gain|level|mask|limit)(gain)?dbi"}
    columns, note = read_columns(read_text(path), [layout])
    rows = np.column_stack(list(columns.values()))
    if rows[0, 0] > rows[-1, 0]:
        rows = rows[::-1]
    if not 0 <= rows[0, 0] < rows[-1, 0] <= 180 or (np.diff(rows[:, 0]) < 0).any():
        raise InputError(
            "needs two rows or more, with theta_deg in order from 0 to 180; for a step, give an angle twice"
        )
    if abs(level := rows[np.abs(rows[:, 1]).argmax(), 1]) > _MAX_DBI:
        raise InputError(f"max_dbi = {level:g}: must be from -{_MAX_DBI} to {_MAX_DBI}")
    return GoalTable(name, mask=rows, note=note and "\n".join(f"{path.name}: {line}" for line in note.splitlines()))
