"""The Fourier sum of a nearly flat patch of points, by a non-uniform FFT of type 3 in single precision.

Across the patch, the points are spread onto a grid, which is transformed and interpolated at the waves (Lee and
Greengard, J. Comput. Phys. 206(1), 2005). Through its small depth, e^{j·z·w} is a short series of prolate spheroidal
functions of z and of w (Slepian and Pollak, Bell Syst. Tech. J. 40(1), 1961). Each term has its own layer of the grid.
"""

from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from reflector_cli.common.cores import threaded_map
from reflector_cli.numerics.arrays import Array, slices
from reflector_cli.numerics.compiled import compiled, inlined, single

# The largest product of the half widths of z and w. With these four numbers, errors are below −80 dB of the peak.
MAX_DEPTH = 4.8
_LAYERS, _WIDTH, _OVERSAMPLING = 8, 6, 1.6
_CELL = 6 * _LAYERS  # numbers in a cell of the grid, for three complex components
_STEPS = 512  # of the tables, which are interpolated linearly
_WAVES_PER_TASK = 20_000
# The shape of the Kaiser-Bessel kernel: Beatty, Nishimura and Pauly, IEEE Trans. Med. Imaging 24(6), 2005.
_BETA = np.pi * np.sqrt((_WIDTH * (1 - 0.5 / _OVERSAMPLING)) ** 2 - 0.8)


def _series(depth: float) -> tuple[Array, Array]:
    """The kernel's weights over one cell, then the prolate functions over [−1, 1]; and the series' coefficients."""
    steps = np.arange(_STEPS + 2)[:, None] / _STEPS
    reach = (np.arange(_LAYERS) - (_WIDTH / 2 - 1) - steps) * (2 / _WIDTH)
    kernel = np.i0(_BETA * np.sqrt(np.maximum(1 - reach * reach, 0))) * _BETA / (_WIDTH * np.sinh(_BETA))
    nodes, weights = leggauss(16)
    # Even functions see only the cosine of this real kernel, and odd ones only the sine.
    own, onward = (
        np.sqrt(2 * weights) * np.cos(depth * at * nodes - np.pi / 4) for at in (nodes[:, None], 2 * steps - 1)
    )
    values, vectors = np.linalg.eigh(np.sqrt(weights)[:, None] * own)
    kept = np.argsort(-np.abs(values))[:_LAYERS]
    prolates = onward @ vectors[:, kept] / values[kept]
    return np.array([kernel, prolates], single), values[kept] * np.where(np.arange(_LAYERS) % 2, 1j, 1)


# A series is more accurate if it is made for less depth.
_SERIES = {depth: _series(depth) for depth in (2.0, 3.5, MAX_DEPTH)}


def cells_for(products: Array) -> float:
    """The size of the grid, from the products (3,) of the half widths of points and waves."""
    return float(np.prod(2 * _OVERSAMPLING / np.pi * products[:2] + 2 * _WIDTH))


def gridded_sum(points: Array, strengths: Array, waves: Array, products: Array) -> Array:
    """Σₙ strengths[n]·exp(j·Σᵢ products[i]·points[i, n]·waves[i, m]), as (M, 3).

    `points` (3, N) and `waves` (3, M) are within ±1, `strengths` is (N, 3), and products[2] at most `MAX_DEPTH`.
    """
    from scipy.fft import ifft, next_fast_len

    # In cells: how far the points reach and the grid does, and the same for the waves.
    reach = np.ceil(products[:2] * (_OVERSAMPLING / np.pi)) + 1
    halves, rates = reach.astype(int) + _WIDTH // 2, products[:2] / reach
    lengths = np.array([next_fast_len(int(np.ceil(2 * _OVERSAMPLING * half))) for half in halves])
    onward = lengths * rates / (2 * np.pi)
    ends = np.ceil(onward).astype(int) + _WIDTH // 2

    depth = min(one for one in _SERIES if one >= products[2])
    tables, coefficients = _SERIES[depth]

    grid = np.zeros((*(2 * halves + 1), 3, _LAYERS), np.complex64)
    sources = np.ascontiguousarray(strengths, np.complex64).view(single)
    _spread(_places(points, reach, halves, 1), sources, *_workspace(grid, tables))
    grid *= coefficients.astype(np.complex64)
    for half, length, end in zip(halves, lengths, ends, strict=True):
        scale = _correction(np.arange(-half, half + 1) * (2 * np.pi / length))[:, None, None, None]
        padded = np.zeros((length, *grid.shape[1:]), np.complex64)
        np.multiply(grid[half:], scale[half:], out=padded[: half + 1])
        np.multiply(grid[:half], scale[:half], out=padded[-half:])
        padded = ifft(padded, axis=0, norm="forward", overwrite_x=True)
        grid = padded[np.arange(-end, end + 1) % length].swapaxes(0, 1)
    grid, sums = np.ascontiguousarray(grid), np.empty((waves.shape[1], 3), np.complex64)

    def gather(part: slice) -> None:
        places = _places(waves[:, part], onward, ends, products[2] / depth)
        _gather(places, sums[part].view(single), *_workspace(grid, tables))

    threaded_map(gather, slices(len(sums), _WAVES_PER_TASK))
    return sums * _correction(waves[:2] * rates.astype(single)[:, None]).prod(axis=0)[:, None]


def _correction(rate: Array) -> Array:
    """1 over the kernel's Fourier transform, at rates in radians per cell."""
    root = np.sqrt(single(_BETA**2) - (rate.astype(single) * (_WIDTH / 2)) ** 2)
    return root / single(_BETA) * np.exp(single(_BETA) - root)


def _places(rows: Array, reach: Array, halves: Array, depth: float) -> Array:
    """In cells from the grid's corner, and from 0 to 1 in depth."""
    scales, shifts = np.array([[*reach, depth / 2], [*halves, 0.5]], single)[..., None]
    return np.ascontiguousarray(rows * scales + shifts, single)


def _workspace(grid: Array, tables: Array) -> tuple[Array, int, Array, Array, Array, Array]:
    """The last arguments of both loops."""
    weights, line, cell = np.empty((3, _LAYERS), single), np.empty(_WIDTH * _CELL, single), np.empty(_CELL, single)
    return grid.view(single).ravel(), grid.shape[1], tables, weights, line, cell


@inlined
def _weigh(places: Array, n: int, columns: int, tables: Array, weights: Array) -> int:
    """Fills in a point's `weights` along each axis. Returns where in the grid its first cell starts."""
    row, column = int(places[0, n]), int(places[1, n])
    for axis, cell in enumerate((row, column, 0)):
        place = (places[axis, n] - single(cell)) * single(_STEPS)
        table, step = axis // 2, np.uint64(max(place, single(0)))
        share = place - single(step)
        for tap in range(_LAYERS):
            low = tables[table, step, tap]
            weights[axis, tap] = low + share * (tables[table, step + np.uint64(1), tap] - low)
    return ((row - (_WIDTH // 2 - 1)) * columns + column - (_WIDTH // 2 - 1)) * _CELL


@inlined
def _mix(mixed: Array, count: int, values: Array, first: int, stride: int, weights: Array, axis: int) -> None:
    """The weighted sum of six runs of values. An index that cannot be negative lets the loop vectorise."""
    a, b, c, d = weights[axis, 0], weights[axis, 1], weights[axis, 2], weights[axis, 3]
    e, f, step = weights[axis, 4], weights[axis, 5], np.uint64(stride)
    for index in range(count):
        i = np.uint64(first + index)
        j = i + step + step + step
        half = a * values[i] + b * values[i + step] + c * values[i + step + step]
        mixed[index] = half + d * values[j] + e * values[j + step] + f * values[j + step + step]


@inlined
def _add(total: Array, first: int, count: int, weight: Any, values: Array) -> None:
    for index in range(count):
        total[np.uint64(first + index)] += weight * values[index]


_SIGNATURE = "void(f4[:, ::1], f4[:, ::1], f4[::1], i8, f4[:, :, ::1], f4[:, ::1], f4[::1], f4[::1])"


@compiled(_SIGNATURE)
def _spread(
    places: Array, strengths: Array, grid: Array, columns: int, tables: Array, weights: Array, line: Array, cell: Array
) -> None:
    for n in range(len(strengths)):
        first = _weigh(places, n, columns, tables, weights)
        for index in range(_CELL):
            cell[index] = strengths[n, 2 * (index // (2 * _LAYERS)) + index % 2] * weights[2, index // 2 % _LAYERS]
        for tap in range(_WIDTH):
            weight = weights[1, tap]
            for index in range(_CELL):
                line[tap * _CELL + index] = weight * cell[index]
        for tap in range(_WIDTH):
            _add(grid, first + tap * columns * _CELL, _WIDTH * _CELL, weights[0, tap], line)


@compiled(_SIGNATURE)
def _gather(
    places: Array, sums: Array, grid: Array, columns: int, tables: Array, weights: Array, line: Array, cell: Array
) -> None:
    for m in range(len(sums)):
        _mix(line, _WIDTH * _CELL, grid, _weigh(places, m, columns, tables, weights), columns * _CELL, weights, 0)
        _mix(cell, _CELL, line, 0, _CELL, weights, 1)
        for part in range(6):
            total = single(0)
            for layer in range(_LAYERS):
                total += weights[2, layer] * cell[2 * (part // 2 * _LAYERS + layer) + part % 2]
            sums[m, part] = total
