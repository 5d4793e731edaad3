"""A mirror that fills a cone of directions from the feed."""

from collections.abc import Callable

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints, in_main_frame
from reflector_cli.hardware.mirrors.rims import PolygonRim
from reflector_cli.hardware.mirrors.trimmed import TrimmedMirror
from reflector_cli.numerics.arrays import Array, unit
from reflector_cli.numerics.frames import cone_quadrature, direction, spherical_angles
from reflector_cli.numerics.grid import ConeGrid, log_r_offset
from reflector_cli.numerics.polar_spline import PolarSpline
from reflector_cli.spec.tables import OutlineTable

_MIN_THETA = 1e-9  # slopes in φ′ are divided by sin θ′, so θ′ must not be exactly 0
_SHARP_DEG = 10  # a polygon that turns by less at a corner stands for a curve there


class ConeMirror(Mirror):
    """A distance r along each direction, with θ′ = ρ·θ_c. A point moves along its ray from the feed.

    1/r is the best-fitting confocal quadric s₀ + s·û plus a quintic spline of the rest, so quadrics are exact.
    `L` is (J + 1, K), of the paper's equation (4), with r in metres. Angles are the cone's θ′ and φ′, in radians.
    """

    grid: ConeGrid

    def __init__(self, grid: ConeGrid, L: Array) -> None:
        self.grid, self.has_tip, self._frame = grid, grid.has_tip, grid.frame
        local = direction(grid.theta[:, None], grid.phi)
        inverse_r = np.exp(-L - log_r_offset(local @ self._frame))
        terms = np.concatenate([np.ones((*L.shape, 1)), local], axis=-1)
        # An approximate fit is enough, since the spline represents the remainder, so only a few rings are used.
        some = slice(None, None, max(1, grid.J // 12))
        fit = np.linalg.lstsq(terms[some].reshape(-1, 4), inverse_r[some].ravel(), rcond=None)[0]
        rest = inverse_r - terms @ fit
        centre = rest[0].mean()
        rest -= centre
        rest[0] = 0
        self._s0, self._s = fit[0] + centre, fit[1:]
        self._rest = PolarSpline(grid.theta, rest, degree=5, has_tip=grid.has_tip)

    @staticmethod
    def of_distances(grid: ConeGrid, r_m: Array) -> "ConeMirror":
        return ConeMirror(grid, np.log(r_m) - log_r_offset(grid.directions))

    def on(self, rho: Array, phi: Array) -> MirrorPoints:
        theta = np.maximum(rho * self.grid.half_angle, _MIN_THETA)
        return self._points(rho[:, None], theta[:, None], phi, self._rest.sloped_on(theta, phi))

    def at(self, rho: Array, phi: Array) -> MirrorPoints:
        theta = np.maximum(rho * self.grid.half_angle, _MIN_THETA)
        return self._points(rho, theta, phi, self._rest.sloped_at(theta, phi))

    def line(self, position_m: Array) -> Array:
        return -unit(position_m)

    def locate(self, position_m: Array) -> Array:
        theta, phi = spherical_angles(position_m @ self._frame.T)
        return theta / self.grid.half_angle * np.exp(1j * phi)

    def solid_angles(self, rings: int, radials: int, eye_m: Array | None = None) -> tuple[Array, Array]:
        if eye_m is not None and eye_m.any():
            return super().solid_angles(rings, radials, eye_m)
        theta, phi, solid_angle = cone_quadrature(self.grid.half_angle, rings, radials)
        return direction(theta[:, None], phi) @ self._frame, solid_angle

    def _points(self, rho: Array, theta: Array, phi: Array, rest: tuple[Array, Array, Array]) -> MirrorPoints:
        """`rest` is the spline, and its derivatives by θ′ and φ′."""
        sin, cos, sin_phi, cos_phi = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
        radial, along_theta, along_phi = self._s0 + rest[0][0], rest[1][0], rest[2][0] / sin
        # The surface is r·q(û) = 1, whose gradient is q·û + ∇q; the quadric's part of that is s₀·û + s.
        outward, (s_x, s_y, s_z) = radial * sin + along_theta * cos, self._s
        x, y = s_x + outward * cos_phi - along_phi * sin_phi, s_y + outward * sin_phi + along_phi * cos_phi
        z = s_z + radial * cos - along_theta * sin
        size, r_m = np.sqrt(x * x + y * y + z * z), 1 / (radial + sin * (s_x * cos_phi + s_y * sin_phi) + s_z * cos)
        position_m = in_main_frame(self._frame, r_m * sin * cos_phi, r_m * sin * sin_phi, r_m * cos)
        # The cosine of the incidence is q over the gradient's size.
        area = r_m * r_m * r_m * size * (np.sin(rho * self.grid.half_angle) * self.grid.half_angle)
        return MirrorPoints(position_m, in_main_frame(-self._frame, x / size, y / size, z / size), area)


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
