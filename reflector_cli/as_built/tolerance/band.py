"""One beam, polarisation and frequency of a study: where the beam is computed, and how each trial is judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from reflector_cli.as_built.tolerance.mask import mask_trials
from reflector_cli.as_built.tolerance.model import Draws, Model
from reflector_cli.as_built.tolerance.noise import TrialNoise
from reflector_cli.as_built.tolerance.nulls import Nulls
from reflector_cli.common.errors import InputError
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.beam_map import co_polar
from reflector_cli.figures.field_map import FieldMap
from reflector_cli.figures.search import minimum_over
from reflector_cli.figures.upper_bound import thinned
from reflector_cli.figures.whereabouts import beam_box
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.coverage.area import Region, in_box
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.solvers.physical_optics.linearized import Evaluation
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.interference import Interferer, SharedStations
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.gain import GainOverTemperatureJudge
from reflector_cli.verdict.judges.judge import Judge, Trials
from reflector_cli.verdict.judges.kinds import judge_of
from reflector_cli.verdict.judges.mask import MaskJudge
from reflector_cli.verdict.judges.return_loss import ReturnLossJudge
from reflector_cli.verdict.roughness import RoughShift
from reflector_cli.verdict.scatter.diffuse import Diffuse

# A goal is judged within this many beamwidths of the coverage, which may have this many stations. These bound the size
# of the kernel.
_REACH, _MAX_STATIONS = 25, 8000
# Stations are chosen as if so many rms of the scattered field did harm at each, out to so many beamwidths.
_AT_RISK, _FAR_REACH = 4.5, 60


@dataclass
class _Part:
    """One of the `Judge.parts` of the goal at this `index`. It has `nulls` if a null would lower its margin."""

    index: int
    judge: Judge
    trials: Trials
    nulls: Nulls | None
    interferers: Sequence[Interferer] = ()
    noise: TrialNoise | None = None


class Band:
    """`stations_deg` are the coverage's and then each goal's, and `total` (m, 2) is the nominal field there.

    The `study` is of smooth mirrors, and `diffuse` is what their errors scatter. A goal that is missed beyond the
    stations' reach stays missed. A beam that only interferes has no `goals`.
    """

    def __init__(self, study: Study, field: BeamField, goals: Sequence[Goal], diffuse: Diffuse | None = None) -> None:
        self.field, self.optics, beam = field, field.optics, field.beam
        optics, width = self.optics, self.optics.beamwidth_deg
        worst = minimum_over(
            FieldMap(field.solution, beam.coverage.bounds_deg()), beam.coverage, co_polar, with_nulls=True
        )
        self.nominal_dbi, self.goal_names = worst.value, [goal.name for goal in goals]
        covered = np.append(self._lattice(beam.coverage, None), worst.view_deg)
        if len(covered) > _MAX_STATIONS:
            raise InputError(
                f"the coverage needs {len(covered)} stations at {optics.frequency_ghz:g} GHz, more than the limit of "
                f"{_MAX_STATIONS}"
            )
        low, high = beam_box(optics, beam) if beam.is_one_of_several else beam.coverage.bounds_deg()
        self._window = low - _REACH * width * (1 + 1j), high + _REACH * width * (1 + 1j)
        self._is_lost, self._diffuse = np.zeros(len(goals), bool), diffuse
        self._nulls, self._parts = Nulls(optics, beam.coverage, covered), list[_Part]()
        self._of_port: dict[int, ReturnLossJudge] = {}
        for index, goal in enumerate(goals):
            if goal.applies_at(optics.frequency_ghz):
                self._add_goal(index, judge_of(study, goal, field))
        stations = [covered, *(part.trials.view_deg for part in self._parts)]
        self.stations_deg, self._ends = np.concatenate(stations), np.cumsum([*map(len, stations)])
        self.total = np.concatenate([field.solution.field(direction_of_view(some)) for some in stations])

    def _add_goal(self, index: int, whole: Judge) -> None:
        if isinstance(whole, ReturnLossJudge):
            self._of_port[index] = whole
            return
        margin, demand = whole.worst(), whole.demand
        is_judged = in_box(worst_at := np.array([complex(*margin.view_deg)]), *self._window)
        self._is_lost[index] = margin.margin_db < 0 and not is_judged[0]
        needs_nulls = demand.co_polar_sense >= 0 or demand.reference == "floor"
        for judge in whole.parts:
            view_deg = np.append(self._lattice(judge.region, self._window), worst_at[is_judged & (judge is whole)])
            if self._diffuse and demand.judge not in ("ripple", "beamwidth"):
                judge = judge.under(RoughShift(self._diffuse, {-demand.co_polar_sense or 1: _AT_RISK}))
                view_deg = np.append(view_deg, self._further_at_risk(judge))
            if not len(view_deg):
                continue
            is_mask = isinstance(judge, MaskJudge)
            for trials in (
                mask_trials(cast(MaskJudge, judge), view_deg) if is_mask else [judge.trials(view_deg, margin)]
            ):
                nulls = Nulls(self.optics, judge.region, trials.view_deg) if needs_nulls else None
                self._parts.append(_Part(index, judge, trials, nulls))

    def _further_at_risk(self, judge: Judge) -> Array:
        """Beyond the window: where roughness scatters enough to break a ceiling."""
        corner = np.degrees(np.arcsin(min(_FAR_REACH * np.radians(self.optics.beamwidth_deg), 0.97))) * (1 + 1j)
        if judge.demand.co_polar_sense >= 0 or in_box(np.array([-corner, corner]), *self._window).all():
            return np.zeros(0, complex)
        view_deg = self._lattice(judge.region, (-corner, corner))
        if not len(view_deg := view_deg[~in_box(view_deg, *self._window) & (np.abs(view_deg) < corner.real)]):
            return view_deg
        levels_dbi = self.field.map.levels_dbi(view_deg)
        is_raised = (judge.shifted(view_deg, levels_dbi) - levels_dbi).max(axis=1) > 0.1
        return view_deg[is_raised & (judge.margins_db(view_deg, levels_dbi) < 0)]

    def share_stations(self, shared: SharedStations) -> None:
        """Ask for the fields that interfere at the stations of its C/I goals."""
        for part in self._parts:
            if part.judge.demand.has_interferers:
                part.interferers = shared.interferers(self.field, part.trials.view_deg)

    def follow_noise(self, model: Model, correlation_m: float) -> None:
        """Let its G/T goals find the noise of each of this model's trials."""
        for part in self._parts:
            if isinstance(part.judge, GainOverTemperatureJudge):
                part.noise = TrialNoise(part.judge, model, correlation_m)

    def judge(self, draws: Draws, evaluation: Evaluation, of_all: Sequence[Array]) -> Array:
        """Rows (t,): the loss of the minimum directivity, then whether each goal is met.

        `of_all` are the fields (t, m, 2) of every band.
        """
        fields, covered = evaluation.field, self._ends[0]
        nominal, minimum = (
            dbi(self._nulls.lowered(one[:, :covered])[..., 0]).min(axis=1) for one in (self.total[None], fields)
        )
        is_met = np.repeat(~self._is_lost[:, None], len(fields), axis=1)
        for index, judge in self._of_port.items():
            is_met[index] &= judge.margins_when_moved_db(self._further_m(draws)) >= 0
        for part, start, end in zip(self._parts, self._ends, self._ends[1:], strict=False):
            levels = dbi(part.nulls.lowered(fields[:, start:end]) if part.nulls else fields[:, start:end])
            if part.interferers:
                powers = (np.abs(of_all[one.channel][:, one.stations] @ one.coupling) ** 2 for one in part.interferers)
                levels = levels - dbi(np.sqrt(sum(powers)))[..., None]
            if part.noise:
                levels = levels - part.noise.rises_db(draws, evaluation)[:, None, None]
            is_met[part.index] &= part.trials.margins_db(levels, minimum) >= 0
        return np.vstack([nominal - minimum, is_met])

    def _further_m(self, draws: Draws) -> Array:
        """(t,), or (1,): how much further the middle of the first mirror is from the feed."""
        of_feed = np.zeros(1) if draws.shifts_m is None else draws.shifts_m @ self.optics.feed.frame[2]
        return -of_feed - (0.0 if (errors_m := draws.errors_m[0]) is None else errors_m[0])

    def _lattice(self, region: Region, window: tuple[complex, complex] | None) -> Array:
        """Four stations per beamwidth, and more along the outline, where the level is steep."""
        spacing = self.optics.beamwidth_deg / 4
        outline = region.outline(spacing / 3, window)
        return np.concatenate([thinned(region.stations(spacing, window), 0.7 * spacing), thinned(outline, spacing / 4)])
