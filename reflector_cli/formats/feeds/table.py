"""A feed from a table: one row per direction (long) or one column per cut (wide), with optional φ, frequency, phase."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.csv_table import Cells, read_cells
from reflector_cli.formats.feeds.headings import Heading, is_normalized, parse_heading, quantity_of
from reflector_cli.formats.feeds.quantities import Columns, choose_reading, is_quadrant, roles_read, table_cuts
from reflector_cli.formats.feeds.rows import check_direction_count, checked_ghz, circular_notes
from reflector_cli.formats.feeds.sets import FieldSet
from reflector_cli.numerics.arrays import Array

_WANTED = (
    'the columns, such as "theta_deg, gain_db", "theta_deg, phi_deg, gain_db" or "theta_deg, e_plane_db, h_plane_db"'
)
_MAX_SETS = 10_000
# Two columns are the same pattern if, down to this far below the peak, they differ by a constant to within rounding.
_COMPARED_RANGE_DB, _ROUNDING_DB = 30, 0.03


class _Trace(NamedTuple):
    """Rows that belong together: their angles and any frequency, and their quantities, each (n,)."""

    label: str
    variables: dict[str, Array]
    columns: Columns

    def rows(self, picked: Array) -> "_Trace":
        variables = {name: values[picked] for name, values in self.variables.items()}
        return _Trace(self.label, variables, {key: values[picked] for key, values in self.columns.items()})


def _is_header(cells: list[str]) -> bool:
    found = [heading for cell in cells[:40] if (heading := parse_heading(cell))]
    return any(one.part and one.role != "phase" for one in found) and any(not one.part for one in found)


def _header_fault(cells: list[str]) -> str:
    faults = []
    for cell in cells[:12]:
        if cell and not parse_heading(cell):
            spellings = [f'"{text[:70]}"' for text in (f"{cell} [dB]", f"{cell} (linear)") if parse_heading(text)]
            fault = f"must name its unit, as {' or '.join(spellings)}" if spellings else "is not known"
            faults.append(f'the column "{cell[:60]}" {fault}')
    has_angle = any(one and not one.part and one.role != "frequency" for one in map(parse_heading, cells))
    return "; ".join(faults) or f"it has no column of {'a level' if has_angle else 'an angle'}"


def read_table(text: str) -> list[FieldSet]:
    """The columns are grouped into traces, and then the traces' rows into one set for each pattern."""
    cells = read_cells(text, _is_header, _WANTED, _header_fault)
    headings = {place: found for place, name in enumerate(cells.headings) if (found := parse_heading(name))}
    unitless = [place for place, one in headings.items() if _is_lone_frequency(cells, place, one)]
    headings = {place: one for place, one in headings.items() if place not in unitless}
    variables = _variables(cells, headings)
    traces, notes = _traces(cells, headings, variables)
    swept = _swept_columns(cells, headings, variables)
    used = {*unitless, *(place for place, name in enumerate(cells.headings) if name in swept)}
    notes += [f"{cells.headings[place]} names no unit, such as [GHz], and is not used" for place in unitless]
    notes += cells.notes_for(used | _columns_read(cells, headings, traces))
    patterns = _patterns(traces, swept, len(cells.rows))
    return [_set(own, frequency, label, notes) for (frequency, label), own in patterns.items()]


def _is_lone_frequency(cells: Cells, place: int, heading: Heading) -> bool:
    """A frequency column with no unit can be ignored if it has only one value."""
    return heading.role == "frequency" and not heading.scale and len(set(cells.texts(place))) == 1


def _swept_columns(cells: Cells, headings: dict[int, Heading], variables: dict[str, Array]) -> dict[str, Array]:
    """If the directions repeat, a column that is not known and has few values is a variable of the feed's design."""
    directions = np.column_stack(list(variables.values()))
    if len(np.unique(directions, axis=0)) > len(directions) / 2:
        return {}
    swept = {}
    for place, name in enumerate(cells.headings):
        values = None if place in headings else cells.numbers_or_none(place)
        if values is not None and 1 < len(np.unique(values)) <= len(values) / 3:
            swept[name] = values
    return swept


def _patterns(
    traces: list[_Trace], swept: dict[str, Array], count: int
) -> dict[tuple[float | None, str], list[_Trace]]:
    """The traces, of `count` rows each, divided by frequency and by a label that gives the swept variables."""
    patterns: dict[tuple[float | None, str], list[_Trace]] = defaultdict(list)
    for trace in traces:
        keys = np.column_stack([trace.variables.get("frequency", np.zeros(count)), *swept.values()])
        distinct, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        if len(distinct) + len(patterns) > _MAX_SETS:
            raise InputError(f"contains too many sets; the limit is {_MAX_SETS}")
        rows_of_each = np.split(np.argsort(which.ravel(), kind="stable"), counts.cumsum()[:-1])
        for (frequency, *values), rows in zip(distinct, rows_of_each, strict=True):
            settings = (f"{name} = {value:g}" for name, value in zip(swept, values, strict=True))
            frequency_ghz = checked_ghz(frequency) if "frequency" in trace.variables else None
            patterns[frequency_ghz, " ".join([trace.label, *settings]).strip()].append(trace.rows(rows))
    return patterns


def _columns_read(cells: Cells, headings: dict[int, Heading], traces: list[_Trace]) -> set[int]:
    read = set()
    for trace in traces:
        parts = choose_reading(set(trace.columns), "phi" in trace.variables).parts
        read |= {(part, role) for part in parts for role in roles_read(trace.columns, part)}
    places = {place for place, one in headings.items() if not one.part or (one.part, one.role) in read}
    _refuse_mixed_scales([(cells.headings[p], headings[p]) for p in sorted(places)])
    return places


def _refuse_mixed_scales(columns: list[tuple[str, Heading]]) -> None:
    """Two components can be combined only if they share a scale. The E and H planes are checked later, on the axis."""
    levels: dict[str, str] = {}
    for name, one in columns:
        if one.part not in (None, "e", "h") and one.role != "phase":
            levels.setdefault(one.part or "", name)
    if len(levels) < 2:
        return
    names = " and ".join(f'"{name[:60]}"' for name in levels.values())
    if any(map(is_normalized, levels.values())):
        raise InputError(f"has the components {names}, but normalising one to its own peak loses their ratio")
    if len({quantity_of(name) for name in levels.values()} - {None}) > 1:
        raise InputError(f"has the components {names}, which are on different scales; export both as one quantity")


def _variables(cells: Cells, headings: dict[int, Heading]) -> dict[str, Array]:
    roles = {place: one.role for place, one in headings.items() if not one.part}
    angles = set(roles.values()) - {"frequency"}
    if "elevation" in angles and len(angles) > 1:
        raise InputError("is a grid of azimuth and elevation, which is not supported; export theta and phi")
    # An angle by another name is θ, but beside θ an azimuth is φ.
    aliases = {"angle": "theta", "elevation": "theta", "azimuth": "phi" if angles & {"theta", "angle"} else "theta"}
    variables = {}
    for place, role in roles.items():
        name, scale = aliases.get(role, role), headings[place].scale
        if name in variables:
            raise InputError(f"has two columns that could each be {name}, one being {cells.headings[place]}; keep one")
        if name == "frequency" and scale is None:
            raise InputError(f'has the column {cells.headings[place]} without a unit; name it as in "Freq [GHz]"')
        variables[name] = cells.numbers(place) * (scale or 1)
    return variables


def _traces(cells: Cells, headings: dict[int, Heading], variables: dict[str, Array]) -> tuple[list[_Trace], list[str]]:
    """The columns, grouped by the variables that their headings fix, as in "Phi='0deg'"; and any warnings."""
    traces: dict[tuple, _Trace] = {}
    notes = []
    check_direction_count(len(cells.rows) * len({tuple(one.fixed.items()) for one in headings.values() if one.part}))
    for place, one in headings.items():
        if not one.part:
            continue
        name = cells.headings[place]
        if both := set(one.fixed) & set(variables):
            raise InputError(f"gives the {both.pop()} both in a column and in the heading {name}; keep one")
        fixed = {key: np.full(len(cells.rows), value) for key, value in one.fixed.items()}
        key = (one.label, *sorted(one.fixed.items()))
        columns = traces.setdefault(key, _Trace(one.label, variables | fixed, {})).columns
        values = cells.numbers(place, is_db=one.role == "db") * (one.scale or 1)
        if one.scale is None and 0 < np.abs(values).max() < 6.3:
            notes.append(f"{name} names no unit, and is assumed to be in degrees; for radians, add [rad] to it")
        first = columns.setdefault((one.part, one.role), values)
        # Gain and directivity in the same table describe the same pattern.
        compared = first > first.max() - _COMPARED_RANGE_DB
        if first is not values and (one.role != "db" or np.ptp((values - first)[compared]) > _ROUNDING_DB):
            raise InputError(f"has {name} and an earlier column, which could each be the pattern and differ; keep one")
    return list(traces.values()), notes


def _set(traces: list[_Trace], frequency_ghz: float | None, label: str, notes: list[str]) -> FieldSet:
    _, angles, columns = traces[0]
    if any(set(one.variables) != set(angles) or set(one.columns) != set(columns) for one in traces):
        raise InputError("has traces that do not all have the same quantities and angles")
    if "theta" not in angles:
        raise InputError("has no column of θ, the angle from the feed's axis")
    reading = choose_reading(set(columns), "phi" in angles)
    theta = np.concatenate([one.variables["theta"] for one in traces])
    phi = np.concatenate([one.variables["phi"] for one in traces]) if "phi" in angles else np.zeros(len(theta))
    joined = {key: np.concatenate([one.columns[key] for one in traces]) for key in columns}
    mirrored = ("has cuts from φ = 0 to 90° only, which are mirrored",) if is_quadrant(phi) else ()
    assumed = circular_notes(reading.parts[0], phi) if reading.sense == "own" else mirrored
    cuts = partial(table_cuts, reading, theta, phi, joined)
    return FieldSet(cuts, frequency_ghz, reading.has_phase, reading.sense, label, (*notes, *reading.notes, *assumed))
