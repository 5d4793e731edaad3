"""A goal's margin at one frequency, with its uncertainty."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reflector_cli.common.findings import Finding, scoped
from reflector_cli.design.beam import Beam
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.judges.kinds import judge_of
from reflector_cli.verdict.roughness import roughened, with_yield
from reflector_cli.verdict.uncertainty.doubt import Doubt, shift_by
from reflector_cli.verdict.uncertainty.feed import feed_doubts, feed_rival
from reflector_cli.verdict.uncertainty.measured import surface_doubts
from reflector_cli.verdict.uncertainty.method import method_doubts


def field_doubts(study: Study, field: BeamField) -> list[Doubt]:
    return [*method_doubts(study, field), *feed_doubts(study, field), *surface_doubts(study, field)]


def margin_at(study: Study, beam: Beam, goal: Goal, frequency_ghz: float, share: float) -> Margin:
    """`share` of the rough antennas reach it. The parts of its uncertainty are added, and not added in squares."""
    judge = roughened(judge_of(study, goal, study.field(beam, frequency_ghz)), share)
    margin = judge.worst()
    parts = _by_source(
        [*judge.own_doubts(margin), *(_of_field(judge, margin, share) if goal.demand.is_of_field else ())]
    )
    uncertainty_db = float(sum(one.values["db"] for one in parts))
    return with_yield(judge, replace(margin, uncertainty_db=uncertainty_db, doubts=(*parts,)))


def _of_field(judge: Judge, margin: Margin, share: float) -> list[Finding]:
    doubts = field_doubts(judge.study, judge.field)
    of_scale = [scoped(one.finding, db=one.scale_db) for one in doubts] if judge.demand.is_absolute else []
    return [*_of_bounds(judge, margin, doubts), *of_scale, *_of_rival(judge, margin, share)]


def _by_source(parts: Sequence[Finding]) -> list[Finding]:
    """One for each source that takes any margin, with the largest first."""
    totals: dict[Finding, float] = defaultdict(float)
    for one in parts:
        totals[scoped(one, db=0)] += max(one.values["db"], 0)
    return [scoped(one, db=db) for one, db in sorted(totals.items(), key=lambda item: -item[1]) if db > 1e-9]


def _of_bounds(judge: Judge, margin: Margin, doubts: Sequence[Doubt]) -> list[Finding]:
    """The margin that the bounds take together, divided by their sizes at the point that is then the worst."""
    if not (bounds := [(one.finding, one.bound) for one in doubts if one.bound]):
        return []
    lowest = judge.under(shift_by([bound for _, bound in bounds])).worst()
    view_deg = np.array([complex(*lowest.view_deg)])
    amplitudes = 10 ** (judge.field.map.levels_dbi(view_deg) / 20)
    is_judged = [False, True] if lowest.is_cross_polar else [True, judge.demand.co_polar_sense == 0]
    sizes = np.array([(bound(view_deg, amplitudes) / amplitudes)[0] @ is_judged for _, bound in bounds]) + 1e-30
    losses_db = (margin.margin_db - lowest.margin_db) * sizes / sizes.sum()
    return [scoped(finding, db=db) for (finding, _), db in zip(bounds, losses_db.tolist(), strict=True)]


def _of_rival(judge: Judge, margin: Margin, share: float) -> list[Finding]:
    if not (rival := feed_rival(judge, margin.margin_db)):
        return []
    theirs = judge_of(rival.study, judge.goal, rival.study.field(judge.beam, judge.frequency_ghz))
    loss_db = margin.margin_db - roughened(theirs, share).worst().margin_db
    return [scoped(rival.finding, db=loss_db)] if loss_db > rival.allowed_db else []
