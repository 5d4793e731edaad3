"""A mirror that lies over an aperture, as heights along the beam's axis."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints, in_main_frame
from reflector_cli.hardware.mirrors.rims import Rim
from reflector_cli.hardware.mirrors.trimmed import TrimmedMirror
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.grid import Grid
from reflector_cli.numerics.polar_spline import PolarSpline

# Slopes in φ are divided by ρ, so ρ is kept a little above 0.
_MIN_RHO = 1e-9


@dataclass(frozen=True)
class Aperture:
    """A smooth map from the unit disc to the inside of a smooth `outline`, in the xy-plane of `frame`.

    The true `rim` is that outline, or a polygon inside it. `hole` is ρ at the edge of a central hole.
    """

    frame: Array
    outline: Rim
    rim: Rim
    hole: float = 0.0

    def plane(self, rho: Array, phi: Array) -> tuple[Array, Array, Array]:
        """x + iy in metres, its derivative by ρ, and its derivative by φ over ρ.

        The round radius is ρ + b(ρ)·(R(φ) − 1). With b of third order, the rim's corners do not affect the centre.
        """
        turn = np.exp(1j * phi)
        spoke, across = self.outline.stretched(turn), self.outline.stretched(1j * turn)
        if self.outline.is_ellipse:
            return self.outline.centre + rho * spoke, spoke, across
        (radius, slope), (share, rate) = self.outline.radius(phi), _blend(rho)
        stretch = 1 + share * (radius - 1)
        return (
            self.outline.centre + rho * stretch * spoke,
            (1 + rate * (radius - 1)) * spoke,
            stretch * across + share * slope * spoke,
        )

    def nodes(self, grid: Grid) -> Array:
        return self.plane(grid.rho[:, None], grid.phi)[0]

    def disc(self, xy: Array) -> Array:
        """The inverse of `plane`."""
        round_ = self.outline.rounded(xy)
        if self.outline.is_ellipse:
            return round_
        reach, radius = np.abs(round_), self.outline.radius(np.angle(round_))[0]
        rho = reach / radius
        for _ in range(7):
            share, rate = _blend(rho)
            rho = rho - (rho * (1 + share * (radius - 1)) - reach) / (1 + rate * (radius - 1))
        return rho * np.exp(1j * np.angle(round_))

    def rim_share(self, phi: Array) -> Array:
        """ρ at the true rim."""
        return np.abs(self.disc(self.rim.points(phi)))

    def position_m(self, xy: Array, z: Array) -> Array:
        """In the main frame, (..., 3)."""
        return np.stack(np.broadcast_arrays(xy.real, xy.imag, z), axis=-1) @ self.frame

    def mirror(self, grid: Grid, z_m: Array) -> Mirror:
        """From heights (J + 1, K) at `nodes`."""
        whole = ApertureMirror(self, grid, z_m)
        if self.rim is self.outline:
            return whole
        return TrimmedMirror(whole, self.rim_share, self.rim.corners, self.rim.detail)


def _blend(rho: Array) -> tuple[Array, Array]:
    """b/ρ and db/dρ, for b = 2ρ³ − ρ⁵. Well beyond the rim, b is extended linearly."""
    held = np.minimum(rho, 1.1)
    square = held * held
    share, rate = square * (2 - square), square * (6 - 5 * square)
    return share + (rate - share) * (rho - held) / np.maximum(rho, 1), rate


class ApertureMirror(Mirror):
    """z as the best-fitting quadratic in x and y plus a quintic spline of the rest, so paraboloids are exact."""

    def __init__(self, aperture: Aperture, grid: Grid, z_m: Array) -> None:
        self.aperture, self.grid, self.min_radials, self.hole = aperture, grid, aperture.outline.detail, aperture.hole
        offset = aperture.nodes(grid) - aperture.outline.centre
        size = np.abs(offset[-1]).max()
        x, y = offset.real / size, offset.imag / size
        terms = np.stack([np.ones(x.shape), x, y, x * x, y * y, x * y], axis=-1)
        some = slice(None, None, max(1, grid.J // 12))
        fit = np.linalg.lstsq(terms[some].reshape(-1, 6), z_m[some].ravel(), rcond=None)[0]
        rest = z_m - terms @ fit
        fit[0] += rest[0].mean()
        rest -= rest[0].mean()
        rest[0] = 0
        self._quadratic = fit / size ** np.array([0, 1, 1, 2, 2, 2])
        # Where the map is not linear, x and y are splined too, so that its roughness cancels from the slopes.
        columns = [rest] if aperture.outline.is_ellipse else [rest, offset.real, offset.imag]
        self._rest = PolarSpline(grid.rho, np.stack(columns, axis=-1), degree=5)

    @property
    def untrimmed(self) -> Mirror:
        if not self.hole:
            return self
        whole = copy(self)
        whole.hole = 0.0
        return whole

    def on(self, rho: Array, phi: Array) -> MirrorPoints:
        rho = np.maximum(rho, _MIN_RHO)
        return self._points(rho[:, None], phi, *self._rest.sloped_on(rho, phi))

    def at(self, rho: Array, phi: Array) -> MirrorPoints:
        rho = np.maximum(rho, _MIN_RHO)
        return self._points(rho, phi, *self._rest.sloped_at(rho, phi))

    def line(self, position_m: Array) -> Array:
        return np.broadcast_to(self.aperture.frame[2], position_m.shape)

    def locate(self, position_m: Array) -> Array:
        frame = self.aperture.frame
        return self.aperture.disc(position_m @ frame[0] + 1j * (position_m @ frame[1]))

    def rough_reach_m(self, starts: Array, rays: Array) -> Array:
        """To the quadratic, for a ray that meets its front."""
        frame, (z0, a, b, xx, yy, mixed) = self.aperture.frame, self._quadratic
        (x, y, z), (u, v, w) = (np.moveaxis(one @ frame.T, -1, 0) for one in (starts, rays))
        x, y = x - self.aperture.outline.centre.real, y - self.aperture.outline.centre.imag
        # The ray is height − closing·t − bend·t² above it.
        height = z - z0 - x * (a + xx * x + mixed * y) - y * (b + yy * y)
        closing = u * (a + 2 * xx * x + mixed * y) + v * (b + 2 * yy * y + mixed * x) - w
        square = closing**2 + 4 * height * (u * (xx * u + mixed * v) + yy * v * v)
        mean = (closing + np.sqrt(np.abs(square))) / 2
        does_meet = (square > 0) & (mean > 1e-3)
        return np.where(does_meet, height / np.maximum(mean, 1e-3), super().rough_reach_m(starts, rays))

    def _points(self, rho: Array, phi: Array, value: Array, outward: Array, onward: Array) -> MirrorPoints:
        """From the spline and its derivatives by ρ and φ, each (columns, ...)."""
        xy, by_rho, by_phi = self.aperture.plane(rho, phi)
        x, y = xy.real - self.aperture.outline.centre.real, xy.imag - self.aperture.outline.centre.imag
        area = jacobian = (by_rho.conj() * by_phi).imag
        (x_rho, y_rho), (x_phi, y_phi), onward = (by_rho.real, by_rho.imag), (by_phi.real, by_phi.imag), onward / rho
        if is_bent := len(value) > 1:
            (x_rho, y_rho), (x_phi, y_phi) = outward[1:], onward[1:]
            jacobian = x_rho * y_phi - y_rho * x_phi
        by_x = (outward[0] * y_phi - onward[0] * y_rho) / jacobian
        by_y = (onward[0] * x_rho - outward[0] * x_phi) / jacobian
        z0, a, b, xx, yy, mixed = self._quadratic
        z = z0 + x * (a + xx * x + mixed * y) + y * (b + yy * y) + value[0]
        if is_bent:
            z += by_x * (x - value[1]) + by_y * (y - value[2])
        by_x, by_y = by_x + (a + 2 * xx * x + mixed * y), by_y + (b + 2 * yy * y + mixed * x)
        upward, frame = 1 / np.sqrt(1 + by_x * by_x + by_y * by_y), self.aperture.frame
        normal = in_main_frame(frame, -by_x * upward, -by_y * upward, upward)
        return MirrorPoints(in_main_frame(frame, xy.real, xy.imag, z), normal, area * rho / upward)
