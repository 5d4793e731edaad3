"""Two surfaces from files, put on their grids. Nothing is solved."""

from dataclasses import replace

import numpy as np

from reflector_cli.design.result import Iteration, Result
from reflector_cli.hardware.geometry.given_dual import GivenDualGeometry
from reflector_cli.hardware.mirrors.cone import ConeMirror
from reflector_cli.numerics.arrays import Array, length, unit
from reflector_cli.numerics.grid import Grid
from reflector_cli.shaping.synthesis.aperture.given import GivenProblem, between_nodes
from reflector_cli.shaping.synthesis.dual.problem import both_reshaped
from reflector_cli.shaping.synthesis.nodes import result_of


class GivenDualProblem(GivenProblem):
    geometry: GivenDualGeometry

    def _given(self, grid: Grid) -> Result:
        rings, z_m, notes = self._main(grid)
        fitted, frame = self.geometry.fitted, self.geometry.beam_frame
        assert fitted
        for J, K in self._sizes(grid, fitted.is_spun):
            cone = self.geometry.grid(J, K)
            subreflector = ConeMirror.of_distances(cone, fitted.r_m(cone.directions @ frame.T))
            between = subreflector.on(*between_nodes(cone)).position_m
            if (error_m := np.abs(length(between) - fitted.r_m(unit(between) @ frame.T)).max()) <= self._allowed_m:
                break
        result = result_of(self.design, subreflector, self.geometry.heights(rings, z_m), ())
        return replace(result, notes=(*notes, *self._grid_notes(cone, error_m, "subreflector")))

    def reshaped(self, start: Result, nodes: list[tuple[Grid, Array]]) -> Result:
        return both_reshaped(self.design, start, self.geometry.heights(*nodes[-1]), *nodes[0])

    def _result(self, grid: Grid, z_m: Array, history: tuple[Iteration, ...]) -> Result:
        """For the parent paraboloid, which `refine` may start from."""
        heights = self.geometry.heights(Grid(grid.J, grid.K), z_m)
        return result_of(self.design, self.geometry.mount.mirror.as_stored, heights, history)
