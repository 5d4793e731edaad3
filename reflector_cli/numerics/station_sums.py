"""The Fourier sum from a mirror's currents to the stations, with its transpose."""

from collections.abc import Callable, Sequence

import numpy as np

from reflector_cli.common.cores import threaded_map, usable_threads
from reflector_cli.numerics.arrays import Array, dot, slices
from reflector_cli.numerics.fourier_sum import fourier_sum
from reflector_cli.numerics.low_rank import back_through, factors, plane_waves, through

# Up to this many terms a direct sum is faster than a transform. One block of it fits in the processor's cache.
_MAX_KERNEL_TERMS, _BLOCK_TERMS = 16_000_000, 120_000
_MIN_BLOCKS_FOR_THREADS = 10
# A fixed kernel may be wrong by this fraction of the phase that the shifts add. The next round corrects for it.
_MAX_PHASE_SPREAD = 0.02
_MAX_LINEAR_SPREAD = 0.15  # the error of a first-order correction is about half its square
# From gradients by the sums (m, 3) to those by the currents (n, 3) and by the shifts.
Transpose = Callable[[Array], tuple[Array, Array | float]]


class MovingSum:
    """Σ current·exp(j·wave·(point + shift·line)), with a new kernel for every surface."""

    def __init__(self, points: Array, lines: Array, waves: Array) -> None:
        self._points, self._lines, self._waves = points, lines, waves

    def __call__(self, shift: Array | float, current: Array) -> tuple[Array, Transpose]:
        points = self._points + np.reshape(shift, (-1, 1)) * self._lines

        def transpose(weights: Array) -> tuple[Array, Array]:
            # Most stations have margin to spare, and so no weight.
            waves, weights = (one[weights.any(axis=1)] for one in (self._waves, weights))
            # Moving a point also changes its phase toward each station, which takes the sums weighted by the waves.
            moments = (weights[:, None, :] * np.column_stack([np.ones(len(waves)), waves])[:, :, None]).reshape(-1, 12)
            sums = _sum(waves, moments, points).reshape(-1, 4, 3)
            return sums[:, 0], -dot(dot(sums[:, 1:], current[:, None]).imag, self._lines)

        return _sum(points, current, self._waves), transpose


class FixedSum:
    """The same sum where a shift changes every wave's phase equally, so one low-rank kernel serves all surfaces."""

    def __init__(self, points: Array, waves: Array) -> None:
        self._factors = factors(plane_waves(waves, points))

    def __call__(self, shift: Array | float, current: Array) -> tuple[Array, Transpose]:
        sums = through(self._factors, current.astype(np.complex64, copy=False))
        return sums, lambda weights: (back_through(self._factors, weights), 0.0)


class FirstOrderSum:
    """The same sum where all points move along one `line`, with the phase of a shift taken to first order."""

    def __init__(self, points: Array, line: Array, waves: Array) -> None:
        self._kernel, self._rates = plane_waves(waves, points), 1j * (waves @ line)[:, None]

    def __call__(self, shift: Array | float, current: Array) -> tuple[Array, Transpose]:
        shifts = np.reshape(shift, (-1, 1))

        def transpose(weights: Array) -> tuple[Array, Array]:
            # Most stations have margin to spare, and so no weight.
            rows = np.flatnonzero(weights.any(axis=1))
            sums = back_through([self._kernel[rows]], np.hstack([weights, self._rates * weights])[rows])
            return sums[:, :3] + shifts * sums[:, 3:], dot(sums[:, 3:], current).real

        sums = self._kernel @ np.hstack([current, shifts * current]).astype(np.complex64)
        return sums[:, :3] + self._rates * sums[:, 3:], transpose


def station_sum(
    points: Array, lines: Array | None, waves: Array, wavenumber: float
) -> MovingSum | FirstOrderSum | FixedSum:
    """`waves` (m, 3) are relative to their mean, so along a line they say how much the stations' phases differ."""
    if lines is not None:
        spread = np.abs(lines[:: max(1, len(lines) // 50)] @ waves.T).max() / wavenumber
        if len(points) * len(waves) > 2 * _MAX_KERNEL_TERMS:
            return MovingSum(points, lines, waves)
        if spread >= _MAX_PHASE_SPREAD:
            is_linear = spread < _MAX_LINEAR_SPREAD and np.allclose(lines, lines[0])
            return FirstOrderSum(points, lines[0], waves) if is_linear else MovingSum(points, lines, waves)
    return FixedSum(points, waves)


def _sum(points: Array, strengths: Array, waves: Array) -> Array:
    """`fourier_sum`; or, if it has few terms, the direct sum in single precision."""
    if len(points) * len(waves) > _MAX_KERNEL_TERMS:
        return fourier_sum(points, strengths, waves)
    across, waves = np.ascontiguousarray(points.T, np.float32), waves.astype(np.float32)
    parts = np.ascontiguousarray(strengths, np.complex64).view(np.float32)
    sums = np.empty((2, len(waves), parts.shape[1]), np.float32)

    def add_up(blocks: Sequence[slice]) -> None:
        for rows in blocks:
            phase = waves[rows] @ across
            sums[0, rows], sums[1, rows] = np.cos(phase) @ parts, np.sin(phase, out=phase) @ parts

    every, threads = [*slices(len(waves), 1 + _BLOCK_TERMS // max(len(points), 1))], usable_threads()
    threaded_map(add_up, [every[first::threads] for first in range(threads)], len(every) >= _MIN_BLOCKS_FOR_THREADS)
    return sums[0].view(np.complex64) + 1j * sums[1].view(np.complex64)
