"""A feed from a table: one row per direction (long) or one column per cut (wide), with optional φ, frequency, phase."""

from collections import defaultdict
from functools import partial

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
# The variables and quantities of rows that belong together, each (n,).
_Trace = tuple[dict[str, Array], Columns]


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
    cells = read_cells(text, _is_header, _WANTED, _header_fault)
    headings = {place: found for place, name in enumerate(cells.headings) if (found := parse_heading(name))}
    # A frequency column with no unit can be ignored if it has only one value.
    unitless = [p for p, one in headings.items() if one.role == "frequency" and not one.scale]
    unitless = [place for place in unitless if len({tuple(row[place : place + 1]) for _, row in cells.rows}) == 1]
    headings = {place: one for place, one in headings.items() if place not in unitless}
    variables = _variables(cells, headings)
    unknown = {
        name: values
        for place, name in enumerate(cells.headings)
        if place not in headings and (values := cells.numbers_or_none(place)) is not None and np.ptp(values) > 0
    }
    traces, notes = _traces(cells, headings, variables)
    notes += [f"{cells.headings[place]} names no unit, such as [GHz], and is not used" for place in unitless]
    # A column that is not known may be a design variable, if the directions repeat.
    places = np.column_stack(list(variables.values()))
    repeat = len(np.unique(places, axis=0)) <= len(places) / 2
    swept = {name: values for name, values in unknown.items() if repeat and len(np.unique(values)) <= len(values) / 3}
    used = {*unitless, *(place for place, name in enumerate(cells.headings) if name in swept)}
    notes += cells.notes_for(used | _columns_read(cells, headings, traces))

    groups: dict[tuple[float, str], list[_Trace]] = defaultdict(list)
    for label, (angles, columns) in traces:
        keys = np.column_stack([angles.get("frequency", np.zeros(len(places))), *swept.values()])
        distinct, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        if len(distinct) + len(groups) > _MAX_SETS:
            raise InputError(f"contains too many sets; the limit is {_MAX_SETS}")
        members = np.split(np.argsort(which.ravel(), kind="stable"), counts.cumsum()[:-1])
        for (frequency, *values), rows in zip(distinct, members, strict=True):
            name = " ".join([label, *(f"{key} = {value:g}" for key, value in zip(swept, values, strict=True))]).strip()
            picked = {key: all[rows] for key, all in angles.items()}, {key: all[rows] for key, all in columns.items()}
            groups[checked_ghz(frequency) if "frequency" in angles else 0, name].append(picked)
    return [_set(group, frequency or None, label, notes) for (frequency, label), group in groups.items()]


def _columns_read(cells: Cells, headings: dict[int, Heading], traces: list[tuple[str, _Trace]]) -> set[int]:
    read = set()
    for _, (angles, columns) in traces:
        parts = choose_reading(set(columns), "phi" in angles).parts
        read |= {(part, role) for part in parts for role in roles_read(columns, part)}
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


def _traces(
    cells: Cells, headings: dict[int, Heading], variables: dict[str, Array]
) -> tuple[list[tuple[str, _Trace]], list[str]]:
    """The columns, grouped by the variables that their headings fix, with each group's label; and any warnings."""
    traces: dict[tuple, tuple[str, _Trace]] = {}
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
        columns = traces.setdefault(key, (one.label, (variables | fixed, {})))[1][1]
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
    angles, columns = traces[0]
    if any(set(more) != set(angles) or set(others) != set(columns) for more, others in traces):
        raise InputError("has traces that do not all have the same quantities and angles")
    if "theta" not in angles:
        raise InputError("has no column of θ, the angle from the feed's axis")
    reading = choose_reading(set(columns), "phi" in angles)
    theta = np.concatenate([one["theta"] for one, _ in traces])
    phi = np.concatenate([one["phi"] for one, _ in traces]) if "phi" in angles else np.zeros(len(theta))
    joined = {key: np.concatenate([one[key] for _, one in traces]) for key in columns}
    mirrored = ("has cuts from φ = 0 to 90° only, which are mirrored",) if is_quadrant(phi) else ()
    assumed = circular_notes(reading.parts[0], phi) if reading.sense == "own" else mirrored
    cuts = partial(table_cuts, reading, theta, phi, joined)
    return FieldSet(cuts, frequency_ghz, reading.has_phase, reading.sense, label, (*notes, *reading.notes, *assumed))
