"""The Fourier sum of a nearly flat patch of points, by a non-uniform FFT of type 3 in single precision.

Across the patch, the points are spread onto a grid, which is transformed and interpolated at the waves (Lee and
Greengard, J. Comput. Phys. 206(1), 2005). Through its small depth, e^{j·z·w} is a short series of prolate spheroidal
functions of z and of w (Slepian and Pollak, Bell Syst. Tech. J. 40(1), 1961). Each term has its own layer of the grid.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from reflector_cli.common.cores import threaded_map
from reflector_cli.numerics.arrays import Array, phasors, slices
from reflector_cli.numerics.compiled import compiled, cos_sin, inlined, single

# The largest product of the half widths of z and w. With these four numbers, errors are below −80 dB of the peak.
MAX_DEPTH = 4.3
_LAYERS, _WIDTH, _OVERSAMPLING = 8, 6, 1.6
_CELL = 6 * _LAYERS  # numbers in a cell of the grid, for three complex components
_STEPS = 512  # of the tables, which are interpolated linearly
_WAVES_PER_TASK = 20_000
_MAX_DENSE = 300  # cells on a side; up to here a matrix product is as fast as an FFT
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
    coefficients = values[kept] * 1j ** (np.arange(_LAYERS) % 2)
    return np.array([kernel, prolates], single), np.array([coefficients] * 3, np.complex64)


def _correction_polynomial() -> tuple[float, ...]:
    """In the square of the rate, highest power first. It is good to 1e-7 over the band that is used."""
    squares = np.linspace(0, (np.pi / _OVERSAMPLING) ** 2, 40)
    root = np.sqrt(_BETA**2 - (_WIDTH / 2) ** 2 * squares)
    return tuple(np.polyfit(squares, root / _BETA * np.exp(_BETA - root), 8).tolist())


_CORRECTION = _correction_polynomial()
# A series is more accurate if it is made for less depth.
_SERIES = {depth: _series(depth) for depth in (2.0, 3.3, MAX_DEPTH)}


class Boxed(NamedTuple):
    """Vectors whose coordinates are `axes` (3, 3) @ `rows` (3, n). Those lie within `size` (3,) of `middle` (3,)."""

    rows: Array
    axes: Array
    middle: Array
    size: Array

    @staticmethod
    def of(rows: Array, axes: Array) -> "Boxed":
        own = axes @ rows
        low, high = own.min(axis=1), own.max(axis=1)
        # The margin is for round-off, and keeps a size from being 0.
        return Boxed(rows, axes, (low + high) / 2, (high - low) / 2 + 1e-10 * np.abs([low, high]).max() + 1e-100)

    @property
    def offsets(self) -> Array:
        """The affine map (3, 4) from a column of `rows` to its coordinates about the middle."""
        return np.column_stack([self.axes, -self.middle])

    def to_grid(self, reach: Array, halves: Array, depth: float) -> Array:
        """Likewise to its place: in cells from the grid's corner, and from 0 to 1 in depth."""
        found = self.offsets * (np.append(reach, depth / 2) / self.size)[:, None]
        found[:, 3] += *halves, 0.5
        return found


def cells_for(products: Array) -> float:
    """The size of the grid, from the products (3,) of the sizes of points and waves."""
    return float(np.prod(2 * _OVERSAMPLING / np.pi * products[:2] + 2 * _WIDTH))


def add_gridded_sum(points: Boxed, strengths: Array, waves: Boxed, sums: Array) -> None:
    """Adds to `sums` (M, 3), for `strengths` (N, 3); both complex64. The depths' product is at most `MAX_DEPTH`."""
    products = points.size * waves.size
    depth = min(one for one in _SERIES if one >= products[2])
    tables, coefficients = _SERIES[depth]
    # In cells: how far the points reach and their grid does; the transform's length; how far the waves' grid reaches.
    reach = np.ceil(products[:2] * (_OVERSAMPLING / np.pi)) + 1
    halves, rates = reach.astype(int) + _WIDTH // 2, products[:2] / reach
    lengths = np.array([_length_for(half) for half in halves])
    ends = np.ceil(onward := lengths * rates / (2 * np.pi)).astype(int) + _WIDTH // 2

    grid = np.zeros((*(2 * halves + 1), 3, _LAYERS), np.complex64)
    mapping = np.array([*points.to_grid(reach, halves, 1), waves.middle @ points.offsets / (2 * np.pi)])
    _spread(0, len(strengths), points.rows, mapping, strengths.view(single), *_workspace(grid, tables))
    grid *= coefficients
    grid = _transformed(_transformed(grid, lengths[0], ends[0]).swapaxes(0, 1), lengths[1], ends[1])
    turns = np.append(points.middle @ waves.axes, 0) / (2 * np.pi)
    per_cell = waves.offsets[:2] * (rates / waves.size[:2])[:, None]
    mapping = np.array([*waves.to_grid(onward, ends, products[2] / depth)[[1, 0, 2]], turns, *per_cell])

    def gather(part: slice) -> None:
        _gather(part.start, part.stop, waves.rows, mapping, sums.view(single), *_workspace(grid, tables))

    threaded_map(gather, slices(len(sums), _WAVES_PER_TASK))


def _length_for(half: int) -> int:
    """Of the transform of a grid that reaches so far. An FFT's must have only small factors."""
    least = 2 * _OVERSAMPLING * half
    if 2 * half < _MAX_DENSE:
        return math.ceil(least)
    return int(min(factor << max(0, math.ceil(math.log2(least / factor))) for factor in (8, 9, 10, 12, 14, 15)))


def _transformed(grid: Array, length: int, end: int) -> Array:
    """Along its first axis, whose middle is 0, to the frequencies from −`end` to `end`."""
    half, frequencies = len(grid) // 2, np.arange(-end, end + 1)
    scale = _correction(rates := np.arange(-half, half + 1) * (2 * np.pi / length)).astype(single)
    if len(grid) <= _MAX_DENSE:
        return _folded_product(grid, phasors(np.outer(frequencies[end:], rates[half:])) * scale[half:])

    from scipy.fft import ifft  # NumPy's is five times as slow in single precision

    padded = np.empty((length, *grid.shape[1:]), np.complex64)
    np.multiply(grid[half:], scale[half:, None, None, None], out=padded[: half + 1])
    np.multiply(grid[:half], scale[:half, None, None, None], out=padded[-half:])
    padded[half + 1 : -half] = 0
    return ifft(padded, axis=0, norm="forward", overwrite_x=True).take(frequencies % length, axis=0)


def _folded_product(grid: Array, matrix: Array) -> Array:
    """`matrix` is the quarter of the transform where both indices are at least 0. Its cosines see only the grid's even
    part, and its sines the odd part, so real products do a quarter of the work.
    """
    (count, size), middle = matrix.shape, len(grid) // 2
    parts, found = (np.empty((*first, *grid.shape[1:]), np.complex64) for first in ((2, size), (2 * count - 1,)))
    np.add(grid[middle:], grid[middle::-1], out=parts[0])
    np.subtract(grid[middle:], grid[middle::-1], out=parts[1])
    parts[0, 0] /= 2
    parts[1] *= 1j
    rows = np.array([matrix.real, matrix.imag]) @ parts.view(single).reshape(2, size, -1)
    even, odd = rows.view(np.complex64).reshape(2, count, *grid.shape[1:])
    np.subtract(even, odd, out=found[count - 1 :: -1])
    np.add(even, odd, out=found[count - 1 :])
    return found


def _workspace(grid: Array, tables: Array) -> tuple[Array, int, Array, Array, Array, Array]:
    """The last arguments of both loops."""
    weights, line, cell = np.empty((3, _LAYERS), single), np.empty(_WIDTH * _CELL, single), np.empty(_CELL, single)
    return grid.view(single).ravel(), grid.shape[1], tables, weights, line, cell


@inlined
def _correction(rate: Any) -> Any:
    """1 over the kernel's Fourier transform, at a rate in radians per cell."""
    total = 0.0 * rate
    for coefficient in _CORRECTION:
        total = total * (rate * rate) + coefficient
    return total


@inlined
def _mapped(mapping: Array, row: int, rows: Array, n: int) -> Any:
    return mapping[row, 0] * rows[0, n] + mapping[row, 1] * rows[1, n] + mapping[row, 2] * rows[2, n] + mapping[row, 3]


@inlined
def _weigh(rows: Array, n: int, mapping: Array, columns: int, tables: Array, weights: Array) -> int:
    """Fills in a point's `weights` along each axis. Returns where in the grid its first cell starts."""
    first = 0
    for axis in range(3):
        place = _mapped(mapping, axis, rows, n)
        cell = int(place) if axis < 2 else 0
        first = first * columns + cell - (_WIDTH // 2 - 1) if axis < 2 else first
        place = (place - cell) * _STEPS
        step = np.uint64(int(place))
        share = single(place - int(place))
        for tap in range(_LAYERS):
            low = tables[axis // 2, step, tap]
            weights[axis, tap] = low + share * (tables[axis // 2, step + np.uint64(1), tap] - low)
    return first * _CELL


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


# A `mapping` has rows for the place in the grid and for the phase in turns; a wave's has two more, for its rates.
_TYPES = "void(i8, i8, f8[:, ::1], f8[:, ::1], f4[:, ::1], f4[::1], i8, f4[:, :, ::1], f4[:, ::1], f4[::1], f4[::1])"


# fmt: off
@compiled(_TYPES)
def _spread(
    start: int, stop: int, points: Array, mapping: Array, strengths: Array,
    grid: Array, columns: int, tables: Array, weights: Array, line: Array, cell: Array,
) -> None:
    for n in range(start, stop):
        first = _weigh(points, n, mapping, columns, tables, weights)
        cos, sin = cos_sin(_mapped(mapping, 3, points, n))
        for part in range(3):
            a, b = strengths[n, 2 * part], strengths[n, 2 * part + 1]
            a, b = a * cos - b * sin, a * sin + b * cos
            for layer in range(_LAYERS):
                index, weight = 2 * (part * _LAYERS + layer), weights[2, layer]
                cell[index], cell[index + 1] = a * weight, b * weight
        for tap in range(_WIDTH):
            weight = weights[1, tap]
            for index in range(len(cell)):  # a constant length would be unrolled, and not vectorised
                line[np.uint64(tap * _CELL + index)] = weight * cell[index]
        for tap in range(_WIDTH):
            weight, row = weights[0, tap], first + tap * columns * _CELL
            for index in range(_WIDTH * _CELL):
                grid[np.uint64(row + index)] += weight * line[index]


@compiled(_TYPES)
def _gather(
    start: int, stop: int, waves: Array, mapping: Array, sums: Array,
    grid: Array, columns: int, tables: Array, weights: Array, line: Array, cell: Array,
) -> None:
    for m in range(start, stop):
        first = _weigh(waves, m, mapping, columns, tables, weights)
        cos, sin = cos_sin(_mapped(mapping, 3, waves, m))
        scale = single(_correction(_mapped(mapping, 4, waves, m)) * _correction(_mapped(mapping, 5, waves, m)))
        _mix(line, _WIDTH * _CELL, grid, first, columns * _CELL, weights, 0)
        _mix(cell, _CELL, line, 0, _CELL, weights, 1)
        for part in range(3):
            a = b = single(0)
            for layer in range(_LAYERS):
                index, weight = 2 * (part * _LAYERS + layer), weights[2, layer]
                a, b = a + weight * cell[index], b + weight * cell[index + 1]
            sums[m, 2 * part] += scale * (a * cos - b * sin)
            sums[m, 2 * part + 1] += scale * (a * sin + b * cos)
# fmt: on
