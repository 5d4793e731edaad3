"""The equation for a dish over an aperture."""

import numpy as np

from reflector_cli.design.design import Design
from reflector_cli.design.result import Iteration, Result
from reflector_cli.hardware.geometry.aperture import ApertureGeometry
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.grid import Grid
from reflector_cli.shaping.synthesis.aperture.operator import ApertureOperator
from reflector_cli.shaping.synthesis.aperture.start import astigmatic_wave, bowl
from reflector_cli.shaping.synthesis.nodes import result_of
from reflector_cli.shaping.synthesis.operator import Operator, State
from reflector_cli.shaping.synthesis.problem import Problem
from reflector_cli.shaping.synthesis.schemes import astigmatic
from reflector_cli.shaping.synthesis.stencil import flatten, unflatten

# The start's beam as a fraction of the coverage. On a deep dish a wide one puts a focal line through the surface.
_SPREADS = (1.0, 0.6, 0.3, 0.1)


class ApertureProblem(Problem):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        assert isinstance(design.geometry, ApertureGeometry)
        self.geometry, self._focus_m = design.geometry, design.beam_frame @ design.geometry.focus_m
        self._spread: float | None = None

    def unshaped(self, grid: Grid) -> Result:
        return self._result(grid, self.geometry.parent_z(self.geometry.aperture.nodes(grid)), ())

    def operator(self, grid: Grid) -> Operator:
        if self._spread is None:
            coarse = Grid(8, 36)
            starts = (s for s in _SPREADS if self._operator(coarse, s).evaluate(np.zeros(1 + coarse.J * coarse.K)))
            self._spread = next(starts, _SPREADS[-1])
        return self._operator(grid, self._spread)

    def result(self, grid: Grid, state: State, history: tuple[Iteration, ...]) -> Result:
        return self._result(grid, unflatten(state.derivatives[0], grid) + self._focus_m[2], history)

    def reshaped(self, start: Result, nodes: list[tuple[Grid, Array]]) -> Result:
        return self._result(*nodes[0], start.history)

    def _result(self, grid: Grid, z_m: Array, history: tuple[Iteration, ...]) -> Result:
        heights = self.geometry.heights(grid, z_m)
        return result_of(self.design, self.geometry.aperture.mirror(grid, z_m), heights, history)

    def _power(self, directions: Array) -> Array:
        """Per steradian from the focus, toward unit vectors in the beam's frame."""
        return self.design.feed.power(directions @ self.design.beam_frame)

    def _operator(self, grid: Grid, spread: float) -> Operator:
        geometry, density, aperture = self.geometry, self.design.density, self.geometry.aperture
        assert density is not None

        def from_focus(xy: Array) -> Array:
            return geometry.parent_m(xy) @ geometry.beam_frame.T - self._focus_m

        sign = -1 if self.design.spec.reflector.rays == "crossing" else 1
        rim, centre = from_focus(aperture.outline.outline(256)), from_focus(np.array(aperture.outline.centre))
        wave = astigmatic_wave(rim, centre, density.contour.boundary(256), sign, spread)
        start = bowl(wave, from_focus(flatten(aperture.nodes(grid))))
        return ApertureOperator(astigmatic(grid), geometry, self._power, start, density, sign)
