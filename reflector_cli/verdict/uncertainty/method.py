"""The errors of the solvers."""

from reflector_cli.figures.beam_field import BeamField
from reflector_cli.study.study import Study
from reflector_cli.verdict.uncertainty.doubt import Doubt


def method_doubts(study: Study, field: BeamField) -> list[Doubt]:
    return []
