"""The power that an antenna radiates, over the power that its feed radiates alone.

The two differ where the mirrors send a wave back past the feed, because that wave leaves again with the feed's own.
With F the feed's far field, B that of the subreflector and the other bodies, and S that of the main reflector, it is

    P = ∮ |F + B + S|² dΩ/4π

That is costly for a large reflector. But S is a shadow, which takes some power from F + B, and a beam, which carries
the same power away. Those two cancel, and only the interference in a cone round the beam remains:

    P = ∮ |F + B|² dΩ/4π + 2·Re ∫ (F + B)*·S dΩ/4π
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Extent
from reflector_cli.numerics.arrays import Array, angle_between, full_turn, gauss_nodes, length, unit
from reflector_cli.numerics.frames import direction, frame_toward
from reflector_cli.solvers.rays.rays import Rays

# Both are prime, so that no symmetry of an antenna lines up with them. A whole pattern may be a narrow fan.
RADIALS, WHOLE_RADIALS = 37, 181
# The cone reaches this far beyond the reflected rays: a fixed angle, and so many beamwidths for their diffraction.
_CONE_DEG, _CONE_BEAMWIDTHS, _MAX_CONE_DEG = 20, 15, 60

# From unit vectors (n, 3) to the far field there (n, 3), in √directivity.
Field = Callable[[Array], Array]


class Cone(NamedTuple):
    """About the unit vector `axis`. Its weight is 1 out to the angle `full`, and fades to 0 at `end`; in radians."""

    axis: Array
    full: float
    end: float


def cone_round(rays: Rays, beamwidth_deg: float) -> Cone | None:
    """Round the rays that leave the main reflector. None if it would reach that reflector's shadow."""
    axis = unit(rays.reflected.mean(axis=(0, 1)))
    spread = float(angle_between(rays.reflected, axis).max())
    beyond = math.radians(min(_CONE_DEG + _CONE_BEAMWIDTHS * beamwidth_deg, _MAX_CONE_DEG))
    if spread + 1.2 * beyond > angle_between(rays.legs[-2], axis).min():
        return None
    return Cone(axis, spread + beyond / 2, spread + beyond)


def span_m(extents: Sequence[Extent], feed_m: Array) -> float:
    """About the greatest distance between two points of these bodies and the feed."""
    centres_m, radii_m = np.array([feed_m, *(one.centre_m for one in extents)]), [0, *(one.radius_m for one in extents)]
    return float(np.hypot(length(centres_m[:, None] - centres_m), np.add.outer(radii_m, radii_m)).max())


def added_power(feed: Field, scattered: Field, axis: Array, rate: float, radials: int = RADIALS) -> float:
    """∮ (|F + scattered|² − |F|²) dΩ/4π. The integrand's phase changes by at most `rate` for each radian."""
    directions, _, weights = _cap(axis, np.pi, rate, radials)
    added = scattered(directions)
    return float(weights @ ((2 * feed(directions) + added).conj() * added).real.sum(axis=1))


def interference(first: Field, second: Field, cone: Cone, rate: float) -> float:
    """2·Re ∫ first*·second dΩ/4π over the cone."""
    directions, theta, weights = _cap(cone.axis, cone.end, rate, RADIALS)
    fading = np.cos(np.pi / 2 * np.clip((theta - cone.full) / (cone.end - cone.full), 0, 1)) ** 2
    return float(2 * (weights * fading) @ (first(directions).conj() * second(directions)).real.sum(axis=1))


def _cap(axis: Array, end: float, rate: float, radials: int) -> tuple[Array, Array, Array]:
    """Gauss's rule in θ out to `end` from the axis: unit vectors (n, 3), their θ (n,), and their dΩ/4π (n,)."""
    theta, weights = gauss_nodes(math.ceil(0.3 * rate * end) + 24, end)
    directions = direction(theta[:, None], full_turn(radials)).reshape(-1, 3) @ frame_toward(axis)
    return directions, theta.repeat(radials), (weights * np.sin(theta) / (2 * radials)).repeat(radials)
