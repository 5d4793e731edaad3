"""The metal other than the mirrors' faces that stands in a beam's way."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, full_turn, gauss_nodes
from reflector_cli.numerics.frames import frame_toward
from reflector_cli.numerics.grid import Grid

if TYPE_CHECKING:
    from reflector_cli.hardware.shroud import Shroud


class DiscMirror(Mirror):
    """A flat disc, which stands for a feed's body. It lies in the xy-plane of `frame`, and its normal is the z axis."""

    grid = Grid(4, 8)

    def __init__(self, centre_m: Array, frame: Array, radius_m: float) -> None:
        self._centre_m, self.frame, self.radius_m = centre_m, frame, radius_m

    def at(self, rho: Array, phi: Array) -> MirrorPoints:
        place = self.radius_m * rho * np.exp(1j * phi)
        position_m = self._centre_m + np.stack([place.real, place.imag], axis=-1) @ self.frame[:2]
        return MirrorPoints(position_m, self.line(position_m), self.radius_m * np.abs(place))

    def nodes(self, rings: int, radials: int) -> tuple[Array, Array, Array]:
        """Gauss points in ρ², of which a smooth function over a whole disc needs fewer than in ρ."""
        squares, weights = gauss_nodes(rings, 1.0)
        return np.sqrt(squares), full_turn(radials), (weights / np.sqrt(squares))[:, None] * (np.pi / radials)

    def line(self, position_m: Array) -> Array:
        return np.broadcast_to(self.frame[2], position_m.shape)

    def locate(self, position_m: Array) -> Array:
        return (position_m - self._centre_m) @ (self.frame[0] + 1j * self.frame[1]) / self.radius_m

    def side_toward(self, position_m: Array) -> float:
        """1 if its normal points toward a point (3,), and −1 if it points away."""
        return 1.0 if (position_m - self._centre_m) @ self.frame[2] >= 0 else -1.0


class Bodies(NamedTuple):
    """All the feeds as discs, seen from one beam's feed. `centres_m` and `axes` are (n, 3), the rest (n,).

    A size `is_given` by feed.body_m, or it is a horn's aperture, or it is estimated from the directivity.
    `ahead_m` is how far each stands in front of the beam's own feed.
    """

    centres_m: Array
    axes: Array
    radii_m: Array
    is_given: Array
    is_horn: Array
    ahead_m: Array

    @property
    def is_lit(self) -> Array:
        """By the beam's feed. A horn that stands beside that one, and not well ahead of it, can only overlap it."""
        return self.ahead_m > self.radii_m

    def disc(self, index: int) -> DiscMirror:
        return DiscMirror(self.centres_m[index], frame_toward(self.axes[index]), float(self.radii_m[index]))


class FeedBody(NamedTuple):
    """`size` says where its diameter comes from: "given", "horn" or "directivity". Only a body that `is_lit` by the
    beam's feed scatters that feed's direct field. A feed's own body is part of its pattern already.
    """

    disc: DiscMirror
    size: str
    is_lit: bool


class Strut(NamedTuple):
    """A round rod, between two points (3,) of the main frame."""

    foot_m: Array
    top_m: Array
    radius_m: float


@dataclass(frozen=True, eq=False)
class Obstacles:
    """It `omits_feed` if a feed of unknown size is left out, though it may block some rays.

    A `shroud` blocks no ray, so it does not make this true. Only the full-wave solver sees it.
    """

    has_subreflector: bool = False
    bodies: tuple[FeedBody, ...] = ()
    struts: tuple[Strut, ...] = ()
    omits_feed: bool = False
    shroud: "Shroud | None" = None

    def set_back(self, distance_m: float) -> "Obstacles":
        """With each feed's disc so far behind its place."""
        discs = (DiscMirror(d.centre_m - distance_m * d.frame[2], d.frame, d.radius_m) for d, *_ in self.bodies)
        return replace(self, bodies=(*(one._replace(disc=disc) for one, disc in zip(self.bodies, discs, strict=True)),))

    def __bool__(self) -> bool:
        return bool(self.has_subreflector or self.bodies or self.struts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Obstacles) and self._metal == other._metal

    def __hash__(self) -> int:
        return hash(self._metal)

    @cached_property
    def _metal(self) -> tuple[object, ...]:
        discs = ((*disc.centre_m, *disc.frame[2], disc.radius_m, is_lit) for disc, _, is_lit in self.bodies)
        return self.has_subreflector, self.shroud, *discs, *((*foot, *top, radius) for foot, top, radius in self.struts)
