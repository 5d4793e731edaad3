"""The co-polar directivity at a set of stations as a function of the Zernike coefficients, with its exact gradient."""

from collections.abc import Callable

import numpy as np

from reflector_cli.analysis.waves.currents import Sampling
from reflector_cli.analysis.waves.fourier_sum import fourier_sum
from reflector_cli.analysis.waves.radiator import Radiator, dbi, polarization_weights
from reflector_cli.antenna.arrays import Array, dot
from reflector_cli.antenna.frames import cone_quadrature, direction, direction_of_view, ludwig_basis
from reflector_cli.refinement.zernike import Zernike

# Up to this many terms it is quicker to hold the sum's kernel, and use it both ways, than to run transforms.
_MOST_KERNEL_TERMS = 16_000_000
_Sum = Callable[[Array], Array]


class Beam:
    """The same integral as `Radiator`'s, in the beam's frame. With q = ln r, the current per solid angle is

        jk/(2π)·r·e^{−jkr}·(û − ∇q) × ηH

    The feed's near-field terms in H, if it has any, stay those at the radiator's surface.
    """

    def __init__(self, radiator: Radiator, degree: int, sampling: Sampling, stations_deg: Array) -> None:
        design, half_angle, self._k = radiator.design, radiator.surface.grid.half_angle, radiator.wavenumber
        theta, phi, solid_angle = cone_quadrature(half_angle, sampling.rings, sampling.radials)
        self._basis, self._centre_m = Zernike(degree, half_angle, theta, phi), radiator.centre_m
        points, to_beam = radiator.surface.on(theta, phi), design.beam_frame.T
        field = radiator.feed.magnetic_field(points.incident, points.r_m, self._k) @ to_beam
        field *= 1j * self._k / (2 * np.pi) * solid_angle[..., None]
        self._incident = points.incident @ to_beam
        along_theta = direction(theta[:, None] + np.pi / 2, phi) @ design.cone_frame @ to_beam
        along_phi = np.cross(self._incident, along_theta) / np.sin(theta)[:, None, None]
        self._level, self._by_theta, self._by_phi = (
            np.cross(v, field) for v in (self._incident, -along_theta, -along_phi)
        )

        directions = direction_of_view(stations_deg)
        self._co_polar = polarization_weights(design)[0] @ ludwig_basis(directions)
        # Phases about the middle of the dish and of the stations stay small enough for single precision.
        self._middle = directions.mean(axis=0)
        self._waves = self._k * (directions - self._middle)
        is_small = len(directions) * sampling.count <= _MOST_KERNEL_TERMS
        self._kernel = np.empty((2, len(directions), sampling.count), np.float32) if is_small else None

    def levels(self, coefficients: Array) -> tuple[Array, Callable[[Array], Array]]:
        """dBi at each station, and a function from a gradient by those to the gradient by the coefficients.

        The kernel is reused, so that function is good only until the next call.
        """
        basis = self._basis
        r = np.exp(basis.values(coefficients))
        slopes = basis.values(coefficients, (1, 0))[..., None], basis.values(coefficients, (0, 1))[..., None]
        position = r[..., None] * self._incident
        path = self._k * (position @ self._middle - r)
        strength = r * np.exp(1j * path)
        current = strength[..., None] * (self._level + slopes[0] * self._by_theta + slopes[1] * self._by_phi)
        forward, transposed = self._sums(position.reshape(-1, 3) - self._centre_m)
        field = dot(forward(current.reshape(-1, 3)), self._co_polar)

        def pull_back(by_levels: Array) -> Array:
            by_field = by_levels * (20 / np.log(10)) * field.conj() / (np.abs(field) ** 2 + 1e-20)
            weights = by_field[:, None] * self._co_polar
            # Moving a point also changes its phase toward each station, which takes the sums weighted by the waves.
            moments = weights[:, None, :] * np.column_stack([np.ones(len(weights)), self._waves])[:, :, None]
            sums = transposed(moments.reshape(-1, 12)).reshape(*r.shape, 4, 3)
            received = dot(sums, current[..., None, :])
            by_log_r = received[..., 0] * (1 + 1j * path) + 1j * dot(received[..., 1:], position)
            return (
                basis.gradient(by_log_r.real)
                + basis.gradient((strength * dot(sums[..., 0, :], self._by_theta)).real, (1, 0))
                + basis.gradient((strength * dot(sums[..., 0, :], self._by_phi)).real, (0, 1))
            )

        return dbi(field), pull_back

    def _sums(self, points: Array) -> tuple[_Sum, _Sum]:
        """The Fourier sum over the points toward each wave, and the one over the waves at each point."""
        waves = self._waves
        if self._kernel is None:
            return (lambda values: fourier_sum(points, values, waves)), (
                lambda values: fourier_sum(waves, values, points)
            )
        cos, sin = self._kernel
        np.matmul(waves.astype(np.float32), points.astype(np.float32).T, out=sin)
        np.cos(sin, out=cos)
        np.sin(sin, out=sin)
        return (lambda values: _apply(cos, sin, values)), (lambda values: _apply(cos.T, sin.T, values))


def _apply(cos: Array, sin: Array, values: Array) -> Array:
    parts = values.astype(np.complex64).view(np.float32)
    total = (sin @ parts).view(np.complex64)
    total *= 1j
    total += (cos @ parts).view(np.complex64)
    return total
