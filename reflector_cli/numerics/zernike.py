"""Zernike series on the unit disc, normalised as by Noll (J. Opt. Soc. Am. 66(3), 1976), ordered by n and then m."""

import math
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

from reflector_cli.numerics.arrays import Array

Order = tuple[int, int]


def _radial_parts(degree: int, rho: Array, count: int) -> Array:
    """Each term's radial part at ρ (n,), and then its derivatives: (count, terms, n). Each term's mean square is 1.

    By the recurrence Rₙᵐ = ρ·(Rₙ₋₁^|m−1| + Rₙ₋₁^(m+1)) − Rₙ₋₂ᵐ (Shakibaei and Paramesran, Opt. Lett. 38(14), 2013).
    """
    rows = [np.zeros((count, 0, len(rho))), np.zeros((count, 1, len(rho)))]
    rows[1][0] = 1
    for n in range(1, degree + 1):
        both = np.zeros((count, n + 1, len(rho)))
        both[:, 1:] = rows[-1]
        both[:, :-1] += rows[-1]
        row = rho * both
        row[1:] += np.arange(1, count)[:, None, None] * both[:-1]
        row[:, 1:-1] -= rows[-2]
        rows.append(row)
    norms = np.sqrt((term_degrees(degree) + 1) * (1 + (term_orders(degree) != 0)))
    return np.concatenate(rows, axis=1) * norms[:, None]


def _angular_parts(degree: int, phi: Array, count: int) -> Array:
    """For the orders from −degree to degree, of which the negative ones are sines: (count, orders, m)."""
    orders = np.arange(-degree, degree + 1)[:, None]
    turns = np.exp(1j * (abs(orders) * phi - np.pi / 2 * (orders < 0)))
    return np.array([((1j * abs(orders)) ** by_phi * turns).real for by_phi in range(count)])


class Zernike:
    """The series on every pair of ρ (n,) and φ (m,). An `order` counts derivatives by ρ and by φ.

    Terms of one angular order are summed on the rings, before the angular factor is applied.
    """

    def __init__(self, degree: int, rho: Array, phi: Array) -> None:
        self.degree, self.radii, self.phi = degree, rho[:, None], phi
        n, m = term_degrees(degree), term_orders(degree)
        self._order, self._rank = m + degree, (n - abs(m)) // 2
        self._radial = np.zeros((2 * degree + 1, degree // 2 + 1, 3, len(rho)))
        self._radial[self._order, self._rank] = _radial_parts(degree, rho, 3).swapaxes(0, 1)
        self._angular = _angular_parts(degree, phi, 3)

    @cached_property
    def single(self) -> Self:
        """The same series in single precision."""
        other = copy(self)
        other._radial, other._angular = self._radial.astype(np.float32), self._angular.astype(np.float32)
        return other

    def values(self, coefficients: Array) -> Array:
        return self.derivatives(coefficients, [(0, 0)])[0]

    def gradient(self, by_values: Array) -> Array:
        """The transpose of `values`: converts a gradient by the values (n, m) to one by the coefficients."""
        return self.gradients(by_values[None], [(0, 0)])

    def derivatives(self, coefficients: Array, orders: Sequence[Order]) -> Array:
        """The series' derivatives of these orders, (orders, n, m)."""
        return self.changes(coefficients, orders)

    def changes(self, steps: Array, orders: Sequence[Order]) -> Array:
        """How much the `derivatives` change if the coefficients change by these steps."""
        count, ranks, _, rings = self._radial.shape
        table = np.zeros((count, 1, ranks), self._radial.dtype)
        table[self._order, 0, self._rank] = steps
        on_rings = (table @ self._radial.reshape(count, ranks, -1)).reshape(count, 3, rings)
        found = np.empty((len(orders), rings, len(self.phi)), table.dtype)
        for one, (by_rho, by_phi) in zip(found, orders, strict=True):
            np.matmul(on_rings[:, by_rho].T, self._angular[by_phi], out=one)
        return found

    def gradients(self, by_derivatives: Array, orders: Sequence[Order]) -> Array:
        """The transpose of `changes`."""
        count, ranks, _, rings = self._radial.shape
        on_rings = np.zeros((count, 3, rings), self._radial.dtype)
        for one, (by_rho, by_phi) in zip(by_derivatives, orders, strict=True):
            on_rings[:, by_rho] += self._angular[by_phi] @ one.T
        table = self._radial.reshape(count, ranks, -1) @ on_rings.reshape(count, -1, 1)
        return table[self._order, self._rank, 0].astype(float)

    def projections(self, by_values: Array, chosen: Array) -> Array:
        """`gradient` for many rows at once, and only for the `chosen` terms: from (s, n, m) to (s, terms)."""
        count, rings, radials = by_values.shape
        on_rings = (self._angular[0] @ by_values.reshape(-1, radials).T).reshape(-1, count, rings)
        return (self._radial[:, :, 0] @ on_rings.swapaxes(1, 2))[self._order[chosen], self._rank[chosen]].T

    def products(self, weights: Array, chosen: Array) -> Array:
        """Σ weights·term·term over the points (n, m), for every pair of the `chosen` terms."""
        order, angular = self._order[chosen], self._angular[0]
        radial, around = self._radial[order, self._rank[chosen], 0], angular * weights[:, None] @ angular.T
        found = np.empty((len(order), len(order)), radial.dtype)
        for own in np.unique(order):
            found[order == own] = radial[order == own] @ (around[:, own].take(order, axis=1) * radial.T)
        return found

    def terms(self, orders: Sequence[Order], weights: Array, where: Array, chosen: Array) -> Array:
        """Σ weights·derivative for each of the `chosen` terms, (points, terms).

        `where` (n, m) marks the points, and `weights` (orders, points) has a row for each order.
        """
        (rings, radials), order = np.nonzero(where), self._order[chosen]
        radial, weights = self._radial[order, self._rank[chosen]], weights.astype(self._radial.dtype)
        total = np.zeros((len(order), len(rings)), radial.dtype)
        for by_rho in {by_rho for by_rho, _ in orders}:
            pairs = zip(orders, weights, strict=True)
            angular = np.sum([one * self._angular[by][:, radials] for (own, by), one in pairs if own == by_rho], axis=0)
            total += self._on_radials(radial[:, by_rho], rings, radials) * angular[order]
        return total.T

    def _on_radials(self, radial: Array, rings: Array, radials: Array) -> Array:
        """From radial parts (terms, n) to their values (terms, points) at the points with these indices."""
        return radial.take(rings, axis=1)


class WarpedZernike(Zernike):
    """The series at `radii` (n, m) that differ from radial to radial. Along each it is a polynomial."""

    def __init__(self, degree: int, radii: Array, phi: Array) -> None:
        nodes = chebyshev.chebpts1(degree + 1)
        super().__init__(degree, (nodes + 1) / 2, phi)
        self.radii = radii
        self._along = chebyshev.chebvander(2 * radii.T - 1, degree) @ np.linalg.inv(chebyshev.chebvander(nodes, degree))

    @cached_property
    def single(self) -> Self:
        other = super().single
        other._along = self._along.astype(np.float32)
        return other

    def changes(self, steps: Array, orders: Sequence[Order]) -> Array:
        return np.ascontiguousarray((self._along @ super().changes(steps, orders).T).T)

    def gradients(self, by_derivatives: Array, orders: Sequence[Order]) -> Array:
        return super().gradients(self._at_nodes(by_derivatives), orders)

    def projections(self, by_values: Array, chosen: Array) -> Array:
        return super().projections(self._at_nodes(by_values), chosen)

    def products(self, weights: Array, chosen: Array) -> Array:
        rows = self.terms([(0, 0)], np.sqrt(weights).reshape(1, -1), np.ones(weights.shape, bool), chosen)
        return rows.T @ rows

    def _at_nodes(self, by_values: Array) -> Array:
        return np.ascontiguousarray((self._along.swapaxes(1, 2) @ np.ascontiguousarray(by_values.T)).T)

    def _on_radials(self, radial: Array, rings: Array, radials: Array) -> Array:
        return radial @ self._along[radials, rings].T


def terms_at(degree: int, disc: Array) -> Array:
    """Every term at scattered complex points (n,): (n, terms)."""
    angular = _angular_parts(degree, np.angle(disc), 1)[0]
    return (_radial_parts(degree, np.abs(disc), 1)[0] * angular[term_orders(degree) + degree]).T


def term_degrees(degree: int) -> Array:
    return np.repeat(np.arange(degree + 1), np.arange(1, degree + 2))


def term_orders(degree: int) -> Array:
    """Each term's angular order m. A negative one is sin |m|φ."""
    n = term_degrees(degree)
    return 2 * np.arange(len(n)) - n * (n + 2)


def degree_of(coefficients: Array) -> int:
    return math.isqrt(2 * len(coefficients)) - 1


def to_degree(coefficients: Array, degree: int) -> Array:
    return np.pad(coefficients, (0, len(term_degrees(degree)) - len(coefficients)))
