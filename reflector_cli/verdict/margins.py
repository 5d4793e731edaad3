"""Each goal's margin, at its worst point and frequency."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.figures.landmarks import Landmarks
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.frequencies import checked_frequencies
from reflector_cli.solvers.solver import FieldSolver
from reflector_cli.solvers.solvers import field_solver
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


def judge_of(goal: Goal, landmarks: Landmarks) -> Judge:
    goal.refuse_empty()
    return JUDGES[goal.demand.judge](goal, landmarks)


def goal_margins(antenna: Antenna, beam: Beam, made: Iterable[FieldSolver] = ()) -> tuple[Margin, ...]:
    """In the spec's order. `causes.explained` adds causes and more notes. `made` are solvers that exist already."""
    found: dict[str, list[Margin]] = {goal.name: [] for goal in beam.goals}
    solvers = {solver.frequency_ghz: solver for solver in made}
    for frequency in checked_frequencies(beam, beam.goal_frequencies_ghz) if beam.goals else ():
        landmarks = Landmarks(solvers.get(frequency) or field_solver(antenna, beam, frequency))
        for goal in beam.goals_at(frequency):
            found[goal.name].append(judge_of(goal, landmarks).worst())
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
