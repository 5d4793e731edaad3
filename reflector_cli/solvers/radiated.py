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
from reflector_cli.numerics.arrays import (
    Array,
    angle_between,
    full_turn,
    gauss_nodes,
    length,
    longest_chord,
    transverse,
    unit,
)
from reflector_cli.numerics.frames import direction, frame_toward
from reflector_cli.solvers.rays.rays import Rays

# For bodies on the axis. Both are prime, so that no symmetry lines up with them. A whole pattern may be a narrow fan.
RADIALS, WHOLE_RADIALS = 37, 181
# The cone reaches this far beyond the reflected rays: a fixed angle, and so many beamwidths for their diffraction.
_CONE_DEG, _CONE_BEAMWIDTHS, _MAX_CONE_DEG = 20, 15, 60

# From unit vectors (n, 3) to the far field there (n, 3), in √directivity.
Field = Callable[[Array], Array]


class Cone(NamedTuple):
    """Its weight is 1 out to the angle `full` from the rays' mean, and fades to 0 at `end`; in radians."""

    full: float
    end: float


def cone_round(rays: Rays, beamwidth_deg: float) -> Cone | None:
    """Round the rays that leave the main reflector. None if it would reach that reflector's shadow."""
    axis = unit(rays.reflected.mean(axis=(0, 1)))
    spread = float(angle_between(rays.reflected, axis).max())
    beyond = math.radians(min(_CONE_DEG + _CONE_BEAMWIDTHS * beamwidth_deg, _MAX_CONE_DEG))
    if spread + 1.2 * beyond > angle_between(rays.legs[-2], axis).min():
        return None
    return Cone(spread + beyond / 2, spread + beyond)


def span_m(extents: Sequence[Extent], feed_m: Array) -> float:
    """About the greatest distance between two points of these bodies and the feed."""
    centres_m, radii_m = np.array([feed_m, *(one.centre_m for one in extents)]), [0, *(one.radius_m for one in extents)]
    return float(np.hypot(length(centres_m[:, None] - centres_m), np.add.outer(radii_m, radii_m)).max())


class Cap(NamedTuple):
    """Rings at the angles `theta` (n,) from an `axis`, each of `radials` directions. `weights` is each ring's dΩ/4π."""

    axis: Array
    theta: Array
    weights: Array
    radials: int

    @staticmethod
    def out_to(axis: Array, end: float, rate: float, radials: int) -> "Cap":
        """Gauss's rule in θ, for a phase that changes by at most `rate` for each radian."""
        theta, weights = gauss_nodes(math.ceil(0.3 * rate * end) + 24, end)
        return Cap(axis, theta, weights * np.sin(theta) / 2, radials)

    @property
    def directions(self) -> Array:
        return direction(self.theta[:, None], full_turn(self.radials)).reshape(-1, 3) @ frame_toward(self.axis)

    def product(self, first: Array, second: Array) -> float:
        """Re ∫ first*·second dΩ/4π, of fields (n, 3) at the `directions`."""
        return (
            float(self.weights @ (first.conj() * second).real.reshape(len(self.theta), -1).sum(axis=1)) / self.radials
        )


class PowerRule(NamedTuple):
    """The caps of the two integrals. With no `cone`, the main reflector's field is integrated over the `sphere` too."""

    sphere: Cap
    cone: Cap | None

    def power(self, feed: Field, of_bodies: Field, of_main: Field) -> float:
        if not self.cone:
            return 1 + _added(self.sphere, feed, lambda at: of_bodies(at) + of_main(at))
        at = self.cone.directions
        return 1 + _added(self.sphere, feed, of_bodies) + 2 * self.cone.product(feed(at) + of_bodies(at), of_main(at))


def power_rule(
    axis: Array, cone: Cone | None, bodies: Sequence[Extent], feed_m: Array, wavenumber: float, radials: tuple[int, int]
) -> PowerRule:
    """The `bodies` end with the main reflector. `radials` are the fewest with a cone, and with none."""

    def cap(some: Sequence[Extent], end: float, fewest: int) -> Cap:
        # Round the axis, the phase between two bodies swings with their distance across it.
        across_m = transverse(np.array([feed_m, *(one.centre_m for one in some)]), axis)
        swing = wavenumber * longest_chord(across_m) * math.sin(min(end, np.pi / 2))
        return Cap.out_to(axis, end, wavenumber * span_m(some, feed_m), fewest + 2 * int(0.75 * swing))

    if not cone:
        return PowerRule(cap(bodies, np.pi, radials[1]), None)
    inside = cap(bodies, cone.end, radials[0])
    fading = np.cos(np.pi / 2 * np.clip((inside.theta - cone.full) / (cone.end - cone.full), 0, 1)) ** 2
    return PowerRule(cap(bodies[:-1], np.pi, radials[0]), inside._replace(weights=inside.weights * fading))


def added_power(feed: Field, scattered: Field, axis: Array, rate: float, radials: int = RADIALS) -> float:
    """∮ (|F + scattered|² − |F|²) dΩ/4π. The integrand's phase changes by at most `rate` for each radian."""
    return _added(Cap.out_to(axis, np.pi, rate, radials), feed, scattered)


def _added(sphere: Cap, feed: Field, scattered: Field) -> float:
    added = scattered(directions := sphere.directions)
    return sphere.product(2 * feed(directions) + added, added)
