"""Each goal's margin, at its worst point and frequency."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from reflector_cli.common.findings import Finding, as_finding, scoped
from reflector_cli.common.forks import forked_map
from reflector_cli.design.beam import Beam, beams_and_goals
from reflector_cli.figures.gain import losses_db
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import BandPoint, Margin
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.frequencies import goal_frequencies
from reflector_cli.study.many_beams import MIN_BEAMS, for_each
from reflector_cli.study.study import Study
from reflector_cli.verdict.band import band_search
from reflector_cli.verdict.margin_at import margin_at
from reflector_cli.verdict.roughness import shared_yield
from reflector_cli.verdict.ways import best_ways

_Job = tuple[Beam, Goal, float]


def goal_margins(study: Study) -> tuple[Margin, ...]:
    """For each beam, in the order of the spec's goals. `goals.explained` adds causes and assumptions."""
    # A scene that the method cannot solve is refused before any long work.
    for beam in study.beams:
        for frequency in goal_frequencies(beam):
            if study.method != "po":
                study.field(beam, frequency)
    share = study.cluster.spec.analysis.share
    ways, margins = best_ways(study, lambda clauses: margins_of(study, clauses, share))
    if shared := shared_yield([*margins.values()], share):
        names, higher, detail = shared
        again = [pair for pair, margin in margins.items() if (margin.name, margin.clause) in names]
        for pair, margin in zip(again, margins_of(study, again, higher), strict=True):
            margins[pair] = replace(margin, details=(*margin.details, detail))
    return tuple(
        _of_way([margins[beam, one] for one in goal.ways[ways[goal.name]]], ways[goal.name], beam)
        for beam, goal in beams_and_goals(study.beams)
    )


def _of_way(margins: Sequence[Margin], way: str, beam: Beam) -> Margin:
    """From those of its clauses. Each has its own frequencies, and its points are kept where it is the lowest."""
    if not way:
        return margins[0]
    worst, band = _worst(margins, beam), {}
    curves = [np.transpose([(point.frequency_ghz, point.margin_db) for point in one.band]) for one in margins]
    for point in worst.band:
        if all(
            point.margin_db <= np.interp(point.frequency_ghz, one[0], one[1], np.inf, np.inf) + 1e-9 for one in curves
        ):
            band[point.frequency_ghz] = point
    yields = [one.yield_percent / 100 for one in margins if one.yield_percent is not None]
    return replace(
        worst,
        way=way,
        band=(*band.values(),),
        notes=tuple(note for one in margins for note in one.notes),
        details=(Finding("way_judged", way=way), *worst.details),
        yield_percent=round(100 * math.prod(yields), 2) if yields else None,
    )


def margins_of(study: Study, goals: Sequence[tuple[Beam, Goal]], share: float) -> tuple[Margin, ...]:
    """Those that this share of the rough antennas reach. The goals are in the order of their beams."""
    beams = [*dict.fromkeys(beam for beam, _ in goals)]
    if 1 < len(beams) < MIN_BEAMS and not any(goal.demand.has_interferers for _, goal in goals):
        # A few beams that share no fields each have a process, and so never wait for one another.
        study.field(beams[0], goals[0][1].frequencies_ghz[0]).solution.levels_dbi(0j)  # this loads the compiled loops
        each = forked_map(lambda one: _searched(study, [pair for pair in goals if pair[0] is one], share, False), beams)
        return (*chain(*each),)
    return _searched(study, goals, share, True)


def _searched(study: Study, goals: Sequence[tuple[Beam, Goal]], share: float, may_fork: bool) -> tuple[Margin, ...]:
    """The bands are searched in step, so that they share fields."""
    found: dict[tuple[Beam, Goal], dict[float, Margin]] = {pair: {} for pair in goals}
    searches = [
        (pair, band_search(study, *pair, band, found[pair]))
        for pair in found
        for band in pair[1].bands_ghz
        if band[0] < band[1]
    ]
    jobs, are_listed = [(*pair, frequency) for pair in found for frequency in pair[1].frequencies_ghz], True
    while jobs:
        for (beam, goal, frequency), margin in _judged(study, jobs, share, are_listed or not may_fork):
            found[beam, goal][frequency] = margin
        news = ((pair, ({*wanted} - {*found[pair]} for wanted in search)) for pair, search in searches)
        jobs = [(*pair, frequency) for pair, new in news for frequency in sorted(next(filter(None, new), ()))]
        are_listed = False
    return tuple(_worst([*margins.values()], beam) for (beam, _), margins in found.items())


def _judged(study: Study, jobs: Sequence[_Job], share: float, is_kept: bool) -> list[tuple[_Job, Margin]]:
    """Copies of the process may solve the fields, unless each `is_kept` for patterns."""
    by_field, by_frequency = defaultdict(list), defaultdict(list)
    for beam, goal, frequency in jobs:
        by_field[beam, frequency].append(goal)
    for beam, frequency in by_field:
        by_frequency[frequency].append((beam, frequency))

    def of_field(job: tuple[Beam, float], _: object = None) -> list[Margin]:
        margins, field = [margin_at(study, job[0], goal, job[1], share) for goal in by_field[job]], study.field(*job)
        gain_dbi = field.peak.value - sum(losses_db(field).values())
        figures = gain_dbi, -float(dbi(np.array(field.port.whole))) if field.port else None
        return [replace(one, band=(BandPoint(job[1], one.margin_db, one.uncertainty_db, *figures),)) for one in margins]

    fields = [*chain(*by_frequency.values())]
    if is_kept or len({beam for beam, _ in fields}) >= MIN_BEAMS:
        margins = for_each(study, of_field, fields, fields)
    else:
        margins = [*chain(*forked_map(lambda some: [*map(of_field, some)], [*by_frequency.values()]))]
    ordered = [(beam, goal, frequency) for beam, frequency in fields for goal in by_field[beam, frequency]]
    return [*zip(ordered, chain(*margins), strict=True)]


def _worst(margins: Sequence[Margin], beam: Beam) -> Margin:
    """Of one goal's frequencies. Each allowance is reported at the frequency that uses most of it."""
    uses = sorted((use for one in margins for use in one.allowances), key=lambda use: use.share)
    worst, weakest = min(margins, key=lambda one: one.margin_db), min(margins, key=lambda one: one.spare_db)
    uncertainty_db = max(worst.margin_db - weakest.spare_db, 0.0)
    # The frequency with the least to spare may have more margin, which covers a part of its own uncertainty.
    part = uncertainty_db / (weakest.uncertainty_db or 1)
    return replace(
        worst,
        uncertainty_db=uncertainty_db,
        doubts=tuple(scoped(one, db=part * one.values["db"]) for one in map(as_finding, weakest.doubts)),
        band=tuple(sorted(point for one in margins for point in one.band)),
        yield_percent=min((one.yield_percent for one in margins if one.yield_percent is not None), default=None),
        beam=beam.name,
        polarization=beam.polarizations[0],
        feed_polarization=beam.feed.polarization,
        allowances=tuple({(use.kind, use.plane_deg): use for use in uses}.values()),
    )
