"""The judge of a half-power beamwidth."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.beam_map import Spot
from reflector_cli.figures.survey import HALF_POWER_DB
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view, from_centre, ludwig_basis, view_of
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.beam_shape import Beamwidth
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.requirements.goals.regions import Path
from reflector_cli.solvers.solution import FLOOR_DBI
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.judge import FLOOR, MAX_TRIAL_STATIONS, Judge, Trials

# Per beamwidth: the samples along a cut, those while the widest cut is looked for, and the parallel cuts.
_SAMPLES, _ROUGH_SAMPLES, _CUTS = 32, 10, 8
# A lobe's top is at most 1.3 dB above the nearest of this many samples per beamwidth. With this margin, they show
# every lobe that could reach half power.
_SCAN_SAMPLES, _SCAN_DB = 3, 3.0
_MAX_CUTS, _MAX_PARTS, _FINALISTS = 200, 12, 5
_MAX_REACH_DEG = 179


class _Cut(NamedTuple):
    """The co-polar levels (n,) at angles (n,) from its centre."""

    centre_deg: complex
    offsets_deg: Array
    levels_dbi: Array


class BeamwidthJudge(Judge):
    """On a great circle, between the outermost points with half of that cut's own highest power.

    The cut runs through `centre_deg`. By default that is the peak of a pencil beam. For a shaped beam it is on the
    widest of all the parallel cuts through the coverage.
    """

    follows_beam = True
    _of_shifts = ("reference_dbi", "ends_deg")
    demand: Beamwidth

    def __init__(self, study: Study, goal: Goal, field: BeamField, cut: _Cut | None = None) -> None:
        super().__init__(study, goal, field)
        self._given = cut

    @cached_property
    def centre_deg(self) -> complex:
        if self._given:
            return self._given.centre_deg
        centres_deg = self._centres_deg
        for samples, kept in ((_ROUGH_SAMPLES, _FINALISTS), (_SAMPLES, 1)):
            if len(centres_deg) > kept:
                low, high = _half_power_ends(*self._cuts(centres_deg, samples))
                centres_deg = centres_deg[np.argsort(low - high, kind="stable")[:kept]]
        return complex(centres_deg[0])

    @property
    def parts(self) -> list[Judge]:
        """The widest cut, and others about half a beamwidth apart."""
        across_deg = self._across_coverage
        count = min(-(-2 * len(across_deg) // _CUTS), _MAX_PARTS)
        chosen = across_deg[np.linspace(0, len(across_deg) - 1, count).round().astype(int)]
        if not count:
            return [self]
        offsets, levels = self._cuts(chosen, _SAMPLES)
        cuts = (_Cut(complex(centre), offsets, own) for centre, own in zip(chosen, levels, strict=True))
        return [self, *(BeamwidthJudge(self.study, self.goal, self.field, cut) for cut in cuts)]

    @cached_property
    def _across_coverage(self) -> Array:
        """A point on each parallel cut, in a row through the peak. The width moves with the beam, so the coverage has
        no pointing error here.
        """
        (beam, moved_deg), peak_deg = self.field.filled_coverage, self.field.peak.view_deg
        if beam.target.is_pencil:
            return np.zeros(0, complex)
        along, (low, high) = 1j * np.conj(self.demand.axis), beam.shape.bounds_deg()
        step_deg = max(self.solution.beamwidth_deg / _CUTS, abs(((high - low) / along).real) / _MAX_CUTS)
        angles_deg = ((beam.shape.outline(step_deg / 2) + moved_deg - peak_deg) / along).real
        inner_deg = np.unique(np.round(angles_deg / step_deg)) * step_deg
        ends_deg = angles_deg.min(), angles_deg.max()
        return peak_deg + along * np.union1d(inner_deg.clip(*ends_deg), ends_deg)

    def view_deg(self, offsets_deg: Array) -> Array:
        """The points of the cut at these angles from its centre."""
        return from_centre(offsets_deg * self.demand.axis + 0j, self.centre_deg)

    @property
    def _centres_deg(self) -> Array:
        return np.append(self.field.peak.view_deg, self._across_coverage)

    def _cuts(self, centres_deg: Array, samples: int) -> tuple[Array, Array]:
        """Angles (n,) from each of the centres (c,), and the co-polar levels (c, n) there."""
        reach_deg, low, high = self._lit_deg
        offsets = self._offsets_deg(samples, reach_deg)
        offsets = offsets[(offsets >= low) & (offsets <= high)]
        return offsets, self._levels_dbi(centres_deg, offsets)

    @cached_property
    def _lit_deg(self) -> tuple[float, float, float]:
        """How far the cuts reach from their centres, and the angles beyond which every one is below half power."""
        sides = np.array(self.field.map_box) - self.field.peak.view_deg
        reach_deg = min(max(np.abs((sides / self.demand.axis).real).max(), self.demand.value), _MAX_REACH_DEG)
        while True:
            levels = self._levels_dbi(self._centres_deg, offsets := self._offsets_deg(_SCAN_SAMPLES, reach_deg))
            is_lit = (levels >= levels.max(axis=1, keepdims=True) - HALF_POWER_DB - _SCAN_DB).any(axis=0)
            if reach_deg == _MAX_REACH_DEG or not (is_lit[0] or is_lit[-1]):
                break
            reach_deg = min(2 * reach_deg, _MAX_REACH_DEG)
        spare_deg = 2 * self.solution.beamwidth_deg / _SCAN_SAMPLES
        return reach_deg, offsets[is_lit][0] - spare_deg, offsets[is_lit][-1] + spare_deg

    def _offsets_deg(self, samples: int, reach_deg: float) -> Array:
        return np.linspace(-reach_deg, reach_deg, 2 * int(samples * reach_deg / self.solution.beamwidth_deg) + 1)

    def _levels_dbi(self, centres_deg: Array, offsets_deg: Array) -> Array:
        axes = direction_of_view(centres_deg)
        frames = np.concatenate([ludwig_basis(axes), axes[:, None]], axis=1)
        return self.field.map.levels_dbi(view_of(direction_of_view(offsets_deg * self.demand.axis) @ frames))[..., 0]

    @cached_property
    def _cut(self) -> tuple[Array, Array]:
        if self._given:
            return self._given[1:]
        offsets, (levels,) = self._cuts(np.array([self.centre_deg]), _SAMPLES)
        return offsets, levels

    @cached_property
    def peak_deg(self) -> complex:
        offsets, levels = self._cut
        return complex(self.view_deg(offsets[levels.argmax()]))

    @cached_property
    def reference_dbi(self) -> float:
        return self.shifted_at(Spot(float(self._cut[1].max()), self.peak_deg), FLOOR)

    @cached_property
    def ends_deg(self) -> tuple[float, float]:
        """The half-power points, as angles from the centre."""
        offsets, levels = self._cut
        levels = self.shifted(self.view_deg(offsets), np.column_stack([levels, 0 * levels + FLOOR_DBI]))[:, 0]
        low, high = _half_power_ends(offsets, levels[None], self.reference_dbi)
        return float(low[0]), float(high[0])

    @cached_property
    def region(self) -> Region:
        """Where the optimiser must keep the level under half power: outside the allowed width, about its middle."""
        beyond_deg = self.solution.beamwidth_deg / 2 + max(np.ptp(self.ends_deg) - self.demand.value, 0) / 2
        outward = self.demand.value / 2 + np.array([0, beyond_deg])
        return Path(*(self.view_deg(np.mean(self.ends_deg) + side * outward) for side in (-1, 1)))

    def working_limit_db(self, view_deg: Array, levels_dbi: Array) -> Array:
        return np.full(view_deg.shape, -HALF_POWER_DB)

    def worst(self) -> Margin:
        margin_db = float(self.demand.width_margin_db(np.ptp(self.ends_deg)))
        return self.goal.margin(margin_db, self.peak_deg, self.frequency_ghz)

    def trials(self, view_deg: Array, nominal: Margin) -> Trials:
        half_deg = 0.6 * max(np.ptp(self.ends_deg), self.demand.value) + self.solution.beamwidth_deg
        count = min(int(_SAMPLES * half_deg / self.solution.beamwidth_deg), MAX_TRIAL_STATIONS // 3)
        offsets = np.mean(self.ends_deg) + np.linspace(-half_deg, half_deg, count)

        def margins_db(levels: Array, _: Array) -> Array:
            low, high = _half_power_ends(offsets, levels[..., 0])
            return np.where((low > offsets[0]) & (high < offsets[-1]), self.demand.width_margin_db(high - low), -np.inf)

        return Trials(self.view_deg(offsets), margins_db)


def _half_power_ends(offsets: Array, levels_dbi: Array, top_dbi: float | None = None) -> tuple[Array, Array]:
    """The first and the last half-power point (t,) of cuts (t, n); or the cut's own end, if it is above half power."""

    def first(places: Array, above_db: Array) -> Array:
        inside = (above_db >= 0).argmax(axis=1)
        outside, rows = np.maximum(inside - 1, 0), np.arange(len(inside))
        rise = np.maximum(above_db[rows, inside] - above_db[rows, outside], 1e-12)
        return places[inside] + (places[outside] - places[inside]) * above_db[rows, inside] / rise

    above_db = levels_dbi - (levels_dbi.max(axis=1, keepdims=True) if top_dbi is None else top_dbi) + HALF_POWER_DB
    return first(offsets, above_db), first(offsets[::-1], above_db[:, ::-1])
