"""Which judge each demand has."""

from reflector_cli.figures.beam_field import BeamField
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.beamwidth import BeamwidthJudge
from reflector_cli.verdict.judges.gain import GainJudge, GainOverTemperatureJudge, PeakGainJudge
from reflector_cli.verdict.judges.interference import InterferenceJudge
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.judges.mask import MaskJudge
from reflector_cli.verdict.judges.return_loss import ReturnLossJudge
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
    "peak gain": PeakGainJudge,
    "g/t": GainOverTemperatureJudge,
    "return loss": ReturnLossJudge,
}


def judge_of(study: Study, goal: Goal, field: BeamField) -> Judge:
    goal.refuse_empty()
    return JUDGES[goal.demand.judge](study, goal, field)
