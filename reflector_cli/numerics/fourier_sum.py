"""Σₙ strengths[n]·exp(j·points[n]·waves[m]), by the faster of two methods.

A mirror is a thin surface. So it is cut into tiles that are nearly flat, as the waves see them, and each tile has a
two-dimensional transform. A small sum, or a cloud of points that has no flat tiles, is summed term by term.
"""

import math

import numpy as np

from reflector_cli.common.cores import threaded_map, usable_threads
from reflector_cli.numerics.arrays import Array, phasors, slices
from reflector_cli.numerics.direct_sum import direct_sum
from reflector_cli.numerics.gridded_sum import MAX_DEPTH, cells_for, gridded_sum

# A tile's costs, in terms of the direct sum: to start, for each point or wave, and for each cell of its grid.
_COST_TO_START, _COST_PER_POINT, _COST_PER_CELL = 900_000, 250, 450
_MAX_CELLS = 60_000  # limits memory: a tile needs about 2 kB for each cell
_MAX_THREADS = 8


def fourier_sum(points: Array, strengths: Array, waves: Array) -> Array:
    """`points` is (N, 3), `strengths` (N, C) complex and `waves` (M, 3); the sums are (M, C).

    They are good to about −80 dB of the largest that such strengths could give.
    """
    if (columns := strengths.shape[1]) != 3:
        padded = np.pad(strengths, [(0, 0), (0, -columns % 3)])
        return np.hstack([fourier_sum(points, padded[:, some], waves) for some in slices(padded.shape[1], 3)])[
            :, :columns
        ]
    if not _may_pay(len(points), len(waves)) or not np.isfinite(points.sum() + waves.sum()):
        return direct_sum(points, strengths, waves)
    x, k = _principal_coordinates(points, waves)
    return _tiled(x, strengths.astype(np.complex64), k).astype(complex)


def _may_pay(points: int, waves: int, tiles: float = 1, cells: float = 0) -> bool:
    """Whether transforms are faster than the direct sum."""
    return points * waves > tiles * _COST_TO_START + _COST_PER_POINT * (points + tiles * waves) + _COST_PER_CELL * cells


def _principal_coordinates(points: Array, waves: Array) -> tuple[Array, Array]:
    """Rows (3, N) and (3, M) with the same dot products. The phases vary least along the last."""
    of_points, of_waves = (np.cov(some[:: 1 + len(some) // 499].T) for some in (points, waves))
    root = np.linalg.cholesky(of_waves + (1e-12 * np.trace(of_waves) + 1e-100) * np.eye(3))
    axes = root @ np.linalg.eigh(root.T @ of_points @ root)[1][:, ::-1]
    return axes.T @ points.T, np.linalg.inv(axes) @ waves.T


def _tiled(x: Array, strengths: Array, k: Array) -> Array:
    """The sums (M, 3), for rows of coordinates."""
    if not _may_pay(x.shape[1], k.shape[1]):
        return direct_sum(x.T, strengths, k.T)
    x, k = _levelled(x, k)
    (centre, size), (carrier, band) = _box(x), _box(k)
    products = size * band
    cells = cells_for(products)
    counts = _tile_counts(products, max(products[2] / MAX_DEPTH, cells / _MAX_CELLS))
    if counts.max() > x.shape[1] or not _may_pay(x.shape[1], k.shape[1], counts.prod(), cells):
        return direct_sum(x.T, strengths, k.T)
    x = x - centre[:, None]
    if counts.prod() == 1:
        unit_x, unit_k = (
            rows.astype(np.float32) for rows in (x / size[:, None], (k - carrier[:, None]) / band[:, None])
        )
        sums = gridded_sum(unit_x, strengths * phasors(carrier @ x)[:, None], unit_k, products)
    else:
        row, column = ((x[:2] / size[:2, None] + 1) * (0.499999 * counts[:, None])).astype(np.int32)
        labels = (row * counts[1] + column).astype(np.min_scalar_type(counts.prod()))
        tiles = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
        threads = min(usable_threads(), _MAX_THREADS)

        def share(first: int) -> Array | int:
            return sum(_tiled(x.take(one, 1), strengths.take(one, 0), k) for one in tiles[first::threads] if len(one))

        sums = sum(threaded_map(share, range(threads)))
    return sums * phasors(centre @ k)[:, None]


def _tile_counts(products: Array, excess: float) -> Array:
    """Along the first two axes, for points that are `excess` times too deep or too large for one tile."""
    if excess <= 1:
        return np.ones(2, int)
    # A surface's depth goes as a tile's area. A square is twice as deep as the disc inside it, and curvature varies.
    tiles = min(2.6 * excess, 2 * excess**2)
    fewer = max(1, math.floor(math.sqrt(tiles * products[:2].min() / products[:2].max())))
    counts = np.array([round(min(tiles / fewer, 2 * math.sqrt(tiles))), fewer])
    return counts if products[0] >= products[1] else counts[::-1]


def _levelled(x: Array, k: Array) -> tuple[Array, Array]:
    """With the same dot products, and a shear that removes the points' tilt."""
    some = x[:, :: 1 + x.shape[1] // 251]
    some = some - some.mean(axis=1, keepdims=True)
    shear = np.eye(3)
    shear[2, :2] = np.linalg.lstsq(some[:2].T, some[2], rcond=1e-6)[0].clip(-2, 2)
    return (2 * np.eye(3) - shear) @ x, shear.T @ k


def _box(rows: Array) -> tuple[Array, Array]:
    """The middle and the half width, which is never 0, of each row."""
    low, high = rows.min(axis=1), rows.max(axis=1)
    return (low + high) / 2, (high - low) / 2 + 1e-12 * np.abs(high) + 1e-100
