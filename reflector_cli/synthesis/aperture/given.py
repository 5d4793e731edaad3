"""A surface from a file, put on a grid. Nothing is solved."""

from dataclasses import replace

import numpy as np

from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.geometry.given import GivenGeometry
from reflector_cli.antenna.grid import Grid
from reflector_cli.antenna.result import Result
from reflector_cli.synthesis.aperture.problem import ApertureProblem

_SIZES = [(12, 54), (24, 108), (48, 216), (96, 432), (192, 864)]
# Rings are packed toward the rim, where a shaped dish bends most.
_CROWDING = 1.3
# How closely the grid must represent the surface between its nodes, as a fraction of the diameter.
_ACCURACY = 1e-6


class GivenProblem(ApertureProblem):
    geometry: GivenGeometry

    def unsolved(self, grid: Grid) -> Result:
        """On the spec's grid, or else on the coarsest one that represents the surface."""
        if (z_at := self.geometry.z_at) is None:
            raise InputError("reflector.surface_file: a result does not keep that file; load the design from its spec")
        aperture, allowed_m = self.geometry.aperture, _ACCURACY * self.geometry.diameter_m
        for J, K in [(grid.J, grid.K)] if self.design.spec.chooses_grid else _SIZES:
            grid = Grid(J, K, crowding=_CROWDING)
            z_m = z_at(aperture.nodes(grid))
            rho, phi = grid.radius(np.arange(J)[::-1][:: 1 + J // 24] + 0.5), (grid.phi + np.pi / K)[:: 1 + K // 108]
            between = aperture.mirror(grid, z_m).on(rho, phi).position_m @ aperture.frame.T
            if (error_m := np.abs(between[..., 2] - z_at(between @ [1, 1j, 0])).max()) <= allowed_m:
                break
        note = f"the {J} × {K} grid represents the given surface only to within {1e3 * error_m:.2g} mm"
        return replace(self._result(grid, z_m, ()), notes=(note,) if error_m > 10 * allowed_m else ())
