"""What is minimised: a soft minimum of the directivity, negated, plus penalties on missed goals and on curvature."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.series.series import Held
from reflector_cli.refinement.curvature import Curvature
from reflector_cli.refinement.field import Coefficients, SeriesField
from reflector_cli.refinement.stations import ActiveStations

# As fractions of the curvature limit: the penalty starts at the first, and a surface is accepted only below the second.
# The rest allows for a higher curvature between the points where it is sampled.
_PENALIZED_FROM, _ACCEPTED_BELOW = 0.95, 0.975
# Per dB. A softer minimum of the coverage would be too low, which would count as lost isolation.
_MIN_REFERENCE_SHARPNESS = 20


@dataclass(frozen=True)
class Frequency:
    """One frequency. Its coverage `counts` toward the level that is maximised, unless it is there only for a goal."""

    field: SeriesField
    stations: ActiveStations
    counts: bool


@dataclass(frozen=True)
class Limits:
    """One mirror's. Its constant term first brings what is `held` to `held_at`, so that needs no constraint."""

    held: Held
    held_at: float
    curvature: Curvature


@dataclass(frozen=True)
class Score:
    """`merit` ranks the surfaces of one round: the worst level, less the goals' penalty."""

    cost: float
    gradient: Coefficients
    worst_dbi: float
    merit: float
    within_limit: bool


@dataclass(frozen=True)
class Objective:
    """`sharpness` is the soft minimum's, per dB. The two weights are those of the penalties.

    A goal is penalised where its margin is below its entry in `aims_db`.
    """

    frequencies: Sequence[Frequency]
    limits: Sequence[Limits]
    min_radius_m: float
    sharpness: float
    curvature_weight: float
    goal_weight: float
    aims_db: Mapping[str, float]

    def __call__(self, coefficients: Coefficients) -> Score:
        holds = [limit.held(one) for limit, one in zip(self.limits, coefficients, strict=True)]
        sized = [one.copy() for one in coefficients]
        for one, limit, (value, _) in zip(sized, self.limits, holds, strict=True):
            one[0] += limit.held_at - value
        levels, pull_backs = zip(*(one.field.levels(sized) for one in self.frequencies), strict=True)
        by_levels = [np.zeros(one.shape) for one in levels]
        soft_worst, worst = self._coverage(levels, by_levels)
        penalty = self._goals(levels, by_levels)
        parts = (pull_back(by) for pull_back, by in zip(pull_backs, by_levels, strict=True))
        gradients = [np.sum(by_band, axis=0) for by_band in zip(*parts, strict=True)]

        allowed = _PENALIZED_FROM / self.min_radius_m
        bends = [limit.curvature.excess(one, allowed) for limit, one in zip(self.limits, sized, strict=True)]
        # It grows only linearly for a large excess, so that a bad trial step does no harm.
        softened = np.sqrt(1 + 2 * self.curvature_weight * sum(excess for excess, _, _ in bends))
        for gradient, (_, by_excess, _), (_, by_held) in zip(gradients, bends, holds, strict=True):
            gradient += self.curvature_weight / softened * by_excess
            gradient -= gradient[0] * by_held
        within_limit = max(curvature for _, _, curvature in bends) * self.min_radius_m <= _ACCEPTED_BELOW
        return Score(float(penalty - soft_worst + softened - 1), gradients, worst, worst - penalty, within_limit)

    def _coverage(self, levels: Sequence[Array], by_levels: list[Array]) -> tuple[float, float]:
        """The soft and the true minimum relative to the target shape. Adds the cost's gradient to `by_levels`."""
        parts = zip(self.frequencies, levels, by_levels, strict=True)
        counted = [(frequency.stations.shape_db, one, by) for frequency, one, by in parts if frequency.counts]
        relative = np.concatenate([one[: len(shape_db), 0] - shape_db for shape_db, one, _ in counted])
        soft, shares = _soft_minimum(relative, self.sharpness)
        for shape_db, _, by in counted:
            by[: len(shape_db), 0], shares = -shares[: len(shape_db)], shares[len(shape_db) :]
        return soft, float(relative.min())

    def _goals(self, levels: Sequence[Array], by_levels: list[Array]) -> float:
        """√(1 + goal_weight·Σ shortfall²) − 1. Adds its gradient to `by_levels`."""
        total, pulls = 0.0, [np.zeros(one.shape) for one in levels]
        for frequency, one, pull in zip(self.frequencies, levels, pulls, strict=True):
            if not (stations := frequency.stations).goals:
                continue
            covered = len(stations.shape_db)
            coverage_dbi, shares = _soft_minimum(one[:covered, 0], max(self.sharpness, _MIN_REFERENCE_SHARPNESS))
            for goal, own, limit_db in stations.goals:
                margins = goal.demand.level_margins_db(one[own], limit_db, coverage_dbi)
                shortfall = np.maximum(self.aims_db[goal.name] - margins, 0)
                by_own, by_coverage = goal.demand.gradient(one[own])
                total += shortfall @ shortfall
                pull[own] -= shortfall[:, None] * by_own
                pull[:covered, 0] -= by_coverage * shortfall.sum() * shares
        root = np.sqrt(1 + self.goal_weight * total)
        for by, pull in zip(by_levels, pulls, strict=True):
            by += self.goal_weight / root * pull
        return float(root - 1)


def _soft_minimum(values: Array, sharpness: float) -> tuple[float, Array]:
    """A smooth lower bound on the minimum (log-sum-exp), and its gradient."""
    least = values.min()
    # The floor keeps denormal numbers, which are slow, out of the sums.
    weights = np.exp(np.maximum(-sharpness * (values - least), -30))
    total = weights.sum()
    return float(least - np.log(total) / sharpness), weights / total
