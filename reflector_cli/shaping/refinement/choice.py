"""Which of the optimiser's surfaces is kept, once each is on its stored grid and judged by its total field."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.forks import forked
from reflector_cli.design.beam import beams_and_goals
from reflector_cli.design.result import Result
from reflector_cli.figures.beam_field import lowest_dbi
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
# There are up to this many further rounds: for goals that the final check does not find met, or for a minimum that is
# lower than the optimiser saw by more than this.
_MAX_FURTHER, _UNSEEN_DB = 5, 0.04
_GAINING = 0.7  # a round is of use if it leaves less than this share of the shortfall
# If it is still lower by this, blockage has misled the optimiser.
_MISLED_DB = 0.15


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
    is_better = bool(best and best.beats(before, needed_db))
    is_as_seen = is_better and best and best.merit_dbi > optimizer.history_dbi[-1] - _MISLED_DB
    chosen = best if best and is_better else before
    if is_as_seen or optimizer.is_stopped or not start.obstacles(start.beams[0]):
        return chosen
    # The optimiser sees only part of how blockage changes, so its last rounds may have lost what the first ones gained.
    for one in _valid(plan, _earlier(plan, optimizer)):
        chosen = one if one.beats(chosen, needed_db) else chosen
    return chosen


def _closed_further(plan: Plan, optimizer: Multistart, best: Judged) -> Judged:
    """More rounds, for what the final check finds and the optimiser did not see."""
    last, idle, steps = best, 0, len(optimizer.history_dbi)
    shaped = {goal.name for _, goal in beams_and_goals(best.study.beams) if goal.demand.is_of_field}
    for count in range(_MAX_FURTHER):
        has_unseen_dip = not count and best.merit_dbi <= optimizer.history_dbi[-1] - _UNSEEN_DB
        unmet = [one for one in last.goals if not one.is_met and one.name in shaped]
        if optimizer.is_stopped or not (unmet or has_unseen_dip):
            break
        if not optimizer.close_further(last.deciding, unmet) or not (closer := _last_valid(plan, optimizer)):
            break
        idle += closer.shortfall_db >= _GAINING * last.shortfall_db
        if (last := closer).beats(best):
            best, steps = closer, len(optimizer.history_dbi)
        # A round may gain nothing, because it can move a miss to a frequency that it does not see.
        if idle > 2 or not best.shortfall_db:
            break
    optimizer.end_history(steps)
    return best


def _last_valid(plan: Plan, optimizer: Multistart) -> Judged | None:
    """The curvature may be higher between the optimiser's samples. A leader that bends too much there is flattened."""
    surfaces, leaders = optimizer.surfaces, optimizer.leaders
    for tries_left in (2, 1, 0) if leaders else ():
        last = _stored(plan, surfaces, leaders[-1])
        if _is_within(last.radii_m, plan) or optimizer.is_stopped or not tries_left:
            break
        ratios = np.divide(plan.min_radii_m, last.radii_m[-len(plan.min_radii_m) :])
        optimizer.flatten(np.where(ratios > 1, 1.01 * ratios, 1).tolist())
    else:
        return None
    return next(_valid(plan, chain([last], _earlier(plan, optimizer))), None)


def _earlier(plan: Plan, optimizer: Multistart) -> Iterator[Judged]:
    return (_stored(plan, optimizer.surfaces, one) for one in reversed(optimizer.leaders[:-1]))


def _stored(plan: Plan, surfaces: Surfaces, coefficients: Coefficients) -> Judged:
    """The surface on its stored grid."""
    result, search = surfaces.result(surfaces.settled(coefficients)), surfaces.start.search
    study = Study(replace(result, search=search and replace(search, advice=None)))
    with forked(lambda: curvature_radii_m(study.result)) as radii_m:
        found = judged(study, plan.frequencies_ghz, ())
        lowest_dbi(found.fields)  # these are solved in the meantime
        return replace(found, radii_m=radii_m())


def _valid(plan: Plan, surfaces: Iterable[Judged]) -> Iterator[Judged]:
    within = (one for one in surfaces if _is_within(one.radii_m, plan))
    return (one for one in within if not reflects_twice(one.study.result.beam.feed, one.study.antenna.mirrors))


def _is_within(radii_m: Sequence[float], plan: Plan) -> bool:
    """A mirror that is kept as it is has no limit."""
    return all(map(operator.ge, radii_m[-len(plan.min_radii_m) :], plan.min_radii_m))


def curvature_radii_m(result: Result) -> list[float]:
    return [min_curvature_radius_m([mirror]) for mirror in result.antenna.mirrors]
