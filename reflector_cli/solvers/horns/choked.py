"""An open guide with one to three rings round its mouth, tuned by full wave. Lengths are in wavelengths.

Rings behind the mouth widen the beam (Kumar's and the Chaparral feed), and rings that rise ahead of it narrow the beam.
"""

from functools import partial

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.horns.aim import (
    TAPER_TOLERANCE_DB,
    Aim,
    least,
    phase_errors,
    radiation,
    real_parts,
    taper_db,
)

_FIN, _WALL = 0.04, 0.08  # the thickness of a ring, and of the guide and the floor
# The mouth's radius; the grooves' width and depth; how far the first ring is ahead of the mouth, and each further one
# ahead of the last; how far the mouth's bore goes on behind the first groove; and the radius and length of a
# matching section behind it.
_BOUNDS = np.array([[0.3, 0.1, 0.15, -0.6, -0.2, 0.0, 0.27, 0.08], [0.62, 0.6, 0.65, 0.45, 0.45, 0.7, 0.62, 0.6]])
_INSIDE, _OUTSIDE = 8, 16  # directions


def choked_rows(aim: Aim) -> Array:
    starts = [
        (rings, np.array([mouth, width, 0.28 + max(-0.3 * ahead, 0), ahead, rise, 0.25, (mouth + aim.radius) / 2, 0.3]))
        for mouth in (max(0.36, 0.33 / (1 - aim.spread)), 0.48)
        for rings, width in ((1, 0.2), (1, 0.4), (2, 0.18), (3, 0.2))
        for ahead, rise in ((-0.35, 0), (-0.2, 0), (-0.1, 0), (0, 0), (0.1, 0.1), (0.22, 0.22))
    ]
    rings, sizes = min(starts, key=lambda one: np.square(_misses(aim._replace(spread=0), 0.04, *one)).sum())
    sizes = least(partial(_misses, aim, 0.3, rings), sizes, _BOUNDS, 10, 0.004)
    rows = _rows(aim, rings, sizes)
    found_db = taper_db(*radiation(rows, np.ones(1), np.array([aim.angle]), 1.0)[1:]).item()
    if abs(found_db - aim.taper_db) > TAPER_TOLERANCE_DB:
        other = ' For a narrower beam, use feed.design = "corrugated"' * (found_db < aim.taper_db)
        raise aim.refusal("choked feed", f"The nearest has {found_db:.1f} dB.{other}")
    return rows


def _rows(aim: Aim, rings: int, sizes: Array) -> Array:
    mouth, width, depth, ahead, rise, length, section, section_length = sizes
    tops = np.r_[0, ahead + rise * np.arange(rings)]
    floors, radii = np.minimum(tops[1:], tops[:-1]) - depth, mouth + (width + _FIN) * np.arange(rings + 1)
    # The steps lie behind the grooves, since they may be wider than the mouth.
    base = floors.min() - _WALL
    length -= floors[0] - _FIN
    throat = -length - section_length
    back, outer = min(throat - 4 * aim.radius, base - _WALL), max(aim.radius, section, mouth) + _WALL
    rim = max(radii[-1] + _FIN, outer)
    points = [(aim.radius, back), (aim.radius, throat), (section, throat), (section, -length), (mouth, -length)]
    for radius, top, floor in zip(radii, tops, floors, strict=False):
        points += [(radius, top), (radius + _FIN, top), (radius + _FIN, floor), (radius + _FIN + width, floor)]
    points += [(radii[-1], tops[-1]), (rim, tops[-1]), (rim, base)]
    points += [(outer, base), (outer, back)]
    return np.array(points) @ [1, 1j] - 1j * tops.max()


def _misses(aim: Aim, per_db: float, rings: int, sizes: Array) -> Array:
    inside, band = aim.angle * np.arange(1, _INSIDE + 1) / _INSIDE, aim.band(3)
    outside = np.linspace(aim.angle, np.pi, _OUTSIDE + 1)[1:]
    rows = _rows(aim, rings, sizes)
    reflection, co, cross = radiation(rows, band, np.r_[inside, outside])
    tapers, each = taper_db(co, cross)[:, _INSIDE - 1] - aim.taper_db, len(band) ** -0.5
    spilt = np.sqrt(np.sin(outside) / _OUTSIDE) / aim.angle + 1.5 * (outside == np.pi)
    return real_parts(
        per_db * tapers[len(band) // 2],
        0.02 * each * tapers,
        2.0 * each * reflection,
        1.0 * each * cross[:, :_INSIDE],
        each * np.array([co, cross])[..., _INSIDE:] * spilt,
        phase_errors(co[:, :_INSIDE], inside, band),
        np.maximum(np.abs(co[:, :_INSIDE]) - 1, 0),
        0.07 * rows.real.max(),
    )
