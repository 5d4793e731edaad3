"""The damped Newton method, with continuation for when it stalls. See "The solver" in docs/method.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from reflector_cli.design.result import Iteration
from reflector_cli.numerics.arrays import Array
from reflector_cli.shaping.synthesis.linear import LinearSolver, solve_iteratively
from reflector_cli.shaping.synthesis.operator import Operator, State

ROUGH_TOLERANCE = 1e-3  # enough for a surface that is only the initial guess for the next problem
_MIN_DAMPING = _MIN_BLEND_STEP = 2.0**-8  # a shorter step makes too little progress to be worth its cost
_SUFFICIENT_DECREASE = 0.1  # Armijo's condition: a step must give this fraction of the predicted decrease
_SLOW_DAMPING, _MAX_SLOW_STEPS = 0.05, 4  # this many consecutive steps that are so strongly damped count as a stall
_MAX_STEPS, _MAX_TRIAL_STEPS = 40, 16  # a solve without continuation gives up sooner, to save work
_BLEND_TOLERANCE, _MAX_BLEND_STEPS = 0.05, 12  # a stage of continuation only has to start the next one
_FIRST_STRIDE, _STRIDE_GROWTH = 0.25, 1.5  # longer strides in `blend` need fewer stages, but fail more often


@dataclass
class Newton:
    """Solves one problem after another, within one budget of steps and of work, and keeps their history.

    Work is counted as in `Step`, and not timed, so that the result is the same on every machine.
    """

    max_iterations: int
    on_iteration: Callable[[Iteration], None] | None = None
    solve_linear: LinearSolver = solve_iteratively
    history: list[Iteration] = field(default_factory=list)
    max_work: float = math.inf
    work: float = 0.0

    @property
    def exhausted(self) -> bool:
        return len(self.history) >= self.max_iterations or self.work >= self.max_work

    def solve(self, operator: Operator, guess: Array, tolerance: float, may_continue: bool = True) -> State | None:
        """The solution from a guess, or None. With `may_continue`, continuation is tried if Newton's method fails."""
        # A guess from a coarser grid can fold at the rim; a step back toward the quadric unfolds it.
        for kept in (1, 0.99, 0.95, 0.8, 0.5, 0):
            if start := _normalised(operator, guess * kept, 1.0):
                state = self._iterate(operator, start, 1.0, tolerance, _MAX_STEPS if may_continue else _MAX_TRIAL_STEPS)
                return state or (self._continue(operator, tolerance) if may_continue else None)
        return None

    def _continue(self, operator: Operator, tolerance: float) -> State | None:
        unknowns, reached, stride = np.zeros(1 + operator.stencil.grid.J * operator.stencil.grid.K), 0.0, _FIRST_STRIDE
        # A continuation that needs over a quarter of the budget is usually approaching a fold.
        give_up = self.work + self.max_work / 4
        while stride >= _MIN_BLEND_STEP and not self.exhausted and self.work < give_up:
            blend = min(1.0, reached + stride)
            start = _normalised(operator, unknowns, blend)
            stage_tolerance = tolerance if blend == 1 else _BLEND_TOLERANCE
            state = start and self._iterate(operator, start, blend, stage_tolerance, _MAX_BLEND_STEPS)
            if state is None:
                stride = (blend - reached) / 2
            elif blend == 1:
                return state
            else:
                unknowns, reached, stride = state.unknowns, blend, stride * _STRIDE_GROWTH
        return None

    def _iterate(self, operator: Operator, state: State, blend: float, tolerance: float, steps: int) -> State | None:
        grid, slow_steps = operator.stencil.grid, 0
        for _ in range(steps):
            if self.exhausted or slow_steps >= _MAX_SLOW_STEPS:
                return None
            # Inexact Newton: solve only as accurately as the step's quadratic error or the tolerance requires.
            accuracy = min(1e-2, max(0.1 * state.rms, 0.03 * tolerance / max(state.largest, 1e-300), 1e-8))
            step, work = self.solve_linear(operator, state, accuracy)
            self.work += work
            found = None if step is None else _line_search(operator, state, step, blend, tolerance)
            if step is None or found is None:
                return None
            state, damping = found
            change = damping * float(np.abs(step[1:] / operator.scale(state)[1:]).max())
            self.history.append(Iteration(state.largest, change, damping, grid.J, grid.K, blend))
            if self.on_iteration:
                self.on_iteration(self.history[-1])
            if _converged(operator, state, tolerance):
                return state
            slow_steps = slow_steps + 1 if damping < _SLOW_DAMPING else 0
        return None


def _converged(operator: Operator, state: State, tolerance: float) -> bool:
    """Whether every row's residual is below the tolerance, or below its own round-off where that is higher."""
    if state.largest <= tolerance:
        return True
    return state.largest < 1e-3 and bool(np.all(np.abs(state.residual) <= tolerance + operator.round_off(state)))


def _line_search(
    operator: Operator, state: State, step: Array, blend: float, tolerance: float
) -> tuple[State, float] | None:
    """The longest of 1, 1/2, 1/4... of the step that keeps the kind of surface and lowers the residual."""
    damping = 1.0
    while damping >= _MIN_DAMPING:
        trial = operator.evaluate(state.unknowns + damping * step, blend)
        if trial and (
            trial.rms <= (1 - _SUFFICIENT_DECREASE * damping) * state.rms or _converged(operator, trial, tolerance)
        ):
            return trial, damping
        damping /= 2
    return None


def _normalised(operator: Operator, unknowns: Array, blend: float) -> State | None:
    """The state at this surface, with the ln G₀ that makes the mean residual of the inner nodes zero."""
    state = operator.evaluate(unknowns, blend)
    if state is not None:
        excess = state.residual[operator.inner].mean()
        state.residual[operator.inner] -= excess
        state = State(np.r_[unknowns[0] - excess, unknowns[1:]], state.derivatives, state.residual, state.partials)
    return state
