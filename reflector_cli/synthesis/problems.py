"""The problem that each form of antenna poses."""

from reflector_cli.antenna.design import Design
from reflector_cli.synthesis.aperture.problem import ApertureProblem
from reflector_cli.synthesis.cone.problem import ConeProblem
from reflector_cli.synthesis.problem import Problem

_PROBLEMS: dict[str, type[Problem]] = {
    "cone": ConeProblem,
    "aperture": ApertureProblem,
}


def problem_of(design: Design) -> Problem:
    return _PROBLEMS[design.spec.form](design)
