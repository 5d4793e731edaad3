"""The equation for a dish over the feed's cone, and its result: the true size, the local quadrics and the rays."""

import numpy as np

from reflector_cli.design.design import Design
from reflector_cli.design.result import Iteration, Result
from reflector_cli.hardware.mirrors.cone import ConeMirror
from reflector_cli.numerics.arrays import Array, dot, unit
from reflector_cli.numerics.grid import ConeGrid, Grid
from reflector_cli.shaping.synthesis.cone.operator import ConeOperator
from reflector_cli.shaping.synthesis.cone.start import quadric_derivatives, starting_quadric
from reflector_cli.shaping.synthesis.nodes import result_at_nodes
from reflector_cli.shaping.synthesis.operator import Operator, State
from reflector_cli.shaping.synthesis.problem import Problem
from reflector_cli.shaping.synthesis.schemes import SCHEMES, astigmatic
from reflector_cli.shaping.synthesis.stencil import chart_nodes, flatten, unflatten


class ConeProblem(Problem):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._quadric = starting_quadric(design)

    def unshaped(self, grid: Grid) -> Result:
        assert isinstance(grid, ConeGrid)
        return _result_of_derivatives(
            self.design, grid, quadric_derivatives(starting_quadric(self.design, spread=0), grid), ()
        )

    def reshaped(self, start: Result, nodes: list[tuple[Grid, Array]]) -> Result:
        ((grid, r_m),) = nodes
        assert isinstance(grid, ConeGrid)
        return _result_of_distances(self.design, grid, r_m, start.history)

    def operator(self, grid: Grid) -> Operator:
        return ConeOperator(self.design, SCHEMES[self.design.spec.solver.scheme](grid), self._quadric)

    def result(self, grid: Grid, state: State, history: tuple[Iteration, ...]) -> Result:
        assert isinstance(grid, ConeGrid)
        return _result_of_derivatives(self.design, grid, state.derivatives, history)


def _result_of_distances(design: Design, grid: ConeGrid, r: Array, history: tuple[Iteration, ...]) -> Result:
    """From distances (J + 1, K) alone, at any scale. The rays are those of the shared interpolant."""
    rho, turn = chart_nodes(grid)
    w = (1 + rho**2) / flatten(r)
    derivatives = astigmatic(grid).derivatives(w)
    points = ConeMirror.of_distances(grid, r).on(grid.rho, grid.phi)
    incident = unit(points.position_m)
    # ∇ln(1/r) on the unit sphere, as its parts along θ′ and φ′; a step in the chart is 2/(1 + ρ²) times as long there.
    x, y, z = grid.frame @ flatten(points.normal / dot(points.normal, incident)[..., None] - incident).T
    sideways = (x + 1j * y) / turn
    along_theta = (sideways.real * (1 - rho**2) - 2 * rho * z) / (1 + rho**2)
    derivatives[1:3] = 2 * w / (1 + rho**2) * np.stack([rho + along_theta, sideways.imag])
    return _result_of_derivatives(design, grid, derivatives, history)


def _result_of_derivatives(
    design: Design, grid: ConeGrid, derivatives: Array, history: tuple[Iteration, ...]
) -> Result:
    """`derivatives` (6, nodes) are those of w = (1 + |z|²)/r, at any scale."""
    rho, turn = chart_nodes(grid)
    r = unflatten((1 + rho**2) / derivatives[0], grid)
    scale = design.geometry.diameter_m / ConeMirror.of_distances(grid, r).diameter_m(design.beam_frame)
    w, w_r, w_t, w_rr, w_tt, _ = derivatives / scale

    # The quadric A|z|² + Bx + Cy + D with the node's value, slope and mean second derivative.
    A = (w_rr + w_tt) / 4
    slope = (w_r - 2 * A * rho + 1j * w_t) * turn
    D = w - w_r * rho + A * rho**2
    s0 = (A + D) / 2
    s0 = np.where(s0 == 0, 1e-17 * w, s0)  # a flat mirror has infinite a
    s = np.column_stack([slope.real / 2, slope.imag / 2, (D - A) / 2]) @ grid.frame
    quadrics = -np.column_stack([np.ones_like(s0), s]) / s0[:, None]

    # The ray ζ = N/w_z as a vector, with no division.
    local = (w_r - 1j * w_t) / 2
    w_z, N = local / turn, rho * local - w
    sideways = 2 * N * w_z.conj()
    rays = np.column_stack([sideways.real, sideways.imag, np.abs(w_z) ** 2 - np.abs(N) ** 2]) @ grid.frame

    quadrics, rays = unflatten(quadrics, grid), unflatten(rays, grid)
    return result_at_nodes(design, grid, r * scale, (grid.directions, rays), quadrics, history)
