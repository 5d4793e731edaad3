"""The equations for a dual-reflector antenna."""

from dataclasses import replace

from reflector_cli.design.design import Design
from reflector_cli.design.result import Iteration, Result
from reflector_cli.hardware.geometry.dual import DualGeometry
from reflector_cli.hardware.geometry.geometry import Heights
from reflector_cli.hardware.mirrors.cone import ConeMirror
from reflector_cli.numerics.arrays import Array, length, unit
from reflector_cli.numerics.grid import ConeGrid, Grid
from reflector_cli.shaping.synthesis.aperture.problem import ApertureProblem
from reflector_cli.shaping.synthesis.dual.main_reflector import main_heights
from reflector_cli.shaping.synthesis.dual.operator import DualOperator
from reflector_cli.shaping.synthesis.nodes import result_of
from reflector_cli.shaping.synthesis.operator import Operator, State
from reflector_cli.shaping.synthesis.stencil import unflatten

# The weak edge of the feed's beam maps to a thin zone at the rim, where the main reflector's curvature is high.
_CROWDING = 1.5


class ConicDualProblem(ApertureProblem):
    """The conic stays, as a point source at its other focus; the main reflector is shaped like a single dish."""

    geometry: DualGeometry

    def operator(self, grid: Grid) -> Operator:
        return super().operator(Grid(grid.J, grid.K))

    def reshaped(self, start: Result, nodes: list[tuple[Grid, Array]]) -> Result:
        return both_reshaped(self.design, start, self.geometry.heights(*nodes[-1]), *nodes[0])

    def _result(self, grid: Grid, z_m: Array, history: tuple[Iteration, ...]) -> Result:
        design, grid = self.design, Grid(grid.J, grid.K)
        if history and design.spec.subreflector and not design.spec.subreflector.half_angle_deg:
            design = self._illuminating(self.geometry.aperture.mirror(grid, z_m).rim_m(720))
        assert isinstance(design.geometry, DualGeometry)
        conic = design.geometry.conic(design.geometry.grid(grid.J, grid.K))
        return result_of(design, conic, self.geometry.heights(grid, z_m), history)

    def _illuminating(self, rim_m: Array) -> Design:
        """The design with a cone wide enough for a rim that has moved in shaping, and the same feed."""
        spec, old_deg = self.design.spec, self.geometry.grid(4, 8).theta_c_deg
        if (new_deg := self.geometry.half_angle_to_illuminate_deg(rim_m)) <= old_deg:
            return self.design
        if spec.feed.edge_taper_db is not None:
            spec = spec.with_values("feed", taper_angle_deg=spec.feed.taper_angle_deg or old_deg)
        return Design(spec.with_values("subreflector", half_angle_deg=round(new_deg + 5e-5, 4)), self.design.tables)

    def _power(self, directions: Array) -> Array:
        """A conic's two foci see each patch of it under solid angles in the ratio of their distances squared."""
        points, past = self.geometry.on_conic(directions @ self.design.beam_frame)
        return self.design.feed.power(unit(points)) * (past / length(points)) ** 2


class ShapedDualProblem(ConicDualProblem):
    ray_kinds = ()

    def operator(self, grid: Grid) -> Operator:
        assert isinstance(grid, ConeGrid)
        return DualOperator(self.design, self.geometry, grid)

    def result(self, grid: Grid, state: State, history: tuple[Iteration, ...]) -> Result:
        assert isinstance(grid, ConeGrid)
        subreflector = ConeMirror.of_distances(
            grid, (1 + grid.chart_radii[:, None] ** 2) / unflatten(state.derivatives[0], grid)
        )
        rings = Grid(grid.J, grid.K, crowding=_CROWDING)
        heights = self.geometry.heights(rings, main_heights(self.geometry, subreflector, rings))
        return result_of(self.design, subreflector, heights, history)


def dual_problem(design: Design) -> ConicDualProblem:
    return (ShapedDualProblem if design.illumination else ConicDualProblem)(design)


def both_reshaped(design: Design, start: Result, heights: Heights, grid: Grid, r_m: Array) -> Result:
    """`grid` and `r_m` are the subreflector's, unless that was kept."""
    if not isinstance(grid, ConeGrid):
        return replace(start, heights=heights, refinement=None, as_built=None)
    return result_of(design, ConeMirror.of_distances(grid, r_m), heights, start.history)
