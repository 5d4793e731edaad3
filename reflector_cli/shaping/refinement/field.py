"""The directivity at a set of stations as a function of the mirrors' coefficients, with its exact gradient."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array, dot, length
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.numerics.zernike import degree_of
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.physical_optics.linearized import Change, Evaluation, LinearizedField, Samples
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.solution import dbi

# One array for each mirror that is being shaped, with the main reflector's last.
Coefficients = list[Array]

_ORDERS = [(0, 0), (1, 0), (0, 1)]
_USES = 30  # evaluations in a typical round


class SeriesChange:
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
        self.phase_per_m = samples.phase_per_m(self.lines, outgoing)

    def shifts_m(self, coefficients: Array, chosen: Array) -> Array:
        """How far a unit of each `chosen` term moves each sample, (n, terms)."""
        rate = self._series.shift_m(self._basis.values(coefficients).ravel(), self._start)[1] * np.ones(
            len(self._start)
        )
        return self._basis.terms([(0, 0)], rate[None], np.ones(self._shape, bool), chosen)

    def __call__(self, coefficients: Array) -> tuple[Change, Callable[[Array, Array | float], Array]]:
        """The change, and a function from the gradients by its area and its shifts to that by the coefficients."""
        areas, (value, by_rho, by_phi) = self._areas, self._basis.derivatives(coefficients, _ORDERS).reshape(3, -1)
        (shift_m, rate), spreading = self._series.shift_m(value, self._start), self._series.spreading
        gain = np.exp(spreading * (value - self._start) + 1j * self.phase_per_m * shift_m)[:, None]
        area = areas[0] + by_rho[:, None] * areas[1] + by_phi[:, None] * areas[2]

        def pull_back(by_area: Array, by_shift: Array | float) -> Array:
            real = by_area.real
            by_value = spreading * dot(real, area) + rate * (by_shift - self.phase_per_m * dot(by_area.imag, area))
            by_derivatives = np.array([by_value, dot(real, areas[1]), dot(real, areas[2])])
            return self._basis.gradients(by_derivatives.reshape(3, *self._shape), _ORDERS)

        return Change(area, gain, shift_m), pull_back


class Levels(NamedTuple):
    """Co-polar and cross-polar `dbi` (m, 2), and a function from a gradient by those to one by the coefficients."""

    dbi: Array
    pull_back: Callable[[Array], Coefficients]
    evaluation: Evaluation
    shift_m: Array


class SeriesField:
    """For surfaces near those of `optics`, which have these `coefficients` and, if it is given, this `total` field."""

    def __init__(
        self,
        optics: PhysicalOptics,
        series: Sequence[Series],
        coefficients: Coefficients,
        stations_deg: Array,
        total: Array | None = None,
    ) -> None:
        directions, degrees = direction_of_view(stations_deg), [*map(degree_of, coefficients)]
        earlier = zip(optics.couplings, degrees[:-1], strict=False)
        samplings = [resolving(coupling.sampling, degree) for coupling, degree in earlier]
        samplings.append(main_sampling(optics, directions, degrees[-1]))
        samples = [Samples(*pair) for pair in zip(optics.scatterers[-len(series) :], samplings, strict=True)]
        outgoing = [*(None for _ in series[1:]), (directions @ optics.frame).mean(axis=0)]
        self._changes = [SeriesChange(*parts) for parts in zip(series, samples, degrees, outgoing, strict=True)]
        nominal = [change(one)[0] for change, one in zip(self._changes, coefficients, strict=True)]
        self._field = LinearizedField(optics, samples, nominal, directions, total, self._changes[-1].lines, _USES)

    def levels(self, coefficients: Coefficients) -> Levels:
        changes, to_series = zip(*(f(one) for f, one in zip(self._changes, coefficients, strict=True)), strict=True)
        evaluation = self._field(changes)
        field, to_changes, _ = evaluation

        def pull_back(by_levels: Array) -> Coefficients:
            by_changes = to_changes(_by_field(by_levels, field))
            return [f(*gradients) for f, gradients in zip(to_series, by_changes, strict=True)]

        return Levels(dbi(field), pull_back, evaluation, np.asarray(changes[-1].shift_m))

    def jacobian(self, coefficients: Coefficients, chosen: Sequence[Array]) -> "Jacobian":
        """For the `chosen` terms of each mirror."""
        *earlier, main = (one.shifts_m(*pair) for one, *pair in zip(self._changes, coefficients, chosen, strict=True))
        current, relative = self.levels(coefficients).evaluation.currents, np.zeros((len(main), 0), np.complex64)
        for shifts_m, change, coupling in zip(earlier, self._changes, self._field.couplings, strict=False):
            relative = coupling.relative_changes(current[0], 1j * change.phase_per_m[:, None] * shifts_m)
        return Jacobian(self._field, relative, main, self._changes[-1].phase_per_m, length(np.abs(current[-1])))


class Jacobian:
    """Approximate derivatives by the coefficients: a term changes the phase of the currents, and not their direction.

    `relative` (n, terms) is the change of ln(current) on the main reflector for the terms of an earlier mirror.
    `shifts_m` (n, terms) is for the main reflector's own. `metric` is the mean square change of ln(current).
    """

    def __init__(
        self, field: LinearizedField, relative: Array, shifts_m: Array, phase_per_m: Array, weights: Array
    ) -> None:
        self._field, self._shifts_m, self._phase_per_m = field, shifts_m, phase_per_m.astype(np.float32)
        self._relative = np.ascontiguousarray(relative.real), np.ascontiguousarray(relative.imag)
        root = np.sqrt(weights / weights.sum(), dtype=np.float32)[:, None]
        phases = root * np.hstack([relative.imag, self._phase_per_m[:, None] * shifts_m])
        amplitudes = root * relative.real
        self.metric = phases.T @ phases
        self.metric[: relative.shape[1], : relative.shape[1]] += amplitudes.T @ amplitudes

    def rows(self, levels: Levels, stations: Array, by_levels: Array) -> Array:
        """(s, terms): the derivatives of Σ by_levels·dBi at some stations (s,), with `by_levels` (s, 2)."""
        weights = _by_field(by_levels, levels.evaluation.field[stations])
        real, imaginary, phase_per_m = self._field.terms(
            stations, weights, levels.evaluation.currents[-1], levels.shift_m
        )
        phase_per_m += self._phase_per_m
        earlier = real @ self._relative[0] - imaginary @ self._relative[1]
        return np.hstack([earlier, -(imaginary * phase_per_m) @ self._shifts_m])


def _by_field(by_levels: Array, field: Array) -> Array:
    """A gradient by levels in dB, as one by the complex field."""
    return by_levels * (20 / np.log(10)) * field.conj() / (np.abs(field) ** 2 + 1e-20)


def resolving(sampling: Sampling, degree: int) -> Sampling:
    """Also fine enough for any ripple of the series. Otherwise the optimiser would exploit the gaps between samples."""
    return sampling.at_least(Sampling(degree + 4, 3 * degree + 6))


def main_sampling(optics: PhysicalOptics, directions: Array, degree: int) -> Sampling:
    """A rim's corners get an eighth of their usual radials. The small error from that is the same for every surface."""
    rings, radials = optics.sampling_for(directions)
    return resolving(Sampling(rings, radials - optics.scene.mirrors[-1].min_radials * 7 // 8), degree)
