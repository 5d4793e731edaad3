"""The equation that each geometry poses. A geometry that is not listed has the equation of its base class."""

from collections.abc import Callable

from reflector_cli.antenna.design import Design
from reflector_cli.antenna.geometry.annular import AnnularGeometry
from reflector_cli.antenna.geometry.aperture import ApertureGeometry
from reflector_cli.antenna.geometry.cone import ConeGeometry
from reflector_cli.antenna.geometry.dual import DualGeometry
from reflector_cli.antenna.geometry.given import GivenGeometry
from reflector_cli.antenna.geometry.given_dual import GivenDualGeometry
from reflector_cli.synthesis.aperture.given import GivenProblem
from reflector_cli.synthesis.aperture.problem import ApertureProblem
from reflector_cli.synthesis.cone.problem import ConeProblem
from reflector_cli.synthesis.dual.annular import AnnularProblem
from reflector_cli.synthesis.dual.given import GivenDualProblem
from reflector_cli.synthesis.dual.problem import dual_problem
from reflector_cli.synthesis.problem import Problem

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
