"""The fields of rings of current: on other rings, and far away."""

import math
from typing import Any

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.compiled import compiled, cos_sin, inlined, rows_of, single

PER_TURN = single(0.5 / math.pi)

# Abramowitz and Stegun, 9.4.1 to 9.4.6, with the highest power first: J₀ and J₁/x in (x/3)², and beyond x = 3 the
# modulus and the phase of each in 3/x.
_J0, _J1, _MODULUS_0, _PHASE_0, _MODULUS_1, _PHASE_1 = (
    tuple(map(single, row))
    for row in (
        (0.00021, -0.0039444, 0.0444479, -0.3163866, 1.2656208, -2.2499997, 1),
        (0.00001109, -0.00031761, 0.00443319, -0.03954289, 0.21093573, -0.56249985, 0.5),
        (0.00014476, -0.00072805, 0.00137237, -0.00009512, -0.0055274, -0.00000077, 0.79788456),
        (0.00013558, -0.00029333, -0.00054125, 0.00262573, -0.00003954, -0.04166397, -0.78539816),
        (-0.00020033, 0.00113653, -0.00249511, 0.00017105, 0.01659667, 0.00000156, 0.79788456),
        (-0.00029166, 0.00079824, 0.00074348, -0.00637879, 0.0000565, 0.12499612, -2.35619449),
    )
)


def half_turn_counts(reach: Array | float) -> Array:
    """The points that a mean over 0 < φ < π needs, for a phase that changes by up to `reach` for each radian."""
    return np.ceil(reach / 2 + 2 * np.cbrt(reach)).astype(np.int64) + 8


def ring_coupling(targets: Array, sources: Array, softening: float = 0.0) -> Array:
    """The matrix (3, m, 3, n) from the currents of rings at `sources` (n,) to ηH/k on rings at `targets` (m,).

    It is `near_sum`, with the sum round each ring done. It is quickest if the targets are the smaller body.
    """
    matrix = np.empty((3, len(targets), 3, len(sources)), np.complex64)
    counts = half_turn_counts(np.minimum(targets.real, sources.real.max()))
    arguments = _rows(sources), _rows(targets), counts, softening, np.zeros((len(targets), 6, len(sources)), single)
    _couple.in_parts(len(targets), len(sources) * counts.mean(), *arguments, matrix.view(single))
    return matrix


def _rows(places: Array) -> Array:
    return np.array([places.real, places.imag], single)


@compiled("void(i8, i8, f4[:, ::1], f4[:, ::1], i8[::1], f4, f4[:, :, ::1], f4[:, :, :, ::1])")
def _couple(
    start: int, stop: int, sources: Array, targets: Array, counts: Array, softening: float, means: Array, matrix: Array
) -> None:
    """By way of the `means` over φ of j·(1 + jR)·e^{−jR}/R³ times cos φ, cos²φ and sin²φ."""
    for m in range(start, stop):
        to_r, to_z, count = targets[0, m], targets[1, m], counts[m]
        for step in range(count):
            cos = math.cos(math.pi * (step + 0.5) / count)
            chord, a, b, c = single(2 * to_r * (1 - cos)), single(cos / count), single(cos), single(1 / count)
            for n in range(sources.shape[1]):
                out, up = to_r - sources[0, n], to_z - sources[1, n]
                square = out * out + up * up + chord * sources[0, n] + softening
                inverse = single(1) / np.sqrt(square)
                x, y = cos_sin(square * inverse * PER_TURN)
                real, imaginary = (y * inverse - x) * inverse * inverse, (x * inverse + y) * inverse * inverse
                means[m, 0, n] += a * real
                means[m, 1, n] += a * imaginary
                means[m, 2, n] += a * b * real
                means[m, 3, n] += a * b * imaginary
                means[m, 4, n] += (c - a * b) * real
                means[m, 5, n] += (c - a * b) * imaginary
        for at in range(2 * sources.shape[1]):
            n, part = at >> 1, at & 1
            r, up = sources[0, n], to_z - sources[1, n]
            g, g_cos, g_sin = means[m, part, n], means[m, 2 + part, n], means[m, 4 + part, n]
            matrix[0, m, 0, at], matrix[0, m, 1, at], matrix[0, m, 2, at] = -up * g_sin, up * g_cos, -r * g_sin
            matrix[1, m, 0, at], matrix[1, m, 1, at], matrix[1, m, 2, at] = (
                -up * g_cos,
                up * g_sin,
                to_r * g - r * g_cos,
            )
            matrix[2, m, 0, at], matrix[2, m, 1, at], matrix[2, m, 2, at] = to_r * g_sin, r * g - to_r * g_cos, 0


def far_field(places: Array, current: Array, theta: Array) -> Array:
    """The far field at angles `theta` from the axis, of the currents of rings at `places`."""
    (out, round_, up), sin, cos = current, np.sin(theta), np.cos(theta)
    zero, one, two = _bessel_sums(sin + 1j * cos, places, np.array([(out - round_) / 2, 1j * up, (out + round_) / 2]))
    return np.array([cos[:, None] * (zero - two) - sin[:, None] * one, -zero - two])


def received(places: Array, theta: Array, weights: Array) -> Array:
    """The transpose of `far_field`: what a unit of each current adds to Σ weights·field."""
    (along, round_), sin, cos = weights, np.sin(theta), np.cos(theta)
    level = cos[:, None] * along
    zero, one, two = _bessel_sums(
        places, sin + 1j * cos, np.array([level - round_, -sin[:, None] * along, -level - round_])
    )
    return np.array([(zero + two) / 2, (two - zero) / 2, 1j * one])


def _bessel_sums(targets: Array, sources: Array, strengths: Array) -> Array:
    """Σ strengths[i, n]·Jᵢ(x·xₙ)·exp(j·y·yₙ) for i = 0, 1, 2, with complex `targets` x + iy and `sources` likewise."""
    sums, rows = np.empty((len(targets), 12), single), rows_of(strengths.swapaxes(0, 1).reshape(-1, 6))
    _bessel_loop.in_parts(len(targets), 3 * len(sources), _rows(sources), _rows(targets), rows, sums)
    return sums.view(np.complex64).reshape(-1, 3, 2).swapaxes(0, 1)


@inlined
def _sextic(c: Any, x: Any) -> Any:
    return (((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]) * x + c[6]


@compiled("void(i8, i8, f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def _bessel_loop(start: int, stop: int, sources: Array, targets: Array, strengths: Array, sums: Array) -> None:
    for m in range(start, stop):
        across, along = targets[0, m], targets[1, m] * PER_TURN
        a0 = b0 = c0 = d0 = a1 = b1 = c1 = d1 = a2 = b2 = c2 = d2 = single(0)
        for n in range(sources.shape[1]):
            x = across * sources[0, n]
            root, small = single(1) / np.sqrt(x + single(1e-9)), x * x * single(1 / 9)
            large = single(3) * root * root
            j0 = root * _sextic(_MODULUS_0, large) * cos_sin((x + _sextic(_PHASE_0, large)) * PER_TURN)[0]
            ratio = root * _sextic(_MODULUS_1, large) * cos_sin((x + _sextic(_PHASE_1, large)) * PER_TURN)[0]
            j0 = _sextic(_J0, small) if x < 3 else j0
            ratio = _sextic(_J1, small) if x < 3 else ratio * root * root
            j1, j2 = ratio * x, ratio + ratio - j0
            cos, sin = cos_sin(along * sources[1, n])
            a0, b0, c0, d0 = _added(a0, b0, c0, d0, j0 * cos, j0 * sin, strengths, 0, n)
            a1, b1, c1, d1 = _added(a1, b1, c1, d1, j1 * cos, j1 * sin, strengths, 4, n)
            a2, b2, c2, d2 = _added(a2, b2, c2, d2, j2 * cos, j2 * sin, strengths, 8, n)
        for at, value in enumerate((a0, b0, c0, d0, a1, b1, c1, d1, a2, b2, c2, d2)):
            sums[m, at] = value


@inlined
def _added(a: Any, b: Any, c: Any, d: Any, x: Any, y: Any, rows: Array, row: int, n: int) -> tuple[Any, Any, Any, Any]:
    """a + jb and c + jd, each plus x + jy times one of two complex strengths."""
    p, q, r, s = rows[row, n], rows[row + 1, n], rows[row + 2, n], rows[row + 3, n]
    return a + x * p - y * q, b + x * q + y * p, c + x * r - y * s, d + x * s + y * r
