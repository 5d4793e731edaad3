"""Zernike series on the unit disc, normalised as by Noll (J. Opt. Soc. Am. 66(3), 1976), ordered by n and then m."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import eval_jacobi

from reflector_cli.numerics.arrays import Array

Order = tuple[int, int]


def _terms(degree: int) -> tuple[Array, Array, Array]:
    """Each term's angular order plus `degree` (negative orders are sines), and its rank within that order.

    The third array is the radial parts as Chebyshev series, (degree + 1, orders, ranks). Each term's mean square is 1.
    """
    n, m = term_degrees(degree), term_orders(degree)
    rho, rank = chebyshev.chebpts1(degree + 1)[:, None], (n - abs(m)) // 2
    radial = rho ** abs(m) * eval_jacobi(rank, 0, abs(m), 2 * rho**2 - 1) * np.sqrt((n + 1) * (1 + (m != 0)))
    series = np.zeros((degree + 1, 2 * degree + 1, degree // 2 + 1))
    series[:, m + degree, rank] = chebyshev.chebfit(rho[:, 0], radial, degree)
    return m + degree, rank, series


class Zernike:
    """The series on every pair of ρ (n,) and φ (m,). An `order` counts derivatives by ρ and by φ."""

    def __init__(self, degree: int, rho: Array, phi: Array) -> None:
        *self._indices, series = _terms(degree)
        self._series = [chebyshev.chebder(series, by_rho) for by_rho in range(3)]
        self.degree, self.radii, self.phi = degree, rho[:, None], phi
        # Terms of one angular order are summed on the rings before the angular factor is applied.
        pairs = ((one, chebyshev.chebvander(rho, degree - by_rho)) for by_rho, one in enumerate(self._series))
        self._radial = np.concatenate([np.tensordot(*pair, (0, 1)) for pair in pairs], axis=-1)
        orders = np.arange(-degree, degree + 1)
        angles = np.outer(abs(orders), phi) - np.pi / 2 * (orders < 0)[:, None]
        self._angular = [abs(orders)[:, None] ** order * np.cos(angles + order * np.pi / 2) for order in range(3)]

    def values(self, coefficients: Array) -> Array:
        return self.derivatives(coefficients, [(0, 0)])[0]

    def gradient(self, by_values: Array) -> Array:
        """The transpose of `values`: converts a gradient by the values (n, m) to one by the coefficients."""
        return self.gradients(by_values[None], [(0, 0)])

    def derivatives(self, coefficients: Array, orders: Sequence[Order]) -> Array:
        """The series' derivatives of these orders, (orders, n, m)."""
        table = np.zeros((len(self._radial), 1, self._radial.shape[1]))
        table[self._indices[0], 0, self._indices[1]] = coefficients
        on_rings = (table @ self._radial).reshape(len(table), 3, -1)
        found = np.empty((len(orders), on_rings.shape[2], len(self.phi)))
        for one, (by_rho, by_phi) in zip(found, orders, strict=True):
            np.matmul(on_rings[:, by_rho].T, self._angular[by_phi], out=one)
        return found

    def gradients(self, by_derivatives: Array, orders: Sequence[Order]) -> Array:
        """The transpose of `derivatives`."""
        on_rings = np.zeros((len(self._radial), 3, by_derivatives.shape[1]))
        for one, (by_rho, by_phi) in zip(by_derivatives, orders, strict=True):
            on_rings[:, by_rho] += self._angular[by_phi] @ one.T
        return (self._radial @ on_rings.reshape(len(on_rings), -1, 1))[self._indices[0], self._indices[1], 0]

    def terms(self, orders: Sequence[Order], weights: Array, where: Array, chosen: Array) -> Array:
        """Σ weights·derivative for each of the `chosen` terms, (points, terms), in single precision.

        `where` (n, m) marks the points, and `weights` (orders, points) has a row for each order.
        """
        radii, radials = np.broadcast_to(self.radii, where.shape)[where], np.nonzero(where)[1]
        order, rank = (index[chosen] for index in self._indices)
        total = np.zeros((len(radii), len(order)), np.float32)
        powers = chebyshev.chebvander(radii, self.degree).astype(np.float32)
        for by_rho in {by_rho for by_rho, _ in orders}:
            pairs = zip(orders, weights, strict=True)
            angular = sum(
                one[:, None] * self._angular[by_phi].T[radials] for (own, by_phi), one in pairs if own == by_rho
            )
            radial = self._series[by_rho][:, order, rank].astype(np.float32)
            total += (powers[:, : len(radial)] @ radial) * np.asarray(angular, np.float32)[:, order]
        return total


class WarpedZernike(Zernike):
    """The series at `radii` (n, m) that differ from radial to radial. Along each it is a polynomial."""

    def __init__(self, degree: int, radii: Array, phi: Array) -> None:
        nodes = chebyshev.chebpts1(degree + 1)
        super().__init__(degree, (nodes + 1) / 2, phi)
        self.radii = radii
        self._along = chebyshev.chebvander(2 * radii.T - 1, degree) @ np.linalg.inv(chebyshev.chebvander(nodes, degree))

    def derivatives(self, coefficients: Array, orders: Sequence[Order]) -> Array:
        return np.ascontiguousarray((self._along @ super().derivatives(coefficients, orders).T).T)

    def gradients(self, by_derivatives: Array, orders: Sequence[Order]) -> Array:
        return super().gradients((self._along.swapaxes(1, 2) @ by_derivatives.T).T, orders)


def terms_at(degree: int, disc: Array) -> Array:
    """Every term at scattered complex points (n,): (n, terms)."""
    order, rank, series = _terms(degree)
    orders = np.arange(-degree, degree + 1)
    angular = np.cos(np.outer(np.angle(disc), abs(orders)) - np.pi / 2 * (orders < 0))
    return chebyshev.chebvander(np.abs(disc), degree) @ series[:, order, rank] * angular[:, order]


def term_degrees(degree: int) -> Array:
    return np.repeat(np.arange(degree + 1), np.arange(1, degree + 2))


def term_orders(degree: int) -> Array:
    """Each term's angular order m. A negative one is sin |m|φ."""
    return np.concatenate([np.arange(-n, n + 1, 2) for n in range(degree + 1)])


def degree_of(coefficients: Array) -> int:
    return math.isqrt(2 * len(coefficients)) - 1


def to_degree(coefficients: Array, degree: int) -> Array:
    return np.pad(coefficients, (0, len(term_degrees(degree)) - len(coefficients)))
