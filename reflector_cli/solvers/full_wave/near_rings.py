"""The ring integrals of `far_rings`, between segments that are too close for its method.

The static part, with 1/R alone, is in closed form. The rest has no singularity, and is summed.
"""

import numpy as np

from reflector_cli.numerics.arrays import Array, gauss_nodes, slices
from reflector_cli.numerics.compiled import compiled, cos_sin, single
from reflector_cli.solvers.full_wave.far_rings import APART
from reflector_cli.solvers.full_wave.mesh import GAUSS, Mesh

_CLOSE = 2.6  # segments whose centres are closer than this many lengths need a finer rule
_STEPS, _WEIGHTS = gauss_nodes(10, 1.0)
# Its columns are the coefficients of the two linear functions that are 1 at one Gauss point and 0 at the other.
_LAGRANGE = np.linalg.inv(np.vander(GAUSS, increasing=True))


def near_integrals(mesh: Mesh) -> tuple[Array, Array, Array]:
    """Pairs of segments (n,), in order and with the first not after the second, and g (n, 2, 2, 6) at their points."""
    centres, lengths, pairs = mesh.starts + mesh.spans / 2, np.abs(mesh.spans), []
    longest = lengths.max()
    for some in slices(len(centres), 64):
        is_near = np.abs(centres[some, None] - centres[some.start :]) < max(APART + longest, _CLOSE * longest)
        pairs.append(some.start + np.array(np.nonzero(np.triu(is_near))))
    one, other = np.hstack(pairs)
    points = mesh.points.reshape(-1, 2)
    first, second = points[one, :, None], points[other, None]
    gaps, products = np.abs(first - second) ** 2, first.real * second.real
    static = static_part(gaps, products)
    close = np.flatnonzero(np.abs(centres[one] - centres[other]) <= _CLOSE * np.maximum(lengths[one], lengths[other]))
    for some in slices(len(close), 100):
        static[:, close[some]] = _mean_static_part(mesh, one[close[some]], other[close[some]])
    g = dynamic_part(gaps.ravel(), products.ravel()).reshape(-1, 2, 2, 6)
    g[..., ::2] += np.moveaxis(static, 0, -1)
    return one, other, g


def static_part(gaps: Array, products: Array) -> Array:
    """g₊, g₋ and g₁, (3, ...), from the squared distance d² between the rings' nearest points, and ρρ′.

    With cos mφ for w, it is Q_{m−½}(χ)/(2π·√(ρρ′)), where χ = 1 + d²/2ρρ′ and Q is Legendre's function of the second
    kind (Cohl and Tohline, Astrophys. J. 527, 1999).
    """
    found = np.empty((3, gaps.size))
    _static(gaps.ravel(), products.ravel(), found)
    return found.reshape(3, *gaps.shape)


@compiled("void(f8[::1], f8[::1], f8[:, ::1])")
def _static(gaps: Array, products: Array, found: Array) -> None:
    """The elliptic integrals come from the arithmetic-geometric mean (DLMF 19.8), in a form with no cancellation."""
    for n in range(len(gaps)):
        excess = max(gaps[n] / (2 * products[n]), 1e-30)
        complement = np.sqrt(excess / (2 + excess))
        mean, geometric = (1 + complement) / 2, np.sqrt(complement)
        squares, weight = (0.5 / ((2 + excess) * mean)) ** 2, 1.0
        for _ in range(7):
            weight *= 2
            squares += weight * ((mean - geometric) / 2) ** 2
            mean, geometric = (mean + geometric) / 2, np.sqrt(mean * geometric)
        lowest = 0.25 / (mean * np.sqrt(products[n] * (1 + excess / 2)))
        middle = lowest * (2 + excess) * squares
        plus = (lowest + 2 * (1 + excess) * middle) / 3
        found[0, n], found[1, n], found[2, n] = plus, lowest - plus, middle


def _mean_static_part(mesh: Mesh, one: Array, other: Array) -> Array:
    """(3, n, 2, 2): the static part that makes the Gauss rule exact, for n pairs of segments.

    Every function is linear on a segment, so this is the mean of the kernel between two Lagrange polynomials.
    """
    here, start, span = mesh.starts[one, None] + mesh.spans[one, None] * _STEPS, mesh.starts[other], mesh.spans[other]
    start, span, place = start[:, None, None], span[:, None, None], ((here.T - start) / span).T[..., None]
    # The kernel is logarithmic at the nearest point, so the points on each side of that crowd toward it as a cube.
    nearest = place.real.clip(0, 1)
    sides = np.concatenate([-nearest, 1 - nearest], axis=-1)[..., None]
    inner = (nearest[..., None] + sides * _STEPS**3).reshape(len(one), len(_STEPS), -1).clip(1e-9, 1 - 1e-9)
    gaps = ((inner - place.real) ** 2 + place.imag**2) * np.abs(span) ** 2
    terms = static_part(gaps, here.real[..., None] * (start.real + span.real * inner))
    terms *= (np.abs(sides) * (3 * _STEPS**2 * _WEIGHTS)).reshape(inner.shape)
    moments = np.stack([np.einsum("mpoi->mpo", terms), np.einsum("mpoi,poi->mpo", terms, inner)], axis=-1)
    return 4 * ((_LAGRANGE.T @ [np.ones(len(_STEPS)), _STEPS]) * _WEIGHTS) @ moments @ _LAGRANGE


def dynamic_part(gaps: Array, products: Array) -> Array:
    """g (n, 6) less its static part, from d² and ρρ′ (n,). R changes by at most √(ρρ′) per radian of φ.

    Gauss points crowd toward φ = 0, where R has a kink. Their number is rounded up, so that few rules are needed.
    """
    reach, found = np.sqrt(products), np.empty((len(gaps), 6), single)
    sizes = np.ceil(2 * np.log2(0.8 * reach + 3 * np.cbrt(reach) + 10))
    for size in np.unique(sizes):
        phi, weights = gauss_nodes(8 * int(np.ceil(2 ** (size / 2) / 8)), np.pi)
        factors = np.array([np.cos(phi) ** 2, np.sin(phi) ** 2, np.cos(phi)]) * weights / (-2 * np.pi)
        rule, chosen = np.vstack([np.sin(phi / 2) ** 2, factors]).astype(single), np.flatnonzero(sizes == size)
        _dynamic.in_parts(len(chosen), len(phi), chosen, gaps, products, rule, found)
    return found


@compiled("void(i8, i8, i8[::1], f8[::1], f8[::1], f4[:, ::1], f4[:, ::1])")
def _dynamic(start: int, stop: int, chosen: Array, gaps: Array, products: Array, rule: Array, found: Array) -> None:
    """e^{−jR} − 1 is written with half angles, so that single precision is enough."""
    for index in range(start, stop):
        n = chosen[index]
        gap, product = single(gaps[n] / 4), single(products[n])
        plus_r = plus_i = minus_r = minus_i = one_r = one_i = single(0)
        for step in range(rule.shape[1]):
            half = np.sqrt(gap + product * rule[0, step])
            cos, sin = cos_sin(half * single(0.5 / np.pi))
            f_r, f_i = sin / half * sin, sin / half * cos
            plus_r, plus_i = plus_r + f_r * rule[1, step], plus_i + f_i * rule[1, step]
            minus_r, minus_i = minus_r + f_r * rule[2, step], minus_i + f_i * rule[2, step]
            one_r, one_i = one_r + f_r * rule[3, step], one_i + f_i * rule[3, step]
        found[n, 0], found[n, 1], found[n, 2], found[n, 3] = plus_r, plus_i, minus_r, minus_i
        found[n, 4], found[n, 5] = one_r, one_i
