"""One mirror's currents as a function of its coefficients, with the exact gradient."""

from collections.abc import Callable

import numpy as np

from reflector_cli.analysis.waves.currents import Sampling, currents
from reflector_cli.analysis.waves.lit_mirror import LitMirror
from reflector_cli.antenna.arrays import Array, dot
from reflector_cli.refinement.series import Series

_ORDERS = [(0, 0), (1, 0), (0, 1)]
# From a cost's gradients by the currents and by the shifts, to those by the coefficients and by the incident field.
PullBack = Callable[[Array, Array | float], tuple[Array, Callable[[], Array]]]


class Sheet:
    """The mirror is a shift along each point's `line` from the one that `lit` holds. Arrays are flat, (n, ...).

    The incident field stays that of the unshifted points. A shift lengthens the path of the rays that come in, and of
    those that leave along `outgoing`; over a cone it also spreads the wave, which is exact for a feed's far field.
    A gradient g by a complex quantity c means that the cost changes by Re Σ g·dc.
    """

    def __init__(self, series: Series, lit: LitMirror, degree: int, sampling: Sampling, outgoing: Array | None) -> None:
        rho, phi, weights = sampling.nodes()
        self._basis, self._is_logarithmic = series.basis(degree, rho, phi), series.is_logarithmic
        points, frames, self._k = lit.mirror.on(rho, phi), series.frames(self._basis), lit.source.wavenumber
        self.magnetic = lit.source.magnetic(points, rho, phi).reshape(-1, 3)
        self.position_m = points.position_m.reshape(-1, 3)
        self.line = frames.level.reshape(-1, 3) * (-1 if series.is_logarithmic else 1)
        self._value, self._shape = series.value(self.position_m), points.area.shape
        across = (points.area * weights * dot(points.normal, frames.level))[..., None]
        # Column-major, so that each component of a vector is one run of memory.
        self._areas = [np.asfortranarray((across * frame).reshape(-1, 3)) for frame in frames]
        incident = lit.source.rays(points.position_m)
        leaving = points.reflect(incident) if outgoing is None else outgoing
        self._phase_rate = self._k * dot(self.line, (leaving - incident).reshape(-1, 3))

    def __call__(self, coefficients: Array, magnetic: Array) -> tuple[Array, Array, PullBack]:
        """The shifts (n,) in metres and the currents (n, 3), for the incident ηH (n, 3) at the unshifted points."""
        areas, (value, by_rho, by_phi) = self._areas, self._basis.derivatives(coefficients, _ORDERS).reshape(3, -1)
        change = value - self._value
        shift, rate, spread = change, np.ones(1), 0
        if self._is_logarithmic:
            rate, spread = np.exp(value), 1
            shift = rate - np.exp(self._value)
        gain = np.exp(spread * change + 1j * self._phase_rate * shift)[:, None]
        area = areas[0] + by_rho[:, None] * areas[1] + by_phi[:, None] * areas[2]
        field = gain * magnetic
        current = currents(area, field, self._k)

        def pull_back(by_current: Array, by_shift: Array | float) -> tuple[Array, Callable[[], Array]]:
            # The integrand is a triple product, so each gradient is the same function of the other two factors.
            by_area = currents(field, by_current, self._k)
            pushed = by_area.real
            by_value = spread * dot(pushed, area) + rate * (by_shift - self._phase_rate * dot(by_area.imag, area))
            by_derivatives = np.array([by_value, dot(pushed, areas[1]), dot(pushed, areas[2])]).reshape(3, *self._shape)
            return self._basis.gradients(by_derivatives, _ORDERS), lambda: gain * currents(by_current, area, self._k)

        return shift, current, pull_back
