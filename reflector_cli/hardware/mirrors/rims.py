"""Convex rims, as seen along the beam's axis. Points of that plane are complex, x + iy in metres."""

from abc import ABC, abstractmethod

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.hull import outside_hull
from reflector_cli.spec.tables import OutlineTable

_ROUNDING = 5e-4  # a dent shallower than this fraction of the rim's size is treated as rounding in the file


class Rim(ABC):
    """centre + axes(R(φ)·e^{iφ}), where `axes` is a linear map that leaves the rim roughly round, and R near 1."""

    is_ellipse = False
    corners = np.empty(0)
    detail = 0  # the number of radials needed to resolve its shape, which grows as its corners get sharper

    def __init__(self, centre: complex, axes: Array) -> None:
        self.centre = centre
        self._forward, self._back = np.array([1, 1j]) @ axes, np.array([1, 1j]) @ np.linalg.inv(axes)

    @abstractmethod
    def radius(self, phi: Array) -> tuple[Array, Array]:
        """R and dR/dφ."""

    def stretched(self, round_: Array) -> Array:
        """From the round coordinates to metres, without the centre."""
        return round_.real * self._forward[0] + round_.imag * self._forward[1]

    def rounded(self, xy: Array) -> Array:
        """From the plane to the round coordinates."""
        offset = xy - self.centre
        return offset.real * self._back[0] + offset.imag * self._back[1]

    def points(self, phi: Array) -> Array:
        return self.centre + self.stretched(self.radius(phi)[0] * np.exp(1j * phi))

    def outline(self, count: int = 4096) -> Array:
        """`count` points in order, and every corner."""
        return self.points(np.union1d(full_turn(count), self.corners))

    def gauge(self, xy: Array) -> Array:
        """s: 0 at the centre and 1 on the rim."""
        round_ = self.rounded(xy)
        return np.abs(round_) / self.radius(np.angle(round_))[0]


class SuperellipseRim(Rim):
    """|x/a|^p + |y/b|^p = 1."""

    def __init__(self, centre: complex, semi_axes: Array, exponent: float = 2.0) -> None:
        super().__init__(centre, np.diag(semi_axes))
        self._exponent, self.is_ellipse = exponent, exponent == 2
        self.detail = 0 if self.is_ellipse else round(16 * exponent)

    def radius(self, phi: Array) -> tuple[Array, Array]:
        if self.is_ellipse:
            return np.ones(np.shape(phi)), np.zeros(np.shape(phi))
        p, cos, sin = self._exponent, np.cos(phi), np.sin(phi)
        x, y = np.abs(cos) ** (p - 2), np.abs(sin) ** (p - 2)
        total = x * cos * cos + y * sin * sin
        return total ** (-1 / p), total ** (-1 / p - 1) * cos * sin * (x - y)


class SmoothRim(Rim):
    """The smooth outline round a polygon."""

    detail = 128

    def __init__(self, table: OutlineTable) -> None:
        super().__init__(complex(*table.centre), np.linalg.inv(table.whitening))
        self._table = table

    def radius(self, phi: Array) -> tuple[Array, Array]:
        g, slope = self._table.inverse_radius(np.exp(1j * phi))
        return 1 / g, -slope / g**2


class PolygonRim(Rim):
    """Straight sides between `vertices`, anticlockwise, in the round coordinates of the smooth `outline`."""

    def __init__(self, vertices: Array, outline: OutlineTable) -> None:
        super().__init__(complex(*outline.centre), np.linalg.inv(outline.whitening))
        round_ = self.rounded(vertices)
        round_ = round_[np.argsort(np.angle(round_) % (2 * np.pi))]
        self.corners = np.angle(round_) % (2 * np.pi)
        sides = np.roll(round_, -1) - round_
        # Each side is the line Re(q·conj(normal)) = 1.
        self._normals = -1j * sides / (round_.conj() * sides).imag
        sharpest = np.abs(np.angle(sides / np.roll(sides, 1))).max()
        self.detail = int(np.clip(600 * np.sqrt(sharpest), 128, 512))

    def radius(self, phi: Array) -> tuple[Array, Array]:
        facing = self._normals[np.searchsorted(self.corners, phi % (2 * np.pi), "right") - 1].conj() * np.exp(1j * phi)
        return 1 / facing.real, facing.imag / facing.real**2


def convex_vertices(points: Array) -> Array:
    """A rim's complex points, listed either way round, as distinct anticlockwise corners. The rim must be convex."""
    size = np.abs(points - points.mean()).max()
    points = points[np.abs(points - np.roll(points, -1)) > 1e-9 * size]
    depths = -outside_hull(points, points)
    if not len(points) or np.isinf(depths).any():
        raise InputError("encloses no area: a rim needs at least 3 points that are not on one line")
    if depths.max() > _ROUNDING * size:
        dent = points[depths.argmax()]
        raise InputError(
            f"is not convex: its point ({dent.real:.6g}, {dent.imag:.6g}) m lies {depths.max():.3g} m inside the line "
            "between two others"
        )
    turns = np.angle((np.roll(points, -1) - points.mean()) / (points - points.mean()))
    if not ((turns > 0).all() or (turns < 0).all()) or abs(turns.sum()) > 7:
        raise InputError("is not convex: its points must go round it once, in order")
    return points if turns[0] > 0 else points[::-1]
