"""A corrugated horn: radial slots, or axial ones for a beam that is too wide for those. Lengths are in wavelengths."""

from collections.abc import Iterator
from functools import partial

import numpy as np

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
from reflector_cli.solvers.horns.rings import Rings, unmatched
from reflector_cli.solvers.horns.slots import Slots

# A design is good enough with this reflection and this cross-polar field.
_REFLECTION, _CROSS = 10 ** (-28 / 20), 10 ** (-37.5 / 20)
# Axial slots are tried first below this `Aim.aperture`, and radial ones are tried above that one.
_AXIAL, _RADIAL = 0.95, 0.8
_WIDEST = 0.69  # beams below this are the widest
_LONG = 12  # the outside of a longer horn hardly matters, and its full-wave solution is slow
_LONGEST = 30


def corrugated_rows(aim: Aim) -> Array:
    """The first horn that is good enough, or else the best."""
    tried = []
    for shortfall, rows in _candidates(aim):
        if shortfall <= 1:
            return rows
        tried.append((shortfall, rows))
    return min(tried, key=lambda one: one[0])[1]


def _candidates(aim: Aim) -> Iterator[tuple[float, Array]]:
    size = aim.aperture
    if size < _AXIAL:
        yield from _axial(aim)
    if size > _RADIAL:
        aperture, length = max(1.15 * size, 1.6), 1.6 + max(1.3, 0.6 + 0.06 * aim.taper_db) * max(size, 1.1) ** 2
        yield from _radial(aim, aperture, min(length, _LONGEST))
        if length < _LONG:
            yield from _radial(aim, 1.3 * aperture, 1.5 * length)


def _shortfall(aim: Aim, fields: Array) -> float:
    """At most 1 for a horn that is good enough."""
    (reflection, _, cross), taper_db = parts(np.abs(fields)), abs(aim.taper_miss_db(fields)[len(fields) // 2])
    return max(reflection.max() / _REFLECTION, cross.max() / _CROSS, (taper_db / TAPER_TOLERANCE_DB * 1.4) ** 8)


def _misses(aim: Aim, band: Array, theta: Array, sizes: Array, fields: Array) -> Array:
    """High powers of the reflection and of the cross-polar field make their peaks count."""
    (reflection, co, cross), tapers_db = parts(fields), aim.taper_miss_db(fields)
    reflection, cross, lobe = reflection / _REFLECTION, cross / _CROSS, np.abs(co[..., :INSIDE])
    natural_db = aim.taper_db * (band**2 - 1)  # a fixed aperture's taper changes this much
    over_band = side_by_side(
        reflection * np.abs(reflection) ** 2,
        0.5 * cross * np.abs(cross) ** 2,
        0.05 * tapers_db,
        0.3 * (tapers_db - tapers_db.clip(np.minimum(natural_db, 0), np.maximum(natural_db, 0))),
        12 * phase_errors(co, theta, band),
        3 * (lobe - lobe[..., -1:] ** (theta[:INSIDE] / aim.angle) ** 2),  # a Gaussian beam has no null or shoulder
        6 * spilt(co, theta),
    )
    middle_db = tapers_db[:, len(band) // 2]
    return side_by_side(over_band / len(band) ** 0.5, middle_db * (3 + 200 * middle_db**2))


def _axial(aim: Aim) -> Iterator[tuple[float, Array]]:
    """The widest beams need more grooves and wider ones, and a small mouth, which is hard to match."""
    is_widest, is_wide_band, theta = aim.aperture < _WIDEST, aim.spread > 0.1, aim.theta(16)
    band = aim.band(1 + (aim.spread > 0.06) + 2 * (is_widest and is_wide_band))
    if is_widest:
        rings, width, mouth, flare = Rings(aim, 6, 1), 0.32, 0.43, 0.7
    else:
        rings, width, mouth, flare = Rings(aim, 5, 2), 0.18, max(aim.radius, 0.42 / (1 - aim.spread), 0.48), 1.0
    depth = 0.25 / (1 - aim.spread)
    starts = [rings.sizes(width, mouth, depth, rise, flare * rise) for rise in np.linspace(0.1, 0.3, 5)]
    sizes = min(starts, key=lambda one: abs(aim.taper_miss_db(rings.fields(one, np.ones(1), theta))[0]))
    if is_widest:
        sizes = rings.tuned(unmatched(partial(_misses, aim, aim.band(1), theta)), sizes, aim.band(1), theta, 3)[1]
        rings, sizes = rings.matched(sizes, aim.band(4), 3 + is_wide_band)
    for _ in range(2 if is_widest else 4):
        sizes = rings.tuned(partial(_misses, aim, band, theta), sizes, band, theta, 1)[1]
        yield _shortfall(aim, rings.fields(sizes, aim.band(4), theta)), rings.rows(sizes)


def _radial(aim: Aim, aperture: float, length: float) -> Iterator[tuple[float, Array]]:
    """Mode matching does not see the outside. So its difference from the full-wave solution is added to it, and the
    search goes on from there.
    """
    slots, theta = Slots(aim, aperture, length), aim.theta(int(16 * aperture))
    band = aim.band(int(min(2 + aim.spread * (8 + 2 * length), 10)))
    solved = slice(None) if length < _LONG else slice(len(band) // 2, len(band) // 2 + 1)
    sizes, offsets = slots.start, np.zeros((len(band), 1 + 2 * len(theta)), complex)

    def misses(sizes: Array, fields: Array) -> Array:
        return side_by_side(_misses(aim, band, theta, sizes, fields + offsets), *slots.misses(sizes))

    for steps in (20, 12, 12) if length < _LONG else (12, 5):
        sizes = least(misses, partial(slots.matched, band=band, theta=theta), sizes, slots.bounds, steps)
        rows, fields = slots.rows(sizes, int(aperture < 2.5)), slots.matched(sizes, band, theta)[0]
        offsets[solved] = full_wave(rows, band[solved], theta) - fields[solved]
        yield _shortfall(aim, fields + offsets), rows
