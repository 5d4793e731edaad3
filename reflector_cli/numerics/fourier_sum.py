"""Σₙ strengths[n]·exp(j·points[n]·waves[m]), by the faster of two methods.

A mirror is a thin surface. So it is cut into tiles that are nearly flat, as the waves see them, and each tile has a
two-dimensional transform. A small sum, or a cloud of points that has no flat tiles, is summed term by term.
"""

import math

import numpy as np

from reflector_cli.common.cores import threaded_map, usable_threads
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.direct_sum import direct_sum
from reflector_cli.numerics.gridded_sum import MAX_DEPTH, Boxed, add_gridded_sum, cells_for

# A tile's costs, in terms of the direct sum: to start, for each point or wave, and for each cell of its grid.
_COST_TO_START, _COST_PER_POINT, _COST_PER_CELL = 900_000, 250, 450
_MAX_CELLS = 60_000  # limits memory: a tile needs about 2 kB for each cell
_MAX_THREADS = 8
_FILL = 0.75  # of the greatest depth. Curvature varies, and a tile that is too deep must be cut again.
_MIN_FOR_SORTING = 50_000  # points; fewer have grids that fit in the processor's cache


def fourier_sum(points: Array, strengths: Array, waves: Array) -> Array:
    """`points` is (N, 3), `strengths` (N, 3) complex and `waves` (M, 3); the sums are (M, 3).

    They are good to about −80 dB of the largest that such strengths could give.
    """
    if not _may_pay(len(points), len(waves)) or not np.isfinite(points.sum() + waves.sum()):
        return direct_sum(points, strengths, waves)
    (x, k), sums = _principal_coordinates(points, waves), np.zeros((len(waves), 3), np.complex64)
    order = _neighbourly(k) if len(points) > _MIN_FOR_SORTING else np.arange(len(waves))
    threads, found = min(usable_threads(), _MAX_THREADS), np.empty(sums.shape, complex)
    _add_tiles(x, np.ascontiguousarray(strengths, np.complex64), k.take(order, axis=1), sums, threads)
    found[order] = sums
    return found


def _neighbourly(k: Array) -> Array:
    """An order in which each wave is near the last, so that the part of a grid that it needs is in the cache."""
    return np.lexsort((k[1], np.floor(32 * k[0] / (np.ptp(k[0]) + 1e-100))))


def _may_pay(points: int, waves: int, tiles: float = 1, cells: float = 0) -> bool:
    """Whether transforms are faster than the direct sum."""
    return points * waves > tiles * _COST_TO_START + _COST_PER_POINT * (points + tiles * waves) + _COST_PER_CELL * cells


def _principal_coordinates(points: Array, waves: Array) -> tuple[Array, Array]:
    """Rows (3, N) and (3, M) with the same dot products. The phases vary least along the last."""
    of_points, of_waves = (np.cov(some[:: 1 + len(some) // 499].T) for some in (points, waves))
    root = np.linalg.cholesky(of_waves + (1e-12 * np.trace(of_waves) + 1e-100) * np.eye(3))
    axes = root @ np.linalg.eigh(root.T @ of_points @ root)[1][:, ::-1]
    return axes.T @ points.T, np.linalg.inv(axes) @ waves.T


def _add_tiles(x: Array, strengths: Array, k: Array, sums: Array, threads: int = 1) -> None:
    """For rows of coordinates."""
    shear, depths = _levelling(x)
    points, waves = Boxed.of(x, 2 * np.eye(3) - shear), Boxed.of(k, shear.T)
    cells = cells_for(products := points.size * waves.size)
    excess = max(products[2] / MAX_DEPTH, cells / _MAX_CELLS)
    counts = _tile_counts(products, depths * waves.size[2] / MAX_DEPTH, excess)
    if counts.prod() > len(strengths) or not _may_pay(len(strengths), len(sums), counts.prod(), cells):
        sums += direct_sum(x.T, strengths, k.T)
    elif counts.prod() == 1:
        add_gridded_sum(points, strengths, waves, sums)
    else:
        # Many tiles are cut in strips first. Each of those is then cut to suit its own length and curvature.
        tiles = _tiles(points, np.array([counts[0], 1]) if counts.min() > 2 else counts)

        def share(first: int) -> Array:
            own = np.zeros_like(sums)
            for tile in tiles[first::threads]:
                _add_tiles(x.take(tile, axis=1), strengths.take(tile, axis=0), k, own)
            return own

        sums += sum(threaded_map(share, range(threads)))


def _tiles(points: Boxed, counts: Array) -> list[Array]:
    """The indices of the points in each tile that has any."""
    row, column = (
        ((points.rows[axis] - (points.middle - points.size)[axis]) * (0.499999 * count / points.size[axis])).astype(int)
        for axis, count in enumerate(counts)
    )
    labels = (row * counts[1] + column).astype(np.min_scalar_type(counts.prod()))
    return [one for one in np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))) if len(one)]


def _tile_counts(products: Array, depths: Array, excess: float) -> Array:
    """Along the first two axes, for points that are `excess` times too deep or too large for one tile.

    `depths` (3,) are the parts of the excess that go as u², uv and v² across a tile.
    """
    if excess <= 1:
        return np.ones(2, int)
    spans = np.array([products[0], 0, products[1]]) ** 2
    uu, uv, vv = (depths + max(excess - depths.sum(), 0) * spans / spans.sum()) / _FILL
    rows = math.floor(math.sqrt(uu)) + np.arange(1, 9 + min(math.sqrt(uu + uv), 1000))
    room, twist = 1 - uu / rows**2, uv / rows
    columns = np.ceil((twist + np.sqrt(twist**2 + 4 * room * vv)) / (2 * room)).clip(1, 1e6)
    return np.array([rows, columns], int)[:, np.argmin(rows * columns)]


def _levelling(x: Array) -> tuple[Array, Array]:
    """The shear (3, 3) whose inverse removes the points' tilt, and the half depths (3,) that go as u², uv and v².

    Both are of a quadric about the middle of their box. A fitted plane would lean toward where the points crowd.
    """
    some = x[:, :: 1 + x.shape[1] // 251]
    low, high = some.min(axis=1), some.max(axis=1)
    (u, v, z), shear = some - (low + high)[:, None] / 2, np.eye(3)
    halves = (high - low)[:2] / 2 + 1e-6 * (high - low).max() + 1e-100
    u, v = u / halves[0], v / halves[1]
    fit = np.linalg.lstsq(np.array([u, v, u * u, u * v, v * v, u**0]).T, z, rcond=1e-3)[0]
    shear[2, :2] = (fit[:2] / halves).clip(-2, 2)
    return shear, np.abs(fit[2:5]) / 2
