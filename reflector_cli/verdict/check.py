"""`check`: the judgement of a result, made only from its surfaces and its spec."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam, names_text, one_of_each_name
from reflector_cli.design.result import Result
from reflector_cli.figures.dish import Dish, dish_warnings, measure_dish
from reflector_cli.numerics.arrays import angle_between, full_turn
from reflector_cli.requirements.goals.margin import Margin, miss_texts
from reflector_cli.solvers.rays.blockage import blocked_percents, missing_hole_failures, most_blocked
from reflector_cli.solvers.rays.feeds_in_the_way import feed_blockage_failures, feeds_in_the_way
from reflector_cli.solvers.rays.obstacles import strut_collision_failures
from reflector_cli.solvers.rays.onward import reflected_twice_failures, reflected_twice_percent
from reflector_cli.solvers.rays.rays import onward
from reflector_cli.spec.model import MAIN
from reflector_cli.verdict.rays.aim import aim_faults
from reflector_cli.verdict.rays.consistency import disagreements, stored_ray_error_deg
from reflector_cli.verdict.rays.trace import DENSITY_TOLERANCE_DB, FOLDED_DB, Trace, trace

if TYPE_CHECKING:
    from reflector_cli.figures.shape_error import ShapeError

_ALTERED = "The file was changed or damaged after it was written. Do not build from it; make it again from its spec."
_PAPER_SCHEME = (
    'solver.scheme = "paper" fits a confocal quadric to each cell. That has no astigmatism, so a term of the '
    "Monge-Ampère equation is lost on every grid. Synthesize with --set solver.scheme=astigmatic."
)
_SYNTHESIZE_AGAIN = "Synthesize it again with no [grid] and no reflector.rays, so that a valid dish is searched for."
_SHIFTED = "Remove feed.shift_m from the spec and study it with pattern --set, or run reflector refine to shape for it."
# A solve that stopped above this residual may be the reason for a failed ray check.
_HIGH_RESIDUAL = 1e-3

_VERDICTS: WeakKeyDictionary[Antenna, "Verdict"] = WeakKeyDictionary()


@dataclass(frozen=True)
class Verdict(Dish):
    """Everything that `check` measured. A figure that does not apply to the kind of result is None.

    `goals` has a margin for each goal of each of the `beams`, in each of its polarisations. `polarizations` are all the
    co-polar senses.
    """

    passed: bool
    density_error_db: float | None
    density_tolerance_db: float
    rim_error_deg: float | None
    rim_tolerance_deg: float
    ray_error_deg: float
    min_coverage_dbi: float | None
    spillover_db: float
    rim_taper_db: tuple[float, float]
    failures: tuple[str, ...]
    advice: str | None
    warnings: tuple[str, ...]
    reflected_twice_percent: float = 0.0
    goals: tuple[Margin, ...] = ()
    path_error_mm: float | None = None
    rim_error_mm: float | None = None
    blocked_percent: float | None = None
    polarizations: tuple[str, ...] = ()
    shape_error_db: float | None = None
    shape_rms_db: float | None = None
    beams: tuple[str, ...] = (MAIN,)
    method: str = "po"

    def __repr__(self) -> str:
        met = sum(margin.margin_db >= 0 for margin in self.goals)
        goals = f"{met} of {len(self.goals)} goals met" if self.goals else "no goals"
        return f"<Verdict: {'PASSED' if self.passed else 'FAILED'}, {goals}, warnings: {len(self.warnings)}>"


def check(
    result: Result,
    *,
    density_tolerance_db: float | None = None,
    rim_tolerance_deg: float | None = None,
    beam: str | None = None,
    method: str | None = None,
) -> Verdict:
    """Judge a result. The tolerances are by default 0.25 dB, and 1% of the coverage's mean half-width.

    With `beam`, only the goals of the beam of that name are judged. `method` is "po", the default, or "full-wave".
    """
    result = result.for_beam(beam)
    if method is not None:
        from reflector_cli.solvers.solvers import with_method

        result = with_method(result, method)
    return _verdict(result, density_tolerance_db, rim_tolerance_deg, with_fields=True)


def metal_verdict(result: Result) -> Verdict:
    """`check` of the surface and of collisions, without the goals or a refinement's levels."""
    return _verdict(result, None, None, with_fields=False)


def _verdict(
    result: Result, density_tolerance_db: float | None, rim_tolerance_deg: float | None, with_fields: bool
) -> Verdict:
    # The surface is checked against the design that it was made for, and the goals with the beams that it has now.
    antenna, main, provenance = result.antenna, result.design.beam, result.antenna.provenance
    design, default_rim_deg = provenance.design, provenance.design.beam.target.rim_tolerance_deg
    density_tolerance_db = DENSITY_TOLERANCE_DB if density_tolerance_db is None else density_tolerance_db
    rim_tolerance_deg = default_rim_deg if rim_tolerance_deg is None else rim_tolerance_deg
    for name, tolerance in (("density_tolerance_db", density_tolerance_db), ("rim_tolerance_deg", rim_tolerance_deg)):
        if not 0 <= tolerance < math.inf:
            raise InputError(f"`{name}` {tolerance:g}: must be a finite number, 0 or more")

    dish, damage = measure_dish(antenna), list(disagreements(result))
    damage += antenna.geometry.size_faults(antenna.mirrors, result.heights, provenance.as_built is not None)
    if not result.converged:
        damage.append("the file is marked as not converged")

    ray_error, traced, minimum_dbi = stored_ray_error_deg(result), Trace(), None
    twice = reflected_twice_percent(main.feed, antenna.mirrors)
    misses, shift_misses = reflected_twice_failures(twice), []
    aim_warnings: list[str] = []
    allowed = f"more than the {rim_tolerance_deg:.3g}° allowed"
    if provenance.refinement:
        # Physical optics is slow to import, so only the checks that need it do so.
        from reflector_cli.verdict.claims import curvature_faults, judge_claims

        if with_fields:
            minimum_dbi, untrue = judge_claims(antenna, result.beams, dish.min_curvature_radius_m)
        else:
            untrue = curvature_faults(provenance.refinement, dish.min_curvature_radius_m)
        damage += untrue
    elif provenance.follows_rays:
        traced = trace(design.beam.target, design, antenna.mirrors)
        misses += traced.failures(design, density_tolerance_db, rim_tolerance_deg)
        if (turn_deg := _turn_by_shift_deg(antenna)) > rim_tolerance_deg and main.feed.position_m.any():
            shift_misses.append(f"feed.shift_m turns the rays by up to {turn_deg:.3g}°, {allowed}")
    else:
        unaimed, aim_warnings = aim_faults(antenna)
        misses += unaimed
    if not ray_error <= rim_tolerance_deg:
        # A tolerance that the user has reduced can fail a good file, but does not make it a damaged one.
        is_damage = not (provenance.follows_rays or ray_error <= default_rim_deg)
        (damage if is_damage else misses).append(
            f"the stored rays are up to {ray_error:.3g}° from those of surface/L, {allowed}"
        )

    blocked = blocked_percents(antenna, result.beams)
    collisions = [*missing_hole_failures(antenna, result.beams), *strut_collision_failures(antenna, result.beams)]
    collisions += result.design.cluster.horns.overlap_failures
    is_surface_good = not (damage or misses or shift_misses or collisions)
    advice = (
        _ALTERED if damage else _surface_advice(result, traced, twice) if misses else _SHIFTED if shift_misses else None
    )
    margins: tuple[Margin, ...] = ()
    if with_fields and any(one.goals for one in result.beams):
        from reflector_cli.verdict.causes import explained
        from reflector_cli.verdict.margins import goal_margins

        found = [margin for one in result.beams for margin in goal_margins(antenna, one)]
        margins, remedy = explained(antenna, result.beams, found, advise=is_surface_good)
        advice = advice or remedy
    hidden = feed_blockage_failures(antenna, one_of_each_name(result.beams))
    failures = (*misses, *shift_misses, *damage, *collisions, *hidden, *miss_texts(margins))
    shape = _worst_shape_error(result) if margins or (with_fields and provenance.refinement) else None
    warnings = [*dish_warnings(antenna, result.beams, most_blocked(blocked)), *(shape.warnings if shape else ())]
    warnings += [*aim_warnings, *_cluster_warnings(result)]
    if result.beam.method != "po" and not (margins or provenance.refinement):
        warnings.append("there is no goal to judge, so the verdict does not depend on the method")
    if main not in design.beams and not margins:
        warnings.append(
            "the verdict does not depend on the changed feed: the surface is checked with the feed that it was made "
            "for, and there is no goal to judge. Add one, such as --set goals.gain.min_dbi=30"
        )

    if any(feeds_in_the_way(antenna, one) for one in one_of_each_name(result.beams)):
        dish = replace(dish, feed_blocked=True, feed_clearance_m=0.0)
    return Verdict(
        **asdict(dish),
        passed=not failures,
        density_error_db=traced.density_error_db,
        density_tolerance_db=density_tolerance_db,
        rim_error_deg=traced.rim_error_deg,
        rim_tolerance_deg=rim_tolerance_deg,
        ray_error_deg=ray_error,
        min_coverage_dbi=minimum_dbi,
        spillover_db=result.illumination.spillover_db,
        rim_taper_db=result.illumination.rim_taper_db,
        failures=failures,
        advice=advice,
        warnings=tuple(warnings),
        reflected_twice_percent=twice,
        goals=margins,
        path_error_mm=traced.path_error_mm,
        rim_error_mm=traced.rim_error_mm,
        blocked_percent=most_blocked(blocked),
        polarizations=tuple(dict.fromkeys(one.polarizations[0] for one in result.beams)),
        beams=tuple(dict.fromkeys(one.name for one in result.beams)),
        method=result.beam.method,
        shape_error_db=shape and shape.ripple_db,
        shape_rms_db=shape and shape.rms_db,
    )


def _cluster_warnings(result: Result) -> list[str]:
    """Which beams the verdict does not cover."""
    if not (cluster := result.design.cluster).has_several:
        return []
    warnings = [*cluster.unjudged_notes(result.beams)]
    warnings += dict.fromkeys(beam.named(note) for beam in result.beams for note in beam.placement_notes)
    if result.only_beam:
        warnings.append(f"only {names_text(result.beams)} is judged, so the verdict does not cover the other beams")
    if idle := [beam for beam in result.beams if not beam.goals]:
        warnings.append(f"no goal is judged for {names_text(idle)}, so the verdict does not cover that part of the job")
    if elsewhere := [beam for beam in result.beams if _is_judged_only_elsewhere(beam)]:
        warnings.append(f"the goals of {names_text(elsewhere)} are all at frequencies outside the beam's own band")
    return warnings


def _is_judged_only_elsewhere(beam: Beam) -> bool:
    band, judged = beam.frequencies_ghz, beam.goal_frequencies_ghz
    return bool(band and judged) and not any(min(band) <= frequency <= max(band) for frequency in judged)


def failure_warnings(result: Result, but_for_goals: bool = False) -> tuple[str, ...]:
    """The warning that every command gives if a result fails `check`. `refine` omits it if only goals are missed."""
    verdict = cached_verdict(result)
    if but_for_goals and len(verdict.failures) == sum(margin.margin_db < 0 for margin in verdict.goals):
        return ()
    return () if verdict.passed else (failure_note(verdict.failures, verdict.advice),)


def failure_note(failures: Iterable[str], advice: str | None) -> str:
    return f"the dish fails `reflector check`: {'; '.join(failures)}" + (f". {advice}" if advice else "")


def cached_verdict(result: Result) -> Verdict:
    """`check` with its default tolerances, made once for each result."""
    if result.antenna not in _VERDICTS:
        _VERDICTS[result.antenna] = check(result)
    return _VERDICTS[result.antenna]


def _worst_shape_error(result: Result) -> "ShapeError | None":
    from reflector_cli.figures.shape_error import shape_error
    from reflector_cli.solvers.frequencies import checked_frequencies
    from reflector_cli.solvers.solvers import field_solver

    errors = (
        shape_error(field_solver(result.antenna, beam, frequency))
        for beam in result.beams
        if beam.target.has_shape
        for frequency in checked_frequencies(beam, beam.frequencies_ghz or beam.goal_frequencies_ghz)
    )
    return max(errors, key=lambda error: error.rms_db, default=None)


def _turn_by_shift_deg(antenna: Antenna) -> float:
    """The rays are traced from the origin, which synthesis assumes, but a spec may put the feed elsewhere."""
    if not (position_m := antenna.provenance.design.feed.position_m).any():
        return 0.0
    points = antenna.mirrors[0].on(np.linspace(0, 0.9, 4), full_turn(24))
    made, moved = (onward(points, antenna.mirrors[1:], start).reflected for start in (np.zeros(3), position_m))
    return float(np.degrees(angle_between(made, moved).max()))


def _surface_advice(result: Result, traced: Trace, twice_percent: float) -> str | None:
    """Only for a surface that `synth` solved for. For any other, no remedy is known."""
    if not result.antenna.provenance.follows_rays:
        return None
    if result.spec.solver.scheme == "paper":
        return _PAPER_SCHEME
    if result.search and result.search.advice:
        return result.search.advice
    if traced.density_error_db == FOLDED_DB or reflected_twice_failures(twice_percent):
        return _SYNTHESIZE_AGAIN
    if result.residual > _HIGH_RESIDUAL:
        return f"The solver stopped at a residual of {result.residual:.2g}. Lower solver.tolerance, or leave it out."
    return None
