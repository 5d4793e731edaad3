"""A mirror that fills a cone of directions from the feed."""

from collections.abc import Callable

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.hardware.mirrors.rims import PolygonRim
from reflector_cli.hardware.mirrors.surface import Surface, SurfacePoints
from reflector_cli.hardware.mirrors.trimmed import TrimmedMirror
from reflector_cli.numerics.arrays import Array, dot, unit
from reflector_cli.numerics.frames import cone_quadrature, direction, spherical_angles
from reflector_cli.numerics.grid import ConeGrid
from reflector_cli.spec.tables import OutlineTable

_SHARP_DEG = 10  # a polygon that turns by less at a corner stands for a curve there


class ConeMirror(Mirror):
    """A distance r along each direction, with θ′ = ρ·θ_c. A point moves along its ray from the feed."""

    grid: ConeGrid

    def __init__(self, surface: Surface) -> None:
        self.surface, self.grid, self.has_tip = surface, surface.grid, surface.grid.has_tip

    @staticmethod
    def of_distances(grid: ConeGrid, r_m: Array) -> "ConeMirror":
        return ConeMirror(Surface.of_distances(grid, r_m))

    def on(self, rho: Array, phi: Array) -> MirrorPoints:
        theta = rho * self.grid.half_angle
        return self._points(self.surface.on(theta, phi), theta[:, None])

    def at(self, rho: Array, phi: Array) -> MirrorPoints:
        theta = rho * self.grid.half_angle
        return self._points(self.surface.at(theta, phi), theta)

    def line(self, position_m: Array) -> Array:
        return -unit(position_m)

    def locate(self, position_m: Array) -> Array:
        theta, phi = spherical_angles(position_m @ self.grid.frame.T)
        return theta / self.grid.half_angle * np.exp(1j * phi)

    def solid_angles(self, rings: int, radials: int, eye_m: Array | None = None) -> tuple[Array, Array]:
        if eye_m is not None and eye_m.any():
            return super().solid_angles(rings, radials, eye_m)
        theta, phi, solid_angle = cone_quadrature(self.grid.half_angle, rings, radials)
        return direction(theta[:, None], phi) @ self.grid.frame, solid_angle

    def _points(self, points: SurfacePoints, theta: Array) -> MirrorPoints:
        area = points.r_m**2 * (np.sin(theta) * self.grid.half_angle) / -dot(points.incident, points.normal)
        return MirrorPoints(points.position_m, points.normal, area)


class _TrimmedConeMirror(TrimmedMirror):
    """A result holds it over the whole cone."""

    @property
    def as_stored(self) -> Mirror:
        return self.untrimmed


def within_corners(whole: ConeMirror, corners: Array | None) -> Mirror:
    """The part inside a polygon, if there is one. Its corners are x′/z′ + i·y′/z′, anticlockwise round the axis."""
    if corners is None:
        return whole
    sides = np.roll(corners, -1) - corners
    sharp = corners[np.abs(np.angle(sides / np.roll(sides, 1), deg=True)) > _SHARP_DEG]
    phi = np.sort(np.angle(sharp) % (2 * np.pi))
    return _TrimmedConeMirror(whole, rim_share(whole.grid, corners), phi, _polygon(corners).detail)


def rim_share(grid: ConeGrid, corners: Array) -> Callable[[Array], Array]:
    """The cone's ρ on that polygon, as a function of φ."""
    polygon = _polygon(corners)
    return lambda phi: np.arctan(polygon.radius(phi)[0]) / grid.half_angle


def _polygon(corners: Array) -> PolygonRim:
    return PolygonRim(corners, OutlineTable(np.zeros(2), np.eye(2), np.ones(1)))
