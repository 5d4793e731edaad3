"""A corrugated horn: radial slots, or axial ones for a beam that is too wide for those. Lengths are in wavelengths."""

from functools import partial

import numpy as np
import scipy

from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.horns.aim import (
    INSIDE,
    TAPER_TOLERANCE_DB,
    Aim,
    full_wave,
    least,
    parts,
    phase_errors,
    side_by_side,
    spilt,
)
from reflector_cli.solvers.horns.rings import Rings
from reflector_cli.solvers.horns.slots import Slots

# A design is good enough with this reflection and this cross-polar field.
_REFLECTION, _CROSS = 10 ** (-28 / 20), 10 ** (-37.5 / 20)


def corrugated_rows(aim: Aim) -> Array:
    aperture = _aperture(aim)
    if aperture < 0.95:
        return _axial(aim, 5)[1]
    return _radial(aim, max(1.1 * aperture, 1.8), 1.6 + 1.3 * aperture**2)[1]


def _aperture(aim: Aim) -> float:
    """The radius at which the HE11 mode with a flat phase has the taper (Clarricoats and Olver, 1984, chapter 5)."""
    u = np.linspace(0, 5.5, 200)
    tapers_db = -20 * np.log10(scipy.special.j0(u) / (1 - (u / 2.404826) ** 2) * np.cos(aim.angle / 2) ** 2)
    return float(np.interp(aim.taper_db, tapers_db, u) / (2 * np.pi * np.sin(aim.angle)))


def _shortfall(aim: Aim, fields: Array) -> float:
    """At most 1 for a horn that is good enough."""
    (reflection, _, cross), taper_db = parts(np.abs(fields)), abs(aim.taper_miss_db(fields)[len(fields) // 2])
    return max(reflection.max() / _REFLECTION, cross.max() / _CROSS, (taper_db / TAPER_TOLERANCE_DB * 1.5) ** 2)


def _misses(aim: Aim, band: Array, theta: Array, sizes: Array, fields: Array) -> Array:
    """High powers of the reflection and of the cross-polar field make their peaks count."""
    (reflection, co, cross), tapers_db = parts(fields), aim.taper_miss_db(fields)
    reflection, cross, lobe = reflection / _REFLECTION, cross / _CROSS, np.abs(co[..., :INSIDE])
    over_band = side_by_side(
        reflection * np.abs(reflection) ** 2,
        0.5 * cross * np.abs(cross) ** 2,
        0.05 * tapers_db,
        8 * phase_errors(co, theta, band),
        3 * (lobe - lobe[..., -1:] ** (theta[:INSIDE] / aim.angle) ** 2),  # a Gaussian beam has no null or shoulder
        6 * spilt(co, theta),
    )
    middle_db = tapers_db[:, len(band) // 2]
    return side_by_side(over_band / len(band) ** 0.5, middle_db * (3 + 200 * middle_db**2))


def _axial(aim: Aim, count: int) -> tuple[float, Array]:
    rings, band, theta = Rings(aim, count, 2), aim.band(1 + (aim.spread > 0.06)), aim.theta(16)
    mouth, depth = max(aim.radius, 0.42 / (1 - aim.spread)), 0.25 / (1 - aim.spread)
    starts = [rings.sizes(0.18, mouth, depth, rise, rise) for rise in np.linspace(-0.05, 0.25, 7)]
    start = min(starts, key=lambda one: abs(aim.taper_miss_db(rings.fields(one, np.ones(1), theta))[0]))
    sizes = rings.tuned(partial(_misses, aim, band, theta), start, band, theta, 4, 0.6)[1]
    return _shortfall(aim, rings.fields(sizes, band, theta)), rings.rows(sizes)


def _radial(aim: Aim, aperture: float, length: float) -> tuple[float, Array]:
    """Mode matching does not see the outside. So its difference from the full-wave solution is added to it, and the
    search goes on from there.
    """
    slots, chokes = Slots(aim, aperture, length), int(aperture < 2.5)
    band, theta = aim.band(int(min(2 + aim.spread * (8 + 2 * length), 10))), aim.theta(int(16 * aperture))

    def misses(offsets: Array | float, sizes: Array, fields: Array) -> Array:
        bends = np.diff(sizes.reshape(len(sizes), 3, -1)) * [[0.45], [0.15], [0.15]]
        return side_by_side(_misses(aim, band, theta, sizes, fields + offsets), bends)

    model, sizes, offsets, tried = partial(slots.matched, band=band, theta=theta), slots.start, 0.0, []
    for steps in (30, 15, 15, 15):
        sizes = least(partial(misses, offsets), model, sizes, slots.bounds, steps)
        fields = full_wave(rows := slots.rows(sizes, chokes), band, theta)
        tried.append((_shortfall(aim, fields), rows))
        if tried[-1][0] <= 1:
            break
        offsets = fields - model(sizes)[0]
    return min(tried, key=lambda one: one[0])
