"""One mirror's currents as a function of its coefficients, with the exact gradient."""

from collections.abc import Callable

import numpy as np

from reflector_cli.analysis.waves.currents import Sampling, currents
from reflector_cli.analysis.waves.lit_mirror import LitMirror
from reflector_cli.antenna.arrays import Array, dot
from reflector_cli.refinement.series import Series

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
        self._areas = np.stack([across * frame for frame in frames]).reshape(3, -1, 3)
        incident = lit.source.rays(points.position_m)
        leaving = points.reflect(incident) if outgoing is None else outgoing
        self._phase_rate = self._k * dot(self.line, (leaving - incident).reshape(-1, 3))

    def __call__(self, coefficients: Array, magnetic: Array) -> tuple[Array, Array, PullBack]:
        """The shifts (n,) in metres and the currents (n, 3), for the incident ηH (n, 3) at the unshifted points."""
        basis, areas = self._basis, self._areas
        change, by_rho, by_phi = (
            basis.values(coefficients, order).reshape(-1, 1) for order in ((0, 0), (1, 0), (0, 1))
        )
        change = change[:, 0] - self._value
        shift, rate, spread = change, 1.0, 0
        if self._is_logarithmic:
            rate, spread = np.exp(self._value + change), 1
            shift = rate - np.exp(self._value)
        gain = np.exp(spread * change + 1j * self._phase_rate * shift)[:, None]
        area, field = areas[0] + by_rho * areas[1] + by_phi * areas[2], gain * magnetic
        current = currents(area, field, self._k)

        def pull_back(by_current: Array, by_shift: Array | float) -> tuple[Array, Callable[[], Array]]:
            # The integrand is a triple product, so each gradient is the same function of the other two factors.
            by_area = currents(field, by_current, self._k)
            received = dot(by_area, area)
            by_value = spread * received.real + rate * (by_shift - self._phase_rate * received.imag)
            gradient = basis.gradient(by_value.reshape(self._shape))
            for frame, order in ((areas[1], (1, 0)), (areas[2], (0, 1))):
                gradient += basis.gradient(dot(by_area.real, frame).reshape(self._shape), order)
            return gradient, lambda: gain * currents(by_current, area, self._k)

        return shift, current, pull_back
