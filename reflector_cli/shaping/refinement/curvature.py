"""A mirror's curvature above a limit, as a function of its coefficients, with the gradient."""

import numpy as np

from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array
from reflector_cli.shaping.refinement.terms import representatives

_ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
_COMPLEX_STEP = 1e-20
# A point counts less in the Gauss-Newton matrix by a factor e for each such fraction that it is below the limit.
_NEAR = 0.05
_MAX_ROWS = 300


class Curvature:
    """The principal curvatures on rings that crowd toward the rim, where a Zernike series bends most."""

    def __init__(self, series: Series, degree: int) -> None:
        rings = 2 * degree
        rho = np.sin(np.pi / 2 * (np.arange(rings) + 0.5) / (rings - 0.5))
        if series.smooth_from:
            rho = np.r_[series.smooth_from, rho[rho > series.smooth_from]]
        self._series, self._basis = series, series.untrimmed_basis(degree, rho, 8 * degree)
        self._places = series.places(self._basis)
        self._rough_places = self._places.astype(np.float32)

    def excess(self, coefficients: Array, allowed: float) -> tuple[float, Array, float]:
        """Σ (|κ|/allowed − 1)² where that is positive, its gradient, and the maximum |κ| in 1/m."""
        derivatives, largest = self._largest(coefficients)
        if not (over := largest > allowed).any():
            return 0.0, np.zeros_like(coefficients), float(largest.max())
        beyond, slopes = self._beyond(derivatives, over, allowed)
        beyond = np.maximum(beyond, 0)
        partials = np.zeros_like(derivatives)
        partials[:, over] = 2 * (slopes * beyond[:, None]).sum(axis=0)
        return float((beyond**2).sum()), self._basis.gradients(partials, _ORDERS), float(largest.max())

    def rows(self, coefficients: Array, allowed: float, chosen: Array) -> Array:
        """R, (points, terms), such that RᵀR is about half the Hessian of `excess` by the `chosen` terms.

        Points that are nearly at the limit are included, since the next step may bring them to it.
        """
        derivatives, largest = self._largest(coefficients)
        weights = np.exp(np.minimum(largest / allowed - 1, 0) / _NEAR)
        where, stands_for = representatives(weights, _MAX_ROWS)
        if not where.any():
            return np.zeros((0, chosen.sum()), np.float32)
        beyond, slopes = self._beyond(derivatives, where, allowed)
        larger = np.where(beyond[0] > beyond[1], slopes[0], slopes[1])
        return self._basis.terms(_ORDERS, larger * np.sqrt(stands_for), where, chosen)

    def stiffness(self, coefficients: Array, chosen: Array) -> Array:
        """The matrix of the mean square change of curvature, in 1/m², for a change of the `chosen` terms."""
        derivatives = self._basis.derivatives(coefficients, _ORDERS)
        # A random sample of somewhat more points than terms, with the two principal curvatures in turn.
        share = (100 + 1.5 * chosen.sum()) / derivatives[0].size
        where = np.random.default_rng(0).random(derivatives.shape[1:]) < share
        slopes = self._beyond(derivatives, where, 1.0)[1]
        rows = self._basis.terms(_ORDERS, np.where(np.arange(where.sum()) % 2, slopes[0], slopes[1]), where, chosen)
        return rows.T @ rows / len(rows)

    def _largest(self, coefficients: Array) -> tuple[Array, Array]:
        """The series' derivatives, and |κ| at each point. Single precision is enough to find the few that matter."""
        derivatives = self._basis.derivatives(coefficients, _ORDERS)
        mean, spread = self._series.curvatures(derivatives.astype(np.float32), self._rough_places)
        return derivatives, np.abs(mean) + spread

    def _beyond(self, derivatives: Array, where: Array, allowed: float) -> tuple[Array, Array]:
        """|κ|/allowed − 1 for both principal curvatures (2, points), and its partial derivatives (2, 6, points)."""
        # A complex step gives them to round-off (Squire and Trapp, SIAM Review 40(1), 1998).
        stepped = derivatives[:, where][:, None] + 1j * _COMPLEX_STEP * np.eye(6)[:, :, None]
        mean, spread = self._series.curvatures(stepped, self._places[:, where])
        both = np.array([mean + spread, mean - spread])
        both *= np.sign(both.real) / allowed
        return both.real[:, 0] - 1, both.imag / _COMPLEX_STEP
