"""The error of physical optics, as a fit to its difference from full wave. `benchmarks.uncertainty` makes the fit.

Each edge adds a wave that physical optics lacks. Some of it returns to the main reflector, and leaves near the beam.
The rest goes in all directions. The edges' waves are unrelated, so their powers add.
"""

from typing import NamedTuple

import numpy as np

from reflector_cli.figures.errors.rims import Rims
from reflector_cli.numerics.arrays import Array

# The fit is not followed to a shallower dish than it was made for. Below the radius, in radians, the bound grows.
_MIN_SLOPE, _MIN_RADIUS = 0.34, 3 * np.pi
# Nor is it followed to the fall of a disc's error beyond this radius, or to a darker shadow than this.
_LARGE_RADIUS, _DARKEST = 300, 0.03
# A wave that meets a dish obliquely runs on along its face, and is diffracted again. This covers two offset dishes.
_OBLIQUE = 5.5


class Fit(NamedTuple):
    """The factors of the waves in `Rims`, near the beam and at wide angles, and the constants of their shapes."""

    near_main: float = 0.61
    near_hole: float = 6.3
    near_sub: float = 1.8
    near_shadow: float = 2.3
    near_disc: float = 0.29
    disc_on_axis: float = 0.26
    near_feed: float = 0.49
    near_feed_cross: float = 0.6
    near_slope: float = 2.6
    near_cross: float = 1.0
    on_axis: float = 0.032
    main_lobe: float = 70.0
    cross_null: float = 15.0
    reach: float = 8.4
    spreading: float = 0.013
    feed_spreading: float = 0.59
    wide_main: float = 0.88
    wide_hole: float = 1.7
    wide_sub: float = 0.61
    wide_shadow: float = 0.49
    wide_disc: float = 1.2
    wide_feed: float = 0.99
    wide_slope: float = 0.54
    wide_cross: float = 0.68
    wide_null: float = 3.4
    caustic: float = 7.6
    hollow_sub: float = 2.9
    hollow_shadow: float = 3.9


class Angles(NamedTuple):
    """Of directions (...), times the main reflector's radius in radians: `u` is the chord from the beam's centre, and
    `across` its part in the plane of the rim. `depth` is the sine of the angle behind that plane. `ahead` is the
    product of the direction's part in that plane and the beam's.
    """

    u: Array
    across: Array
    depth: Array
    ahead: Array


class BeamShape(NamedTuple):
    """The `peak` in √directivity; the `spread` of the rays, as `Angles.u`; and whether the antenna is of revolution."""

    peak: float
    spread: float
    is_round: bool


def cross_null(u: Array, beam: BeamShape, width: float) -> Array:
    """The share of its highest power that a cross-polar error has. Symmetry makes a double null on the axis."""
    square = u * u + np.where(beam.is_round, 0, 0.25 + beam.spread**2)
    return (square / (square + width)) ** np.where(beam.is_round, 2, 1)


def optics_power(rims: Rims, beam: BeamShape, angles: Angles, fit: Fit = Fit()) -> tuple[Array, Array]:  # noqa: B008
    """The squares (...) of the bounds on the co-polar and the cross-polar field, as directivities."""
    (u, across, depth, ahead), slope = angles, 2 * np.maximum(rims.slope, _MIN_SLOPE)
    sub, shadow = rims.sub * np.exp(fit.hollow_sub * rims.hollow), rims.shadow * np.exp(fit.hollow_shadow * rims.hollow)
    near = slope ** (2 * fit.near_slope) * (
        (fit.near_main * rims.main) ** 2 / rims.radius
        + (fit.near_hole * rims.hole / rims.radius) ** 2
        + (fit.near_sub * sub) ** 2 / rims.sub_radius**1.5
        + (fit.near_shadow * shadow) ** 2 / rims.sub_radius
    )
    of_disc = (fit.near_disc * rims.disc) ** 2 * (1 + _LARGE_RADIUS / rims.radius)
    oblique = 1 + _OBLIQUE * np.clip(ahead, 0, 0.5) * (1 - depth * depth)
    wide = (fit.wide_feed * rims.far_feed) ** 2 + slope ** (2 * fit.wide_slope) * (
        (fit.wide_main * slope * rims.main * oblique) ** 2
        + (fit.wide_hole * rims.hole) ** 2
        + (fit.wide_sub * sub) ** 2
        + (fit.wide_shadow * shadow) ** 2 * rims.sub_radius ** (2 / 3)
        + (fit.wide_disc * rims.disc) ** 2
    )
    smallest = np.where(rims.sub > 0, np.minimum(rims.sub_radius, rims.radius), rims.radius)
    growth, square = np.maximum(_MIN_RADIUS / smallest, 1) ** 2, u * u

    level = growth * beam.peak**2 / (1 + np.maximum(u - beam.spread, 0) + fit.spreading * beam.spread)
    reached = level / (1 + square / (fit.reach + beam.spread + rims.reach) ** 2) ** 2
    of_feed = (
        rims.far_feed**2
        * level
        / (1 + fit.feed_spreading * beam.spread)
        / (1 + square / (fit.reach + beam.spread) ** 2) ** 2
    )
    # In the main lobe most of the error is one of phase, or is divided out with the radiated power.
    in_lobe = fit.main_lobe / (fit.main_lobe + square + beam.spread**2)
    # Far behind the rim only its own waves are left. They come to a focus opposite the beam.
    hidden = np.clip(2.5 * depth - 1, 0, 1)
    wide = growth * wide * (1 - hidden + hidden * (_DARKEST + fit.caustic / (fit.caustic + across)))
    crossed = fit.near_cross**2 * (near + of_disc) * reached + fit.near_feed_cross**2 * of_feed
    co = (near * reached + fit.near_feed**2 * of_feed) * (1 - in_lobe + fit.on_axis * in_lobe)
    return (
        co + of_disc * reached * (1 - in_lobe + fit.disc_on_axis * in_lobe) + wide,
        crossed * cross_null(u, beam, fit.cross_null)
        + np.where(beam.is_round, fit.wide_cross**2, 1) * wide * cross_null(u, beam, fit.wide_null),
    )
