"""ln r as a Zernike series over the feed's cone, with θ′/θ_c as the disc's radius."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import eval_jacobi

from reflector_cli.antenna.arrays import Array, dot, full_turn, gauss_nodes
from reflector_cli.antenna.grid import Grid
from reflector_cli.antenna.mirrors.surface import Surface


@lru_cache(maxsize=8)
def _terms(degree: int) -> tuple[Array, Array]:
    """Each term's angular order (negative for a sine), and its radial part as a Chebyshev series; mean square 1."""
    n, m = np.array([(n, m) for n in range(degree + 1) for m in range(-n, n + 1, 2)]).T
    rho = chebyshev.chebpts1(degree + 1)[:, None]
    radial = (
        rho ** abs(m) * eval_jacobi((n - abs(m)) // 2, 0, abs(m), 2 * rho**2 - 1) * np.sqrt((n + 1) * (1 + (m != 0)))
    )
    return m, chebyshev.chebfit(rho[:, 0], radial, degree)


class Zernike:
    """The series on every pair of θ′ (n,) and φ′ (m,), in radians. An `order` counts derivatives by θ′ and by φ′."""

    def __init__(self, degree: int, half_angle: float, theta: Array, phi: Array) -> None:
        m, series = _terms(degree)
        self.theta, self.phi = theta, phi
        # Terms of one angular order are summed on the rings before they are spread round them.
        self._by_order = np.argsort(m, kind="stable")
        orders, self._group_starts, self._group_sizes = np.unique(
            m[self._by_order], return_index=True, return_counts=True
        )
        self._radial = [
            chebyshev.chebval(theta / half_angle, chebyshev.chebder(series[:, self._by_order], order))
            / half_angle**order
            for order in range(3)
        ]
        angles = np.outer(abs(orders), phi) - np.pi / 2 * (orders < 0)[:, None]
        self._angular = [abs(orders)[:, None] ** order * np.cos(angles + order * np.pi / 2) for order in range(3)]

    def values(self, coefficients: Array, order: tuple[int, int] = (0, 0)) -> Array:
        on_rings = np.add.reduceat(self._radial[order[0]] * coefficients[self._by_order, None], self._group_starts)
        return on_rings.T @ self._angular[order[1]]

    def gradient(self, by_values: Array, order: tuple[int, int] = (0, 0)) -> Array:
        """The transpose of `values`: from a gradient by them (n, m) to one by the coefficients."""
        on_rings = np.repeat(self._angular[order[1]] @ by_values.T, self._group_sizes, axis=0)
        gradient = np.empty(len(on_rings))
        gradient[self._by_order] = dot(on_rings, self._radial[order[0]])
        return gradient


def term_degrees(degree: int) -> Array:
    return np.repeat(np.arange(degree + 1), np.arange(1, degree + 2))


def degree_of(coefficients: Array) -> int:
    return math.isqrt(2 * len(coefficients)) - 1


def to_degree(coefficients: Array, degree: int) -> Array:
    return np.pad(coefficients, (0, len(term_degrees(degree)) - len(coefficients)))


def distances(coefficients: Array, grid: Grid) -> Array:
    """r at the nodes, (J + 1, K)."""
    return np.exp(Zernike(degree_of(coefficients), grid.half_angle, grid.theta, grid.phi).values(coefficients))


def project(surface: Surface, degree: int) -> Array:
    """The coefficients that fit a surface's ln r best."""
    half_angle = surface.grid.half_angle
    rho, weights = gauss_nodes(2 * degree + 8, 1.0)
    basis = Zernike(degree, half_angle, rho * half_angle, full_turn(4 * degree + 16))
    log_r = np.log(surface.on(basis.theta, basis.phi).r_m)
    return basis.gradient(log_r * (2 * rho * weights)[:, None] / len(basis.phi))
