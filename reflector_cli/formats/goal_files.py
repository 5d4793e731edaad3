"""The files of a goal: its region, its stations or its mask."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.goals.demands import DEMANDS, Mask
from reflector_cli.antenna.goals.tables import GoalTable
from reflector_cli.antenna.spec.model import GoalSpec
from reflector_cli.formats.csv_table import DEGREES, VIEW_COLUMNS, Cells, columns_named, read_cells, read_columns
from reflector_cli.formats.regions.choose import choose_region
from reflector_cli.formats.regions.corners import PLACE_COLUMNS
from reflector_cli.formats.regions.features import Layer
from reflector_cli.formats.regions.read import read_features
from reflector_cli.formats.text import read_text

MOST_PLACES = 10_000
_MOST_DBI = 400
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|average|mean):?", re.IGNORECASE)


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
        return GoalTable(name, mask=_mask(path))
    if path and goal.stations:
        return _stations(name, goal, read_text(path), on_earth)
    if path:
        layer = read_features(path, on_earth, whole=not (goal.select or goal.box_deg))
    elif coverage_layer and (goal.select or goal.box_deg):
        layer = coverage_layer()
    else:
        return None
    return GoalTable(name, region=choose_region(layer, goal.select, goal.box_deg))


def _mask(path: Path) -> Array:
    if not path.exists():
        raise InputError(f"no such file; the masks known by name are {' and '.join(Mask.NAMES)}")
    layout = {"theta_deg": f"(theta|θ|phi|angle){DEGREES}", "max_dbi": "(max|gain|level|mask|limit)(gain)?dbi"}
    rows = np.column_stack(list(read_columns(read_text(path), [layout]).values()))
    if rows[0, 0] > rows[-1, 0]:
        rows = rows[::-1]
    if (
        len(rows) < 2
        or rows[0, 0] < 0
        or rows[-1, 0] > 180
        or (np.diff(rows[:, 0]) < 0).any()
        or not np.ptp(rows[:, 0])
    ):
        raise InputError(
            "needs two rows or more, with theta_deg in order from 0 to 180; for a step, give an angle twice"
        )
    if abs(level := rows[np.abs(rows[:, 1]).argmax(), 1]) > _MOST_DBI:
        raise InputError(f"max_dbi = {level:g}: must be from -{_MOST_DBI} to {_MOST_DBI}")
    return rows


def _stations(name: str, goal: GoalSpec, text: str, on_earth: bool) -> GoalTable:
    layout = PLACE_COLUMNS if on_earth else VIEW_COLUMNS

    cells = read_cells(
        text, lambda row: all(len(columns_named(row, form)) == 1 for form in layout.values()), " and ".join(layout)
    )
    if len(cells.rows) > MOST_PLACES:
        raise InputError(f"has {len(cells.rows)} stations, past the limit of {MOST_PLACES}")
    # A spreadsheet's last row of sums or means can pass for one more place.
    line, last = cells.rows[-1]
    if word := next(filter(_SUMMARY.fullmatch, last), None):
        raise InputError(f"line {line} is marked {word!r}, so it seems to be no station; remove it, or rename it")
    places = np.column_stack([cells.numbers(columns_named(cells.headings, form)[0]) for form in layout.values()])

    # Any column in dB is a level, and must be one that this goal can take.
    key = next(key for key in DEMANDS if getattr(goal, key) is not None)
    found = columns_named(cells.headings, f".*dbi?|level|{'|'.join(one.partition('_')[0] for one in DEMANDS)}")
    if not found:
        return GoalTable(name, places=places)
    stem, unit = key.split("_")
    if len(found) > 1 or not columns_named(cells.headings, f"({stem}|level)({unit}|db)?"):
        raise InputError(
            f"has the column {cells.headings[found[-1]]!r}; this goal takes one level, headed {key} or level"
        )
    filled = [index for index, (_, row) in enumerate(cells.rows) if "".join(row[found[0] : found[0] + 1])]
    levels = Cells(cells.headings, [cells.rows[index] for index in filled]).numbers(found[0])
    return GoalTable(name, places=places, levels=np.column_stack([filled, levels]))
