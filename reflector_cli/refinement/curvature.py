"""A mirror's curvature above a limit, as a function of its coefficients, with the gradient."""

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.series.series import Series

_ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
_COMPLEX_STEP = 1e-20


class Curvature:
    """The principal curvatures on rings that crowd toward the rim, where a Zernike series bends most."""

    def __init__(self, series: Series, degree: int) -> None:
        rings = 2 * degree
        rho = np.sin(np.pi / 2 * (np.arange(rings) + 0.5) / (rings - 0.5))
        self._series, self._basis = series, series.untrimmed_basis(degree, rho, 8 * degree)
        self._places = series.places(self._basis)
        self._rough_places = self._places.astype(np.float32)

    def excess(self, coefficients: Array, allowed: float) -> tuple[float, Array, float]:
        """Σ (|κ|/allowed − 1)² where that is positive, its gradient, and the maximum |κ| in 1/m."""
        derivatives = self._basis.derivatives(coefficients, _ORDERS)
        # Single precision is enough to find the few points that matter.
        mean, spread = self._series.curvatures(derivatives.astype(np.float32), self._rough_places)
        largest = np.abs(mean) + spread
        over = largest > allowed
        if not over.any():
            return 0.0, np.zeros_like(coefficients), float(largest.max())

        # A complex step gives the six partial derivatives to round-off (Squire and Trapp, SIAM Review 40(1), 1998).
        stepped = derivatives[:, over][:, None] + 1j * _COMPLEX_STEP * np.eye(6)[:, :, None]
        mean, spread = self._series.curvatures(stepped, self._places[:, over])
        penalty = 0j * mean
        for curvature in (mean + spread, mean - spread):
            beyond = curvature * np.sign(curvature.real) / allowed - 1
            penalty += np.where(beyond.real > 0, beyond**2, 0)
        partials = np.zeros_like(derivatives)
        partials[:, over] = penalty.imag / _COMPLEX_STEP
        return float(penalty[0].real.sum()), self._basis.gradients(partials, _ORDERS), float(largest.max())
