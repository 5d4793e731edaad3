"""One or two surfaces from files, put on their grids. Nothing is solved."""

from dataclasses import replace

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.design.result import Iteration, Result
from reflector_cli.hardware.geometry.given import GivenGeometry
from reflector_cli.hardware.geometry.given_dual import GivenDualGeometry
from reflector_cli.hardware.mirrors.cone import ConeMirror
from reflector_cli.numerics.arrays import Array, length, unit
from reflector_cli.numerics.grid import Grid
from reflector_cli.shaping.synthesis.aperture.problem import ApertureProblem
from reflector_cli.shaping.synthesis.dual.problem import both_reshaped
from reflector_cli.shaping.synthesis.nodes import result_of
from reflector_cli.verdict.check import fails_check
from reflector_cli.verdict.rays.aim import aim_faults

_SIZES = [(12, 54), (24, 108), (48, 216), (96, 432), (192, 864)]
_SPUN_SIZES = [(rings, 16) for rings in (48, 96, 192, 384)]
# Rings are packed toward the rim, where a shaped dish bends most.
_CROWDING = 1.3
# How closely the grid must represent the surface between its nodes, as a fraction of the diameter.
_ACCURACY = 1e-6


class GivenProblem(ApertureProblem):
    geometry: GivenGeometry

    def direct(self, size: tuple[int, int] | None) -> Result:
        """On the spec's grid, or else on the coarsest one that represents the surface."""
        result = self._given(size)
        failures, warnings = aim_faults(result.antenna)
        return replace(result, notes=(*result.notes, *warnings, *fails_check(failures)))

    def _given(self, size: tuple[int, int] | None) -> Result:
        grid, z_m, notes = self._main(size)
        return replace(self._result(grid, z_m, ()), notes=notes)

    def _main(self, size: tuple[int, int] | None) -> tuple[Grid, Array, tuple[Finding, ...]]:
        """The main reflector's grid, its heights, and any warning."""
        if (z_at := self.geometry.z_at) is None:
            raise InputError("reflector.surface_file: a result does not keep that file; load the design from its spec")
        aperture = self.geometry.aperture
        for J, K in _sizes(size, self.geometry.is_main_spun):
            grid = Grid(J, K, crowding=_CROWDING)
            z_m = z_at(aperture.nodes(grid))
            between = aperture.mirror(grid, z_m).on(*_between_nodes(grid)).position_m @ aperture.frame.T
            if (error_m := np.abs(between[..., 2] - z_at(between @ [1, 1j, 0])).max()) <= self._allowed_m:
                break
        return grid, z_m, self._grid_notes(grid, error_m, "surface")

    @property
    def _allowed_m(self) -> float:
        return _ACCURACY * self.geometry.diameter_m

    def _grid_notes(self, grid: Grid, error_m: float, what: str) -> tuple[Finding, ...]:
        note = Finding("grid_too_coarse_for_file", J=grid.J, K=grid.K, mirror=what, error_mm=1e3 * error_m)
        return (note,) if error_m > 10 * self._allowed_m else ()


class GivenDualProblem(GivenProblem):
    geometry: GivenDualGeometry

    def _given(self, size: tuple[int, int] | None) -> Result:
        rings, z_m, notes = self._main(size)
        fitted, frame = self.geometry.fitted, self.geometry.beam_frame
        assert fitted
        for J, K in _sizes(size, fitted.is_spun):
            cone = self.geometry.grid(J, K)
            subreflector = ConeMirror.of_distances(cone, fitted.r_m(cone.directions @ frame.T))
            between = subreflector.on(*_between_nodes(cone)).position_m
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


def _between_nodes(grid: Grid) -> tuple[Array, Array]:
    """ρ and φ of some of the places that are farthest from the nodes."""
    J, K = grid.J, grid.K
    return grid.radius(np.arange(J)[::-1][:: 1 + J // 24] + 0.5), (grid.phi + np.pi / K)[:: 1 + K // 108]


def _sizes(asked: tuple[int, int] | None, is_spun: bool) -> list[tuple[int, int]]:
    if asked:
        return [asked]
    return _SPUN_SIZES if is_spun else _SIZES
