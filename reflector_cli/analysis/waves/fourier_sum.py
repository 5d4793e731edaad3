"""Σₙ strengths[n]·exp(j·points[n]·waves[m]), summed directly or by a type-3 non-uniform FFT.

`points` is (N, 3), `strengths` (N, C) complex and `waves` (M, 3); the sums are (M, C).
"""

import multiprocessing
import os
import sys

import numpy as np

from reflector_cli.antenna.arrays import Array, unit
from reflector_cli.antenna.cores import usable_threads

_ACCURACY = 1e-5
# Costs in units of one term of the direct sum, measured roughly: only their order of size matters.
_COST_TO_START, _COST_A_POINT, _COST_A_CELL = 100_000, 25, 2
# The transform's grids take about 100 bytes a cell.
_MOST_CELLS = 4e6
# Each column of a batch has grids of its own, and each thread a part of one more.
_MOST_BATCH_CELLS, _MOST_THREADS = 2 * _MOST_CELLS, 8

# OpenMP's threads do not survive a fork, and a child that asks for them waits for ever.
# A worker that finds finufft already loaded may have been forked before the hook below was set.
_forked = "finufft" in sys.modules and multiprocessing.parent_process() is not None


def _note_fork() -> None:
    global _forked
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def direct_sum(points: Array, strengths: Array, waves: Array) -> Array:
    """Exact to round-off. It works in blocks that stay in the processor's cache."""
    sums = np.zeros((len(waves), strengths.shape[1]), complex)
    for start in range(0, len(points), 4096):
        block = np.ascontiguousarray(points[start : start + 4096].T)
        parts = np.ascontiguousarray(strengths[start : start + 4096], complex).view(float)
        rows = 32_768 // block.shape[1]
        for row in range(0, len(waves), rows):
            phase = waves[row : row + rows] @ block
            sums[row : row + rows] += (np.cos(phase) @ parts).view(complex) + 1j * (np.sin(phase) @ parts).view(complex)
    return sums


def fourier_sum(points: Array, strengths: Array, waves: Array) -> Array:
    """By whichever way is quicker. The transform uses up to 8 cores, or as many as OMP_NUM_THREADS allows."""
    terms = len(points) * len(waves)
    overhead = _COST_TO_START + _COST_A_POINT * (len(points) + len(waves))
    if terms <= overhead:
        return direct_sum(points, strengths, waves)
    x, k = _compact_coordinates(points, waves)
    extents = np.ptp(x, axis=1) * np.ptp(k, axis=1)
    cells = np.prod(0.25 * extents + 20)
    if terms <= overhead + _COST_A_CELL * cells:
        return direct_sum(points, strengths, waves)
    if cells > _MOST_CELLS:
        halves = np.array_split(np.argsort(x[extents.argmax()]), 2)
        first, second = (fourier_sum(points[half], strengths[half], waves) for half in halves)
        return first + second

    import finufft

    transform = finufft.nufft3d3 if len(x) == 3 else finufft.nufft2d3
    weights = np.ascontiguousarray(strengths.T, complex)
    threads = 1 if _forked else min(usable_threads(), _MOST_THREADS)
    batch = min(threads, len(weights), int(_MOST_BATCH_CELLS / cells))
    return transform(*x, weights, *k, eps=_ACCURACY, isign=1, nthreads=threads, maxbatchsize=batch, showwarn=0).T


def _compact_coordinates(points: Array, waves: Array) -> tuple[Array, Array]:
    """Coordinates (2 or 3, N) and (2 or 3, M) with the same dot products, in boxes that make the transform small.

    The waves of a cut lie in a plane, which needs only two. A shear then takes out the dish's tilt.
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
