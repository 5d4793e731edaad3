"""A goal's list of stations: their places, their names, and any levels of their own."""

import re

import numpy as np
from pydantic import ValidationError

from reflector_cli.common.errors import InputError
from reflector_cli.formats.csv_table import LABEL_COLUMN, VIEW_COLUMNS, Cells, columns_named, find_columns
from reflector_cli.formats.csv_text import column_name
from reflector_cli.formats.places import PLACE_COLUMNS, read_places, refuse_summary_row
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.spec.model import GoalSpec
from reflector_cli.spec.tables import GoalTable

MAX_STATIONS = 10_000
_LONGEST_NAME = 60
_OTHER_STEMS = {"mingain": "(min(imum)?)?gain", "govert": "(min(imum)?)?g(over)?t"}


def read_stations(name: str, goal: GoalSpec, text: str, on_earth: bool) -> GoalTable:
    cells, columns = find_columns(text, [PLACE_COLUMNS if on_earth else VIEW_COLUMNS])
    if len(cells.rows) > MAX_STATIONS:
        raise InputError(f"has {len(cells.rows)} stations, more than the limit of {MAX_STATIONS}")
    refuse_summary_row(*cells.rows[-1])
    places, used = read_places(cells, columns)

    key, levels, names, notes = goal.demand_key, None, None, []
    if (place := _level_column(cells, key)) is not None:
        if not DEMANDS[key].takes_station_levels:
            raise InputError(f"has the column {cells.headings[place]!r}, but {key} is one figure for all the stations")
        used.add(place)
        levels = _levels(cells, place, key)
        if columns_named([cells.headings[place]], ".*gain.*") and not DEMANDS[key].includes_losses:
            notes.append(
                f"the column {column_name(cells.headings, place)} is judged as directivity in dBi, with no loss"
            )
    if (place := _name_column(cells, used)) is not None:
        used.add(place)
        names = tuple(" ".join(one.split())[:_LONGEST_NAME] for one in cells.texts(place))
    notes = [f"{goal.stations}: {note}" for note in (*notes, *cells.notes_for(used))]
    return GoalTable(name, places=places, levels=levels, names=names, note="\n".join(notes) or None)


def _stem(key: str) -> str:
    """A pattern for a demand's name in a heading, without its unit."""
    stem = key.rpartition("_")[0].replace("_", "") or key
    return _OTHER_STEMS.get(stem) or re.sub("^(min|max)$", r"\1(imum)?", stem)


def _level_column(cells: Cells, key: str) -> int | None:
    """Any column in dB, or named after a demand, is a level. It must be one that this goal can take."""
    # A bare "gain" or "G/T" is a level only for a goal on that figure.
    keys = [key, *(other for other, demand in DEMANDS.items() if not demand.includes_losses)]
    stems, unit = "|".join(map(_stem, keys)), key.rpartition("_")[2]
    per_kelvin = "k?" if DEMANDS[key].needs_noise else ""
    # A ratio can be given as a plain number too, so any heading that may mean one must say that it is in dB.
    units, also = (unit, f"|.*{_stem(key)}.*|ar|limit|level.*") if "ratio" in key else (f"({unit}|db)?", "")
    found = columns_named(cells.headings, f".*dbi?{per_kelvin}|level|({stems})(gain|directivity|level)?{also}")
    if not found:
        return None
    nouns = "gain|directivity|" if unit == "dbi" and not DEMANDS[key].includes_losses else ""
    form = f"({_stem(key)}({nouns}level)?{units}|level({unit}|db)?){per_kelvin}"
    if len(found) > 1 or not columns_named(cells.headings, form) or "%" in cells.headings[found[0]]:
        raise InputError(
            f"has the column {cells.headings[found[-1]]!r}; this goal takes one level, headed {key} or level"
        )
    return found[0]


def _levels(cells: Cells, place: int, key: str) -> Array | None:
    """(m, 2): the index of each station that has a level, and that level. It has the range of the goal's own."""
    filled, levels = cells.numbers_given(place)
    for at in (levels.argmin(), levels.argmax()) if filled else ():
        try:
            GoalSpec.model_validate({key: float(levels[at])})
        except ValidationError as error:
            raise InputError(
                f"line {cells.rows[filled[at]][0]}: {cells.headings[place]} = {levels[at]:g}: must be "
                f"{GoalSpec.model_fields[key].description}"
            ) from error
    return np.column_stack([filled, levels]) if filled else None


def _name_column(cells: Cells, used: set[int]) -> int | None:
    """The first that exists: a text column headed as names, a first column of text, or numbers headed as names."""
    headed = [place for place in columns_named(cells.headings, LABEL_COLUMN) if place not in used]
    texts = [place for place in (*headed, 0) if place not in used and cells.numbers_or_none(place) is None]
    return next((place for place in (*texts, *headed) if any(cells.texts(place))), None)
