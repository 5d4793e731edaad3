"""Each goal's margin, at its worst point and frequency."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from reflector_cli.common.findings import as_finding, scoped
from reflector_cli.design.beam import Beam
from reflector_cli.requirements.goals.margin import BandPoint, Margin
from reflector_cli.study.frequencies import goal_frequencies
from reflector_cli.study.many_beams import for_each
from reflector_cli.study.study import Study
from reflector_cli.verdict.margin_at import margin_at


def goal_margins(study: Study) -> tuple[Margin, ...]:
    """For each beam, in the order of the spec's goals. `goals.explained` adds causes and more notes."""
    # A scene that the method cannot solve is refused before any long work.
    jobs = [(beam, frequency) for beam in study.beams for frequency in goal_frequencies(beam)]
    for job in jobs if study.method != "po" else ():
        study.field(*job)
    return tuple(chain(*for_each(study, lambda beam, _: beam_margins(study, beam), study.beams, jobs)))


def beam_margins(study: Study, beam: Beam) -> tuple[Margin, ...]:
    found: dict[str, list[Margin]] = {goal.name: [] for goal in beam.goals}
    for frequency in goal_frequencies(beam):
        for goal in beam.goals_at(frequency):
            found[goal.name].append(margin_at(study, beam, goal, frequency, beam.main.spec.analysis.share))
    return tuple(_worst(margins, beam) for margins in found.values())


def _worst(margins: Sequence[Margin], beam: Beam) -> Margin:
    """Of one goal's frequencies. Each allowance is reported at the frequency that uses most of it."""
    uses = sorted((use for one in margins for use in one.allowances), key=lambda use: use.share)
    worst, weakest = min(margins, key=lambda one: one.margin_db), min(margins, key=lambda one: one.spare_db)
    uncertainty_db = worst.margin_db - weakest.spare_db
    # The frequency with the least to spare may have more margin, which covers a share of its own uncertainty.
    share = uncertainty_db / (weakest.uncertainty_db or 1)
    return replace(
        worst,
        uncertainty_db=uncertainty_db,
        doubts=tuple(scoped(one, db=share * one.values["db"]) for one in map(as_finding, weakest.doubts)),
        band=tuple(sorted(BandPoint(one.frequency_ghz, one.margin_db, one.uncertainty_db, 0.0) for one in margins)),
        beam=beam.name,
        polarization=beam.polarizations[0],
        feed_polarization=beam.feed.polarization,
        allowances=tuple({(use.kind, use.plane_deg): use for use in uses}.values()),
    )
