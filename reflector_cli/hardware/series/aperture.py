"""A height as a series over an aperture.

The series' disc is the ellipse round the rim, so its terms are polynomials in x and y whatever corners the rim has.
"""

import numpy as np

from reflector_cli.hardware.mirrors.aperture import Aperture
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.series.series import Frames, Series, spread_of
from reflector_cli.numerics.arrays import Array, full_turn, gauss_nodes
from reflector_cli.numerics.grid import Grid
from reflector_cli.numerics.zernike import WarpedZernike, Zernike, term_degrees
from reflector_cli.spec.model import MAX_RADIALS

# Rings are packed toward the rim, where the series has its finest detail.
_CROWDING = 1.3


class ApertureSeries(Series):
    def __init__(self, aperture: Aperture) -> None:
        self.aperture = aperture
        self._size = float(aperture.outline.radius(full_turn(1440))[0].max())
        self.extra_radials = 2 * (aperture.outline.detail // 2)

    def whole_basis(self, degree: int, rho: Array, phi: Array) -> Zernike:
        if self.aperture.outline.is_ellipse:
            return super().whole_basis(degree, rho, phi)
        return self._at(degree, self.aperture.plane(rho[:, None], phi)[0], phi)

    def basis(self, degree: int, rho: Array, phi: Array) -> Zernike:
        if self.aperture.rim.is_ellipse:
            return super().basis(degree, rho, phi)
        return self._at(degree, self.aperture.plane(np.outer(rho, self.aperture.rim_share(phi)), phi)[0], phi)

    def _at(self, degree: int, xy: Array, phi: Array) -> Zernike:
        return WarpedZernike(degree, np.abs(self.aperture.outline.rounded(xy)) / self._size, phi)

    def project(self, mirror: Mirror, degree: int) -> Array:
        if self.aperture.rim.is_ellipse:
            return super().project(mirror, degree)
        rho, weights = gauss_nodes(degree + 8, 1.0)
        basis = self.basis(degree, rho, full_turn(4 * degree + 16))
        z = self.value(mirror.on(rho, basis.phi).position_m)
        # Some terms are large only outside the rim. A slight penalty on high degrees keeps them small.
        degrees, root = term_degrees(degree), np.sqrt(rho * weights / len(basis.phi))[:, None]
        terms = np.array([(basis.values(one) * root).ravel() for one in np.eye(len(degrees))])
        return np.linalg.solve(
            terms @ terms.T + 1e-12 * np.diag(degrees**4.0 * (degrees > 2)), terms @ (z * root).ravel()
        )

    def value(self, position_m: Array) -> Array:
        return position_m @ self.aperture.frame[2]

    def stored_grid(self, J: int, K: int) -> Grid:
        return Grid(J, K, crowding=_CROWDING)

    def mirror_of(self, grid: Grid, stored_m: Array) -> Mirror:
        return self.aperture.mirror(grid, stored_m)

    def stored_size(self, degree: int) -> tuple[int, int]:
        return max(3 * degree, degree**2 // 10), min(8 * degree + self.extra_radials, MAX_RADIALS)

    def _axes(self, basis: Zernike) -> tuple[Array, Array]:
        """The steps in x + iy, (m,), of a unit step of the series' disc along and across each radial."""
        turn, outline = self._size * np.exp(1j * basis.phi), self.aperture.outline
        return outline.stretched(turn), outline.stretched(1j * turn)

    def frames(self, basis: Zernike) -> Frames:
        (along, across), ones = self._axes(basis), np.ones((len(basis.radii), len(basis.phi)))
        jacobian, vector = (along.conj() * across).imag, self.aperture.position_m
        by_rho, by_phi = 1j * across / jacobian * ones, -1j * along / jacobian / basis.radii
        return Frames(vector(0j * ones, ones), vector(by_rho, 0 * ones), vector(by_phi, 0 * ones))

    def places(self, basis: Zernike) -> Array:
        along, across = self._axes(basis)
        metric = np.abs(along) ** 2, (along.conj() * across).real, np.abs(across) ** 2
        return np.stack(np.broadcast_arrays(1 / basis.radii, *metric, (along.conj() * across).imag ** 2))

    def curvatures(self, derivatives: Array, places: Array) -> tuple[Array, Array]:
        """From the fundamental forms along and across a radial of the series' disc."""
        (_, a, q_p, h_aa, q_rp, q_pp), (inverse, E, F, G, flat) = derivatives, places
        b = q_p * inverse
        h_ab, h_bb = (q_rp - b) * inverse, (q_pp * inverse + a) * inverse
        E, F, G = E + a * a, F + a * b, G + b * b
        per_area = 1 / (E * G - F * F)
        half_trace, scale = (h_aa * G - 2 * h_ab * F + h_bb * E) * per_area / 2, np.sqrt(flat * per_area)
        return scale * half_trace, scale * spread_of(half_trace, (h_aa * h_bb - h_ab * h_ab) * per_area)
