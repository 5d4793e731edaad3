"""A choked feed for a deep dish: an open guide with one to three rings. Lengths are in wavelengths at mid band."""

from functools import partial

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.horns.aim import FIN, INSIDE, Aim, cost, parts, phase_errors, side_by_side, spilt
from reflector_cli.solvers.horns.rings import Rings, unmatched

_WIDTHS = {1: (0.2, 0.5), 2: (0.18,), 3: (0.18,)}  # of the grooves, to start from, by their number
# How far the first ring is ahead of the mouth, and each next one ahead of the last.
_PLACES = (-0.55, -0.15), (-0.4, -0.05), (-0.25, 0), (-0.1, 0), (0, 0), (0.1, 0.1), (0.22, 0.22)


def choked_rows(aim: Aim) -> Array:
    """Each number of rings is tuned at mid band, and the best over the whole band."""
    middle, band, theta, tried = np.ones(1), aim.band(1 + (aim.spread > 0.1)), aim.theta(16), []
    for count, widths in _WIDTHS.items():
        rings = Rings(aim, count, 1)
        starts = [
            rings.sizes(width, mouth, 0.26 / (1 - aim.spread) + max(-0.2 * ahead, 0), ahead, rise)
            for mouth in (0.35 / (1 - aim.spread), 0.5)
            for width in widths
            for ahead, rise in _PLACES
        ]
        loose, firm = (unmatched(partial(_misses, rings, middle, theta, per_db)) for per_db in (0.04, 0.3))
        start = min(starts, key=lambda one: cost(loose, one, rings.fields(one, middle, theta)))
        tried.append((*rings.tuned(firm, start, middle, theta, 2), rings))
    _, sizes, rings = min(tried, key=lambda one: one[0])
    rings, sizes = rings.matched(sizes, aim.band(2), 2 + (aim.spread > 0.1))
    return rings.rows(rings.tuned(partial(_misses, rings, band, theta, 0.8), sizes, band, theta, 2)[1])


def _misses(rings: Rings, band: Array, theta: Array, per_db: float, sizes: Array, fields: Array) -> Array:
    (reflection, co, cross), tapers_db = parts(fields), rings.aim.taper_miss_db(fields)
    over_band = side_by_side(
        0.02 * tapers_db,
        reflection * (1.5 + 20 * np.abs(reflection)),
        cross[..., :INSIDE],
        1.5 * cross[..., -1],  # the back lobe
        spilt(co, theta),
        spilt(cross, theta),
        phase_errors(co, theta, band),
        np.maximum(np.abs(co[..., :INSIDE]) - 1, 0),
    )
    rim = sizes[:, 1] + rings.grooves * (sizes[:, 0] + FIN)
    return side_by_side(over_band / len(band) ** 0.5, per_db * tapers_db[:, len(band) // 2], 0.08 * rim)
