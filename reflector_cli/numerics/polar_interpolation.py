"""Interpolation of band-limited functions over the unit disc, from a coarse polar grid to any other."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from reflector_cli.numerics.arrays import Array, full_turn


@dataclass(frozen=True)
class CoarseGrid:
    """Chebyshev points in ρ, by an odd number of evenly spaced points in φ."""

    rings: int
    radials: int

    @staticmethod
    def for_rates(by_rho: float, by_phi: float) -> "CoarseGrid":
        """The grid for a phase that changes at most this fast, in radians per unit of ρ and of φ.

        The coefficients of such a wave are Bessel functions Jₙ(rate), which decay over about ∛rate beyond n = rate.
        """
        rings, orders = (math.ceil(rate + 2 * rate ** (1 / 3)) + 2 for rate in (by_rho / 2, by_phi))
        return CoarseGrid(rings + 1, 2 * orders + 1)

    @property
    def size(self) -> int:
        return self.rings * self.radials

    @property
    def rho(self) -> Array:
        return (chebyshev.chebpts1(self.rings) + 1) / 2

    @property
    def phi(self) -> Array:
        return full_turn(self.radials)

    def weights(self, rho: Array, phi: Array) -> tuple[Array, Array]:
        """Single-precision matrices (n, rings) and (m, radials) that interpolate to these ρ (n,) and φ (m,)."""
        # The barycentric formulas: Berrut and Trefethen, SIAM Review 46(3), 2004, and Henrici, Numer. Math. 33, 1979.
        half, own = phi / 2, self.phi / 2
        sines = np.column_stack([np.sin(half), -np.cos(half)]) @ np.array([np.cos(own), np.sin(own)])
        by_ring = np.sin((np.arange(self.rings) + 0.5) * (np.pi / self.rings))
        return _barycentric(by_ring, rho[:, None] - self.rho), _barycentric(np.ones(self.radials), sines)


def _barycentric(weights: Array, gaps: Array) -> Array:
    # The small number stands in for a gap of 0, and leaves no product so small that arithmetic is slow.
    terms = (weights * (-1.0) ** np.arange(len(weights))).astype(np.float32) / (gaps + 1e-14).astype(np.float32)
    return terms / terms.sum(axis=1, keepdims=True)
