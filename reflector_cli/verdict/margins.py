"""Each goal's margin, at its worst point and frequency."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from reflector_cli.design.beam import Beam
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.study.frequencies import goal_frequencies
from reflector_cli.study.many_beams import for_each
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.beamwidth import BeamwidthJudge
from reflector_cli.verdict.judges.gain import GainJudge, GainOverTemperatureJudge
from reflector_cli.verdict.judges.interference import InterferenceJudge
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.judges.mask import MaskJudge
from reflector_cli.verdict.judges.ripple import RippleJudge
from reflector_cli.verdict.judges.sidelobes import SidelobeJudge

JUDGES: dict[str, type[Judge]] = {
    "levels": Judge,
    "interference": InterferenceJudge,
    "mask": MaskJudge,
    "ripple": RippleJudge,
    "sidelobes": SidelobeJudge,
    "beamwidth": BeamwidthJudge,
    "gain": GainJudge,
    "g/t": GainOverTemperatureJudge,
}


def judge_of(study: Study, goal: Goal, field: BeamField) -> Judge:
    goal.refuse_empty()
    return JUDGES[goal.demand.judge](study, goal, field)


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
            found[goal.name].append(judge_of(study, goal, study.field(beam, frequency)).worst())
    return tuple(_worst(margins, beam) for margins in found.values())


def _worst(margins: Sequence[Margin], beam: Beam) -> Margin:
    """Of one goal's frequencies. Each allowance is reported at the frequency that uses most of it."""
    uses = sorted((use for one in margins for use in one.allowances), key=lambda use: use.share)
    return replace(
        min(margins, key=lambda one: one.margin_db),
        beam=beam.name,
        polarization=beam.polarizations[0],
        feed_polarization=beam.feed.polarization,
        allowances=tuple({(use.kind, use.plane_deg): use for use in uses}.values()),
    )
