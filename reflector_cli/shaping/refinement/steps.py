"""The descent of one objective: L-BFGS that starts from the Gauss-Newton matrix.

Each new matrix brings a Gauss-Newton step, and the following steps learn what the matrix leaves out. They are far
cheaper than a matrix. The recursion is algorithm 7.4 of Nocedal and Wright, Numerical Optimization, 2006.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import spotrf, spotrs

from reflector_cli.numerics.arrays import Array
from reflector_cli.shaping.refinement.model import Coefficients
from reflector_cli.shaping.refinement.objective import Objective, Score
from reflector_cli.shaping.refinement.plan import Round

OnScore = Callable[[Coefficients, Score], None]
# A step, and the change of the gradient over it.
_Pair = tuple[Array, Array]

_PER_MATRIX = 12  # evaluations; a new matrix costs about as much as five
_WINDOW = 6  # evaluations over which the gain is measured
_KEPT_PAIRS = 20
# What is added to the matrix's diagonal: as a fraction of each term's mean square phase, and of the diagonal itself.
_DAMPING, _ROUND_OFF, _MAX_DAMPINGS = 0.01, 1e-5, 6


def descend(
    objective: Objective, origin: Coefficients, stage: Round, tries: int, on_score: OnScore
) -> tuple[Coefficients, Score]:
    """Where it ends. While that is outside the curvature limit, it `tries` again with ten times the penalty."""
    for _ in range(tries):
        origin, score = _steps(objective, origin, stage, on_score)
        if score.within_limit:
            break
        objective = replace(objective, curvature_weight=10 * objective.curvature_weight)
    return origin, score


def _steps(objective: Objective, origin: Coefficients, stage: Round, on_score: OnScore) -> tuple[Coefficients, Score]:
    free = np.concatenate([one.free for one in objective.limits])
    cuts = np.cumsum([*map(len, origin[:-1])], dtype=int)
    on_score(origin, score := objective(origin))
    gradient, costs, step = np.concatenate(score.gradient)[free], [score.cost], None
    pairs: deque[_Pair] = deque(maxlen=_KEPT_PAIRS)
    for count in range(stage.evaluations):
        if count % _PER_MATRIX == 0:
            solve, step = _solver(objective, score), None
        if step is None:
            step = -_newton_step(gradient, pairs, solve)
        slope = gradient @ step
        has_slowed = count >= _WINDOW and costs[-1 - _WINDOW] - costs[-1] < stage.enough_db
        if -slope < stage.enough_db * (1 / 3 if has_slowed else 0.01):
            break
        values = np.concatenate(origin)
        values[free] += step
        on_score(coefficients := np.split(values, cuts), trial := objective(coefficients))
        if (rise := trial.cost - score.cost) < 0:
            change = np.concatenate(trial.gradient)[free] - gradient
            if step @ change > -1e-3 * slope:
                pairs.append((step, change))
            origin, score, gradient, step = coefficients, trial, gradient + change, None
        else:
            step = step * np.clip(-slope / (2 * (rise - slope)), 0.1, 0.5)  # to the lowest point of a parabola
        costs.append(score.cost)
    return origin, score


def _newton_step(gradient: Array, pairs: Sequence[_Pair], solve: Callable[[Array], Array]) -> Array:
    """The gradient over the Hessian, as the matrix and the pairs estimate that."""
    if not pairs:
        return solve(gradient)
    shares = []
    for step, change in reversed(pairs):
        shares.append(step @ gradient / (step @ change))
        gradient = gradient - shares[-1] * change
    step, change = pairs[-1]
    found, of_change = solve(np.array([gradient, change]))
    found *= step @ change / (change @ of_change)
    for (step, change), share in zip(pairs, reversed(shares), strict=True):
        found += step * (share - change @ found / (step @ change))
    return found


def _solver(objective: Objective, score: Score) -> Callable[[Array], Array]:
    """Divides vectors (..., terms) by the Gauss-Newton matrix. That is in single precision, so it needs damping."""
    matrix = objective.gauss_newton(score)
    diagonal = matrix.diagonal().copy()
    for power in range(_MAX_DAMPINGS):
        np.fill_diagonal(
            matrix, diagonal + 10**power * (_DAMPING * objective.metric.diagonal() + _ROUND_OFF * diagonal)
        )
        factor, has_failed = spotrf(matrix.T, lower=True, clean=False)
        if not has_failed:
            return lambda vectors: spotrs(factor, vectors.T.astype(np.float32), lower=True)[0].T.astype(float)
    return lambda vectors: vectors / diagonal
