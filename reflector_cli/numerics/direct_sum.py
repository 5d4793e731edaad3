"""Σₙ strengths[n]·exp(j·points[n]·waves[m]), term by term in single precision."""

from typing import Any

import numpy as np

from reflector_cli.numerics.arrays import Array, phasors
from reflector_cli.numerics.compiled import compiled, cos_sin, inlined, rows_of, single

# Points are summed in blocks that stay in the processor's cache. Their sums are added in double precision.
BLOCK = 768
_LANES = 8  # of a vector register


def direct_sum(points: Array, strengths: Array, waves: Array) -> Array:
    """`points` is (N, 3), `strengths` (N, 3) complex and `waves` (M, 3); the sums are (M, 3).

    Points and waves are both taken about their middles, which keeps the phases small.
    """
    sums = np.zeros((len(waves), 3), complex)
    if not (len(points) and len(waves)):
        return sums
    centre, carrier = middle(points), middle(waves)
    offsets = points - centre
    sources = source_rows(offsets / (2 * np.pi), strengths * phasors(offsets @ carrier)[:, None])
    _add_waves.in_parts(len(waves), len(points), sources, rows_of(waves - carrier), sums.view(float))
    return sums * phasors(waves @ centre)[:, None]


def middle(vectors: Array) -> Array:
    """Roughly the middle (3,) of the box round vectors (n, 3)."""
    some = np.array(vectors[:: 1 + len(vectors) // 251].T, float, order="C")
    return (some.min(axis=1) + some.max(axis=1)) / 2


def source_rows(places: Array, strengths: Array) -> Array:
    """`rows_of` real (n, p) and complex (n, s) values. Sources of no strength fill the last vector register."""
    count, first = places.shape
    rows = np.zeros((first + 2 * strengths.shape[1], count + -count % _LANES), single)
    rows[:first, :count], rows[:first, count:] = places.T, places[-1:].T
    rows[first::2, :count], rows[first + 1 :: 2, :count] = strengths.real.T, strengths.imag.T
    return rows


@inlined
def plus_product(real: Any, imaginary: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    """A complex number plus (a + jb)·(c + jd). Loops keep the parts separate, so that they vectorise."""
    return real + (a * c - b * d), imaginary + (a * d + b * c)


@compiled("void(i8, i8, f4[:, ::1], f4[:, ::1], f8[:, ::1])")
def _add_waves(start: int, stop: int, sources: Array, waves: Array, sums: Array) -> None:
    for first in range(0, sources.shape[1], BLOCK):
        for m in range(start, stop):
            u, v, w = waves[0, m], waves[1, m], waves[2, m]
            xr = xi = yr = yi = zr = zi = single(0)
            # An index that cannot be negative lets the loop vectorise.
            for n in range(np.uint64(first), np.uint64(min(first + BLOCK, sources.shape[1]))):
                cos, sin = cos_sin(u * sources[0, n] + v * sources[1, n] + w * sources[2, n])
                xr, xi = plus_product(xr, xi, cos, sin, sources[3, n], sources[4, n])
                yr, yi = plus_product(yr, yi, cos, sin, sources[5, n], sources[6, n])
                zr, zi = plus_product(zr, zi, cos, sin, sources[7, n], sources[8, n])
            for column, value in enumerate((xr, xi, yr, yi, zr, zi)):
                sums[m, column] += value
