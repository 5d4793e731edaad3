"""A mirror's curvature above a limit, as a function of its coefficients, with the gradient."""

import numpy as np

from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.zernike import degree_of, term_orders
from reflector_cli.shaping.refinement.terms import representatives

_ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
_STEP = 1e-7  # of a difference in double precision
# A point counts less in the Gauss-Newton matrix by a factor e for each such fraction that it is below the limit.
_NEAR = 0.2
_MAX_ROWS = 400
# The share that is kept of the products between angular orders. With all of them, a step could bend the mirror freely
# between the points of the sample.
_TRUSTED = 0.7


class Curvature:
    """The principal curvatures on rings that crowd toward the rim, where a Zernike series bends most.

    `stiffness` is the matrix of the mean square change of curvature, in 1/m², for a change of the `chosen` terms of a
    surface like that with these `coefficients`. Unless the grid `is_fine`, it may miss a fifth of a narrow peak.
    """

    def __init__(self, series: Series, coefficients: Array, chosen: Array, is_fine: bool) -> None:
        degree = degree_of(coefficients)
        rings = 2 * degree if is_fine else degree + 2
        rho = np.sin(np.pi / 2 * (np.arange(rings) + 0.5) / (rings - 0.5))
        if series.smooth_from:
            rho = np.r_[series.smooth_from, rho[rho > series.smooth_from]]
        basis = series.untrimmed_basis(degree, rho, 4 * rings)
        self._each = (2 * degree / rings) ** 2  # how many points of the fine grid one stands for
        self._series, self._basis, self._chosen = series, basis.single, chosen
        self._places = series.places(basis).astype(np.float32)
        # From a random sample, with the two principal curvatures in turn. Terms of different angular orders are about
        # orthogonal, and without their products a small sample is enough.
        derivatives, orders = self._basis.derivatives(coefficients, _ORDERS), term_orders(degree)[chosen]
        where = np.random.default_rng(0).random(derivatives.shape[1:]) < _MAX_ROWS / derivatives[0].size
        slopes = self._beyond(derivatives, where, 1.0)[1]
        rows = self._basis.terms(_ORDERS, np.where(np.arange(where.sum()) % 2, slopes[0], slopes[1]), where, chosen)
        is_alike = np.equal.outer(orders, orders)
        self.stiffness = rows.T @ rows * is_alike / len(rows)
        self._shrinkage = np.where(is_alike, 1, _TRUSTED).astype(np.float32)

    def excess(self, coefficients: Array, allowed: float) -> tuple[float, Array, float]:
        """Σ (|κ|/allowed − 1)² where that is positive, its gradient, and the maximum |κ| in 1/m."""
        derivatives, largest = self._largest(coefficients)
        if (most := float(largest.max())) <= allowed:
            return 0.0, np.zeros_like(coefficients), most
        beyond, slopes = self._beyond(derivatives, over := largest > allowed, allowed)
        beyond, partials = np.maximum(beyond, 0), np.zeros_like(derivatives)
        partials.reshape(len(_ORDERS), -1)[:, np.flatnonzero(over)] = 2 * (slopes * beyond[:, None]).sum(axis=0)
        return self._each * float((beyond**2).sum()), self._each * self._basis.gradients(partials, _ORDERS), most

    def matrix(self, coefficients: Array, allowed: float) -> Array:
        """About half the Hessian of `excess` by the chosen terms, from a sample of the points.

        Points that are nearly at the limit are included, since the next step may bring them to it.
        """
        derivatives, largest = self._largest(coefficients)
        weights = np.exp(np.minimum(largest / allowed - 1, 0, dtype=float) / _NEAR)
        where, stands_for = representatives(weights, _MAX_ROWS)
        beyond, slopes = self._beyond(derivatives, where, allowed)
        larger = np.where(beyond[0] > beyond[1], slopes[0], slopes[1])
        rows = self._basis.terms(_ORDERS, larger * np.sqrt(self._each * stands_for), where, self._chosen)
        return rows.T @ rows * self._shrinkage

    def _largest(self, coefficients: Array) -> tuple[Array, Array]:
        """The series' derivatives, and |κ| at each point."""
        derivatives = self._basis.derivatives(coefficients, _ORDERS)
        mean, spread = self._series.curvatures(derivatives, self._places)
        return derivatives, np.abs(mean) + spread

    def _beyond(self, derivatives: Array, where: Array, allowed: float) -> tuple[Array, Array]:
        """|κ|/allowed − 1 for both principal curvatures (2, points), and its partial derivatives (2, 6, points)."""
        indices = np.flatnonzero(where)
        points, places = (one.reshape(len(one), -1).take(indices, 1) for one in (derivatives, self._places))
        mean, spread = self._series.curvatures(points[:, None] + _STEP * np.eye(6, 7, 1)[..., None], places)
        both = np.array([mean + spread, mean - spread])
        both *= np.sign(both[:, :1]) / allowed
        return both[:, 0] - 1, (both[:, 1:] - both[:, :1]) / _STEP
