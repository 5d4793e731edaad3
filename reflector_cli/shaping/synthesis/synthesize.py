"""The synthesis from end to end: which kind of rays and which grid to try, and what to say if that fails."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.design.design import Design
from reflector_cli.design.result import Iteration, Result, Search
from reflector_cli.shaping.steering.place import with_feeds_placed
from reflector_cli.shaping.synthesis.failure import ConvergenceError, cause, is_cut_short, remedy
from reflector_cli.shaping.synthesis.ladder import Attempt, given_size, on_chosen_grid, on_given_grid
from reflector_cli.shaping.synthesis.newton import Newton
from reflector_cli.shaping.synthesis.problems import problem_of
from reflector_cli.verdict.check import fails_check

_OnIteration = Callable[[Iteration], None] | None
# Work allowed on automatic grids: if another kind of rays may be tried, and if the spec chooses the rays.
_WORK_TO_TRY, _WORK_TO_INSIST = 11e6, 45e6


def synthesized(design: Design, on_iteration: _OnIteration = None) -> Result:
    """The surface, and then the places of any steered feeds."""
    started = time.perf_counter()
    result = _surface(design, on_iteration, started)
    if not all(np.isfinite(one).all() for one in (result.L, result.quadrics, result.alpha_deg, result.beta_deg)):
        raise InputError("these sizes give a mirror that is too small or too sharp to compute; check each one's unit")
    return replace(with_feeds_placed(result), seconds=time.perf_counter() - started)


def _surface(design: Design, on_iteration: _OnIteration, started: float) -> Result:
    problem = problem_of(design)
    if result := problem.direct(given_size(design) if design.spec.chooses_grid else None):
        return result
    if not design.is_shaped:
        return problem.unshaped(design.geometry.grid(*given_size(design)))

    tried: list[Attempt] = []
    for attempt in _attempts(design, on_iteration):
        tried.append(attempt)
        if attempt.is_valid or is_cut_short(attempt):
            break
    kept, good = _kept(design, tried), tried[-1] if tried[-1].is_valid else None
    is_explained = not (kept.is_valid or design.spec.solver.scheme == "paper")
    steps = remedy(kept, good, tried) if is_explained else ()
    advice = Finding("steps_to_a_dish", steps=steps) if steps else None
    if kept.result is None or not (kept.is_valid or _is_as_asked(design, kept)):
        shown = tuple(step for attempt in tried if _is_candidate(design, attempt) for step in attempt.history)
        failure = Finding("no_valid_dish", cause=cause(kept), remedy=advice)
        raise ConvergenceError(failure, shown, time.perf_counter() - started)
    notes, failed_rays = [], None
    if kept is not tried[0]:
        failed_rays = design.spec.reflector.rays
        notes.append(Finding("diverging_rays_used", failed_rays=failed_rays, cause=cause(tried[0])))
    if is_explained:
        notes += fails_check(kept.faults, advice)
    return replace(kept.result, notes=tuple(notes), search=Search(failed_rays, advice) if notes else None)


def _attempts(design: Design, on_iteration: _OnIteration) -> Iterator[Attempt]:
    """The spec as it stands; then what could be changed, so that advice has been tried before it is given."""
    solver, unspent = design.spec.solver, 0.0
    if solver.scheme == "paper":
        yield on_given_grid(design, Newton(solver.max_iterations, on_iteration))
        return
    for rays in dict.fromkeys([design.spec.reflector.rays, *problem_of(design).ray_kinds]):
        variant = design if rays == design.spec.reflector.rays else design.with_values("reflector", rays=rays)
        is_candidate = variant is design or not design.spec.chooses_rays
        newton = Newton(solver.max_iterations, on_iteration if is_candidate else None)
        if design.spec.chooses_grid:
            yield (attempt := on_given_grid(variant, newton))
            if not attempt.reflects_twice:
                free = variant.with_values("grid", J=None, K=None)
                yield on_chosen_grid(free, Newton(solver.max_iterations, max_work=_WORK_TO_TRY))
        else:
            insists = variant is design and design.spec.chooses_rays
            newton.max_work = _WORK_TO_INSIST if insists else _WORK_TO_TRY + unspent
            yield on_chosen_grid(variant, newton, insists)
            unspent = max(_WORK_TO_TRY - newton.work, 0.0) * is_candidate


def _is_candidate(design: Design, attempt: Attempt) -> bool:
    """Whether an attempt follows every choice that the spec makes."""
    asked, spec = design.spec, attempt.design.spec
    return spec.grid == asked.grid and (spec.reflector.rays == asked.reflector.rays or not asked.chooses_rays)


def _kept(design: Design, tried: list[Attempt]) -> Attempt:
    """The candidate with the rays that were found to work, or else the first."""
    rays = (tried[-1] if tried[-1].is_valid else tried[0]).design.spec.reflector.rays
    return next(
        (one for one in tried if _is_candidate(design, one) and one.design.spec.reflector.rays == rays), tried[0]
    )


def _is_as_asked(design: Design, attempt: Attempt) -> bool:
    """Whether a faulty dish results from the spec's own choices, so that the user may want to see it."""
    spec = design.spec
    return spec.chooses_grid or spec.solver.scheme == "paper" or (spec.chooses_rays and attempt.is_solved)
