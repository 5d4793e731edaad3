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
    def rho(self) -> Array:
        return (chebyshev.chebpts1(self.rings) + 1) / 2

    @property
    def phi(self) -> Array:
        return full_turn(self.radials)

    def weights(self, rho: Array, phi: Array) -> tuple[Array, Array]:
        """Single-precision matrices (n, rings) and (m, radials) that interpolate to these ρ (n,) and φ (m,)."""
        at = chebyshev.chebvander(2 * rho - 1, self.rings - 1)
        # Chebyshev's polynomials are orthogonal over their nodes. In φ the weights are Dirichlet's kernel.
        to_series = chebyshev.chebvander(2 * self.rho - 1, self.rings - 1).T * (2 / self.rings)
        to_series[0] /= 2
        turns = (np.subtract.outer(phi, self.phi) / (2 * np.pi) + 0.5) % 1 - 0.5
        return (at @ to_series).astype(np.float32), (np.sinc(self.radials * turns) / np.sinc(turns)).astype(np.float32)
