"""The magnetic field of currents at a finite distance, summed directly:

    ηH(Q) = Σ (ηJ dS) × (Q − P)·(1 + jkR)·e^{−jkR}/(4πR³)

Lengths here are in radians, k times metres, from an origin near the currents; single precision is then good to −80 dB.
"""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array, cross, dot, length, phasors, slices
from reflector_cli.numerics.compiled import compiled, cos_sin, rows_of, single
from reflector_cli.numerics.direct_sum import BLOCK, plus_product, source_rows

# Pairs at a time, which stay in the processor's cache.
_BLOCK, _WIDTH = 40_000, 2048
# A whole kernel takes 8 bytes a pair.
_MAX_PAIRS = 250_000_000


def green(targets: Array, points: Array, softening: float = 0.0) -> tuple[Array, Array]:
    """The real and imaginary parts (m, n) of j·(1 + jR)·e^{−jR}/R³, from points (n, 3) to targets (m, 3).

    `softening` is added to R², for two bodies that may touch.
    """
    left = np.column_stack([targets, dot(targets, targets) + softening, np.ones(len(targets))]).astype(np.float32)
    square = left @ np.vstack([-2 * points.T, np.ones(len(points)), dot(points, points)]).astype(np.float32)
    return green_at(np.maximum(square, softening, out=square) if softening else square)


def green_at(square: Array) -> tuple[Array, Array]:
    """`green`, as a function of R²."""
    distance = np.sqrt(square)
    cos, sin = np.cos(distance), np.sin(distance)
    cos /= square
    sin /= square
    return sin / distance - cos, cos / distance + sin


def near_kernel(targets: Array, points: Array) -> Array:
    """`green` as one complex matrix, for a sum that is computed many times."""
    if len(targets) * len(points) > _MAX_PAIRS:
        raise InputError(
            f"the two mirrors need {len(targets) * len(points):.2g} pairs of samples at this frequency, more than the "
            f"limit of {_MAX_PAIRS:.2g}. Use a lower frequency, or refine with `keep` set to subreflector"
        )
    kernel = np.empty((len(targets), len(points)), np.complex64)
    for rows in slices(len(targets), 1 + _BLOCK // len(points)):
        kernel[rows].real, kernel[rows].imag = green(targets[rows], points)
    return kernel


def moments(points: Array, current: Array) -> Array:
    """(n, 6): a current and its cross product with its place, which make the sum two matrix products."""
    return np.ascontiguousarray(np.concatenate([current, cross(current, points)], axis=-1), np.complex64)


def field_of(sums: Array, targets: Array) -> Array:
    """ηH/k (m, 3), from the `moments` summed against `green`."""
    return cross(sums[..., :3], targets) - sums[..., 3:]


def near_products(points: Array, currents: Array, targets: Array, softening: float = 0.0) -> Array:
    """`near_sum` (c, m, 3) of several currents (c, n, 3), by matrix products. It is slower, but needs no compiler."""
    strengths = np.hstack([*moments(points, currents)]).view(np.float32)
    sums = np.zeros((len(targets), 6 * len(currents)), complex)
    for some in slices(len(points), _WIDTH):
        for rows in slices(len(targets), _BLOCK // (some.stop - some.start)):
            real, imaginary = (part @ strengths[some] for part in green(targets[rows], points[some], softening))
            sums[rows] += real.view(np.complex64) + 1j * imaginary.view(np.complex64)
    return field_of(sums.reshape(len(targets), -1, 6).swapaxes(0, 1), targets)


def near_sum(points: Array, current: Array, targets: Array, softening: float = 0.0) -> Array:
    """ηH/k (m, 3) of `currents.currents` (n, 3)."""
    sums, turn = np.zeros((len(targets), 3), complex), 2 * np.pi
    sources, there = source_rows(points / turn, current), rows_of(targets / turn)
    _add_fields.in_parts(len(targets), len(points), sources, there, softening / turn**2, sums.view(float))
    return sums * (phasors(-length(targets)) / single(turn))[:, None]


@compiled("void(i8, i8, f4[:, ::1], f4[:, ::1], f4, f8[:, ::1])")
def _add_fields(start: int, stop: int, sources: Array, targets: Array, softening: float, sums: Array) -> None:
    """Lengths are in wavelengths. The phase is relative to the path from the origin, which keeps it accurate."""
    for first in range(0, sources.shape[1], BLOCK):
        for m in range(start, stop):
            to_x, to_y, to_z = targets[0, m], targets[1, m], targets[2, m]
            reach = np.sqrt(to_x * to_x + to_y * to_y + to_z * to_z)
            xr = xi = yr = yi = zr = zi = single(0)
            for n in range(np.uint64(first), np.uint64(min(first + BLOCK, sources.shape[1]))):
                x, y, z = to_x - sources[0, n], to_y - sources[1, n], to_z - sources[2, n]
                square = softening + x * x + y * y + z * z
                distance, per_square = np.sqrt(square), single(1) / square
                shorter = sources[0, n] * (x + to_x) + sources[1, n] * (y + to_y) + sources[2, n] * (z + to_z)
                cos, sin = cos_sin((softening - shorter) / (distance + reach))
                near = single(0.5 / np.pi) * distance * per_square
                a, b = (near * sin - cos) * per_square, (near * cos + sin) * per_square
                ar, ai, br, bi = sources[3, n], sources[4, n], sources[5, n], sources[6, n]
                cr, ci = sources[7, n], sources[8, n]
                xr, xi = plus_product(xr, xi, a, b, br * z - cr * y, bi * z - ci * y)
                yr, yi = plus_product(yr, yi, a, b, cr * x - ar * z, ci * x - ai * z)
                zr, zi = plus_product(zr, zi, a, b, ar * y - br * x, ai * y - bi * x)
            for column, value in enumerate((xr, xi, yr, yi, zr, zi)):
                sums[m, column] += value
