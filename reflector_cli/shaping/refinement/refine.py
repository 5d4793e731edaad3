"""`refine` from end to end: optimise, put the surface on a grid, and judge it independently."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding, Note
from reflector_cli.common.forks import forked
from reflector_cli.design.beam import one_of_each_name
from reflector_cli.design.provenance import MODEL_REVISION, Refinement
from reflector_cli.design.result import Result
from reflector_cli.figures.beam_field import lowest_dbi
from reflector_cli.figures.upper_bound import upper_bound_dbi
from reflector_cli.requirements.goals.margin import missed_goals
from reflector_cli.shaping.refinement.choice import best_surface, curvature_radii_m
from reflector_cli.shaping.refinement.judged import Judged, band_change, judged, lost_levels
from reflector_cli.shaping.refinement.multistart import Multistart
from reflector_cli.shaping.refinement.plan import Plan, default_min_radius_m, make_plan
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.shaping.refinement.symmetry import symmetry_of
from reflector_cli.solvers.scene import CLEAR_TERMS, TERMS
from reflector_cli.study.frequencies import checked_frequencies
from reflector_cli.study.study import Study
from reflector_cli.verdict.goals import explained
from reflector_cli.verdict.margins import goal_margins
from reflector_cli.verdict.metal import blockage_warnings
from reflector_cli.verdict.method import settled
from reflector_cli.verdict.surface import surface_warnings


def refined(
    study: Study,
    frequencies_ghz: tuple[float, ...],
    asked_m: float | None,
    keep: str | None,
    on_step: Callable[[float, float], bool | None],
) -> Result:
    """`asked_m` is the user's limit on the radius of curvature, if there is one."""
    start, antenna = study.result, study.antenna
    shaped = {
        one: checked_frequencies(one, one.shaped_frequencies_ghz(frequencies_ghz))
        for one in one_of_each_name(study.beams)
    }
    jobs = [(beam, frequency) for beam, own in shaped.items() for frequency in own]
    default_m = default_min_radius_m(antenna.geometry.diameter_m, [frequency for _, frequency in jobs])
    # The matrices are small, and BLAS's threads would only wait on each other and on the transform's.
    with threadpool_limits(1, user_api="blas"):
        highest_ghz = max(frequency for one in shaped for frequency in one.band_ghz)
        surfaces, radii_m = (
            Surfaces(start, keep, symmetry_of(antenna, study.beams, highest_ghz)),
            curvature_radii_m(start),
        )
        limits_m = [asked_m or min(default_m, radius_m) for radius_m in radii_m[-len(surfaces.series) :]]
        plan = make_plan(surfaces, frequencies_ghz, limits_m)
        optimizer, before = Multistart(surfaces, plan, on_step), judged(study, frequencies_ghz, radii_m)
        fields = [study.field(*job) for job in jobs]
        with forked(lambda: min(upper_bound_dbi(one.optics, one.beam.coverage) for one in fields)) as bound_dbi:
            optimizer.run()
            after = best_surface(plan, optimizer, before)
            is_blocked = any(after.study.obstacles(*job) for job in jobs)
            refinement = _record(plan, optimizer, before, after, is_blocked, bound_dbi())

    notes: list[Note] = [*study.cluster.horns.overlaps]
    if others := [frequency for frequency in start.spec.analysis.listed_ghz if frequency not in frequencies_ghz]:
        notes.append(Finding("goals_keep_their_band", frequencies_ghz=(*others,)))
    if not asked_m and min(limits_m) < default_m:
        notes.append(Finding("own_radius_is_limit", radius_m=min(limits_m), default_m=default_m))
    if optimizer.is_stopped:
        notes.append(Finding("stopped_at_start" if after is before else "stopped_early"))
    elif after is before:
        notes += _kept_start_notes(min(before.radii_m), min(limits_m), is_required=bool(asked_m))
    result = _with_verdict(after, refinement, notes)
    if not optimizer.is_stopped:
        on_step(1.0, after.merit_dbi)
    return result


def _record(
    plan: Plan, optimizer: Multistart, before: Judged, after: Judged, is_blocked: bool, bound_dbi: float
) -> Refinement:
    start, old_dbi, new_dbi = before.study.result, lowest_dbi(before.fields), lowest_dbi(after.fields)
    return Refinement(
        frequencies_ghz=plan.frequencies_ghz,
        curvature_limit_m=min(*plan.min_radii_m, *after.radii_m),
        degree=plan.degree,
        stations=sum(stations.count for stations in plan.stations),
        interrupted=optimizer.is_stopped,
        min_coverage_dbi_before=old_dbi[0],
        min_coverage_dbi=new_dbi[0],
        worst_against_target_dbi_before=old_dbi[1],
        worst_against_target_dbi=new_dbi[1],
        min_curvature_radius_m=min(after.radii_m),
        history_dbi=np.array(optimizer.history_dbi),
        start_L=start.L,
        start_heights=start.heights,
        terms=TERMS if is_blocked or after.study.method != "po" else CLEAR_TERMS,
        ceiling_dbi=bound_dbi,
        pointing_error_deg=start.beam.pointing_error_deg,
        band=tuple(map(band_change, before.fields, after.fields)),
        symmetry=str(optimizer.surfaces.symmetry),
        merit_dbi=(before.merit_dbi, after.merit_dbi),
        feed_sizes_m=tuple(start.design.cluster.horns.diameters_m.tolist()) if is_blocked else None,
        surface_rms_mm=(after.study.roughness.rms_mm[-1], after.study.roughness.rms_mm[0]),
        model_revision=MODEL_REVISION,
        method=after.study.method,
    )


def _with_verdict(after: Judged, refinement: Refinement, notes: list[Note]) -> Result:
    """The refined result, with its margins and warnings. The fields are solved already; only the provenance is new."""
    study = after.study.continued(replace(after.study.result, refinement=refinement))
    deciding = settled(after.study)
    goals = explained(study.by(deciding.method, deciding.is_fine), deciding.once(goal_margins))[0]
    if refinement.interrupted:
        goals = tuple(replace(one, cause=Finding("refine_stopped")) if not one.is_met else one for one in goals)
    notes = [*notes, *blockage_warnings(study), *surface_warnings(study.antenna), *lost_levels(refinement.band)]
    notes += [*study.antenna.provenance.assumptions, *missed_goals(goals)]
    return replace(study.result, refinement=replace(refinement, goals=goals), notes=tuple(notes))


def _kept_start_notes(radius_m: float, limit_m: float, is_required: bool) -> list[Finding]:
    notes = [Finding("no_better_surface")]
    if radius_m >= limit_m:
        return notes
    if is_required:
        raise InputError(
            f"`min_curvature_radius_m` {limit_m:g}: no surface was found that meets this limit and performs "
            f"as well as the input surface, whose minimum radius is {radius_m:.4g} m. Ask for a smaller radius"
        )
    return [*notes, Finding("start_beyond_limit", radius_m=radius_m, limit_m=limit_m)]
