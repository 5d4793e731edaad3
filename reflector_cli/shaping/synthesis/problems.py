"""The equation that each geometry poses. A geometry that is not listed has the equation of its base class."""

from collections.abc import Callable

from reflector_cli.design.design import Design
from reflector_cli.hardware.geometry.annular import AnnularGeometry
from reflector_cli.hardware.geometry.aperture import ApertureGeometry
from reflector_cli.hardware.geometry.cone import ConeGeometry
from reflector_cli.hardware.geometry.dual import DualGeometry
from reflector_cli.hardware.geometry.given import GivenGeometry
from reflector_cli.hardware.geometry.given_dual import GivenDualGeometry
from reflector_cli.shaping.synthesis.aperture.problem import ApertureProblem
from reflector_cli.shaping.synthesis.cone.problem import ConeProblem
from reflector_cli.shaping.synthesis.dual.annular import AnnularProblem
from reflector_cli.shaping.synthesis.dual.problem import dual_problem
from reflector_cli.shaping.synthesis.given import GivenDualProblem, GivenProblem
from reflector_cli.shaping.synthesis.problem import Problem

_PROBLEMS: dict[type, Callable[[Design], Problem]] = {
    ConeGeometry: ConeProblem,
    ApertureGeometry: ApertureProblem,
    DualGeometry: dual_problem,
    AnnularGeometry: AnnularProblem,
    GivenGeometry: GivenProblem,
    GivenDualGeometry: GivenDualProblem,
}


def problem_of(design: Design) -> Problem:
    return next(_PROBLEMS[kind] for kind in type(design.geometry).__mro__ if kind in _PROBLEMS)(design)
