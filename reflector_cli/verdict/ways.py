"""A goal that may be met in several ways. Each way has clauses, which are judged as goals and must all be met.

One way must hold throughout the goal's bands, in all its beams and polarisations.
"""

from collections.abc import Callable, Sequence
from functools import cache

from reflector_cli.design.beam import Beam, beams_and_goals
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.kinds import judge_of

Pair = tuple[Beam, Goal]
_MET = 3, 0.0  # the highest hope


def ranked_ways(study: Study, name: str) -> list[str]:
    """The most promising first, by the margins at the listed frequencies with no uncertainty."""
    pairs = [(beam, goal) for beam, goal in beams_and_goals(study.beams) if goal.name == name]

    @cache
    def margin_db(beam: Beam, clause: Goal) -> float:
        return min(judge_of(study, clause, study.field(beam, at)).worst().margin_db for at in clause.frequencies_ghz)

    def lowest_first(way: str) -> list[float]:
        return sorted(margin_db(*pair) for pair in clauses_of(pairs, way))

    ways = [*pairs[0][1].ways]
    return sorted(ways, key=lowest_first, reverse=True) if ways[1:] else ways


def clauses_of(pairs: Sequence[Pair], way: str) -> list[Pair]:
    return [(beam, clause) for beam, goal in pairs for clause in goal.ways[way]]


def best_ways(
    study: Study, judge: Callable[[list[Pair]], Sequence[Margin]]
) -> tuple[dict[str, str], dict[Pair, Margin]]:
    """Each goal's way, and the margins of the clauses of those ways. Another is tried only if it could do better."""
    pairs: dict[str, list[Pair]] = {}
    for beam, goal in beams_and_goals(study.beams):
        pairs.setdefault(goal.name, []).append((beam, goal))
    found: dict[Pair, Margin] = {}

    def hope(name: str, way: str) -> tuple[int, float]:
        """From the clauses that have been judged."""
        return min((_hope(found[one]) for one in clauses_of(pairs[name], way) if one in found), default=_MET)

    left = {name: [*study.once(ranked_ways, name)] for name in pairs}
    best = {name: ways[0] for name, ways in left.items()}
    while tried := {name: ways.pop(0) for name, ways in left.items() if ways}:
        wanted = [
            (beam, clause)
            for beam, goal in beams_and_goals(study.beams)
            if goal.name in tried
            for clause in goal.ways[tried[goal.name]]
            if (beam, clause) not in found
        ]
        found |= zip(wanted, judge(wanted) if wanted else (), strict=True)
        for name, way in tried.items():
            best[name] = max(best[name], way, key=lambda one: hope(name, one))
            left[name] = [one for one in left[name] if hope(name, one) > hope(name, best[name])]
    chosen = ((beam, clause) for beam, goal in beams_and_goals(study.beams) for clause in goal.ways[best[goal.name]])
    return best, {pair: found[pair] for pair in chosen}


def _hope(margin: Margin) -> tuple[int, float]:
    """A miss that is within its uncertainty ranks above any other, so that a better method is tried on it."""
    if margin.status != "missed":
        return _MET if margin.is_met else (2, margin.spare_db)
    return int(margin.margin_db + margin.uncertainty_db >= 0), margin.margin_db
