"""`refine` from end to end: climb, put the surface on a grid, and judge it afresh."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.analysis.dish import blockage_warnings, min_curvature_radius_m
from reflector_cli.analysis.rays.onward import strikes_itself
from reflector_cli.analysis.waves.frequencies import frequency_warnings, required_frequencies
from reflector_cli.analysis.waves.survey import worst_levels
from reflector_cli.analysis.waves.terms import TERMS
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.result import Refinement, Result
from reflector_cli.refinement.climb import Climb
from reflector_cli.refinement.forms import Form, form_of
from reflector_cli.refinement.plan import Plan, default_least_radius_m, make_plan

# A smaller gain is not worth the ripples that buy it.
_LEAST_GAIN_DB = 0.01


def refine(
    start: Result,
    frequencies_ghz: Iterable[float] | None = None,
    *,
    min_curvature_radius_m: float | None = None,
    on_step: Callable[[float, float], bool | None] | None = None,
) -> Result:
    """Reshape a dish to raise its worst PO directivity over the true coverage; `refinement` holds the figures.

    Frequencies default to the spec's, and the least radius of curvature to five of their longest wavelengths.
    `on_step` gets the share that is done and the worst level in dBi. If it returns True, or on Ctrl-C, the best
    surface so far is returned.
    """
    started = time.perf_counter()
    frequencies = required_frequencies(start.design, frequencies_ghz)
    asked_m = min_curvature_radius_m
    if asked_m is not None and not 0 < asked_m < math.inf:
        raise InputError(f"least radius of curvature {asked_m:g}: must be a length in metres, above 0")
    plan = make_plan(
        start, frequencies, asked_m or default_least_radius_m(start.design.geometry.diameter_m, frequencies)
    )
    design = Design(start.spec.with_values("analysis", frequencies_ghz=list(frequencies)), start.design.tables)
    start = replace(start, design=design, spec=design.spec)

    before = worst_levels(design, start.mirrors, frequencies, TERMS)
    form = form_of(design)
    climb = Climb(start, form.series, plan, on_step or (lambda share, level: None))
    # The matrices are small, and BLAS's threads would only wait on each other and on the transform's.
    with threadpool_limits(1, user_api="blas"):
        climb.run()
    result, after, radius_m = _best(start, form, before, plan, climb)

    notes = [*frequency_warnings(design, frequencies), *blockage_warnings(result)]
    if not climb.finished:
        notes.append("stopped early, with the best surface so far; refine this result to go on")
    if result is start:
        if asked_m and radius_m < asked_m and climb.finished:
            raise InputError(
                f"least radius of curvature {asked_m:g} m: no surface was found that keeps to it and is as good as "
                f"the start, whose least radius is {radius_m:.4g} m; ask for less"
            )
        notes.append("no better surface was found within the curvature limit, so the result keeps the start's")
        if radius_m < plan.least_radius_m:
            notes.append(
                f"its least radius of curvature, {radius_m:.4g} m, is under the limit of {plan.least_radius_m:.4g} m"
            )
    refinement = Refinement(
        frequencies_ghz=frequencies,
        curvature_limit_m=min(plan.least_radius_m, radius_m),
        degree=plan.degree,
        stations=sum(len(stations.view_deg) for stations in plan.stations),
        interrupted=not climb.finished,
        min_coverage_dbi_before=before[0],
        min_coverage_dbi=after[0],
        worst_against_target_dbi_before=before[1],
        worst_against_target_dbi=after[1],
        min_curvature_radius_m=radius_m,
        history_dbi=np.array(climb.history_dbi),
        terms=TERMS,
        start_L=start.L,
        start_heights=start.heights,
    )
    return replace(result, refinement=refinement, seconds=time.perf_counter() - started, notes=tuple(notes))


def _best(
    start: Result, form: Form, before: tuple[float, float], plan: Plan, climb: Climb
) -> tuple[Result, tuple[float, float], float]:
    """The best of the start and the last two finalists that keep to the limit, each judged on its stored grid.

    Returns it with its `worst_levels` and least radius of curvature.
    """
    judged = []
    for coefficients in reversed(climb.finalists):
        result = _on_grid(start, form, coefficients)
        radius_m = min_curvature_radius_m(result.mirrors)
        if radius_m >= plan.least_radius_m and not strikes_itself(start.design.feed, result.mirrors):
            judged.append((result, worst_levels(start.design, result.mirrors, plan.frequencies_ghz, TERMS), radius_m))
        if len(judged) == 2:
            break
    if strikes_itself(start.design.feed, start.mirrors):
        # The start's level is not the antenna's, so it is nothing to beat.
        if not judged:
            raise InputError(
                "the dish's reflected rays strike it again, and so do those of every surface found from it; "
                "synthesize it with diverging rays, and refine that"
            )
        return max(judged, key=lambda entry: entry[1][1])
    kept = start, before, min_curvature_radius_m(start.mirrors)
    best = max([kept, *judged], key=lambda entry: entry[1][1])
    return kept if best[1][1] < before[1] + _LEAST_GAIN_DB and kept[2] >= plan.least_radius_m else best


def _on_grid(start: Result, form: Form, coefficients: Array) -> Result:
    result = form.result(form.series.settled(coefficients, start.mirrors[-1]), start.history)
    return replace(result, search=start.search and replace(start.search, advice=None))
