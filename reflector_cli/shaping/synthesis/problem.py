"""What each geometry's equation offers to Newton's method."""

from abc import ABC, abstractmethod

from reflector_cli.design.design import Design
from reflector_cli.design.result import Iteration, Result
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.grid import Grid
from reflector_cli.shaping.synthesis.operator import Operator, State


class Problem(ABC):
    # What `reflector.rays` can choose between.
    ray_kinds: tuple[str, ...] = ("crossing", "diverging")

    def __init__(self, design: Design) -> None:
        self.design = design

    @abstractmethod
    def unshaped(self, grid: Grid) -> Result:
        """The conic mirrors that give a pencil beam, which need no solve."""

    def direct(self, size: tuple[int, int] | None) -> Result | None:
        """The result, if it is found with no Newton steps on a grid of its own. `size` is the spec's J and K."""
        return None

    @abstractmethod
    def operator(self, grid: Grid) -> Operator:
        """The equation on one grid."""

    @abstractmethod
    def result(self, grid: Grid, state: State, history: tuple[Iteration, ...]) -> Result:
        """From the equation's solution."""

    @abstractmethod
    def reshaped(self, start: Result, nodes: list[tuple[Grid, Array]]) -> Result:
        """The start, with new surfaces for its last mirrors. Each is as `Series.nodes` gives it."""
