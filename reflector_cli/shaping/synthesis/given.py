"""One or two surfaces from files, put on their grids. Nothing is solved."""

import math
from dataclasses import replace

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.design.design import Design
from reflector_cli.design.result import Iteration, Result
from reflector_cli.hardware.geometry.given import GivenGeometry
from reflector_cli.hardware.geometry.given_dual import GivenDualGeometry
from reflector_cli.hardware.mirrors.cone import ConeMirror
from reflector_cli.numerics.arrays import Array, length, rms, unit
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
        return replace(result, notes=(*result.notes, *fails_check(aim_faults(result.antenna))))

    def _given(self, size: tuple[int, int] | None) -> Result:
        grid, z_m, gaps_m = self._main(size)
        return self._with_gaps(self._result(grid, z_m, ()), surface=gaps_m)

    def _main(self, size: tuple[int, int] | None) -> tuple[Grid, Array, Array]:
        """The main reflector's grid, its heights, and its errors between the nodes."""
        if (z_at := self.geometry.z_at) is None:
            raise InputError("reflector.surface_file: a result does not keep that file; load the design from its spec")
        aperture = self.geometry.aperture
        for J, K in _sizes(size, self.geometry.is_main_spun):
            grid = Grid(J, K, crowding=_CROWDING)
            z_m = z_at(aperture.nodes(grid))
            between = aperture.mirror(grid, z_m).on(*_between_nodes(grid)).position_m @ aperture.frame.T
            if (gaps_m := np.abs(between[..., 2] - z_at(between @ [1, 1j, 0]))).max() <= self._allowed_m:
                break
        return grid, z_m, gaps_m

    @property
    def _allowed_m(self) -> float:
        return _ACCURACY * self.geometry.diameter_m

    def _with_gaps(self, result: Result, **gaps_m: Array) -> Result:
        """What a grid leaves out of each of these tables counts as scatter, as what a fit leaves out does."""
        tables = result.design.tables
        for name, gaps in gaps_m.items():
            if rms(gaps) > self._allowed_m:
                misfit_mm = math.hypot((table := getattr(tables, name)).misfit_rms_mm or 0, 1e3 * rms(gaps))
                tables = replace(tables, **{name: replace(table, misfit_rms_mm=misfit_mm)})
        return result if tables is result.design.tables else replace(result, design=Design(result.design.spec, tables))


class GivenDualProblem(GivenProblem):
    geometry: GivenDualGeometry

    def _given(self, size: tuple[int, int] | None) -> Result:
        rings, z_m, of_main_m = self._main(size)
        fitted, frame = self.geometry.fitted, self.geometry.beam_frame
        assert fitted
        for J, K in _sizes(size, fitted.is_spun):
            cone = self.geometry.grid(J, K)
            subreflector = ConeMirror.of_distances(cone, fitted.r_m(cone.directions @ frame.T))
            between = subreflector.on(*_between_nodes(cone)).position_m
            if (gaps_m := np.abs(length(between) - fitted.r_m(unit(between) @ frame.T))).max() <= self._allowed_m:
                break
        result = result_of(self.design, subreflector, self.geometry.heights(rings, z_m), ())
        return self._with_gaps(result, surface=of_main_m, subreflector=gaps_m)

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
