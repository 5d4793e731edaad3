"""What every mirror offers, whatever it lies over."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from reflector_cli.numerics.arrays import Array, dot, full_turn, gauss_nodes, length, polygon_area, unit
from reflector_cli.numerics.frames import frame_toward
from reflector_cli.numerics.grid import Grid
from reflector_cli.numerics.recent import Recent

_Answer = TypeVar("_Answer")

# How far past the rim, in ρ, the interpolant is trusted, if its normal turns by less than so many radians on the way.
REACH, _MAX_SWING = 1.05, 0.2
_STEP = 2e-5
# Newton's method stops at a step of this share of a ray's length. Beyond `reach` it converges slowly, and there is no
# surface there to be exact about.
_MET, _MET_BEYOND = 1e-9, 1e-4

# The curvature round a tip grows without limit toward it, so curvature is measured only beyond this ρ.
_TIP = 0.15


@dataclass(frozen=True)
class MirrorPoints:
    """Vectors are (..., 3), in the main frame. The unit normal is on the reflecting side; `area` is in m² per dρ·dφ."""

    position_m: Array
    normal: Array
    area: Array

    def reflect(self, incident: Array) -> Array:
        """Snell's law."""
        return incident - 2 * dot(incident, self.normal)[..., None] * self.normal


def in_main_frame(frame: Array, x: Array, y: Array, z: Array) -> Array:
    """Vectors (..., 3) from their components (...) in a frame."""
    return (np.array([x, y, z]).reshape(3, -1).T @ frame).reshape(*z.shape, 3)


class Extent(NamedTuple):
    """A body lies within `radius_m` of `centre_m`. `narrow_radius_m` is half its minimum width across the beam."""

    centre_m: Array
    radius_m: float
    narrow_radius_m: float


class Mirror(ABC):
    """A surface over the unit disc, ρ·e^{iφ}, with its rim at ρ = 1. It is stored at the nodes of `grid`."""

    grid: Grid
    # φ of the rim's corners, and how many radials a sum over the disc needs just to follow the rim.
    corners: Array = np.empty(0)
    min_radials = 0
    hole = 0.0  # ρ at the edge of a central hole. The surface is defined inside it too, but has no metal there
    has_tip = False  # whether the centre is the point of a cone, with another normal on each radial

    def on(self, rho: Array, phi: Array) -> MirrorPoints:
        """Points at every pair of ρ (n,) and φ (m,), shaped (n, m)."""
        return self.at(rho[:, None], phi)

    @abstractmethod
    def at(self, rho: Array, phi: Array) -> MirrorPoints:
        """Points at scattered places, whose coordinates broadcast together."""

    @abstractmethod
    def line(self, position_m: Array) -> Array:
        """The unit vector along which a point (..., 3) may move, keeping its place on the disc; toward the front."""

    @abstractmethod
    def locate(self, position_m: Array) -> Array:
        """The complex place on the disc whose line runs through each point (..., 3)."""

    @property
    def untrimmed(self) -> "Mirror":
        """The mirror as the solver made it, where that was larger or had no hole."""
        return self

    @property
    def as_stored(self) -> "Mirror":
        """The mirror whose nodes a result's L holds, if this is the first one."""
        return self

    @property
    def smooth_from(self) -> float:
        """The ρ from which its curvature counts."""
        return _TIP if self.has_tip else self.hole

    @property
    def centre_m(self) -> Array:
        """The position (3,) at ρ = 0."""
        return self._sketch_m[0].copy()

    def rim_m(self, count: int) -> Array:
        """Positions (n, 3) in order round the rim: `count` evenly spaced in φ, and every corner."""
        return self.on(np.ones(1), np.union1d(full_turn(count), self.corners)).position_m[0]

    def nodes(self, rings: int, radials: int) -> tuple[Array, Array, Array]:
        """Gauss points ρ (rings,), evenly spaced φ (radials,), and each point's dρ·dφ (rings, 1), for all integrals."""
        rho, weights = gauss_nodes(rings, 1.0 - self.hole)
        return self.hole + rho, full_turn(radials), weights[:, None] * (2 * np.pi / radials)

    def quadrature(self, rings: int, radials: int) -> tuple[MirrorPoints, Array]:
        """The points of `nodes`, and the area in m² that each represents."""
        rho, phi, weights = self.nodes(rings, radials)
        points = self.on(rho, phi)
        return points, points.area * weights

    def differences(self, rho: Array, phi: Array) -> list[tuple[Array, Array]]:
        """The derivatives (n, m, 3) of position, which is a tangent, and of the normal: by ρ, then by φ."""
        pairs = [(self.on(rho + a, phi + b), self.on(rho - a, phi - b)) for a, b in ((_STEP, 0), (0, _STEP))]
        return [((a.position_m - b.position_m) / (2 * _STEP), (a.normal - b.normal) / (2 * _STEP)) for a, b in pairs]

    def tangents(self, rho: Array, phi: Array) -> tuple[MirrorPoints, Array]:
        """`on`, with tangents (n, m, 2, 3) by ρ and by φ. They are quicker than `differences`, and good to 1e-6."""
        n, m, step = len(rho), len(phi), 1e-7
        wide = self.on(np.append(rho, rho + step), np.append(phi, phi + step))
        here = MirrorPoints(wide.position_m[:n, :m], wide.normal[:n, :m], wide.area[:n, :m])
        moved = np.stack([wide.position_m[n:, :m], wide.position_m[:n, m:]], axis=2)
        return here, (moved - here.position_m[:, :, None]) / step

    @cached_property
    def reach(self) -> float:
        """The ρ out to which the surface is continued. That of a mirror with fine ripples would swing wildly."""
        at_rim, beyond = self.on(np.array([1, REACH]), full_turn(48)).normal
        return REACH if length(beyond - at_rim).max() < _MAX_SWING else 1.0

    def under(self, position_m: Array) -> MirrorPoints:
        """The mirror's point on the line through each position; far past the rim, the last point that way."""
        place = self.locate(position_m)
        return self.at(np.minimum(np.abs(place), self.reach), np.angle(place))

    def height_m(self, position_m: Array) -> Array:
        """How far each position (..., 3) is from the mirror along its normal, to first order; positive in front."""
        foot = self.under(position_m)
        return dot(position_m - foot.position_m, foot.normal)

    def rough_reach_m(self, starts: Array, rays: Array) -> Array:
        """About how far rays (..., 3) go before they meet it."""
        return length(self.centre_m - starts)

    def meet_near(self, starts: Array, rays: Array, near: MirrorPoints) -> MirrorPoints:
        """`meet` for rays that land very `near` known points. The error is of second order in that distance."""
        position_m = starts + (dot(near.position_m - starts, near.normal) / _slant(rays, near))[..., None] * rays
        foot = self.under(position_m)
        return MirrorPoints(position_m, foot.normal, foot.area)

    def meet(self, starts: Array, rays: Array) -> MirrorPoints:
        """Where rays (..., 3) meet the reflecting side, by Newton's method on tangent planes. It may be off the rim."""
        starts, rays = np.broadcast_arrays(starts, rays)
        guess = self.rough_reach_m(starts, rays)
        reach, normal, area = guess.flatten(), np.empty((guess.size, 3)), np.empty(guess.size)
        left, start, ray = np.arange(guess.size), starts.reshape(-1, 3), rays.reshape(-1, 3)
        for _ in range(20):
            before = reach[left]
            rho = np.abs(place := self.locate(start + before[:, None] * ray))
            foot = self.at(np.minimum(rho, self.reach), np.angle(place))
            after = dot(foot.position_m - start, foot.normal) / _slant(ray, foot)
            some = slice(None) if len(left) == len(reach) else left
            reach[some], normal[some], area[some] = after, foot.normal, foot.area
            is_open = np.abs(after - before) > np.where(rho > self.reach, _MET_BEYOND, _MET) * np.abs(after)
            if not is_open.any():
                break
            if not is_open.all():
                left, start, ray = left[is_open], start[is_open], ray[is_open]
        position_m = starts + reach.reshape(*guess.shape, 1) * rays
        return MirrorPoints(position_m, normal.reshape(rays.shape), area.reshape(guess.shape))

    def solid_angles(self, rings: int, radials: int, eye_m: Array | None = None) -> tuple[Array, Array]:
        """Directions (n, m, 3) from the origin, or `eye_m`, to the points of `quadrature`, and their solid angles."""
        points, area = self.quadrature(rings, radials)
        offset = points.position_m if eye_m is None else points.position_m - eye_m
        return unit(offset), -dot(unit(offset), points.normal) * area / dot(offset, offset)

    def extent(self, beam_frame: Array) -> Extent:
        position = self._sketch_m @ beam_frame.T
        middle = (position.min(axis=0) + position.max(axis=0)) / 2
        widths = np.ptp(position[:, :2] @ [np.cos(full_turn(24)), np.sin(full_turn(24))], axis=0)
        return Extent(middle @ beam_frame, float(length(position - middle).max()), float(widths.min() / 2))

    def diameter_m(self, beam_frame: Array) -> float:
        """The rim's maximum width, seen along the beam's axis."""
        return max_width(self._outline_m @ (beam_frame[0] + 1j * beam_frame[1]))

    def profile_m(self, frame: Array, rho: Array, origin_m: Array | float = 0.0) -> tuple[Array, float]:
        """The mean radius + i·z (n,) about a frame's z axis at each ρ, and the farthest that any point is from that."""
        x, y, z = np.moveaxis((self.on(rho, full_turn(max(self.grid.K, 37))).position_m - origin_m) @ frame.T, -1, 0)
        points = np.hypot(x, y) + 1j * z
        return points.mean(axis=1), float(np.abs(points - points.mean(axis=1, keepdims=True)).max())

    def aperture_m2(self, beam_frame: Array) -> float:
        """The area inside the rim, seen along the beam's axis."""
        return abs(polygon_area(self._outline_m @ (beam_frame[0] + 1j * beam_frame[1])))

    def kept(self, question: Callable[..., _Answer], *arguments: Hashable) -> _Answer:
        """`question(self, *arguments)`, for small samples of its geometry, which serve every beam and frequency."""
        return self._recent.answer((question, self.hole, *arguments), lambda: question(self, *arguments))

    @cached_property
    def _recent(self) -> Recent:
        return Recent(16)

    @cached_property
    def _sketch_m(self) -> Array:
        """A few points (n, 3) from all over it. The first is the centre."""
        return self.on(np.linspace(0, 1, 5), full_turn(32)).position_m.reshape(-1, 3)

    @cached_property
    def _outline_m(self) -> Array:
        return self.rim_m(4096)


def _slant(rays: Array, points: MirrorPoints) -> Array:
    """Each ray's component along the normal, kept below 0."""
    return np.minimum(dot(rays, points.normal), -1e-3)


def max_width(outline: Array) -> float:
    """The longest chord among some thousands of complex points in order round a convex curve."""
    coarse = outline[::32]
    spans = np.abs(coarse[:, None] - coarse)
    # On a round rim several chords are nearly the longest, so a few are refined.
    ends = np.argsort(spans.max(axis=1))[-12:]
    window = np.arange(-32, 33)
    near = np.take(outline, 32 * ends[:, None] + window, mode="wrap")
    far = np.take(outline, 32 * spans[ends].argmax(axis=1)[:, None] + window, mode="wrap")
    return float(np.abs(near[:, :, None] - far[:, None, :]).max())


def rim_plane(mirror: Mirror) -> tuple[Array, Array]:
    """The middle of the rim's best plane, and its frame: z points to the front, and y is nearest to the main y."""
    rim = mirror.rim_m(720)
    normal = np.linalg.svd(rim - rim.mean(axis=0), full_matrices=False)[2][2]
    normal *= np.sign(normal @ mirror.on(np.zeros(1), np.zeros(1)).normal[0, 0])
    return rim.mean(axis=0), frame_toward(normal)
