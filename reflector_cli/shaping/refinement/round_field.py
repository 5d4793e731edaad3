"""The `Model` of an antenna of revolution: its true field, with the round trips, the edges and the radiated power."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from reflector_cli.figures.beam_field import BeamField
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.numerics.zernike import degree_of
from reflector_cli.shaping.refinement.field import View
from reflector_cli.shaping.refinement.model import Coefficients, Levels, Response, by_field
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.solvers.physical_optics.revolution.currents import RingCurrents
from reflector_cli.solvers.physical_optics.revolution.moving import MovingRings
from reflector_cli.solvers.physical_optics.revolution.profile import MIN_RHO, Profile
from reflector_cli.solvers.physical_optics.revolution.ring_sums import far_field
from reflector_cli.solvers.physical_optics.revolution.scene import fits_rings
from reflector_cli.solvers.physical_optics.revolution.solution import RoundOptics
from reflector_cli.solvers.solution import dbi

_ORDERS = [(0, 0), (1, 0)]


class _Shaped(NamedTuple):
    """`pull_back` takes what `Sensitivity.gradients` gives. `rates` is each ring's shift for a unit of the series."""

    profile: Profile
    rates: Array
    pull_back: Callable[[Array, Array, Array], Array]


class _SeriesProfile:
    """A series as the `Profile` of the body with this `index`. `terms` (rings, terms) has the `chosen` ones' values."""

    def __init__(self, series: Series, optics: RoundOptics, index: int, coefficients: Array, chosen: Array) -> None:
        rings, self._series, self._k, self.index = optics.rings, series, optics.wavenumber, index
        rho, self._start = np.maximum(rings.solved.rho[index], MIN_RHO), rings.solved.currents.profiles[index]
        self._basis = series.basis(degree_of(coefficients), rho, np.zeros(1))
        position_m = rings.bodies[index].on(rho, np.zeros(1)).position_m[:, 0]
        x, y, _ = optics.frame @ position_m[-1]
        in_plane = np.array([x, y, 0]) @ optics.frame / np.hypot(x, y) + 1j * optics.frame[2]
        self._level, self._by_slope = (one[:, 0] @ in_plane for one in series.frames(self._basis)[:2])
        self.lines, self._value = series.sense * self._level, series.value(position_m)
        self._across = self._start.areas * (self._start.normals / self._level).real
        self.terms = np.transpose(
            [self._basis.changes(one, _ORDERS[:1])[0, :, 0] for one in np.eye(len(chosen))[chosen]]
        )

    def __call__(self, coefficients: Array) -> _Shaped:
        value, slope = self._basis.derivatives(coefficients, _ORDERS)[..., 0]
        shift_m, rates_m = self._series.shift_m(rise := value - self._value, self._value)
        # Over a cone, a ring's area goes as the square of its distance.
        normal, growth = self._level + slope * self._by_slope, 2 * self._series.spreading
        across = self._across * np.exp(growth * rise)

        def pull_back(by_shift: Array, by_area: Array, by_tilt: Array) -> Array:
            by_value = by_shift * self._k * rates_m + growth * across * (by_area.conj() * normal).real
            by_slope = across * (by_area.conj() * self._by_slope).real + by_tilt * (self._by_slope / normal).imag
            return self._basis.gradients(np.array([by_value, by_slope])[..., None], _ORDERS)

        places = self._start.places + self._k * shift_m * self.lines
        return _Shaped(Profile(places, normal / abs(normal), across * abs(normal)), self._k * rates_m, pull_back)


def is_round_job(surfaces: Surfaces, fields: Sequence[BeamField]) -> bool:
    """Whether `RoundField` can serve it."""
    return surfaces.symmetry.is_coaxial and all(fits_rings(one.optics.scene) for one in fields)


class RoundField:
    """As `SeriesField`, for a job that `is_round_job`."""

    def __init__(
        self, views: Sequence[View], series: Sequence[Series], coefficients: Coefficients, chosen: Sequence[Array]
    ) -> None:
        self._channels = [_Channel(view, series, coefficients, chosen) for view in views]
        self._nominal = coefficients

    def metric(self) -> Array:
        return max(self._channels, key=lambda one: one.wavenumber).metric(self._nominal)

    def __call__(self, coefficients: Coefficients) -> Response:
        found = [channel(coefficients) for channel in self._channels]

        def pull_back(by_levels: Sequence[Array]) -> Coefficients:
            parts = [back(by) for (_, back), by in zip(found, by_levels, strict=True) if by.any()]
            return [sum(own, 0 * one) for one, *own in zip(coefficients, *parts, strict=True)]

        return Response([levels for levels, _ in found], pull_back)


class _Channel:
    """What the rings lack is taken from the nominal surface: the field of struts or of a lopsided feed, and the
    difference from full wave. It then changes in proportion to the round part.
    """

    def __init__(
        self, view: View, series: Sequence[Series], coefficients: Coefficients, chosen: Sequence[Array]
    ) -> None:
        optics = view.optics if isinstance(view.optics, RoundOptics) else RoundOptics(view.optics.scene)
        self.wavenumber, self._rings = optics.wavenumber, MovingRings(optics, direction_of_view(view.stations_deg))
        parts = zip(series, (0, -1)[-len(series) :], coefficients, chosen, strict=True)
        self._series = [_SeriesProfile(one, optics, at % len(optics.rings.bodies), *rest) for one, at, *rest in parts]
        self._rest = self._share = np.zeros((len(view.stations_deg), 2))
        if view.total is not None:
            nominal = self._rings(self._rings.nominal.profiles).field
            self._rest, self._share = view.total - nominal, nominal.conj() / np.vdot(nominal, nominal)

    def __call__(self, coefficients: Coefficients) -> tuple[Levels, Callable[[Array], Coefficients]]:
        """The levels, and a function from a gradient by them to one by the coefficients."""
        shaped = [one(own) for one, own in zip(self._series, coefficients, strict=True)]
        profiles = [*self._rings.nominal.profiles]
        for series, one in zip(self._series, shaped, strict=True):
            profiles[series.index] = one.profile
        found = self._rings(profiles)
        field = found.field + self._rest * (self._share * found.field).sum()

        def pull_back(by_levels: Array) -> Coefficients:
            weights = by_field(by_levels, field)
            changes = found.sensitivity(weights + self._share * (weights * self._rest).sum())
            pairs = zip(self._series, shaped, strict=True)
            return [one.pull_back(*changes.gradients(series.index, series.lines)) for series, one in pairs]

        @cache
        def slopes() -> Array:
            changes = self._changes(found.currents, shaped)
            return found.scale * np.array([far_field(profiles[-1].places, one, self._rings.theta) for one in changes])

        def rows(stations: Array, by_levels: Array) -> Array:
            return (self._rings.at_stations(slopes(), stations) * by_field(by_levels, field[stations])).real.sum(-1).T

        return Levels(dbi(field), rows), pull_back

    def _changes(self, found: RingCurrents, shaped: Sequence[_Shaped]) -> list[Array]:
        """About the main reflector's change of current for each free term, if that changes only the rays' phase."""
        main, changes = len(found.profiles) - 1, []
        for series, one in zip(self._series, shaped, strict=True):
            phases = found.path_rates(series.index, series.lines) * one.rates
            for term in series.terms.T:
                change = 1j * (phases * term)[:, None] * found.currents[series.index]
                if series.index != main:
                    change = found.profiles[main].induced(found.couplings.field(main, series.index, change))
                changes.append(change)
        return changes

    def metric(self, coefficients: Coefficients) -> Array:
        found, shaped = self._rings.nominal, [one(own) for one, own in zip(self._series, coefficients, strict=True)]
        sizes = np.linalg.norm(found.currents[-1], axis=(0, 2)) + 1e-30
        relative = (np.array(self._changes(found, shaped)) * found.currents[-1].conj()).sum(axis=(1, 3)) / sizes**2
        return ((relative * (sizes / sizes.sum())) @ relative.conj().T).real
