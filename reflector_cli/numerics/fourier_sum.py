"""Σₙ strengths[n]·exp(j·points[n]·waves[m]), summed directly or by a type-3 non-uniform FFT.

`points` is (N, 3), `strengths` (N, C) complex and `waves` (M, 3); the sums are (M, C).
"""

import multiprocessing
import os
import sys

import numpy as np

from reflector_cli.common.cores import threaded_map, usable_threads
from reflector_cli.numerics.arrays import Array, slices, unit

_ACCURACY = 1e-5  # errors are then about −80 dB of the peak; −70 dB is allowed for the sampling of the currents
# Costs in units of one term of the direct sum, measured roughly: only their order of magnitude matters.
_COST_TO_START, _COST_PER_POINT, _COST_PER_CELL = 100_000, 25, 2
_MAX_CELLS = 4e6  # limits memory: the transform's grids need about 100 bytes per cell
_MIN_CELLS_TO_TURN = 3e5  # a smaller transform is quick in any axes
# Each column of a batch has its own grids, and each thread has part of another.
_MAX_BATCH_CELLS, _MAX_THREADS = 2 * _MAX_CELLS, 8
_BLOCK_POINTS, _BLOCK_TERMS = 4096, 32_768  # one block of the direct sum, which fits in the processor's cache
_MIN_FOR_THREADS = 2_000_000  # terms of a direct sum

# OpenMP's threads do not survive a fork, and a child that asks for them waits for ever.
# A worker that finds finufft already loaded may have been forked before the hook below was set.
_forked = "finufft" in sys.modules and multiprocessing.parent_process() is not None


def _note_fork() -> None:
    global _forked
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def direct_sum(points: Array, strengths: Array, waves: Array) -> Array:
    """The sum term by term, which is exact to round-off."""

    def sum_of(some: slice) -> Array:
        sums, block = np.empty((len(waves), strengths.shape[1]), complex), np.ascontiguousarray(points[some].T)
        parts = np.ascontiguousarray(strengths[some], complex).view(float)
        for rows in slices(len(waves), _BLOCK_TERMS // block.shape[1]):
            phase = waves[rows] @ block
            sums[rows] = (np.cos(phase) @ parts).view(complex) + 1j * (np.sin(phase) @ parts).view(complex)
        return sums

    blocks = slices(len(points), _BLOCK_POINTS)
    # Threads keep each block's sums until the end, so they are only for few waves.
    is_threaded = len(points) * len(waves) > _MIN_FOR_THREADS and len(waves) < _BLOCK_POINTS
    found = threaded_map(sum_of, blocks) if is_threaded else map(sum_of, blocks)
    return sum(found, np.zeros((len(waves), strengths.shape[1]), complex))


def fourier_sum(points: Array, strengths: Array, waves: Array) -> Array:
    """The sum by the faster method. The transform uses up to 8 cores, or as many as OMP_NUM_THREADS allows."""
    terms = len(points) * len(waves)
    overhead = _COST_TO_START + _COST_PER_POINT * (len(points) + len(waves))
    if terms <= overhead:
        return direct_sum(points, strengths, waves)
    x, k = _compact_coordinates(points, waves)
    if len(x) == 3 and _cells(x, k) > _MIN_CELLS_TO_TURN:
        x, k = min((x, k), _along_points(points, waves), key=lambda pair: _cells(*pair))
    cells = _cells(x, k)
    if terms <= overhead + _COST_PER_CELL * cells:
        return direct_sum(points, strengths, waves)
    if cells > _MAX_CELLS:
        halves = np.array_split(np.argsort(x[(np.ptp(x, axis=1) * np.ptp(k, axis=1)).argmax()]), 2)
        first, second = (fourier_sum(points[half], strengths[half], waves) for half in halves)
        return first + second

    import finufft

    transform = finufft.nufft3d3 if len(x) == 3 else finufft.nufft2d3
    threads = 1 if _forked else min(usable_threads(), _MAX_THREADS)
    batch = min(threads, strengths.shape[1], int(_MAX_BATCH_CELLS / cells))
    options = {"isign": 1, "nthreads": threads, "maxbatchsize": batch, "showwarn": 0}
    # Single precision would be faster, but its round-off reaches −50 dB at the corners of a large map.
    return transform(*x, np.ascontiguousarray(strengths.T, complex), *k, eps=_ACCURACY, **options).T


def _cells(x: Array, k: Array) -> float:
    """An estimate of the transform's size: each axis grows with its space-bandwidth product, plus padding."""
    return float(np.prod(0.25 * np.ptp(x, axis=1) * np.ptp(k, axis=1) + 20))


def _along_points(points: Array, waves: Array) -> tuple[Array, Array]:
    """Coordinates along the points' own axes. These are better if the waves fill the sphere, as no shear helps then."""
    axes = np.linalg.eigh(np.cov(points[:: max(1, len(points) // 997)].T))[1].T[::-1]
    return np.ascontiguousarray(axes @ points.T), np.ascontiguousarray(axes @ waves.T)


def _compact_coordinates(points: Array, waves: Array) -> tuple[Array, Array]:
    """Coordinates (2 or 3, N) and (2 or 3, M) with the same dot products, in boxes that make the transform small.

    The waves of a cut lie in a plane, which needs only two. A shear then removes the dish's tilt.
    """
    some = waves[:: max(1, len(waves) // 1000)]
    thinnest = np.linalg.eigh(np.cov(some.T))[1][:, 0]
    seed = np.eye(3)[np.abs(thinnest[:2]).argmin()]
    first = unit(seed - (seed @ thinnest) * thinnest)
    axes = np.array([first, np.cross(thinnest, first), thinnest])
    x, k = axes @ points.T, axes @ waves.T
    if np.abs(x[2]).max() * np.abs(k[2]).max() < 1e-7:
        x, k = x[:2], k[:2]
    offsets = x[:, :: max(1, x.shape[1] // 997)]
    offsets = offsets - offsets.mean(axis=1, keepdims=True)
    slopes = np.linalg.lstsq(offsets[:-1].T, offsets[-1], rcond=1e-6)[0].clip(-2, 2)
    x[-1] -= slopes @ x[:-1]
    k[:-1] += slopes[:, None] * k[-1]
    return x, k
