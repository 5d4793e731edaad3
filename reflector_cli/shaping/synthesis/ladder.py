"""One attempt at a dish: Newton's method on ever finer grids, each judged by a ray trace."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.design.design import Design
from reflector_cli.design.result import Iteration, Result
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.grid import Grid
from reflector_cli.numerics.polar_spline import PolarSpline
from reflector_cli.shaping.synthesis.newton import ROUGH_TOLERANCE, Newton
from reflector_cli.shaping.synthesis.operator import Operator, departure
from reflector_cli.shaping.synthesis.problems import problem_of
from reflector_cli.shaping.synthesis.stencil import flatten, unflatten
from reflector_cli.solvers.rays.onward import ALLOWED_TWICE_PERCENT, reflected_twice_failures, reflected_twice_percent
from reflector_cli.spec.model import MAX_RADIALS, MAX_RINGS
from reflector_cli.verdict.rays.consistency import stored_ray_error_deg
from reflector_cli.verdict.rays.trace import DENSITY_TOLERANCE_DB, FOLDED_DB, trace

_AUTOMATIC_GRIDS = [(12, 54), (24, 108), (48, 216), (96, 432), (192, 864)]
# An automatic grid is kept once the traced errors are below this fraction of what `check` allows. From the given number
# of rings a finer grid costs seconds, and it is enough to pass.
_MARGIN, _COSTLY_RINGS = 0.5, 96
# Doubling the grid divides a smooth dish's errors by about 16, and has not been seen to do better than this.
_BEST_GAIN = 20
# With more rings, continuation takes seconds and finds only what the coarser grid had found.
_MAX_RINGS_FOR_CONTINUATION = 24


@dataclass(frozen=True)
class Attempt:
    """The outcome for one kind of rays. `faults` are the failures that `check` finds in `result`.

    `miss` is the worst traced error, as a multiple of its tolerance.
    """

    design: Design
    history: tuple[Iteration, ...] = ()
    result: Result | None = None
    faults: tuple[Finding, ...] = ()
    miss: float = math.inf
    folded: bool = False
    twice_percent: float = 0.0

    @property
    def is_solved(self) -> bool:
        """The surface meets the equation, though its rays may still hit it again."""
        return self.miss <= 1

    @property
    def is_valid(self) -> bool:
        return self.is_solved and not self.faults

    @property
    def reflects_twice(self) -> bool:
        """Whether rays hit the dish twice, so clearly that no finer grid would change that."""
        return self.twice_percent > ALLOWED_TWICE_PERCENT * (1 if self.is_solved else 5) and not self.folded


def on_given_grid(design: Design, newton: Newton) -> Attempt:
    """The spec's grid, reached through coarser ones."""
    sequence, grids = _Sequence(design, newton), _given_grids(design)
    for grid in grids[:-1]:
        sequence.solve(grid, rough=True)
    return _judged(design, sequence.solve(grids[-1]), newton)


def on_chosen_grid(design: Design, newton: Newton, wanted_anyway: bool = False) -> Attempt:
    """The coarsest automatic grid that passes the ray check; or the last one tried, if finer ones do not help.

    A dish that reflects rays twice ends the attempt at once, unless it is `wanted_anyway`.
    """
    sequence, best = _Sequence(design, newton), Attempt(design)
    grids = [design.geometry.grid(*size) for size in _AUTOMATIC_GRIDS]
    for index, grid in enumerate(grids):
        # Most fine grids only lead to the next, so they are solved in full once they are known to be the last.
        rough, may_continue = index > 0, grid.J <= _MAX_RINGS_FOR_CONTINUATION and (wanted_anyway or not best.folded)
        work_before = newton.work
        if (result := sequence.solve(grid, rough, may_continue)) is None:
            if index:
                break
            continue
        latest = _judged(design, result, newton)
        is_good = latest.miss <= (1 if grid.J >= _COSTLY_RINGS else _MARGIN)
        is_stuck = _is_stuck(latest, best, len(grids) - 1 - index) or (latest.reflects_twice and not wanted_anyway)
        # The next grid has four times the nodes.
        is_stuck |= index > 1 and newton.work + 5 * (newton.work - work_before) > newton.max_work
        best = latest if latest.miss <= best.miss or not best.is_solved else best
        if is_good or is_stuck:
            break
    if best.is_solved and best.result and best.result.grid.J in sequence.unfinished:
        best = _judged(design, sequence.finish(best.result.grid), newton)
    return replace(best, history=tuple(newton.history))


def _is_stuck(latest: Attempt, before: Attempt, grids_left: int) -> bool:
    """Whether the finer grids that are left cannot bring the errors within their tolerances."""
    if latest.folded:
        # A fold that lies only between the nodes is gone by the third grid.
        return grids_left < 3
    return latest.miss > min(_BEST_GAIN**grids_left, 0.9 * before.miss if grids_left < 3 else math.inf)


def _judged(design: Design, result: Result | None, newton: Newton) -> Attempt:
    if result is None:
        return Attempt(design, tuple(newton.history))
    target, mirrors = design.beam.target, result.antenna.mirrors
    traced, rim_tolerance = trace(target, design, mirrors), target.rim_tolerance_deg
    twice = reflected_twice_percent(design.feed, mirrors)
    faults = traced.failures(design, DENSITY_TOLERANCE_DB, rim_tolerance) + reflected_twice_failures(twice)
    miss = max(traced.excess(design), stored_ray_error_deg(result) / rim_tolerance)
    if miss > 1 and not faults:
        faults.append(Finding("rays_differ_between_nodes"))
    folded = traced.density_error_db == FOLDED_DB
    return Attempt(design, tuple(newton.history), result, tuple(faults), miss, folded, twice)


class _Sequence:
    """Solves on one grid after another, each from the last solution."""

    def __init__(self, design: Design, newton: Newton) -> None:
        self._design, self._newton, self._problem = design, newton, problem_of(design)
        self._last: tuple[Operator, Array] | None = None
        self.unfinished: dict[int, tuple[Operator, Array]] = {}

    def solve(self, grid: Grid, rough: bool = False, may_continue: bool = True) -> Result | None:
        solver = self._design.spec.solver
        operator = self._problem.operator(grid)
        guess = np.zeros(1 + grid.J * grid.K)
        if self._last:
            guess = _interpolate(self._last[0].stencil.grid, self._last[1], grid)
        result = self._run(operator, guess, max(ROUGH_TOLERANCE * rough, solver.tolerance), may_continue)
        if result and self._last and rough and result.residual > solver.tolerance:
            self.unfinished[grid.J] = self._last
        return result

    def finish(self, grid: Grid) -> Result | None:
        """A rough solution, continued to the spec's tolerance."""
        self._newton.max_work = math.inf
        return self._run(*self.unfinished[grid.J], self._design.spec.solver.tolerance, False)

    def _run(self, operator: Operator, guess: Array, tolerance: float, may_continue: bool) -> Result | None:
        if self._newton.exhausted or (state := self._newton.solve(operator, guess, tolerance, may_continue)) is None:
            return None
        self._last = operator, state.unknowns
        return self._problem.result(operator.stencil.grid, state, tuple(self._newton.history))


def given_size(design: Design) -> tuple[int, int]:
    """J and K, where the spec gives one or both; else those of the coarsest automatic grid."""
    J, K = design.spec.grid.J, design.spec.grid.K
    if J is None and K is None:
        return _AUTOMATIC_GRIDS[0]
    J = J or min(MAX_RINGS, max(4, round((K or 0) / 4.5)))
    return J, K or min(MAX_RADIALS, 2 * round(2.25 * J))


def _given_grids(design: Design) -> list[Grid]:
    sizes = [given_size(design)]
    while sizes[0][0] >= 20 or sizes[0][1] >= 160:
        rings, radials = sizes[0]
        sizes.insert(0, (max(min(rings, 12), rings // 2), max(min(radials, 48), 2 * (radials // 4))))
    return [design.geometry.grid(*size) for size in sizes]


def _interpolate(coarse: Grid, unknowns: Array, fine: Grid) -> Array:
    spline = PolarSpline(coarse.rho, unflatten(departure(unknowns), coarse), degree=5)
    return np.r_[unknowns[0], flatten(spline.on(fine.rho, fine.phi))[1:]]
