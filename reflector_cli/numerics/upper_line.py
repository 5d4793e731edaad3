"""A line with few corners that lies above a pattern's lobes."""

import numpy as np

from reflector_cli.numerics.arrays import Array

_FIRST_TOLERANCE_DB, _GROWTH = 0.5, 1.25


def over_lobes(angles_deg: Array, levels_db: Array) -> Array:
    """The levels (n,), with each null filled up to the line between the lobes beside it."""
    padded = np.pad(levels_db, 1, constant_values=-np.inf)
    is_top = (levels_db >= padded[:-2]) & (levels_db >= padded[2:])
    return np.maximum(levels_db, np.interp(angles_deg, angles_deg[is_top], levels_db[is_top]))


def upper_line(angles_deg: Array, levels_db: Array, most: int) -> Array:
    """At most so many corners (m, 2) at these ascending angles (n,), joined by lines that are nowhere below a level.

    The corners are Douglas and Peucker's. Each is raised by the greatest excess over the lines beside it.
    """
    import shapely

    # Angles are stretched, so that only the distance in dB counts.
    line, tolerance_db = shapely.linestrings(1e4 * angles_deg, levels_db), _FIRST_TOLERANCE_DB
    while len(corners := shapely.get_coordinates(shapely.simplify(line, tolerance_db, preserve_topology=False))) > most:
        tolerance_db *= _GROWTH
    at = np.searchsorted(1e4 * angles_deg, corners[:, 0])
    excess_db = np.maximum.reduceat(levels_db - np.interp(angles_deg, angles_deg[at], levels_db[at]), at[:-1])
    rises_db = np.maximum(np.append(excess_db, 0), np.append(0, excess_db))
    return np.column_stack([angles_deg[at], levels_db[at] + rises_db])
