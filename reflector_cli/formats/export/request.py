"""What every exporter is given: the dish in a chosen frame, and the options."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.mirrors.mirror import Mirror

METRES_IN = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
# Past the rim, the curvature fades over this share of the radius, so that a ripple there cannot run away.
_FADE = 0.15


@dataclass(frozen=True)
class Request:
    """`frame` has the output's axes as rows, and `feed_frame` the feed's, in the output's frame.

    The phase centre is the origin. `pattern_origin_m` is where that puts the origin of the feed's file.
    """

    path: Path
    mirror: Mirror
    diameter_m: float
    frame_name: str
    frame: Array
    feed_frame: Array
    pattern_origin_m: Array
    unit: str
    tolerance_m: float
    thickness_m: float | None

    @property
    def scale(self) -> float:
        """From metres to the output's unit."""
        return 1 / METRES_IN[self.unit]

    def points(self, disc: Array) -> tuple[Array, Array]:
        """Positions in metres and normals toward the feed, (..., 3), at complex points of the unit disc."""
        points = self.mirror.at(np.abs(disc), np.angle(disc))
        return points.position_m @ self.frame.T, points.normal @ self.frame.T

    def above(self, position_m: Array) -> tuple[Array, Array]:
        """The surface's point and normal on its line of motion through each position."""
        points = self.mirror.under(position_m @ self.frame)
        return points.position_m @ self.frame.T, points.normal @ self.frame.T


def extended(inside: Callable[[Array], Array], disc: Array) -> Array:
    """A function (n, m) of complex points (n,) of the unit disc, carried on outside it with no jump in curvature."""
    radius = np.abs(disc)
    values = inside(disc / np.maximum(radius, 1))
    outside, step = radius > 1, 1e-3
    edge, past = disc[outside] / radius[outside], (radius[outside, None] - 1) / _FADE
    at, near, far = values[outside], inside(edge * (1 - step)), inside(edge * (1 - 2 * step))
    slope, bend = (3 * at - 4 * near + far) / (2 * step), (at - 2 * near + far) / step**2
    values[outside] += slope * _FADE * past + bend * _FADE**2 * (np.logaddexp(past, -past) - np.log(2))
    return values
