"""What every exporter is given: the dish in a chosen frame, and the options."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reflector_cli.formats.units import METRES_IN
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.hardware.obstacles import Strut
from reflector_cli.hardware.shroud import Shroud
from reflector_cli.numerics.arrays import Array

# Beyond the rim, the curvature decays over this fraction of the radius, so that a ripple at the rim is not amplified.
_FADE = 0.15


class FeedPlace(NamedTuple):
    """In the output's frame. `origin_m` is a horn's aperture or the origin of a file, and `frame` has the axes.

    `file_frame` has those of the feed's file, which differ if the spec turns it.
    """

    position_m: Array
    origin_m: Array
    frame: Array
    file_frame: Array


class FeedPattern(NamedTuple):
    """A beam's horn in one polarisation, whose own field is to be written."""

    beam: str
    feed: Feed
    frequencies_ghz: tuple[float, ...]


class Turned(NamedTuple):
    """A solid of revolution about the z axis of `axes` at `origin_m`, which are in the output's frame.

    `section` (n,) has its corners, clockwise, as radius + i·z in metres. `profile` has the rows of its table.
    `thickness_m` is that of any wall that was added.
    """

    name: str
    profile: Array
    section: Array
    thickness_m: float | None
    origin_m: Array
    axes: Array


@dataclass(frozen=True)
class Request:
    """`frame` has the output's axes as rows, and `origin_m` is its origin; both are in the main frame.

    `feeds` has a member for each beam, by its name, with the main one first.
    Seen along the z axis of `beam_frame`, a mirror over an aperture has one height everywhere.
    """

    path: Path
    mirror: Mirror
    diameter_m: float
    frame_name: str
    frame: Array
    origin_m: Array
    beam_frame: Array
    feeds: dict[str, FeedPlace]
    unit: str
    tolerance_m: float
    thickness_m: float | None
    # The subreflector of a dual-reflector antenna, for a format that describes the whole antenna.
    subreflector: Mirror | None = None
    # Whether any mirror of the antenna has a hole or a tip. Then STEP revolves each mirror that it can.
    has_hole_or_tip: bool = False
    # For a format that describes the whole antenna: its struts, and how many feeds the spec gives a body.
    struts: tuple[Strut, ...] = ()
    feed_bodies: int = 0
    feed_patterns: tuple[FeedPattern, ...] = ()
    shroud: Shroud | None = None
    # The part, if it is not a mirror.
    turned: Turned | None = None

    @property
    def scale(self) -> float:
        """From metres to the output's unit."""
        return 1 / METRES_IN[self.unit]

    @property
    def title(self) -> str:
        return f"in {self.unit}, {self.frame_name} frame, {'rim' if self.origin_m.any() else 'feed'} at the origin"

    @property
    def is_anticlockwise(self) -> bool:
        """Whether φ runs anticlockwise, seen from the reflecting side."""
        (centre, along, across), normal = self.points(np.array([0, 0.01, 0.01j]))
        return bool(np.cross(along - centre, across - centre) @ normal[0] > 0)

    def points(self, disc: Array) -> tuple[Array, Array]:
        """Positions in metres and normals toward the feed, (..., 3), at complex points of the unit disc."""
        return self._placed(self.mirror.at(np.abs(disc), np.angle(disc)))

    def on(self, rho: Array, phi: Array) -> tuple[Array, Array]:
        """The same at every pair of ρ (n,) and φ (m,), shaped (n, m, 3)."""
        return self._placed(self.mirror.on(rho, phi))

    def rim(self, count: int) -> Array:
        """Positions (n, 3) round the rim, with its corners."""
        return (self.mirror.rim_m(count) - self.origin_m) @ self.frame.T

    def above(self, position_m: Array) -> tuple[Array, Array]:
        """The surface's point and normal on its line of motion through each position."""
        return self._placed(self.mirror.untrimmed.under(position_m @ self.frame + self.origin_m))

    def _placed(self, points: MirrorPoints) -> tuple[Array, Array]:
        return (points.position_m - self.origin_m) @ self.frame.T, points.normal @ self.frame.T


def extended(inside: Callable[[Array], Array], disc: Array) -> Array:
    """Extend a function (n, m) of complex points (n,) beyond the unit disc, with continuous curvature.

    It is a second-order Taylor series in the radius, with t²/2 replaced by ln cosh t, which grows only linearly.
    """
    radius = np.abs(disc)
    values = inside(disc / np.maximum(radius, 1))
    outside, step = radius > 1, 1e-3
    edge, t = disc[outside] / radius[outside], (radius[outside, None] - 1) / _FADE
    at, near, far = values[outside], inside(edge * (1 - step)), inside(edge * (1 - 2 * step))
    slope, bend = (3 * at - 4 * near + far) / (2 * step), (at - 2 * near + far) / step**2
    values[outside] += slope * _FADE * t + bend * _FADE**2 * (np.logaddexp(t, -t) - np.log(2))
    return values
