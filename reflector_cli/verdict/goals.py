"""The goals' part of a verdict: each margin with its doubts, the cause of each miss, and what to do."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import beams_and_goals
from reflector_cli.design.design import Design
from reflector_cli.figures.beam_field import lowest_dbi
from reflector_cli.figures.shadow import false_field
from reflector_cli.hardware.feeds.illumination import FeedIllumination
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.spec.model import MAIN, MAX_TAPER_DB
from reflector_cli.study.study import Study
from reflector_cli.verdict.assumptions import goal_assumptions
from reflector_cli.verdict.causes import Cause, WorstPoint
from reflector_cli.verdict.margins import goal_margins
from reflector_cli.verdict.metal import collisions
from reflector_cli.verdict.method import settled

# The increases of edge taper that are tried against spillover. One is judged in full only if it gives this much margin
# at the worst point.
_TAPER_STEPS_DB, _TAPER_RESERVE_DB = (3, 6, 10, 15, 20), 2


def explained(study: Study, found: Sequence[Margin], advise: bool = False) -> tuple[tuple[Margin, ...], Finding | None]:
    """The margins of each beam's goals, with their doubts and causes; and with `advise`, a remedy for any misses."""
    margins, missed = [], {}
    for (beam, goal), margin in zip(beams_and_goals(study.beams), found, strict=True):
        point, cause = WorstPoint(study, beam, goal.clause_of(margin), margin), Cause()
        if margin.margin_db < 0:
            # A level that may be an error of the model has no cause in the antenna.
            false = goal.demand.is_of_field and false_field(point.field.solution, point.view_deg, point.component)
            missed[point] = cause = Cause(false, is_beyond_shaping=True) if false else point.cause()
        doubts = goal_assumptions(study, beam, goal)
        margins.append(replace(margin, cause=cause.finding, notes=(*margin.notes, *doubts)))
    return tuple(margins), _advice(study, missed) if advise and missed else None


def _advice(study: Study, missed: Mapping[WorstPoint, Cause]) -> Finding | None:
    if all(cause.is_spillover for cause in missed.values()):
        return _taper_advice(study, [*missed])
    provenance, refinement = study.antenna.provenance, study.antenna.provenance.refinement
    tried = {margin.name for margin in refinement.goals if margin.margin_db < 0} if refinement else set()
    names = dict.fromkeys(point.margin.name for point, cause in missed.items() if not cause.is_beyond_shaping)
    untried = tuple(name for name in names if name not in tried)
    if provenance.as_built or study.antenna.geometry.is_bought or not untried:
        return None
    return Finding("try_refine", goals=untried, is_unshaped=provenance.follows_rays and not provenance.design.is_shaped)


def _taper_advice(study: Study, missed: Sequence[WorstPoint]) -> Finding | None:
    """A stronger taper, if one is found with which `check` passes the same surface."""
    beam, feed = study.beams[0], study.beams[0].spec.feed
    has_one_taper = not (
        feed.file or feed.design or feed.aperture_m or isinstance(feed.n, list) or isinstance(feed.edge_taper_db, list)
    )
    if study.cluster.has_several or not has_one_taper:
        return None
    if not isinstance(present_db := feed.edge_taper_db, float):
        present_db = max(FeedIllumination(beam.feed, study.antenna.mirrors[0]).rim_taper_db)
    for taper_db in (float(math.ceil(present_db) + step) for step in _TAPER_STEPS_DB):
        if taper_db > MAX_TAPER_DB or not (tapered := _with_taper(study, taper_db)):
            return None
        # A horn with more taper is larger, so it may no longer fit.
        if all(_is_cured(point, tapered) for point in missed) and not collisions(tapered):
            tapered = settled(tapered) if study.method == "po" else tapered
            if all(one.is_met for one in tapered.once(goal_margins)):
                break
    else:
        return None
    margin_db = min(one.margin_db for one in tapered.once(goal_margins))
    before, after = (
        lowest_dbi(one.field(*job) for job in product(one.beams, beam.goal_frequencies_ghz))[0]
        for one in (study, tapered)
    )
    return Finding("stronger_taper", taper_db=taper_db, margin_db=margin_db, before_dbi=before, after_dbi=after)


def _with_taper(study: Study, taper_db: float) -> Study | None:
    """The same mirrors with another feed, if there is one with this taper."""
    try:
        design = Design(study.cluster.spec.with_values("feed", n=None, edge_taper_db=taper_db), study.cluster.tables)
    except InputError:
        return None
    return Study(replace(study.result, design=design), study.method, study.antenna)


def _is_cured(point: WorstPoint, tapered: Study) -> bool:
    field = tapered.field(tapered.cluster.find(MAIN, point.margin.polarization), point.margin.frequency_ghz)
    rise_db = (field.solution.levels_dbi(point.view_deg) - point.levels_dbi)[point.component]
    return bool(rise_db <= point.margin.margin_db - _TAPER_RESERVE_DB)
