"""g_m = ∮ cos(mφ)·e^{−jR}/(4πR) dφ between two rings, for m = 0, 1 and 2. Rings are as the points of `Mesh`.

The static part, with 1/R alone, is in closed form. The rest has no singularity, and is summed.
"""

import math

import numpy as np
from scipy.special import ellipe, ellipkm1

from reflector_cli.numerics.arrays import Array, gauss_nodes, slices
from reflector_cli.solvers.full_wave.mesh import GAUSS, Mesh

_SERIES_FROM = 100  # for a larger χ the closed form loses digits, and two terms of the series are exact enough
_BLOCK_TERMS = 60_000  # it fits in the processor's cache
_NEAR = 2.6  # segments whose centres are closer than this many lengths need a finer rule


def static_part(first: Array, second: Array) -> Array:
    """(3, ...): Q_{m−½}(χ)/(2π·√(ρρ′)), with χ = 1 + d²/2ρρ′ and d the distance between the rings' nearest points.

    Q is Legendre's function of the second kind (Cohl and Tohline, Astrophys. J. 527, 1999).
    """
    product = first.real * second.real
    excess = np.maximum(np.abs(first - second) ** 2 / (2 * product), 1e-30)
    chi, modulus = 1 + excess, np.sqrt(2 / (2 + excess))
    lowest = modulus * ellipkm1(excess / (2 + excess))
    middle = chi * lowest - (1 + chi) * modulus * ellipe(modulus * modulus)
    far, inverse = np.pi / np.sqrt(2 * chi), 1 / chi
    is_far = chi > _SERIES_FROM
    highest = np.where(is_far, far * 3 / 32 * inverse**2, (4 * chi * middle - lowest) / 3)
    middle = np.where(is_far, far * inverse / 4 * (1 + 15 / 32 * inverse**2), middle)
    return np.array([lowest, middle, highest]) / (2 * np.pi * np.sqrt(product))


def dynamic_part(first: Array, second: Array) -> Array:
    """(3, n, m), for every pair of rings (n,) and (m,). R changes by at most the smaller radius per radian of φ.

    Gauss points crowd toward φ = 0, where R has a kink. e^{−jR} − 1 is written with half angles, so that single
    precision is enough.
    """
    reach = min(first.real.max(), second.real.max())
    phi, weights = gauss_nodes(8 * math.ceil((0.8 * reach + 3 * reach ** (1 / 3) + 10) / 8), np.pi)
    rule = (np.cos(np.outer(phi, np.arange(3))) * weights[:, None] / (-2 * np.pi)).astype(np.float32)
    chords = (np.sin(phi / 2) ** 2).astype(np.float32)
    gaps = (np.abs(first[:, None] - second) ** 2 / 4).astype(np.float32).reshape(-1, 1)
    products = np.outer(first.real, second.real).astype(np.float32).reshape(-1, 1)
    found = np.empty((len(gaps), 3), complex)
    for block in slices(len(gaps), _BLOCK_TERMS // len(phi)):
        half = np.sqrt(gaps[block] + products[block] * chords)
        sin, cos = np.sin(half), np.cos(half)
        ratio = np.divide(sin, half, out=half)
        found[block].real, found[block].imag = (sin * ratio) @ rule, (cos * ratio) @ rule
    return found.T.reshape(3, len(first), len(second))


def near_corrections(mesh: Mesh) -> tuple[Array, Array, Array]:
    """Pairs of the mesh's points (n,) on nearby segments, and the static part (3, n) that makes the Gauss rule exact.

    Every function is linear on a segment, so this is the mean of the kernel between two Lagrange polynomials.
    """
    from scipy.spatial import KDTree

    centres, lengths = mesh.starts + mesh.spans / 2, np.abs(mesh.spans)
    tree = KDTree(np.column_stack([centres.real, centres.imag]))
    pairs, own = tree.query_pairs(_NEAR * lengths.max(), output_type="ndarray"), np.arange(len(centres))
    one, other = np.r_[own, pairs[:, 0]], np.r_[own, pairs[:, 1]]
    outer, outer_weights = gauss_nodes(10, 1.0)
    here = (mesh.starts[one, None] + mesh.spans[one, None] * outer)[..., None]
    start, span = mesh.starts[other, None, None], mesh.spans[other, None, None]
    # The kernel is logarithmic at the nearest point, so the points on each side of that crowd toward it as a cube.
    nearest, (steps, weights) = ((here - start) / span).real.clip(0, 1), gauss_nodes(10, 1.0)
    inner = np.concatenate([nearest * (1 - steps**3), nearest + (1 - nearest) * steps**3], axis=-1)
    inner_weights = np.concatenate([side * 3 * steps**2 * weights for side in (nearest, 1 - nearest)], axis=-1)
    there = start + span * inner.clip(1e-9, 1 - 1e-9)
    means = 4 * np.einsum(
        "mpoi,ao,bpoi->mpab",
        static_part(here, there),
        _lagrange(outer) * outer_weights,
        _lagrange(inner) * inner_weights,
        optimize=True,
    ).reshape(3, -1)
    rows, columns = (2 * one[:, None] + [0, 0, 1, 1]).ravel(), (2 * other[:, None] + [0, 1, 0, 1]).ravel()
    is_pair = np.repeat(one != other, 4)
    return np.r_[rows, columns[is_pair]], np.r_[columns, rows[is_pair]], np.hstack([means, means[:, is_pair]])


def _lagrange(at: Array) -> Array:
    return np.array([GAUSS[1] - at, at - GAUSS[0]]) / (GAUSS[1] - GAUSS[0])
