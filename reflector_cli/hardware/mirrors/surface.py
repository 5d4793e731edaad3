"""A mirror over the feed's cone, interpolated between its nodes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reflector_cli.numerics.arrays import Array, dot, unit
from reflector_cli.numerics.frames import direction
from reflector_cli.numerics.grid import ConeGrid
from reflector_cli.numerics.polar_spline import PolarSpline

_MIN_THETA = 1e-9  # slopes in φ′ are divided by sin θ′, so θ′ must not be exactly 0


@dataclass(frozen=True)
class SurfacePoints:
    """Points of the surface in the main frame. Vectors are (..., 3); the unit normal faces the feed."""

    incident: Array
    r_m: Array
    normal: Array

    @property
    def position_m(self) -> Array:
        return self.incident * self.r_m[..., None]

    @property
    def reflected(self) -> Array:
        """The reflected rays' unit vectors, by the law of reflection."""
        return self.incident - 2 * dot(self.incident, self.normal)[..., None] * self.normal


class Surface:
    """1/r as the best-fitting confocal quadric s₀ + s·û plus a quintic spline of the rest, so quadrics are exact.

    `L` is (J + 1, K), of the paper's equation (4), with r in metres. Angles are the cone's θ′ and φ′, in radians.
    """

    def __init__(self, grid: ConeGrid, L: Array) -> None:
        self.grid = grid
        inverse_r = np.exp(-L - grid.log_r_offset)
        local = direction(grid.theta[:, None], grid.phi)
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
    def of_distances(grid: ConeGrid, r_m: Array) -> "Surface":
        return Surface(grid, np.log(r_m) - grid.log_r_offset)

    def on(self, theta: Array, phi: Array) -> SurfacePoints:
        """Points at every pair of θ′ (n,) and φ′ (m,), shaped (n, m)."""
        theta = np.maximum(theta, _MIN_THETA)
        return self._points(theta[:, None], phi, lambda order: self._rest.on(theta, phi, order))

    def at(self, theta: Array, phi: Array) -> SurfacePoints:
        """Points at scattered angles, which broadcast together."""
        theta = np.maximum(theta, _MIN_THETA)
        return self._points(theta, phi, lambda order: self._rest.at(theta, phi, order))

    def _points(self, theta: Array, phi: Array, rest: Callable[[tuple[int, int]], Array]) -> SurfacePoints:
        sin, cos, sin_phi, cos_phi = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
        local = direction(theta, phi)
        radial, along_theta, along_phi = self._s0 + rest((0, 0)), rest((1, 0)), rest((0, 1)) / sin
        # The surface is r·q(û) = 1, whose gradient is q·û + ∇q; the quadric's part of that is s₀·û + s.
        outward = radial * sin + along_theta * cos
        x, y = outward * cos_phi - along_phi * sin_phi, outward * sin_phi + along_phi * cos_phi
        gradient = self._s + np.stack([x, y, radial * cos - along_theta * sin], axis=-1)
        frame = self.grid.frame
        return SurfacePoints(local @ frame, 1 / (radial + local @ self._s), unit(gradient) @ -frame)
