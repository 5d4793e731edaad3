"""The synthesis from end to end: which grids to solve on, and what to say if that fails."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reflector_cli.analysis.grid_advice import grid_advice, shortfall
from reflector_cli.analysis.trace import trace
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.grid import Grid
from reflector_cli.antenna.polar_spline import PolarSpline
from reflector_cli.antenna.result import Iteration, Result
from reflector_cli.antenna.spec import MAX_RADIALS, MAX_RINGS
from reflector_cli.synthesis.assemble import assemble
from reflector_cli.synthesis.failure import ConvergenceError, likely_cause
from reflector_cli.synthesis.newton import ROUGH_TOLERANCE, Newton
from reflector_cli.synthesis.operator import Operator, departure
from reflector_cli.synthesis.schemes import SCHEMES
from reflector_cli.synthesis.start import quadric_derivatives, starting_quadric
from reflector_cli.synthesis.stencil import flatten, unflatten

_AUTOMATIC_GRIDS = [(12, 54), (24, 108), (48, 216), (96, 432), (192, 864)]
# An automatic grid is kept once the traced errors are under this share of what `check` allows.
_AUTOMATIC_MARGIN = 0.5


def synthesize(design: Design, on_iteration: Callable[[Iteration], None] | None = None) -> Result:
    """Solve for the surface. Raises `ConvergenceError`, which carries the history, if Newton's method finds none.

    Where the spec gives no grid, the result is on the coarsest one that traces well.
    """
    return solve(design, Newton(design.spec.solver.max_iterations, on_iteration))


def solve(design: Design, newton: Newton) -> Result:
    started = time.perf_counter()
    quadric, solver = starting_quadric(design), design.spec.solver
    grids, automatic = _grids(design)
    if design.density is None:
        grid = grids[0] if automatic else grids[-1]
        paraboloid = assemble(design, grid, quadric_derivatives(quadric, grid), ())
        return replace(paraboloid, seconds=time.perf_counter() - started)

    solved: tuple[Grid, Array] | None = None
    result = None
    for grid in grids:
        is_candidate = automatic or grid is grids[-1]
        operator = Operator(design, SCHEMES[solver.scheme](grid), quadric)
        guess = _interpolate(*solved, grid) if solved else np.zeros(1 + grid.J * grid.K)
        state = newton.solve(
            operator, guess, solver.tolerance if is_candidate else max(ROUGH_TOLERANCE, solver.tolerance)
        )
        if state is None:
            if newton.exhausted:
                break
            continue
        solved = grid, state.unknowns
        if is_candidate:
            result = assemble(design, grid, state.derivatives, tuple(newton.history))
            result = replace(result, seconds=time.perf_counter() - started)
            if (
                solver.scheme == "paper"
                or (miss := shortfall(design, trace(design, result.surface))) <= _AUTOMATIC_MARGIN
            ):
                break
            if miss > 1:
                result = replace(result, notes=(grid_advice(grid, miss),))
    if result is None:
        cause = likely_cause(design, grids[-1], newton.exhausted, tuple(newton.history))
        raise ConvergenceError(cause, tuple(newton.history), time.perf_counter() - started)
    return result


def _grids(design: Design) -> tuple[list[Grid], bool]:
    """The grids to solve on, coarsest first, and whether any of them may be the last."""
    J, K = design.spec.grid.J, design.spec.grid.K
    is_paper = design.spec.solver.scheme == "paper"
    if J is None and K is None:
        return [design.grid(*size) for size in _AUTOMATIC_GRIDS[: 1 if is_paper else None]], True
    J = J or min(MAX_RINGS, max(4, round((K or 0) / 4.5)))
    sizes = [(J, K or min(MAX_RADIALS, 2 * round(2.25 * J)))]
    while sizes[0][0] >= 20 or sizes[0][1] >= 160:
        rings, radials = sizes[0]
        sizes.insert(0, (max(min(rings, 12), rings // 2), max(min(radials, 48), 2 * (radials // 4))))
    return [design.grid(*size) for size in sizes], False


def _interpolate(coarse: Grid, unknowns: Array, fine: Grid) -> Array:
    spline = PolarSpline(coarse.theta, unflatten(departure(unknowns), coarse), degree=5)
    return np.r_[unknowns[0], flatten(spline.on(fine.theta, fine.phi))[1:]]
