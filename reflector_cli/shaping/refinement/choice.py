"""Which of the optimiser's surfaces is kept, once each is on its stored grid and judged by its total field."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.design.result import Result
from reflector_cli.figures.dish import min_curvature_radius_m
from reflector_cli.shaping.refinement.judged import Judged, judged
from reflector_cli.shaping.refinement.model import Coefficients
from reflector_cli.shaping.refinement.multistart import Multistart
from reflector_cli.shaping.refinement.plan import Plan
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.solvers.rays.onward import reflects_twice
from reflector_cli.study.study import Study

# A smaller gain is not worth the ripples that it needs.
_MIN_GAIN_DB = 0.01
# A goal that the final check finds missed by less than this was missed between the stations. It gets another round.
_NEARLY_DB = 1.0
# So does a minimum that is lower than the optimiser saw by more than this.
_UNSEEN_DB = 0.04


def best_surface(plan: Plan, optimizer: Multistart, before: Judged) -> Judged:
    """The last leader that is within the limits on its stored grid, unless the start is as good."""
    start, best = before.study, _last_valid(plan, optimizer)
    best = best and _closed_further(plan, optimizer, best)
    if reflects_twice(start.beams[0].feed, start.antenna.mirrors):
        # The start's computed level is not its true one, so there is nothing to compare with.
        if best is None and not optimizer.is_stopped:
            raise InputError(
                "the dish reflects some rays twice, and so does every surface that was found from it. "
                "Synthesize it with diverging rays, and refine that"
            )
        return best or before
    needed_db = _MIN_GAIN_DB if _is_within(before.radii_m, plan) else 0.0
    if best and best.beats(before, needed_db):
        return best
    if optimizer.is_stopped or not start.obstacles(start.beams[0]):
        return before
    # The optimiser sees only part of how blockage changes, so its last rounds may have lost what the first ones gained.
    earlier = (_if_valid(plan, *_stored(optimizer.surfaces, one)) for one in reversed(optimizer.leaders[:-1]))
    return next((one for one in earlier if one and one.beats(before, needed_db)), before)


def _closed_further(plan: Plan, optimizer: Multistart, best: Judged) -> Judged:
    """Up to two more rounds, for what the final check finds between the optimiser's stations."""
    for is_first in (True, False):
        if optimizer.is_stopped or best.shortfall_db > _NEARLY_DB:
            break
        worst_last = sorted(best.goals, key=lambda one: -one.margin_db)
        nearly = {one.name: -one.margin_db for one in worst_last if -_NEARLY_DB < one.margin_db < 0}
        has_unseen_dip = is_first and best.merit_dbi <= optimizer.history_dbi[-1] - _UNSEEN_DB
        if not (nearly or has_unseen_dip):
            break
        optimizer.close_further(nearly)
        if not ((closer := _last_valid(plan, optimizer)) and closer.beats(best)):
            break
        best = closer
    return best


def _last_valid(plan: Plan, optimizer: Multistart) -> Judged | None:
    """The curvature may be higher between the optimiser's samples. A leader that bends too much there is flattened."""
    for tries_left in (2, 1, 0) if optimizer.leaders else ():
        result, radii_m = _stored(optimizer.surfaces, optimizer.leaders[-1])
        if _is_within(radii_m, plan) or optimizer.is_stopped or not tries_left:
            break
        ratios = np.divide(plan.min_radii_m, radii_m[-len(plan.min_radii_m) :])
        optimizer.flatten(np.where(ratios > 1, 1.01 * ratios, 1).tolist())
    else:
        return None
    stored = chain([(result, radii_m)], (_stored(optimizer.surfaces, one) for one in reversed(optimizer.leaders[:-1])))
    return next(filter(None, (_if_valid(plan, *one) for one in stored)), None)


def _stored(surfaces: Surfaces, coefficients: Coefficients) -> tuple[Result, list[float]]:
    """The surface on its stored grid, and each mirror's minimum radius of curvature there."""
    result, search = surfaces.result(surfaces.settled(coefficients)), surfaces.start.search
    result = replace(result, search=search and replace(search, advice=None))
    return result, curvature_radii_m(result)


def _if_valid(plan: Plan, result: Result, radii_m: Sequence[float]) -> Judged | None:
    if not _is_within(radii_m, plan) or reflects_twice(result.beam.feed, result.antenna.mirrors):
        return None
    return judged(Study(result), plan.frequencies_ghz, radii_m)


def _is_within(radii_m: Sequence[float], plan: Plan) -> bool:
    """A mirror that is kept as it is has no limit."""
    return all(map(operator.ge, radii_m[-len(plan.min_radii_m) :], plan.min_radii_m))


def curvature_radii_m(result: Result) -> list[float]:
    return [min_curvature_radius_m([mirror]) for mirror in result.antenna.mirrors]
