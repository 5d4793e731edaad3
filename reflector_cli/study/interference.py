"""The power that the other beams on a channel send where one beam is judged, in that beam's polarisation."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reflector_cli.design.beam import Beam
from reflector_cli.design.cluster import Cluster
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.field_map import SAMPLES_PER_BEAMWIDTH, Box, lattice, lattice_shape
from reflector_cli.hardware.feeds.feed import JONES
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.numerics.view_spline import SPLINE_BORDER, ViewSpline
from reflector_cli.requirements.coverage.area import in_box
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.study import Study, interference_box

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
        sharing, box = (
            [one for one in study.cluster.beams if one.channels.of(one.name) == channel],
            study.once(interference_box, channel, frequency),
        )
        assert box
        self.box, self._frequency, self._sharing = box, frequency, sharing
        self.step_deg = study.field(sharing[0], frequency).solution.beamwidth_deg / _SAMPLES
        self._shape = lattice_shape(box, self.step_deg)
        is_small = max(self._shape) <= _MAX_SIDE and np.prod(self._shape) * len(sharing) <= _MAX_VALUES
        self.is_usable = is_small and max(np.hypot(x.real, y.imag) for x in box for y in box) <= _MAX_REACH_DEG
        self.origin = box[0] - SPLINE_BORDER * self.step_deg * (1 + 1j)
        self._fields: dict[Beam, Array] = {}
        self._totals: dict[str, tuple[list[Beam], Array]] = {}

    def field(self, study: Study, beam: Beam) -> Array:
        """(x, y, 2)."""
        if beam not in self._fields:
            # The grid's border lies within that of the samples.
            places = lattice(self.box[0], self._shape, self.step_deg, SPLINE_BORDER)
            self._fields[beam] = (
                study.field(beam, self._frequency).map.over(self.box).field(places).astype(np.complex64)
            )
        return self._fields[beam]

    def power(self, study: Study, others: Sequence[Beam], beam: Beam) -> Array:
        """The sum (x, y) of their directivities in the beam's co-polar sense.

        Each beam has nearly the same interferers, so only one sum is made in full. It is the first beam's, whichever
        asks first, so that the rounding does not depend on the order.
        """

        def sum_of(beams: Sequence[Beam], but: Sequence[Beam] = ()) -> Array:
            left_out = {*but}
            return sum((_power(self.field(study, one), one, beam) for one in beams if one not in left_out), np.zeros(1))

        if (sense := beam.polarizations[0]) not in self._totals:
            first = study.cluster.interferers(
                next((one for one in self._sharing if one.polarizations[0] == sense), beam)
            )
            self._totals[sense] = first, sum_of(first)
        first, total = self._totals[sense]
        return total + sum_of(others, first) - sum_of(first, others)


class Interference:
    """For the beam and frequency of a field."""

    def __init__(self, study: Study, field: BeamField) -> None:
        self._study, self._field, self.beams = study, field, study.cluster.interferers(field.beam)
        self._map = study.once(_ChannelMap, field.beam.channels.of(field.beam.name), field.frequency_ghz)

    def levels_dbi(self, view_deg: Array) -> Array:
        """The sum of their directivities, (...)."""
        power = np.zeros(view_deg.shape)
        if (is_mapped := self._is_mapped(view_deg)).any():
            is_near = in_box(view_deg[is_mapped], *self._field.lobe_box).all()
            power[is_mapped] = (self._near if is_near else self._whole)(view_deg[is_mapped])[:, 0].real
        if not is_mapped.all():
            power[~is_mapped] = sum(self._direct(view_deg[~is_mapped]))
        return dbi(np.sqrt(np.maximum(power, 0)))

    def powers(self, view_deg: complex) -> Array:
        """Each one's directivity (beams,) as a ratio, there or at the nearest sample."""
        index = np.round((view_deg - self._map.origin) / self._map.step_deg)
        if not self._is_mapped(np.array(view_deg)):
            return np.ravel(self._direct(np.array([view_deg])))
        fields = (self._map.field(self._study, one)[int(index.real), int(index.imag)] for one in self.beams)
        return np.array([_power(field, one, self._field.beam) for field, one in zip(fields, self.beams, strict=True)])

    def _is_mapped(self, view_deg: Array) -> Array:
        return in_box(view_deg, *self._map.box) & self._map.is_usable

    @cached_property
    def _near(self) -> ViewSpline:
        """Round its own beam, where most goals lie. Its cost does not grow with the number of beams."""
        return self._spline(self._field.lobe_box)

    @cached_property
    def _whole(self) -> ViewSpline:
        return self._spline(self._map.box)

    def _spline(self, box: Box) -> ViewSpline:
        grid, border = self._map, 2 * SPLINE_BORDER * (1 + 1j)
        low, high = (np.array(box) - grid.origin) / grid.step_deg + [-border, border]
        x, y = (slice(max(int(part(low)), 0), int(part(high)) + 2) for part in (np.real, np.imag))
        power = grid.power(self._study, self.beams, self._field.beam)[None, x, y, None]
        return ViewSpline(power * [1, 0], grid.origin + grid.step_deg * complex(x.start, y.start), grid.step_deg)

    def _direct(self, view_deg: Array) -> list[Array]:
        fields = (self._study.field(one, self._field.frequency_ghz) for one in self.beams)
        return [_power(one.map.field(view_deg), one.beam, self._field.beam) for one in fields]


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
