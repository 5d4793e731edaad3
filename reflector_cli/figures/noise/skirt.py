"""The power that passes a mirror, summed on a skirt of points round its rim, and the noise that this brings."""

from typing import NamedTuple

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, angle_between, cross, full_turn, gauss_nodes, length, transverse, unit
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics

_RINGS, _RADIALS = 28, 72
_MAX_WIDTH = np.radians(70)  # round a main reflector


class Skirt(NamedTuple):
    """`points_m` (n, 3) continue a mirror beyond its rim, square to the `rays` (n, 3). `areas_m2` is (n,).

    |ηH|² times an area over 4π is a share of the feed's power.
    """

    points_m: Array
    rays: Array
    areas_m2: Array


def skirt_of(mirror: Mirror, source_m: Array, width: float = np.pi) -> Skirt:
    """It is `width` radians wide as seen from the source, or else it closes behind the source."""
    offsets_m = mirror.on(np.ones(1), full_turn(_RADIALS)).position_m[0] - source_m
    rim, axis = unit(offsets_m), unit(mirror.centre_m - source_m)
    across, start = unit(transverse(rim, axis)), angle_between(rim, axis)
    turns = length(cross(np.roll(across, 1, axis=0), np.roll(across, -1, axis=0))) / 2
    beyond, weights = (one[:, None] * np.minimum(width, np.pi - start) for one in gauss_nodes(_RINGS, 1.0))
    theta, distance_m = (start + beyond)[..., None], length(offsets_m)
    rays = np.cos(theta) * axis + np.sin(theta) * across
    areas_m2 = distance_m**2 * np.sin(start + beyond) * weights * turns
    return Skirt((source_m + distance_m[:, None] * rays).reshape(-1, 3), rays.reshape(-1, 3), areas_m2.ravel())


def main_skirt(optics: PhysicalOptics, beamwidths: float) -> Skirt:
    """Round a dual's main reflector, as wide as so many of the subreflector's beamwidths."""
    width = beamwidths * np.pi / (optics.wavenumber * optics.extents[0].radius_m)
    return skirt_of(optics.scene.mirrors[-1], optics.couplings[0].centre_m, min(width, _MAX_WIDTH))
