"""The problem that each form of antenna poses."""

from collections.abc import Callable

from reflector_cli.antenna.design import Design
from reflector_cli.synthesis.aperture.given import GivenProblem
from reflector_cli.synthesis.aperture.problem import ApertureProblem
from reflector_cli.synthesis.cone.problem import ConeProblem
from reflector_cli.synthesis.dual.problem import dual_problem
from reflector_cli.synthesis.problem import Problem

_PROBLEMS: dict[str, Callable[[Design], Problem]] = {
    "cone": ConeProblem,
    "aperture": ApertureProblem,
    "dual": dual_problem,
    "surface": GivenProblem,
}


def problem_of(design: Design) -> Problem:
    return _PROBLEMS[design.spec.form](design)
