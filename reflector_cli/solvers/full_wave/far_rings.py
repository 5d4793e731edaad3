"""The ring integrals between rings that are at least `APART`, in a time that does not depend on their size.

Rings are as the points of `Mesh`. g₊, g₋ and g₁ are ∮ w·e^{−jR}/(4πR) dφ, with w = cos²φ, sin²φ and cos φ. They are
held as six numbers: the real and imaginary parts of each. R runs from R₁ to R₂, and R₂² − R₁² = D = 4ρρ′, so

    g = (1/π)·∫ w·e^{−jR}/√((R² − R₁²)(R₂² − R²)) dR,  with cos φ = 1 − 2(R² − R₁²)/D

The path is moved to the lines R₁ − jt and R₂ − jt, where the integrand decays as e^{−t}/√t and does not oscillate. This
is numerical steepest descent (Huybrechs and Vandewalle, SIAM J. Numer. Anal. 44(3), 2006).
"""

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.compiled import compiled, cos_sin, single

APART = 6.0
# Where R changes by less than this round the ring, the two lines are too close, and a few points in φ are enough.
_SHORT, _STEPS = 16.0, 16
_COS = np.cos((np.arange(_STEPS) + 0.5) * np.pi / _STEPS).astype(single)
# Gauss's rule of three points for the weight e^{−t}/√t, over π.
_ROOTS, _HALVES = (one[3:] for one in np.polynomial.hermite.hermgauss(6))
_T, _WEIGHTS = (_ROOTS**2).astype(single), (2 / np.pi * _HALVES).astype(single)
_ONE, _TURN = single(1), 1 / (2 * np.pi)
_SIGNATURE = "void(f8[:, ::1], f8[:, ::1], f4[:, :, ::1])"


def far_integrals(first: Array, second: Array) -> Array:
    """g (n, 6, m) between rings (n,) and (m,), to within 1e-5. It means nothing where they are too close."""
    found = np.zeros((len(first), 6, len(second)), single)
    arguments = np.array([first.real, first.imag]), np.array([second.real, second.imag]), found
    _descend(*arguments)
    _sum_round(*arguments)
    return found


@compiled(_SIGNATURE)
def _descend(first: Array, second: Array, g: Array) -> None:
    for line in range(2 * len(g)):
        m, side = line // 2, 1 - 2 * (line % 2)  # 1 for the line from R₁, and −1 for that from R₂
        radius, z, sign = first[0, m], first[1, m], single(side)
        for n in range(second.shape[1]):
            exact = np.sqrt((second[0, n] - side * radius) ** 2 + (second[1, n] - z) ** 2)
            twice, inverse = single(2 * exact), _ONE / single(4 * radius * second[0, n])
            slope = _ONE / twice
            all_r = all_i = one_r = one_i = plus_r = plus_i = single(0)
            for node in range(3):
                # With y = ±(R² − R₁,₂²)/D, what is left under the root is 2R₁,₂·D·p, for p = (1 − y)(1 − jt/2R₁,₂).
                t = _T[node]
                y_r, y_i = -sign * inverse * t * t, -sign * inverse * t * twice
                p_r, p_i = _ONE - y_r - y_i * t * slope, -y_i - (_ONE - y_r) * t * slope
                size = np.sqrt(p_r * p_r + p_i * p_i)
                scale = _WEIGHTS[node] / (size * np.sqrt(size + p_r))
                f_r, f_i, x_r, x_i = scale * (size + p_r), -scale * p_i, sign * (_ONE - y_r - y_r), -sign * (y_i + y_i)
                all_r, all_i = all_r + f_r, all_i + f_i
                f_r, f_i = f_r * x_r - f_i * x_i, f_r * x_i + f_i * x_r
                one_r, one_i = one_r + f_r, one_i + f_i
                plus_r, plus_i = plus_r + f_r * x_r - f_i * x_i, plus_i + f_r * x_i + f_i * x_r
            cos, sin = cos_sin(exact * _TURN + side / 8)
            scale = np.sqrt(single(0.5) * slope * inverse)
            cos, sin, minus_r, minus_i = scale * cos, scale * sin, all_r - plus_r, all_i - plus_i
            g[m, 0, n] += plus_r * cos + plus_i * sin
            g[m, 1, n] += plus_i * cos - plus_r * sin
            g[m, 2, n] += minus_r * cos + minus_i * sin
            g[m, 3, n] += minus_i * cos - minus_r * sin
            g[m, 4, n] += one_r * cos + one_i * sin
            g[m, 5, n] += one_i * cos - one_r * sin


@compiled(_SIGNATURE)
def _sum_round(first: Array, second: Array, g: Array) -> None:
    """Replaces g by the midpoint rule in φ where R₂ − R₁ is short. The phase is from R's excess over R₁."""
    for m in range(len(g)):
        for n in range(second.shape[1]):
            gap = (second[0, n] - first[0, m]) ** 2 + (second[1, n] - first[1, m]) ** 2
            spread = 4 * first[0, m] * second[0, n]
            if spread > _SHORT**2 and (spread - _SHORT**2) ** 2 > 4 * _SHORT**2 * gap:
                continue
            exact = np.sqrt(gap)
            turns, least, half = single(exact * _TURN - np.rint(exact * _TURN)), single(exact), single(spread / 2)
            all_r = all_i = one_r = one_i = plus_r = plus_i = single(0)
            for step in range(_STEPS):
                x = _COS[step]
                distance = np.sqrt(least * least + half * (_ONE - x))
                cos, sin = cos_sin(turns + single(_TURN) * half * (_ONE - x) / (distance + least))
                f_r, f_i = single(0.5 / _STEPS) / distance * cos, -single(0.5 / _STEPS) / distance * sin
                all_r, all_i, one_r, one_i = all_r + f_r, all_i + f_i, one_r + f_r * x, one_i + f_i * x
                plus_r, plus_i = plus_r + f_r * x * x, plus_i + f_i * x * x
            g[m, 0, n], g[m, 1, n], g[m, 2, n], g[m, 3, n] = plus_r, plus_i, all_r - plus_r, all_i - plus_i
            g[m, 4, n], g[m, 5, n] = one_r, one_i
