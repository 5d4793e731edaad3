"""Where the real feed may differ from its model."""

from reflector_cli.figures.beam_field import BeamField
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.uncertainty.doubt import Doubt, Rival


def feed_doubts(study: Study, field: BeamField) -> list[Doubt]:
    return []


def feed_rivals(judge: Judge) -> list[Rival]:
    return []
