"""The directivity at a set of stations as a function of the mirrors' coefficients, with its exact gradient."""

from collections.abc import Callable, Sequence

import numpy as np

from reflector_cli.analysis.waves.currents import Sampling
from reflector_cli.analysis.waves.linearized import Change, LinearizedField, Samples
from reflector_cli.analysis.waves.physical_optics import PhysicalOptics
from reflector_cli.analysis.waves.solver import dbi
from reflector_cli.antenna.arrays import Array, dot
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.series.series import Series
from reflector_cli.antenna.zernike import degree_of

# One array for each mirror that is being shaped, with the main reflector's last.
Coefficients = list[Array]

_ORDERS = [(0, 0), (1, 0), (0, 1)]


class _SeriesChange:
    """A series as a shift of each sample along its line, and a change of its area and normal.

    A shift changes the path of the incident rays and of those that leave along `outgoing`. Over a cone it also changes
    the wave's spreading, which is exact for a feed's far field.
    """

    def __init__(self, series: Series, samples: Samples, degree: int, outgoing: Array | None) -> None:
        self._series, self._basis = series, series.basis(degree, samples.rho, samples.phi)
        frames, self._shape = series.frames(self._basis), samples.area_m2.shape
        self.lines, self._start = frames.level.reshape(-1, 3) * series.sense, series.value(samples.position_m)
        across = (samples.area_m2 * dot(samples.points.normal, frames.level))[..., None]
        # Column-major, so that each component of a vector is contiguous in memory.
        self._areas = [np.asfortranarray((across * frame).reshape(-1, 3)) for frame in frames]
        self._phase_per_m = samples.phase_per_m(self.lines, outgoing)

    def __call__(self, coefficients: Array) -> tuple[Change, Callable[[Array, Array | float], Array]]:
        """The change, and a function from the gradients by its area and its shifts to that by the coefficients."""
        areas, (value, by_rho, by_phi) = self._areas, self._basis.derivatives(coefficients, _ORDERS).reshape(3, -1)
        (shift_m, rate), spreading = self._series.shift_m(value, self._start), self._series.spreading
        gain = np.exp(spreading * (value - self._start) + 1j * self._phase_per_m * shift_m)[:, None]
        area = areas[0] + by_rho[:, None] * areas[1] + by_phi[:, None] * areas[2]

        def pull_back(by_area: Array, by_shift: Array | float) -> Array:
            real = by_area.real
            by_value = spreading * dot(real, area) + rate * (by_shift - self._phase_per_m * dot(by_area.imag, area))
            by_derivatives = np.array([by_value, dot(real, areas[1]), dot(real, areas[2])])
            return self._basis.gradients(by_derivatives.reshape(3, *self._shape), _ORDERS)

        return Change(area, gain, shift_m), pull_back


class SeriesField:
    """For surfaces near those of `solver`, which have these `coefficients` and, if it is given, this `total` field."""

    def __init__(
        self,
        solver: PhysicalOptics,
        series: Sequence[Series],
        coefficients: Coefficients,
        stations_deg: Array,
        total: Array | None = None,
    ) -> None:
        directions, degrees = direction_of_view(stations_deg), [*map(degree_of, coefficients)]
        earlier = zip(solver.couplings, degrees[:-1], strict=False)
        samplings = [_resolving(coupling.sampling, degree) for coupling, degree in earlier]
        samplings.append(main_sampling(solver, directions, degrees[-1]))
        samples = [Samples(*pair) for pair in zip(solver.scatterers[-len(series) :], samplings, strict=True)]
        outgoing = [*(None for _ in series[1:]), (directions @ solver.frame).mean(axis=0)]
        self._changes = [_SeriesChange(*parts) for parts in zip(series, samples, degrees, outgoing, strict=True)]
        nominal = [change(one)[0] for change, one in zip(self._changes, coefficients, strict=True)]
        self._field = LinearizedField(solver, samples, nominal, directions, total, self._changes[-1].lines)

    def levels(self, coefficients: Coefficients) -> tuple[Array, Callable[[Array], Coefficients]]:
        """Co-polar and cross-polar dBi (m, 2), and a function from a gradient by those to one by the coefficients."""
        changes, to_series = zip(*(f(one) for f, one in zip(self._changes, coefficients, strict=True)), strict=True)
        field, to_changes = self._field(changes)

        def pull_back(by_levels: Array) -> Coefficients:
            by_field = by_levels * (20 / np.log(10)) * field.conj() / (np.abs(field) ** 2 + 1e-20)
            return [f(*gradients) for f, gradients in zip(to_series, to_changes(by_field), strict=True)]

        return dbi(field), pull_back


def _resolving(sampling: Sampling, degree: int) -> Sampling:
    """Also fine enough for any ripple of the series. Otherwise the optimiser would exploit the gaps between samples."""
    return sampling.at_least(Sampling(degree + 4, 3 * degree + 6))


def main_sampling(solver: PhysicalOptics, directions: Array, degree: int) -> Sampling:
    """A rim's corners get an eighth of their usual radials. The small error from that is the same for every surface."""
    rings, radials = solver.sampling_for(directions)
    return _resolving(Sampling(rings, radials - solver.antenna.mirrors[-1].min_radials * 7 // 8), degree)
