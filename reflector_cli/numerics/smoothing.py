"""A smooth function through scattered, noisy values on the unit disc. See "Scattered points" in docs/method.md."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy
from scipy.linalg import eigh

from reflector_cli.numerics.arrays import Array, full_turn, gauss_nodes, xy_pairs
from reflector_cli.numerics.zernike import degree_of, term_degrees, terms_at, to_degree

MAX_POINTS = 30_000  # for speed, a random subset of a longer list is fitted
_MAX_DEGREE = 44  # about 1000 terms; the time of a fit grows as the square of that number or faster
_DEGREE_SQUARED_PER_POINT = 1.3  # there are about degree²/2 terms, so this allows two terms for three points
_BLOCK = 4000  # points evaluated at a time, which limits memory
_STEP = 1e-3  # of the finite differences for third derivatives; a smaller one increases round-off
# The penalty in gaps is too small to change the fit at the points, and stops growing at a gap of this many radii.
_GAP_WEIGHT, _MAX_GAP = 1e-2, 0.1
# Plain cross-validation tends to smooth too little, so each degree of freedom is counted this many times
# (Kim and Gu, J. R. Stat. Soc. B 66(2), 2004).
_FREEDOM_WEIGHT = 1.4


def _blocks_of(values: Array) -> list[Array]:
    return np.array_split(values, 1 + len(values) // _BLOCK)


def _series_at(coefficients: Array, disc: Array) -> Array:
    values = [terms_at(degree_of(coefficients), block) @ coefficients for block in _blocks_of(disc.ravel())]
    return np.concatenate(values).reshape(disc.shape)


class Smoother:
    """Least squares at complex points (n,), with a penalty on roughness that grows as the degree to the sixth.

    Its weight is chosen by generalised cross-validation, so the fit follows exact values but not noise. Where there are
    no points, a polynomial can grow without bound, so there a second penalty keeps it close to a quadratic.
    """

    def __init__(self, disc: Array, max_degree: int = _MAX_DEGREE) -> None:
        self._subset = np.random.default_rng(0).permutation(len(disc))[:MAX_POINTS]
        self._disc = disc = disc[self._subset]
        self._degree = degree = int(np.clip(math.sqrt(_DEGREE_SQUARED_PER_POINT * len(disc)) - 2, 2, max_degree))
        # The first block is cached: most lists have only one, and a list may be fitted many times.
        self._first_terms = terms_at(degree, _blocks_of(disc)[0])
        degrees, normal = term_degrees(degree), _gap_penalty(disc, degree)
        for _, terms in self._blocks():
            normal += terms.T @ terms / len(disc)
        # In these modes both the data's and the penalty's matrices are diagonal: `data_part` and 1 − `data_part`.
        data_part, self._modes = eigh(normal, normal + np.diag(np.where(degrees > 2, (degrees / degree) ** 6.0, 1e-9)))
        self._data_part = data_part.clip(0, 1)

    def fit(self, values: Array) -> Callable[[Array], Array]:
        """The Zernike series that fits the values (n,), as a function of complex points of the disc."""
        values, quadratic, data_part = values[self._subset], terms_at(2, self._disc), self._data_part
        # Subtracting a quadratic first reduces the round-off in the remainder.
        start = np.linalg.lstsq(quadratic, values, rcond=None)[0]
        rest = values - quadratic @ start
        loads = sum(rest[block] @ terms for block, terms in self._blocks()) / len(rest) @ self._modes
        gains = 1 / (data_part + np.logspace(-10, 8, 73)[:, None] * (1 - data_part))
        misfit = np.mean(rest**2) - (loads**2 * gains * (2 - data_part * gains)).sum(axis=1)
        freedom = np.maximum(1 - _FREEDOM_WEIGHT * (data_part * gains).sum(axis=1) / len(rest), 1e-3)
        best = np.argmin(np.maximum(misfit, 1e-13 * np.mean(rest**2)) / freedom**2)
        return partial(_series_at, to_degree(start, self._degree) + self._modes @ (loads * gains[best]))

    def _blocks(self) -> Iterator[tuple[Array, Array]]:
        """The indices (m,) of some of the points, and the terms (m, terms) there."""
        for block in _blocks_of(np.arange(len(self._disc))):
            yield block, self._first_terms if block[0] == 0 else terms_at(self._degree, self._disc[block])


def _gap_penalty(disc: Array, degree: int) -> Array:
    """The matrix (terms, terms) of the mean over the disc of (g³·∂³z)², where g is the distance to the nearest point.

    That is the remainder of Taylor's series to second order, so it vanishes where the points are dense.
    """
    rho, weights = gauss_nodes(degree // 2 + 4, 1.0)
    sites = np.outer(rho, np.exp(1j * full_turn(2 * degree + 2))).ravel()
    gaps = scipy.spatial.KDTree(xy_pairs(disc)).query(xy_pairs(sites))[0]
    areas = np.repeat(2 * rho * weights, 2 * degree + 2) / (2 * degree + 2)
    # A series changes over about √(1 − ρ²)/degree, and over 1/degree² at the rim. A shorter gap needs no penalty.
    is_open = gaps * degree > np.sqrt(1 - np.abs(sites) ** 2) + 1 / degree
    sites, scales = sites[is_open], (np.sqrt(_GAP_WEIGHT * areas) * np.minimum(gaps, _MAX_GAP) ** 3)[is_open]
    penalty = np.zeros((len(term_degrees(degree)),) * 2)
    # Derivatives along four directions fix all four of the third order.
    for step in _STEP * np.exp(1j * np.pi / 4 * np.arange(4)):
        stencil = zip((-1.5, -0.5, 0.5, 1.5), (-1, 3, -3, 1), strict=True)
        difference = sum(weight * terms_at(degree, sites + place * step) for place, weight in stencil)
        rows = difference * (scales / _STEP**3)[:, None]
        penalty += rows.T @ rows
    return penalty
