"""The power that the other beams on a channel send where one beam is judged, in that beam's polarisation."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates, spline_filter

from reflector_cli.design.beam import Beam
from reflector_cli.design.cluster import Cluster
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.beam_map import SAMPLES_PER_BEAMWIDTH, SPLINE_BORDER, tiles_over
from reflector_cli.hardware.feeds.feed import JONES
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.coverage.area import in_box
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.study import Study

_SAMPLES = 2 * SAMPLES_PER_BEAMWIDTH  # power varies twice as fast as the field
# A larger map is not made, and each direction is then computed by itself.
_MAX_SIDE, _MAX_VALUES, _MAX_REACH_DEG = 1000, 20_000_000, 60


def _coupling(other: Beam, beam: Beam) -> Array:
    """(2,): what takes the other beam's co-polar and cross-polar fields to this beam's co-polar sense."""
    return np.array([JONES[name] for name in other.polarizations]) @ JONES[beam.polarizations[0]].conj()


def _power(field: Array, other: Beam, beam: Beam) -> Array:
    return np.abs(field @ _coupling(other, beam)) ** 2


class _ChannelMap:
    """Each beam's field on one grid, which holds every C/I region of the channel. So each is computed only once."""

    def __init__(self, study: Study, channel: str, frequency: float) -> None:
        jobs = (
            (one, goal)
            for one in study.beams
            if one.channels.of(one.name) == channel
            for goal in one.goals_at(frequency)
        )
        beam = next(one for one, goal in jobs if goal.demand.has_interferers)
        sharing, width_deg = (
            [beam, *study.cluster.interferers(beam)],
            study.field(beam, frequency).solution.beamwidth_deg,
        )
        goals = [goal for one in sharing for goal in one.goals_at(frequency) if goal.demand.has_interferers]
        corners = np.array([goal.region(frequency).bounds_deg() for goal in goals])
        self.low = complex(corners.real.min(), corners.imag.min()) - width_deg * (1 + 1j)
        self.high = complex(corners.real.max(), corners.imag.max()) + width_deg * (1 + 1j)
        self.step_deg, size = width_deg / _SAMPLES, self.high - self.low
        self.shape = [int(side / self.step_deg) + 2 * SPLINE_BORDER + 2 for side in (size.real, size.imag)]
        is_small = max(self.shape) <= _MAX_SIDE and np.prod(self.shape) * len(sharing) <= _MAX_VALUES
        self.is_usable = is_small and np.abs(corners).max() <= _MAX_REACH_DEG
        self.origin = self.low - SPLINE_BORDER * self.step_deg * (1 + 1j)
        self._fields: dict[Beam, Array] = {}
        self._powers: dict[tuple[Beam, str], Array] = {}

    def power(self, study: Study, other: Beam, field: BeamField) -> Array:
        """The other beam's directivity (x, y), in the co-polar sense of the field's beam."""
        if other not in self._fields:
            places = self.origin + self.step_deg * np.add.outer(np.arange(self.shape[0]), 1j * np.arange(self.shape[1]))
            # The grid's border lies within the tile's own.
            (tile,) = tiles_over(study.field(other, field.frequency_ghz).solution, self.low, self.high)
            self._fields[other] = tile.field(places).astype(np.complex64)
        if (key := (other, field.beam.polarizations[0])) not in self._powers:
            self._powers[key] = _power(self._fields[other], other, field.beam)
        return self._powers[key]


class Interference:
    """For the beam and frequency of a field."""

    def __init__(self, study: Study, field: BeamField) -> None:
        self._study, self._field, self.beams = study, field, study.cluster.interferers(field.beam)
        self._map = study.once(_ChannelMap, field.beam.channels.of(field.beam.name), field.frequency_ghz)

    def levels_dbi(self, view_deg: Array) -> Array:
        """The sum of their directivities, (...)."""
        grid, power = self._map, np.zeros(view_deg.shape)
        if (is_mapped := self._is_mapped(view_deg)).any():
            index = (view_deg[is_mapped] - grid.origin) / grid.step_deg
            power[is_mapped] = map_coordinates(self._spline, [index.real, index.imag], order=5, prefilter=False)
        if not is_mapped.all():
            power[~is_mapped] = sum(self._direct(view_deg[~is_mapped]))
        return dbi(np.sqrt(np.maximum(power, 0)))

    def strongest(self, view_deg: complex) -> Beam:
        index = np.round((view_deg - self._map.origin) / self._map.step_deg)
        if not self._is_mapped(np.array(view_deg)):
            return self.beams[int(np.argmax(self._direct(np.array([view_deg]))))]
        return self.beams[int(np.argmax([power[int(index.real), int(index.imag)] for power in self._powers()]))]

    def _powers(self) -> Iterator[Array]:
        return (self._map.power(self._study, one, self._field) for one in self.beams)

    def _is_mapped(self, view_deg: Array) -> Array:
        return in_box(view_deg, self._map.low, self._map.high) & self._map.is_usable

    @cached_property
    def _spline(self) -> Array:
        return spline_filter(sum(self._powers()), 5)

    def _direct(self, view_deg: Array) -> list[Array]:
        fields = (self._study.field(one, self._field.frequency_ghz) for one in self.beams)
        return [_power(one.solution.field(direction_of_view(view_deg)), one.beam, self._field.beam) for one in fields]


class Interferer(NamedTuple):
    """One of several linearised fields, and its `stations` (n,) that lie where another beam's C/I is judged.

    `coupling` (2,) takes its co-polar and cross-polar fields to that beam's co-polar sense.
    """

    channel: int
    stations: Array
    coupling: Array


class SharedStations:
    """Adds to each field's stations, `view_deg`, those at which it interferes. `total` (m, 2) is the field there."""

    def __init__(
        self, cluster: Cluster, fields: Sequence[BeamField], view_deg: Sequence[Array], totals: Sequence[Array]
    ) -> None:
        self._cluster, self._fields, self.view_deg, self._totals = cluster, fields, [*view_deg], totals
        self._indices = {(field.beam, field.frequency_ghz): index for index, field in enumerate(fields)}

    def interferers(self, field: BeamField, view_deg: Array) -> list[Interferer]:
        """For one beam's stations (n,)."""
        found = []
        for other in self._cluster.interferers(field.beam):
            count = len(self.view_deg[index := self._indices[other, field.frequency_ghz]])
            self.view_deg[index] = np.append(self.view_deg[index], view_deg)
            found.append(Interferer(index, count + np.arange(len(view_deg)), _coupling(other, field.beam)))
        return found

    def total(self, index: int) -> Array:
        if not len(added := self.view_deg[index][len(own := self._totals[index]) :]):
            return own
        return np.concatenate([own, self._fields[index].solution.field(direction_of_view(added))])


def with_interferers(cluster: Cluster, jobs: Sequence[tuple[Beam, float]]) -> list[tuple[Beam, float]]:
    """Pairs of a beam and a frequency; and then any others whose field a C/I goal of theirs needs."""
    judged = [(beam, f) for beam, f in jobs if any(goal.demand.has_interferers for goal in beam.goals_at(f))]
    return [*dict.fromkeys([*jobs, *((other, f) for beam, f in judged for other in cluster.interferers(beam))])]
