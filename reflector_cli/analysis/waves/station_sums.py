"""The Fourier sum from a mirror's currents to the stations, with its transpose."""

from collections.abc import Callable

import numpy as np

from reflector_cli.analysis.waves.fourier_sum import fourier_sum
from reflector_cli.analysis.waves.low_rank import back_through, factors, plane_waves, through
from reflector_cli.antenna.arrays import Array, dot

# Up to this many terms it is faster to store the sum's kernel, and use it both ways, than to run transforms.
_MAX_KERNEL_TERMS = 16_000_000
# A fixed kernel may be wrong by this fraction of the phase that the shifts add. The next round corrects for it.
_MAX_PHASE_SPREAD = 0.02
# From gradients by the sums (m, 3) to those by the currents (n, 3) and by the shifts.
Transpose = Callable[[Array], tuple[Array, Array | float]]


class MovingSum:
    """Σ current·exp(j·wave·(point + shift·line)), with a new kernel for every surface."""

    def __init__(self, points: Array, lines: Array, waves: Array) -> None:
        self._points, self._lines, self._waves = points, lines, waves
        is_small = len(points) * len(waves) <= _MAX_KERNEL_TERMS
        self._kernel = np.empty((2, len(waves), len(points)), np.float32) if is_small else None

    def __call__(self, shift: Array | float, current: Array) -> tuple[Array, Transpose]:
        """The kernel is reused, so the transpose is good only until the next call."""
        points, waves = self._points + np.reshape(shift, (-1, 1)) * self._lines, self._waves
        if self._kernel is not None:
            cos, sin = self._kernel
            np.matmul(waves.astype(np.float32), points.astype(np.float32).T, out=sin)
            np.cos(sin, out=cos)
            np.sin(sin, out=sin)

        def transpose(weights: Array) -> tuple[Array, Array]:
            # Moving a point also changes its phase toward each station, which takes the sums weighted by the waves.
            moments = (weights[:, None, :] * np.column_stack([np.ones(len(waves)), waves])[:, :, None]).reshape(-1, 12)
            sums = fourier_sum(waves, moments, points) if self._kernel is None else _apply(cos.T, sin.T, moments)
            sums = sums.reshape(-1, 4, 3)
            return sums[:, 0], -dot(dot(sums[:, 1:], current[:, None]).imag, self._lines)

        return fourier_sum(points, current, waves) if self._kernel is None else _apply(cos, sin, current), transpose


class FixedSum:
    """The same sum where a shift changes every wave's phase equally, so one low-rank kernel serves all surfaces."""

    def __init__(self, points: Array, waves: Array) -> None:
        self._factors = factors(plane_waves(waves, points))

    def __call__(self, shift: Array | float, current: Array) -> tuple[Array, Transpose]:
        sums = through(self._factors, current.astype(np.complex64, copy=False))
        return sums, lambda weights: (back_through(self._factors, weights), 0.0)


def station_sum(points: Array, lines: Array | None, waves: Array, wavenumber: float) -> MovingSum | FixedSum:
    """`waves` (m, 3) are relative to their mean, so along a line they say how much the stations' phases differ."""
    if lines is not None:
        spread = np.abs(lines[:: max(1, len(lines) // 50)] @ waves.T).max() / wavenumber
        if spread >= _MAX_PHASE_SPREAD or len(points) * len(waves) > 2 * _MAX_KERNEL_TERMS:
            return MovingSum(points, lines, waves)
    return FixedSum(points, waves)


def _apply(cos: Array, sin: Array, values: Array) -> Array:
    parts = np.ascontiguousarray(values, np.complex64).view(np.float32)
    total = (sin @ parts).view(np.complex64)
    total *= 1j
    total += (cos @ parts).view(np.complex64)
    return total
