"""`refine` from end to end: optimise, put the surface on a grid, and judge it independently."""

import operator
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.common.errors import InputError
from reflector_cli.design.beam import beams_and_goals, one_of_each_name
from reflector_cli.design.design import Design
from reflector_cli.design.provenance import MODEL_REVISION, Refinement
from reflector_cli.design.result import Result
from reflector_cli.figures.dish import dish_warnings, min_curvature_radius_m
from reflector_cli.figures.upper_bound import upper_bound_dbi
from reflector_cli.numerics.arguments import Numbers
from reflector_cli.requirements.goals.margin import miss_texts
from reflector_cli.shaping.refinement.field import Coefficients
from reflector_cli.shaping.refinement.judged import Judged, judged, loss_notes
from reflector_cli.shaping.refinement.multistart import Multistart
from reflector_cli.shaping.refinement.plan import Plan, default_min_radius_m, make_plan
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.shaping.refinement.symmetry import symmetry_of
from reflector_cli.solvers.frequencies import checked_frequencies, frequency_warnings, required_frequencies
from reflector_cli.solvers.physical_optics.solver import PhysicalOptics
from reflector_cli.solvers.rays.blockage import blocked_percents, most_blocked
from reflector_cli.solvers.rays.obstacles import obstacles
from reflector_cli.solvers.rays.onward import reflects_twice
from reflector_cli.solvers.terms import CLEAR_TERMS, TERMS
from reflector_cli.spec.model import MAX_FREQUENCIES
from reflector_cli.verdict.causes import explained
from reflector_cli.verdict.check import cached_verdict

# A smaller gain is not worth the ripples that it needs.
_MIN_GAIN_DB = 0.01
# A goal that the final check finds missed by less than this was missed between the stations. It gets another round.
_NEARLY_DB = 1.0
# So does a minimum that is lower than the optimiser saw by more than this.
_UNSEEN_DB = 0.04
_STOPPED = "stopped early, with the best surface so far"
_STOPPED_AT_START = "stopped before a better surface was found, so the surface is unchanged"


def refine(
    start: Result,
    frequencies_ghz: Numbers | None = None,
    *,
    min_curvature_radius_m: float | None = None,
    on_step: Callable[[float, float], bool | None] | None = None,
    keep: str | None = None,
) -> Result:
    """Reshape a dish to meet its goals, and then to raise its minimum directivity in the true coverage.

    `refinement` holds the figures, with each goal's margin; `notes` says why one is missed. Frequencies default to the
    spec's; others are added to a goal's band, and none is removed from it. The minimum radius of curvature defaults to
    five of their longest wavelengths, or to the start's own if that is less. `on_step` gets the fraction that is done
    and the minimum level in dBi. If it returns True, or on Ctrl-C, the best surface so far is returned. A dual has both
    its mirrors shaped, unless `keep` is "subreflector". A symmetry that the antenna shares with its job is kept.

    One surface is shaped for all the beams, whose feeds stay where they are. A beam with a band of its own keeps it.
    """
    started, given = time.perf_counter(), start
    if frequencies_ghz is None and not start.beam.frequencies_ghz:
        frequencies_ghz = start.beam.goal_frequencies_ghz
    frequencies = required_frequencies(start.beam, frequencies_ghz)
    asked_m = min_curvature_radius_m
    if asked_m is not None and not 1e-6 <= asked_m <= 1e6:
        raise InputError(f"`min_curvature_radius_m` {asked_m:g}: must be a length in metres above 0, from 1e-6 to 1e6")
    band = start.spec.band_with(frequencies)
    if len(band) > MAX_FREQUENCIES:
        raise InputError(f"`frequencies_ghz`: {len(band)} with those of the goals; the limit is {MAX_FREQUENCIES}")
    design = Design(start.spec.with_values("analysis", frequencies_ghz=band), start.design.tables)
    start = replace(start, design=design, spec=design.spec, made_for=None)
    antenna, beam, report = start.antenna, start.beam, on_step or (lambda share, level: None)
    known = cached_verdict(given).goals if beams_and_goals(start.beams) and given.spec == start.spec else None
    shaped = {
        one: checked_frequencies(one, one.shaped_frequencies_ghz(frequencies)) for one in one_of_each_name(start.beams)
    }
    every = [frequency for own in shaped.values() for frequency in own]

    # The matrices are small, and BLAS's threads would only wait on each other and on the transform's.
    with threadpool_limits(1, user_api="blas"):
        highest_ghz = max(frequency for one in shaped for frequency in one.band_ghz)
        surfaces = Surfaces(start, keep, symmetry_of(antenna, start.beams, highest_ghz))
        default_m, radii_m = default_min_radius_m(antenna.geometry.diameter_m, every), _radii_m(start)
        limits_m = [asked_m or min(default_m, radius_m) for radius_m in radii_m[-len(surfaces.series) :]]
        plan = make_plan(surfaces, frequencies, limits_m)
        optimizer = Multistart(surfaces, plan, report)
        with ThreadPoolExecutor(1) as pool:
            # The optimiser often leaves a core idle.
            solvers = (PhysicalOptics(antenna, one, frequency) for one, own in shaped.items() for frequency in own)
            bound_dbi = pool.submit(min, map(upper_bound_dbi, solvers))
            before = judged(start, frequencies, radii_m, known)
            optimizer.run()
            after = _best(surfaces, plan, optimizer, before)

    notes = [note for one, own in shaped.items() for note in frequency_warnings(antenna, one, own)]
    notes = [*dict.fromkeys([*notes, *design.cluster.horns.overlap_failures])]
    if others := [f"{frequency:g}" for frequency in band if frequency not in frequencies]:
        notes.append(
            f"the goals still apply at the spec's {', '.join(others)} GHz too; to change their band, set "
            "analysis.frequencies_ghz"
        )
    if not asked_m and min(limits_m) < default_m:
        notes.append(
            f"the input surface already has a radius of curvature of {min(limits_m):.4g} m, which is below the default "
            f"limit of {default_m:.4g} m, so its own radius is used as the limit"
        )
    if optimizer.is_stopped:
        notes.append(_STOPPED_AT_START if after is before else _STOPPED)
    elif after is before:
        notes += _kept_start_notes(min(before.radii_m), min(limits_m), is_required=bool(asked_m))
    is_blocked = any(obstacles(after.result.antenna, one, f) for one, own in shaped.items() for f in own)
    refinement = Refinement(
        frequencies_ghz=frequencies,
        curvature_limit_m=min(*limits_m, *after.radii_m),
        degree=plan.degree,
        stations=sum(stations.count for stations in plan.stations),
        interrupted=optimizer.is_stopped,
        min_coverage_dbi_before=before.minimum_dbi,
        min_coverage_dbi=after.minimum_dbi,
        worst_against_target_dbi_before=before.relative_dbi,
        worst_against_target_dbi=after.relative_dbi,
        min_curvature_radius_m=min(after.radii_m),
        history_dbi=np.array(optimizer.history_dbi),
        start_L=start.L,
        start_heights=start.heights,
        terms=TERMS if is_blocked else CLEAR_TERMS,
        ceiling_dbi=bound_dbi.result(),
        pointing_error_deg=beam.pointing_error_deg,
        band=after.changes_from(before),
        symmetry=str(surfaces.symmetry),
        merit_dbi=(before.merit_dbi, after.merit_dbi),
        feed_sizes_m=tuple(design.cluster.horns.diameters_m.tolist()) if is_blocked else None,
        surface_rms_mm=(start.spec.surface_rms_mm("main"), start.spec.surface_rms_mm("subreflector")),
        model_revision=MODEL_REVISION,
    )
    antenna = replace(after.result, refinement=refinement).antenna
    blocked = blocked_percents(antenna, start.beams)
    goals = explained(antenna, start.beams, after.goals)[0]
    if optimizer.is_stopped:
        goals = tuple(replace(one, cause="refine was stopped early") if one.margin_db < 0 else one for one in goals)
    notes += [
        *dish_warnings(antenna, start.beams, most_blocked(blocked)),
        *loss_notes(refinement.band),
        *after.shape_warnings,
        *miss_texts(goals),
    ]
    if not optimizer.is_stopped:
        report(1.0, after.merit_dbi)
    refinement = replace(refinement, goals=goals)
    return replace(after.result, refinement=refinement, seconds=time.perf_counter() - started, notes=tuple(notes))


def _radii_m(result: Result) -> list[float]:
    return [min_curvature_radius_m([mirror]) for mirror in result.antenna.mirrors]


def _is_within(radii_m: Sequence[float], plan: Plan) -> bool:
    """A mirror that is kept as it is has no limit."""
    return all(map(operator.ge, radii_m[-len(plan.min_radii_m) :], plan.min_radii_m))


def _best(surfaces: Surfaces, plan: Plan, optimizer: Multistart, before: Judged) -> Judged:
    """The last leader that is within the limits on its stored grid, unless the start is as good."""
    best = _last_valid(surfaces, plan, optimizer)
    for is_repeated in (False, True):
        worst_last = sorted(best.goals if best else (), key=lambda one: -one.margin_db)
        nearly = {one.name: -one.margin_db for one in worst_last if -_NEARLY_DB < one.margin_db < 0}
        if not best or optimizer.is_stopped or best.shortfall_db > _NEARLY_DB:
            break
        if not nearly and (is_repeated or best.merit_dbi > optimizer.history_dbi[-1] - _UNSEEN_DB):
            break
        optimizer.close_further(nearly)
        if not ((closer := _last_valid(surfaces, plan, optimizer)) and closer.beats(best)):
            break
        best = closer

    if reflects_twice(surfaces.start.beam.feed, surfaces.start.antenna.mirrors):
        # The start's computed level is not its true one, so there is nothing to compare with.
        if best is None and not optimizer.is_stopped:
            raise InputError(
                "the dish reflects some rays twice, and so does every surface that was found from it. "
                "Synthesize it with diverging rays, and refine that"
            )
        return best or before
    needed_db = _MIN_GAIN_DB * _is_within(before.radii_m, plan)
    if best and best.beats(before, needed_db):
        return best
    if optimizer.is_stopped or not obstacles(surfaces.start.antenna, surfaces.start.beam):
        return before
    # The optimiser sees only part of how blockage changes, so its last rounds may have lost what the first ones gained.
    earlier = (_if_valid(plan, *_stored(surfaces, one)) for one in reversed(optimizer.leaders[:-1]))
    return next((one for one in earlier if one and one.beats(before, needed_db)), before)


def _last_valid(surfaces: Surfaces, plan: Plan, optimizer: Multistart) -> Judged | None:
    """The curvature may be higher between the optimiser's samples. A leader that bends too much there is flattened."""
    for tries_left in (2, 1, 0) if optimizer.leaders else ():
        result, radii_m = _stored(surfaces, optimizer.leaders[-1])
        if _is_within(radii_m, plan) or optimizer.is_stopped or not tries_left:
            break
        ratios = np.divide(plan.min_radii_m, radii_m[-len(plan.min_radii_m) :])
        optimizer.flatten(np.where(ratios > 1, 1.01 * ratios, 1).tolist())
    else:
        return None
    stored = chain([(result, radii_m)], (_stored(surfaces, one) for one in reversed(optimizer.leaders[:-1])))
    return next(filter(None, (_if_valid(plan, *one) for one in stored)), None)


def _stored(surfaces: Surfaces, coefficients: Coefficients) -> tuple[Result, list[float]]:
    """The surface on its stored grid, and each mirror's minimum radius of curvature there."""
    result, search = surfaces.result(surfaces.settled(coefficients)), surfaces.start.search
    result = replace(result, search=search and replace(search, advice=None))
    return result, _radii_m(result)


def _if_valid(plan: Plan, result: Result, radii_m: Sequence[float]) -> Judged | None:
    if not _is_within(radii_m, plan) or reflects_twice(result.beam.feed, result.antenna.mirrors):
        return None
    return judged(result, plan.frequencies_ghz, radii_m)


def _kept_start_notes(radius_m: float, limit_m: float, is_required: bool) -> list[str]:
    notes = [
        "no better surface was found within the limits on curvature and second reflections, so the surface is unchanged"
    ]
    if radius_m >= limit_m:
        return notes
    if is_required:
        raise InputError(
            f"`min_curvature_radius_m` {limit_m:g}: no surface was found that meets this limit and performs "
            f"as well as the input surface, whose minimum radius is {radius_m:.4g} m. Ask for a smaller radius"
        )
    return [*notes, f"its minimum radius of curvature, {radius_m:.4g} m, is below the limit, {limit_m:.4g} m"]
