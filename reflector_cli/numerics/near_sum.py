"""The magnetic field of currents at a finite distance, summed directly:

    ηH(Q) = Σ (ηJ dS) × (Q − P)·(1 + jkR)·e^{−jkR}/(4πR³)

Lengths here are in radians, k times metres, from an origin near the currents; single precision is then good to −80 dB.
"""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array, cross, dot, slices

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


def near_sum(points: Array, current: Array, targets: Array, softening: float = 0.0) -> Array:
    """ηH/k (m, 3) of `currents.currents` (n, 3)."""
    strengths, sums = moments(points, current).view(np.float32), np.zeros((len(targets), 6), complex)
    for some in slices(len(points), _WIDTH):
        for rows in slices(len(targets), _BLOCK // (some.stop - some.start)):
            real, imaginary = (part @ strengths[some] for part in green(targets[rows], points[some], softening))
            sums[rows] += real.view(np.complex64) + 1j * imaginary.view(np.complex64)
    return field_of(sums, targets)
