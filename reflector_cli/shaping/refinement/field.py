"""The directivity at sets of stations as a function of the mirrors' coefficients, with its exact gradient."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from reflector_cli.common.cores import threaded_map
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array, dot, length, phasors, slices
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.numerics.zernike import degree_of
from reflector_cli.shaping.refinement.model import Coefficients, Levels, Response, by_field
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.physical_optics.kernels import NearKernel, Samples
from reflector_cli.solvers.physical_optics.linearized import Change, Evaluation, MovingField
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.solution import dbi

_ORDERS = [(0, 0), (1, 0), (0, 1)]
_USES = 15  # of a kernel between mirrors, in a typical round
_BLOCK_TERMS = 300_000  # of the Jacobian's rows, which then stay in the processor's cache
_MIN_FOR_THREADS = 20_000  # samples in a channel; with fewer, threads would only wait for the interpreter


class Moved(NamedTuple):
    """A mirror's new n̂·dA (n, 3) and its shifts (n,) in metres. `pull_back` takes real gradients by those two."""

    area: Array
    shift_m: Array
    pull_back: Callable[[Array, Array], Array]

    def change(self, phase_per_m: Array) -> Change:
        return Change(self.area, phasors(phase_per_m * self.shift_m)[:, None], self.shift_m)

    def gradients(self, phase_per_m: Array, by_area: Array, by_shift: Array | float) -> tuple[Array, Array]:
        """From those by the `change`'s complex area, and by its shifts at a fixed gain, to what `pull_back` takes."""
        return by_area.real, by_shift - phase_per_m * _dot(by_area.imag, self.area)


class SeriesChange:
    """A series as a shift of each sample along its line, and a change of its area and normal.

    The `samples` have these `coefficients`. Over a cone a shift also changes the wave's spreading, which is counted in
    the area, and is exact for a feed's far field. `chosen` marks the terms that may change.
    """

    def __init__(self, series: Series, samples: Samples, coefficients: Array, chosen: Array) -> None:
        basis = series.basis(degree_of(coefficients), samples.rho, samples.phi)
        self._series, self._basis, self._nominal, self._chosen = series, basis.single, coefficients, chosen
        frames, self._shape = series.frames(basis), samples.area_m2.shape
        self.lines = frames.level.reshape(-1, 3) * series.sense
        self._start = series.value(samples.position_m).astype(np.float32)
        self._rates = series.shift_m(0 * self._start, self._start)[1]
        across = (samples.area_m2 * dot(samples.points.normal, frames.level))[..., None]
        # Column-major, so that each component of a vector is contiguous in memory.
        areas = samples.area, across * frames.by_rho, across * frames.by_phi
        self._areas = [np.asfortranarray(one.reshape(-1, 3), np.float32) for one in areas]

    def __call__(self, coefficients: Array) -> Moved:
        rise, by_rho, by_phi = self._basis.changes(coefficients - self._nominal, _ORDERS).reshape(3, -1)
        (shift_m, rate), spreading, areas = self._series.shift_m(rise, self._start), self._series.spreading, self._areas
        growth = np.exp(spreading * rise)
        area = (areas[0] + by_rho[:, None] * areas[1] + by_phi[:, None] * areas[2]) * growth[:, None]

        def pull_back(by_area: Array, by_shift: Array) -> Array:
            by_value = rate * by_shift + (spreading and _dot(by_area, area))
            by_derivatives = np.array([by_value, growth * _dot(by_area, areas[1]), growth * _dot(by_area, areas[2])])
            return self._basis.gradients(by_derivatives.reshape(3, *self._shape), _ORDERS)

        return Moved(area, shift_m, pull_back)

    def shifts_m(self) -> Array:
        """How far a unit of each chosen term moves each sample, (n, terms)."""
        return self._basis.terms([(0, 0)], self._rates[None], np.ones(self._shape, bool), self._chosen)

    def products(self, weights: Array) -> Array:
        """Σ weights·shift·shift over the samples (n,), for every pair of columns of `shifts_m`."""
        return self._basis.products((weights * self._rates**2).reshape(self._shape), self._chosen)

    def projections(self, by_shift: Array) -> Array:
        """Rows (s, n) times `shifts_m`."""
        return self._basis.projections((by_shift * self._rates).reshape(-1, *self._shape), self._chosen)


class View(NamedTuple):
    """One beam at one frequency, at some stations (m,), with its `total` field (m, 2) there if that is known."""

    optics: PhysicalOptics
    stations_deg: Array
    total: Array | None = None


class SeriesField:
    """A `Model` of surfaces near those of the `views`, which have these `coefficients`.

    The channels share the samples and all that the series do to them, and those of one frequency share the kernel
    between the mirrors. `chosen` marks each mirror's free terms.
    """

    def __init__(
        self, views: Sequence[View], series: Sequence[Series], coefficients: Coefficients, chosen: Sequence[Array]
    ) -> None:
        degrees, count = [*map(degree_of, coefficients)], len(series)
        needed = zip(*(_samplings(view, degrees) for view in views), strict=True)
        samplings = [reduce(Sampling.at_least, one) for one in needed]
        self._is_large = samplings[-1].size >= _MIN_FOR_THREADS
        samples = threaded_map(lambda view: [*map(Samples, view.optics.scatterers[-count:], samplings)], views)
        self._series = [*map(SeriesChange, series, samples[0], coefficients, chosen)]
        kernels = {
            k: [NearKernel.between(*pair, k, _USES) for pair in zip(samples[0], samples[0][1:], strict=False)]
            for k in {view.optics.wavenumber for view in views}
        }
        self._channels = [
            _Channel(view, own, kernels[view.optics.wavenumber], self._series, coefficients)
            for view, own in zip(views, samples, strict=True)
        ]

    def metric(self) -> Array:
        """As `Objective` has it, at the highest frequency."""
        return max(self._channels, key=lambda one: one.wavenumber).metric()

    def __call__(self, coefficients: Coefficients) -> Response:
        moved = [series(one) for series, one in zip(self._series, coefficients, strict=True)]
        found = threaded_map(lambda channel: channel(moved), self._channels, self._is_large)

        def pull_back(by_levels: Sequence[Array]) -> Coefficients:
            parts = threaded_map(lambda at: found[at][1](by_levels[at]), range(len(found)), self._is_large)
            by_mirror = zip(moved, zip(*parts, strict=True), strict=True)
            return [one.pull_back(*(reduce(np.add, by) for by in zip(*own, strict=True))) for one, own in by_mirror]

        return Response([levels for levels, _ in found], pull_back)


class _Channel:
    """Its Jacobian's rows assume that a term changes the phase of the currents, and not their direction.

    `_relative` (n, terms) is the change of ln(current) on the main reflector for the terms of an earlier mirror.
    """

    def __init__(
        self,
        view: View,
        samples: Sequence[Samples],
        kernels: Sequence[NearKernel],
        series: Sequence[SeriesChange],
        coefficients: Coefficients,
    ) -> None:
        # Goals over the coverage repeat its stations.
        stations_deg, first, self._which = np.unique(view.stations_deg, return_index=True, return_inverse=True)
        optics, directions = view.optics, direction_of_view(stations_deg)
        total = None if view.total is None else view.total[first]
        self.wavenumber, self._main = optics.wavenumber, series[-1]
        self._field = MovingField(optics, samples, kernels, directions, total, series[-1].lines)
        outgoing = [*(None for _ in kernels), (directions @ optics.frame).mean(axis=0)]
        self._phases_per_m = [
            own.phase_per_m(one.lines, way).astype(np.float32)
            for own, one, way in zip(samples, series, outgoing, strict=True)
        ]
        currents = self._field([Change(one(own).area) for one, own in zip(series, coefficients, strict=True)]).currents
        self._weights, relative = length(np.abs(currents[-1])), np.zeros((len(currents[-1]), 0), np.complex64)
        for kernel in kernels:
            relative = kernel.relative_changes(currents[0], 1j * self._phases_per_m[0][:, None] * series[0].shifts_m())
        self._relative = np.ascontiguousarray(relative.real), np.ascontiguousarray(relative.imag)

    def __call__(self, moved: Sequence[Moved]) -> tuple[Levels, Callable[[Array], list[tuple[Array, Array]]]]:
        """The levels, and a function from a gradient by them to what each mirror's `pull_back` takes."""
        changes = [one.change(rates) for one, rates in zip(moved, self._phases_per_m, strict=True)]
        found = self._field(changes)

        def pull_back(by_levels: Array) -> list[tuple[Array, Array]]:
            # Most stations have margin to spare, and so no weight.
            co, cross = (np.bincount(self._which, one) for one in by_levels.T)
            some = np.logical_or(co, cross).nonzero()[0]
            weights = by_field(np.array([co[some], cross[some]]).T, found.field[some])
            parts = self._field.pull_back(changes, found, some, weights)
            return [one.gradients(rates, *by) for one, rates, by in zip(moved, self._phases_per_m, parts, strict=True)]

        return Levels(dbi(found.field).take(self._which, axis=0), partial(self._rows, changes[-1], found)), pull_back

    def _rows(self, change: Change, found: Evaluation, stations: Array, by_levels: Array) -> Array:
        stations = self._which[stations]
        weights, current = by_field(by_levels, found.field[stations]), found.currents[-1]

        def rows(some: slice) -> Array:
            real, imaginary, by_shift = self._field.terms(
                change, current, self._phases_per_m[-1], stations[some], weights[some]
            )
            return np.hstack(
                [real @ self._relative[0] - imaginary @ self._relative[1], self._main.projections(by_shift)]
            )

        return np.vstack(threaded_map(rows, slices(len(stations), 16 + _BLOCK_TERMS // len(current))))

    def metric(self) -> Array:
        (real, imaginary), shares = self._relative, self._weights / self._weights.sum()
        rates = self._phases_per_m[-1]
        own = self._main.products(shares * rates**2)
        mixed = self._main.projections(imaginary.T * (shares * rates)) if real.size else own[:0]
        return np.block([[(real.T * shares) @ real + (imaginary.T * shares) @ imaginary, mixed], [mixed.T, own]])


def _dot(a: Array, b: Array) -> Array:
    """`dot`, quicker for vectors (n, 3) in column-major order."""
    return a[:, 0] * b[:, 0] + a[:, 1] * b[:, 1] + a[:, 2] * b[:, 2]


def _samplings(view: View, degrees: Sequence[int]) -> list[Sampling]:
    earlier = (
        resolving(one.sampling, degree) for one, degree in zip(view.optics.couplings, degrees[:-1], strict=False)
    )
    return [*earlier, main_sampling(view.optics, direction_of_view(view.stations_deg), degrees[-1])]


def resolving(sampling: Sampling, degree: int) -> Sampling:
    """Also fine enough for any ripple of the series. Otherwise the optimiser would exploit the gaps between samples."""
    return sampling.at_least(Sampling(degree + 4, 3 * degree + 6))


def main_sampling(optics: PhysicalOptics, directions: Array, degree: int) -> Sampling:
    """A rim's corners get an eighth of their usual radials. The small error from that is the same for every surface."""
    rings, radials = optics.sampling_for(directions)
    return resolving(Sampling(rings, radials - optics.scene.mirrors[-1].min_radials * 7 // 8), degree)
