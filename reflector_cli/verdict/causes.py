"""Why a goal is missed. Each cause is tested on this antenna before it is stated."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding, Note
from reflector_cli.design.beam import Beam
from reflector_cli.figures.shadow import is_in_shadow
from reflector_cli.figures.upper_bound import power_limit
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.scene import CLEAR_TERMS
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.study import Study
from reflector_cli.verdict.assumptions import LEVEL_KEYS
from reflector_cli.verdict.judges.gain import GainOverTemperatureJudge
from reflector_cli.verdict.judges.kinds import judge_of

# A part of a field that is within this of the total is its main part.
_DOMINANT_DB = 6
# A change that raises the XPD by this much has removed nine tenths of the cross-polar power.
_DEPOLARIZED_DB = 10
_NULL_DB = 30  # how far a null is below the level a quarter of a beamwidth away
# A main beam's first null lies within this many beamwidths (λ/D) of its coverage, for any usual taper.
_MAIN_BEAM_WIDTHS = 1.6


class Cause(NamedTuple):
    finding: Note | None = None
    is_beyond_shaping: bool = False
    is_spillover: bool = False


class WorstPoint:
    """A goal at its worst point. `Demand.causes` names the methods to try; each returns None unless it applies."""

    def __init__(self, study: Study, beam: Beam, goal: Goal, margin: Margin) -> None:
        self._study, self.beam, self._goal, self.margin = study, beam, goal, margin
        self.field, self.view_deg = study.field(beam, margin.frequency_ghz), complex(*margin.view_deg)
        self._solution, self.component = self.field.solution, int(margin.is_cross_polar)

    @cached_property
    def levels_dbi(self) -> Array:
        """The co-polar and cross-polar levels (2,) there."""
        return self._solution.levels_dbi(self.view_deg)

    def _levels_with(self, **changes: Any) -> Array:
        """The same, in a scene with these changes."""
        return self._study.solution(replace(self._solution.scene, **changes)).levels_dbi(self.view_deg)

    def cause(self) -> Cause:
        # The other tests take the level at the worst point as the judged one, which roughness has moved.
        names = sorted(("roughness", *self._goal.demand.causes), key=lambda name: name != "upper_bound")
        if found := next(filter(None, (getattr(self, name)() for name in names)), None):
            return found
        limit_db = self._goal.limit_db(np.array(self.view_deg), self.margin.frequency_ghz)
        own = self._goal.demand.own_cause(self.levels_dbi, limit_db, self._solution.feed)
        return Cause(own, is_beyond_shaping=True) if own else self.blockage() or Cause()

    def roughness(self) -> Cause | None:
        """Whether smooth mirrors would meet the goal at that frequency. The field has only the mean loss."""
        if self.margin.yield_percent is None:
            return None
        demand, margin_db = self._goal.demand, judge_of(self._study, self._goal, self.field).worst().margin_db
        margin_db += demand.is_absolute * demand.co_polar_sense * sum(self._solution.roughness_db)
        # No shape takes the scattered field out of the sidelobes.
        is_far = demand.co_polar_sense < 0 and demand.judge not in ("ripple", "beamwidth")
        return Cause(Finding("roughness", margin_db=margin_db), is_beyond_shaping=is_far) if margin_db >= 0 else None

    def blockage(self) -> Cause | None:
        """For a limit on the level itself: whether that point would keep it with nothing in the way."""
        if not self.field.optics.blockage or self._solution.scene.obstacles.shroud or self._goal.key not in LEVEL_KEYS:
            return None
        now_dbi = self.levels_dbi[self.component]
        clear_dbi = self._levels_with(method="po", terms=CLEAR_TERMS)[self.component]
        if LEVEL_KEYS[self._goal.key] * (clear_dbi - now_dbi) < -self.margin.margin_db:
            return None
        return Cause(Finding("blockage", level_dbi=now_dbi, clear_dbi=clear_dbi))

    def upper_bound(self) -> Cause | None:
        """A bound on directivity explains a miss only if the goal asks for more than the bound."""
        goal, beam, provenance = self._goal, self.beam, self._study.antenna.provenance
        wanted_dbi = goal.demand.value if self.margin.station_level is None else self.margin.station_level
        wanted_dbi += (drop_db := judge_of(self._study, goal, self.field).least_drop_db)
        bounds = [(10 * math.log10(self._solution.ideal_directivity), False)]
        if goal.is_over_coverage:
            bounds.append((10 * math.log10(power_limit(beam.coverage)), True))
            if (
                (claims := provenance.refinement)
                and claims.ceiling_dbi is not None
                and not provenance.design.cluster.has_several
                and all(map(goal.applies_at, claims.frequencies_ghz))
                and claims.pointing_error_deg <= beam.pointing_error_deg
            ):
                bounds.append((claims.ceiling_dbi, True))
        bound_dbi, is_of_coverage = min(bounds)
        if wanted_dbi <= bound_dbi:
            return None
        levels = {"bound_dbi": bound_dbi, "wanted_dbi": wanted_dbi, "losses_db": drop_db}
        return Cause(Finding("beyond_aperture", **levels, is_of_coverage=is_of_coverage), is_beyond_shaping=True)

    def ground_noise(self) -> Cause | None:
        """Whether the goal would be met if the power that goes to the ground saw only the sky along the beam."""
        judge = GainOverTemperatureJudge(self._study, self._goal, self.field)
        sky, seen = judge.temperatures.profile, judge.seen[self.margin.elevation_deg or 0.0]
        without_k = [one.sky_k + one.ground_share * float(sky.at(elevation)) for elevation, one in judge.seen.items()]
        if (margin_db := self.margin.margin_db + judge.change_db(without_k)) < 0:
            return None
        noise = {"ground_k": seen.ground_k, "antenna_k": seen.antenna_k, "ground_percent": 100 * seen.ground_share}
        return Cause(Finding("ground_noise", **noise, margin_db=margin_db))

    def reflection(self) -> Cause:
        assert self.field.port
        whole, of_mirrors, _ = self.field.port
        horn_db, mirrors_db = (-dbi(np.array([whole - of_mirrors, of_mirrors]))).tolist()
        return Cause(Finding("reflection", horn_db=horn_db, mirrors_db=mirrors_db), is_beyond_shaping=True)

    def null(self) -> Cause | None:
        around = self.view_deg + self._solution.beamwidth_deg / 4 * np.array([0, 1, -1, 1j, -1j])
        there, *nearby = self._solution.levels_dbi(around)[:, 0]
        return Cause(Finding("null")) if there < max(nearby) - _NULL_DB else None

    def depolarization(self) -> Cause | None:
        """Tries the same feed and dish in circular polarisation, which an offset does not depolarise."""
        if self.beam.feed.polarization.endswith("cp") or self.beam.feed.has_own_polarization:
            return None
        try:
            circular_db = -np.diff(self._levels_with(feed=self.beam.feed_in("rhcp")))[0]
        except InputError:
            return None
        linear_db = -np.diff(self.levels_dbi)[0]
        if circular_db < linear_db + max(_DEPOLARIZED_DB, -self.margin.margin_db):
            return None
        return Cause(Finding("depolarization", linear_db=linear_db, circular_db=circular_db))

    def overlap(self) -> Cause | None:
        return Cause(Finding("in_coverage"), is_beyond_shaping=True) if self._nearest_deg == self.view_deg else None

    def spillover(self) -> Cause | None:
        antenna, ray = self._study.antenna, direction_of_view(np.array([self.view_deg]))
        total_dbi, direct_dbi = (
            self.levels_dbi[self.component],
            dbi(self.field.optics.spillover(ray))[0, self.component],
        )
        angle_deg, limit_dbi = abs(self.view_deg - self.beam.axis_deg), total_dbi + self.margin.margin_db
        source_m = antenna.geometry.apparent_source_m(self._solution.feed.position_m)
        if is_in_shadow(antenna.mirrors[-1], source_m, ray[0] @ antenna.beam_frame):
            # The dish's currents cancel the direct field here, and what remains has come round the rim.
            applies, finding = direct_dbi >= total_dbi + _DOMINANT_DB, Finding("rim_diffraction", angle_deg=angle_deg)
        else:
            applies = direct_dbi >= max(total_dbi - _DOMINANT_DB, limit_dbi)
            finding = Finding("spillover", angle_deg=angle_deg, direct_dbi=direct_dbi, limit_dbi=limit_dbi)
        return Cause(finding, is_beyond_shaping=True, is_spillover=True) if applies else None

    def main_beam(self) -> Cause | None:
        """If the level is nowhere lower on the way from the coverage to the worst point, no null lies between them."""
        if self.component:
            return None
        beamwidth_deg = self.beam.geometry.beamwidth_deg(self.margin.frequency_ghz)
        if not 0 < (distance_deg := abs(self._nearest_deg - self.view_deg)) < _MAIN_BEAM_WIDTHS * beamwidth_deg:
            return None
        levels = self._solution.levels_dbi(np.linspace(self._nearest_deg, self.view_deg, 12))[:, 0]
        if levels.min() < levels[-1]:
            return None
        is_point = self.beam.target.is_pencil and not self.beam.pointing_error_deg
        return Cause(Finding("main_beam", distance_deg=distance_deg, beamwidth_deg=beamwidth_deg, from_axis=is_point))

    @cached_property
    def _nearest_deg(self) -> complex:
        """The coverage's nearest point."""
        if self.beam.coverage.covers(np.array([self.view_deg]))[0]:
            return self.view_deg
        outline = self.beam.coverage.outline(self._solution.beamwidth_deg / 24)
        return complex(outline[np.abs(outline - self.view_deg).argmin()])
