"""The axisymmetric problem, solved without the product's help.

A cos^2n feed looks along −z, and the beam exp(−ψ·s²) along +z. The ray that leaves the feed at θ goes to the α that
encloses the same share of the power; Snell's law then gives d(ln r)/dθ = tan((θ ∓ α)/2), − for crossing rays.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from reflector_cli import load_design

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True)
class Axisymmetric:
    n: float = 9.6
    theta_c_deg: float = 30
    alpha_c_deg: float = 8
    psi: float = 0.69
    rays: str = "crossing"

    def design(self, J, K, scheme="astigmatic"):
        return load_design(
            {
                "feed": {"n": self.n, "theta_0_deg": 0, "theta_c_deg": self.theta_c_deg},
                "coverage": {"alpha_c_deg": self.alpha_c_deg, "psi": self.psi},
                "reflector": {"diameter_m": 1, "rays": self.rays},
                "grid": {"J": J, "K": K},
                "solver": {"scheme": scheme},
            }
        )

    def aperture_design(self, J, K):
        """The same dish at r₀ = 1 m, given by its own rim and the paraboloid through its centre."""
        edge = np.radians(self.theta_c_deg)
        reflector = {"diameter_m": 2 * np.exp(self.log_r(np.array([edge]))[0]) * np.sin(edge), "rays": self.rays}
        return load_design(
            {
                "feed": {"n": self.n},
                "coverage": {"alpha_c_deg": self.alpha_c_deg, "psi": self.psi},
                "reflector": reflector | {"focal_length_m": 1, "offset_m": 0},
                "grid": {"J": J, "K": K},
            }
        )

    def aperture_error(self, result):
        theta = np.minimum(np.radians(180 - result.theta_deg[:, 0]), np.radians(self.theta_c_deg) + 1e-5)
        return np.abs(np.log(result.r_m) - self.log_r(theta)[:, None]).max()

    def density(self, alpha):
        return np.exp(-self.psi * (np.tan(alpha / 2) / np.tan(np.radians(self.alpha_c_deg) / 2)) ** 2)

    def _beam_power(self, alpha):
        angles = alpha * (_NODES + 1) / 2
        return alpha / 2 * _WEIGHTS @ (self.density(angles) * np.sin(angles))

    def alpha(self, theta):
        exponent, edge = 2 * self.n + 1, np.radians(self.alpha_c_deg)
        share = (1 - np.cos(theta) ** exponent) / (1 - np.cos(np.radians(self.theta_c_deg)) ** exponent)
        power = share * self._beam_power(edge)
        return brentq(lambda alpha: self._beam_power(alpha) - power, 0, 1.01 * edge, xtol=1e-14)

    def log_r(self, theta):
        """ln(r/r₀) at angles that rise from 0."""
        sign = -1 if self.rays == "crossing" else 1
        pieces = [
            quad(lambda t: np.tan((t + sign * self.alpha(t)) / 2), start, end, epsabs=1e-13)[0]
            for start, end in zip(np.r_[0, theta[:-1]], theta, strict=True)
        ]
        return np.cumsum(pieces)

    def error(self, result):
        """The worst error of ln r over a result's nodes."""
        return np.abs(np.log(result.r_m / result.r_m[0, 0]) - self.log_r(result.grid.theta)[:, None]).max()
