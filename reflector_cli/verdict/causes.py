"""Why a goal is missed, and what to do about it. Each cause is tested on this antenna before it is stated."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import and_list
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam, beams_and_goals
from reflector_cli.figures.landmarks import Landmarks
from reflector_cli.figures.shadow import is_in_shadow, shadow_notes
from reflector_cli.figures.survey import minimum_levels
from reflector_cli.figures.upper_bound import power_limit
from reflector_cli.hardware.feeds.illumination import FeedIllumination
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.physical_optics.solver import PhysicalOptics
from reflector_cli.solvers.solver import FieldSolver, dbi
from reflector_cli.solvers.solvers import field_solver
from reflector_cli.solvers.terms import CLEAR_TERMS
from reflector_cli.spec.model import MAX_TAPER_DB
from reflector_cli.verdict.blockage_notes import LEVEL_KEYS, blockage_notes
from reflector_cli.verdict.judges.gain import GainOverTemperatureJudge
from reflector_cli.verdict.margins import goal_margins, judge_of
from reflector_cli.verdict.notes import goal_notes

# A part of a field that is within this of the total is its main part.
_DOMINANT_DB = 6
# A change that raises the XPD by this much has removed nine tenths of the cross-polar power.
_DEPOLARIZED_DB = 10
_NULL_DB = 30  # how far a null is below the level a quarter of a beamwidth away
# A main beam's first null lies within this many beamwidths (λ/D) of its coverage, for any usual taper.
_MAIN_BEAM_WIDTHS = 1.6
# The increases of edge taper that are tried against spillover. One is judged in full only if it gives this much margin
# at the worst point.
_TAPER_STEPS_DB, _TAPER_RESERVE_DB = (3, 6, 10, 15, 20), 2


class _Cause(NamedTuple):
    text: str | None = None
    is_beyond_shaping: bool = False
    is_spillover: bool = False


def explained(
    antenna: Antenna,
    beams: Sequence[Beam],
    margins: Sequence[Margin],
    advise: bool = False,
) -> tuple[tuple[Margin, ...], str | None]:
    """The margins of each beam's goals, with their notes and the causes of misses; and with `advise`, what to do."""
    found, missed = [], []
    notes = (one for beam in beams if beam.goals for one in goal_notes(antenna, beam))
    for (beam, goal), margin, common in zip(beams_and_goals(beams), margins, notes, strict=True):
        point, cause = _WorstPoint(field_solver(antenna, beam, margin.frequency_ghz), goal, margin), _Cause()
        model_errors = shadow_notes(point.solver, point.view_deg, point.component)
        if margin.margin_db < 0:
            # A level that may be an error of the model has no cause in the antenna.
            missed.append((point, cause := _Cause(is_beyond_shaping=True) if model_errors else point.cause()))
        own = [*margin.notes, *common, *model_errors, *blockage_notes(point.solver, goal, margin)]
        found.append(replace(margin, cause=cause.text, notes=tuple(dict.fromkeys(own))))
    return tuple(found), _advice(antenna, beams, missed) if advise and missed else None


class _WorstPoint:
    """A goal at its worst point. `Demand.causes` names the methods to try; each returns None unless it applies."""

    def __init__(self, solver: FieldSolver, goal: Goal, margin: Margin) -> None:
        self.solver, self._goal, self.margin, self.view_deg = solver, goal, margin, complex(*margin.view_deg)
        self._antenna, self._beam, self.component = solver.antenna, solver.beam, int(margin.is_cross_polar)

    def cause(self) -> _Cause:
        found = next(filter(None, (getattr(self, name)() for name in self._goal.demand.causes)), None)
        limit_db = self._goal.limit_db(np.array(self.view_deg), self.margin.frequency_ghz)
        own = self._goal.demand.own_cause(self.solver.levels_dbi(self.view_deg), limit_db, self.solver.feed)
        return found or (_Cause(own, is_beyond_shaping=True) if own else self.blockage() or _Cause())

    def blockage(self) -> _Cause | None:
        """For a limit on the level itself: whether that point would keep it with nothing in the way."""
        if not PhysicalOptics.of(self.solver).blockage or self._goal.key not in LEVEL_KEYS:
            return None
        clear = PhysicalOptics(self._antenna, self._beam, self.margin.frequency_ghz, CLEAR_TERMS)
        now_dbi, clear_dbi = (one.levels_dbi(self.view_deg)[self.component] for one in (self.solver, clear))
        if LEVEL_KEYS[self._goal.key] * (clear_dbi - now_dbi) < -self.margin.margin_db:
            return None
        return _Cause(
            f"it is blockage: with nothing in the way, physical optics gives {clear_dbi:z.1f} dBi at that point, not "
            f"{now_dbi:z.1f} dBi"
        )

    def levels_dbi(self, beam: Beam) -> Array:
        """The co-polar and cross-polar levels (2,) there, for another beam."""
        return field_solver(self._antenna, beam, self.margin.frequency_ghz).levels_dbi(self.view_deg)

    def upper_bound(self) -> _Cause | None:
        """A bound on directivity explains a miss only if the goal asks for more than the bound."""
        goal, beam, claims = self._goal, self._beam, self._antenna.provenance.refinement
        wanted_dbi = goal.demand.value if self.margin.station_level is None else self.margin.station_level
        wanted_dbi += (drop_db := judge_of(goal, Landmarks(self.solver)).least_drop_db)
        bounds = [(10 * math.log10(self.solver.ideal_directivity), "in any direction")]
        if goal.is_over_coverage:
            bounds.append((10 * math.log10(power_limit(beam.coverage)), "over the whole coverage"))
            if (
                claims
                and claims.ceiling_dbi is not None
                and not self._antenna.provenance.design.cluster.has_several
                and set(claims.frequencies_ghz) <= set(goal.frequencies_ghz)
                and claims.pointing_error_deg <= beam.pointing_error_deg
            ):
                bounds.append((claims.ceiling_dbi, "over the whole coverage"))
        bound_dbi, where = min(bounds)
        if wanted_dbi <= bound_dbi:
            return None
        text = f"no aperture of this size gives more than {bound_dbi:.2f} dBi {where}"
        if drop_db:
            text = f"it needs a directivity of {wanted_dbi:.2f} dBi or more before its losses, and {text}"
        return _Cause(text, is_beyond_shaping=True)

    def ground_noise(self) -> _Cause | None:
        """Whether the goal would be met if the power that goes to the ground saw only the sky along the beam."""
        judge = GainOverTemperatureJudge(self._goal, Landmarks(self.solver))
        sky, seen = judge.temperatures.profile, judge.seen[self.margin.elevation_deg or 0.0]
        without_k = [one.sky_k + one.ground_share * float(sky.at(elevation)) for elevation, one in judge.seen.items()]
        if (margin_db := self.margin.margin_db + judge.change_db(without_k)) < 0:
            return None
        return _Cause(
            f"the ground gives {seen.ground_k:.1f} K of the antenna's {seen.antenna_k:.1f} K, because "
            f"{100 * seen.ground_share:.2g}% of the pattern's power lies below the horizon. If that power saw the same "
            f"sky as the beam, the margin would be {margin_db:+.2f} dB"
        )

    def null(self) -> _Cause | None:
        around = self.view_deg + self.solver.beamwidth_deg / 4 * np.array([0, 1, -1, 1j, -1j])
        there, *nearby = self.solver.levels_dbi(around)[:, 0]
        return _Cause("the co-polar pattern has a null at that point") if there < max(nearby) - _NULL_DB else None

    def depolarization(self) -> _Cause | None:
        """Tries the same feed and dish in circular polarisation, which an offset does not depolarise."""
        try:
            circular_db = -np.diff(self.levels_dbi(self._beam.with_circular_polarization()))[0]
        except InputError:
            return None
        linear_db = -np.diff(self.solver.levels_dbi(self.view_deg))[0]
        if circular_db < linear_db + max(_DEPOLARIZED_DB, -self.margin.margin_db):
            return None
        return _Cause(
            "the reflector's geometry depolarises a linear feed; with circular polarisation the XPD at that point "
            f"would be {circular_db:.0f} dB, not {linear_db:.0f} dB"
        )

    def overlap(self) -> _Cause | None:
        text = "that point is in the coverage, so its level cannot be below the minimum in the coverage"
        return _Cause(text, is_beyond_shaping=True) if self._nearest_deg == self.view_deg else None

    def spillover(self) -> _Cause | None:
        solver, ray, angle_deg = (
            self.solver,
            direction_of_view(np.array([self.view_deg])),
            abs(self.view_deg - self._beam.axis_deg),
        )
        fields = solver.field(ray), PhysicalOptics.of(solver).spillover(ray)
        total_dbi, direct_dbi = (dbi(field)[0, self.component] for field in fields)
        source_m = self._antenna.geometry.apparent_source_m(solver.feed.position_m)
        if is_in_shadow(self._antenna.mirrors[-1], source_m, ray[0] @ solver.frame):
            # The dish's currents cancel the direct field here, and what remains has come round the rim.
            if direct_dbi < total_dbi + _DOMINANT_DB:
                return None
            text = f"it is spillover, diffracted at the rim into the dish's shadow, {angle_deg:.0f}° from the beam"
            return _Cause(text, is_beyond_shaping=True, is_spillover=True)
        if direct_dbi < max(total_dbi - _DOMINANT_DB, allowed_dbi := total_dbi + self.margin.margin_db):
            return None
        text = (
            f"it is spillover, {angle_deg:.0f}° from the beam. The field that does not come from the main reflector is "
            f"{direct_dbi:z.1f} dBi there, and the limit is {allowed_dbi:z.1f} dBi"
        )
        return _Cause(text, is_beyond_shaping=True, is_spillover=True)

    def main_beam(self) -> _Cause | None:
        """If the level is nowhere lower on the way from the coverage to the worst point, no null lies between them."""
        if self.component:
            return None
        beamwidth_deg = self._antenna.geometry.beamwidth_deg(self.margin.frequency_ghz)
        if not 0 < (distance_deg := abs(self._nearest_deg - self.view_deg)) < _MAIN_BEAM_WIDTHS * beamwidth_deg:
            return None
        levels = self.solver.levels_dbi(np.linspace(self._nearest_deg, self.view_deg, 12))[:, 0]
        if levels.min() < levels[-1]:
            return None
        start = (
            "the beam's axis" if self._beam.target.is_pencil and not self._beam.pointing_error_deg else "the coverage"
        )
        reach = "a beamwidth" if distance_deg < beamwidth_deg else "two beamwidths"
        return _Cause(
            f"that point is on the slope of the main beam, {distance_deg:.2g}° from {start}, which is less than "
            f"{reach} (λ/D = {beamwidth_deg:.2g}°)"
        )

    @cached_property
    def _nearest_deg(self) -> complex:
        """The coverage's nearest point."""
        if self._beam.coverage.covers(np.array([self.view_deg]))[0]:
            return self.view_deg
        outline = self._beam.coverage.outline(self.solver.beamwidth_deg / 24)
        return complex(outline[np.abs(outline - self.view_deg).argmin()])


def _advice(antenna: Antenna, beams: Sequence[Beam], missed: Sequence[tuple[_WorstPoint, _Cause]]) -> str | None:
    if all(cause.is_spillover for _, cause in missed):
        return _taper_advice(antenna, beams, [point for point, _ in missed])
    refinement = antenna.provenance.refinement
    if refinement and beams[0].method != "po" and _are_met_by_physical_optics(antenna, [point for point, _ in missed]):
        most_db = max(-point.margin.margin_db for point, _ in missed)
        return (
            "reflector refine shapes by physical optics, and by that method these goals are met. Refine for goals that "
            f"are at least {math.ceil(10 * most_db) / 10:g} dB stricter, and check again."
        )
    tried = {margin.name for margin in refinement.goals if margin.margin_db < 0} if refinement else set()
    names = dict.fromkeys(point.margin.name for point, cause in missed if not cause.is_beyond_shaping)
    if (
        antenna.provenance.as_built
        or antenna.geometry.is_bought
        or not (untried := [f'"{name}"' for name in names if name not in tried])
    ):
        return None
    goals = f"{'goals' if untried[1:] else 'goal'} {and_list(untried)}"
    is_plain = not (refinement or antenna.provenance.design.is_shaped) and antenna.provenance.follows_rays
    other = " To keep the surface unshaped, let reflector optimize vary the feed and the geometry." if is_plain else ""
    return f"The surface has not been optimised for the present {goals}. Try reflector refine.{other}"


def _are_met_by_physical_optics(antenna: Antenna, missed: Sequence[_WorstPoint]) -> bool:
    for beam in dict.fromkeys(point.solver.beam for point in missed):
        names = {point.margin.name for point in missed if point.solver.beam is beam}
        if any(one.margin_db < 0 and one.name in names for one in goal_margins(antenna, beam.with_method("po"))):
            return False
    return True


def _taper_advice(antenna: Antenna, beams: Sequence[Beam], missed: Sequence[_WorstPoint]) -> str | None:
    """A stronger taper, if one is found with which the same surface meets every goal."""
    if beams[0].cluster.has_several:
        return None
    if not isinstance(present_db := beams[0].spec.feed.edge_taper_db, float):
        present_db = max(FeedIllumination(beams[0].feed, antenna.mirrors[0]).rim_taper_db)
    allowed_dbi = [
        one.solver.levels_dbi(one.view_deg)[one.component] + one.margin.margin_db - _TAPER_RESERVE_DB for one in missed
    ]
    for taper_db in (float(math.ceil(present_db) + step) for step in _TAPER_STEPS_DB):
        try:
            others = {beam: beam.with_edge_taper(taper_db) for beam in beams}
        except InputError:
            return None
        levels_dbi = (one.levels_dbi(others[one.solver.beam])[one.component] for one in missed)
        if taper_db <= MAX_TAPER_DB and all(map(operator.le, levels_dbi, allowed_dbi)):
            break
    else:
        return None
    if (margin_db := min(one.margin_db for other in others.values() for one in goal_margins(antenna, other))) < 0:
        return None
    band = beams[0].goal_frequencies_ghz
    before, after = (minimum_levels(antenna, product(some, band))[0] for some in (beams, others.values()))
    return (
        f"With --set feed.edge_taper_db={taper_db:g}, this surface meets every goal by {margin_db:.2f} dB or more. "
        f"Its minimum directivity in the coverage then changes from {before:.2f} to {after:.2f} dBi."
    )
