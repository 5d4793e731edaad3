"""The equation for a dish over the feed's cone."""

from reflector_cli.design.design import Design
from reflector_cli.design.result import Iteration, Result
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.grid import ConeGrid, Grid
from reflector_cli.shaping.synthesis.cone.assemble import assemble, assemble_surface
from reflector_cli.shaping.synthesis.cone.operator import ConeOperator
from reflector_cli.shaping.synthesis.cone.start import quadric_derivatives, starting_quadric
from reflector_cli.shaping.synthesis.operator import Operator, State
from reflector_cli.shaping.synthesis.problem import Problem
from reflector_cli.shaping.synthesis.schemes import SCHEMES


class ConeProblem(Problem):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._quadric = starting_quadric(design)

    def unshaped(self, grid: Grid) -> Result:
        assert isinstance(grid, ConeGrid)
        return assemble(self.design, grid, quadric_derivatives(starting_quadric(self.design, spread=0), grid), ())

    def reshaped(self, start: Result, nodes: list[tuple[Grid, Array]]) -> Result:
        ((grid, r_m),) = nodes
        assert isinstance(grid, ConeGrid)
        return assemble_surface(self.design, grid, r_m, start.history)

    def operator(self, grid: Grid) -> Operator:
        return ConeOperator(self.design, SCHEMES[self.design.spec.solver.scheme](grid), self._quadric)

    def result(self, grid: Grid, state: State, history: tuple[Iteration, ...]) -> Result:
        assert isinstance(grid, ConeGrid)
        return assemble(self.design, grid, state.derivatives, history)
