"""What is minimised: a soft worst-case directivity, negated, plus penalties on missed goals and on curvature."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.refinement.beam import Beam, Coefficients
from reflector_cli.refinement.curvature import Curvature
from reflector_cli.refinement.series import Held
from reflector_cli.refinement.stations import Watch

# The penalty starts at the first share of the limit, and a surface is kept only under the second. The room that is
# left covers what lies between the points where curvature is sampled.
_PENALISED_FROM, _KEPT_UNDER = 0.95, 0.975


@dataclass(frozen=True)
class Band:
    """One frequency. Its coverage `counts` toward the level that is maximised, unless it is there only for a goal."""

    beam: Beam
    watch: Watch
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
    """`sharpness` is the soft minimum's, per dB. `stiffness` weighs the curvature's excess; `insistence`, the goals'.

    A goal is penalised where its margin is under its entry in `aims_db`.
    """

    bands: Sequence[Band]
    limits: Sequence[Limits]
    least_radius_m: float
    sharpness: float
    stiffness: float
    insistence: float
    aims_db: Mapping[str, float]

    def __call__(self, coefficients: Coefficients) -> Score:
        holds = [limit.held(one) for limit, one in zip(self.limits, coefficients, strict=True)]
        sized = [one.copy() for one in coefficients]
        for one, limit, (value, _) in zip(sized, self.limits, holds, strict=True):
            one[0] += limit.held_at - value
        levels, pull_backs = zip(*(band.beam.levels(sized) for band in self.bands), strict=True)
        by_levels = [np.zeros(one.shape) for one in levels]
        soft_worst, worst = self._coverage(levels, by_levels)
        penalty = self._goals(levels, by_levels)
        parts = (pull_back(by) for pull_back, by in zip(pull_backs, by_levels, strict=True))
        gradients = [np.sum(by_band, axis=0) for by_band in zip(*parts, strict=True)]

        allowed = _PENALISED_FROM / self.least_radius_m
        bends = [limit.curvature.excess(one, allowed) for limit, one in zip(self.limits, sized, strict=True)]
        # Linear far out, so a wild trial step does no harm.
        softened = np.sqrt(1 + 2 * self.stiffness * sum(excess for excess, _, _ in bends))
        for gradient, (_, by_excess, _), (_, by_held) in zip(gradients, bends, holds, strict=True):
            gradient += self.stiffness / softened * by_excess
            gradient -= gradient[0] * by_held
        within_limit = max(greatest for _, _, greatest in bends) * self.least_radius_m <= _KEPT_UNDER
        return Score(float(penalty - soft_worst + softened - 1), gradients, worst, worst - penalty, within_limit)

    def _coverage(self, levels: Sequence[Array], by_levels: list[Array]) -> tuple[float, float]:
        """The soft and the true worst level against the target. Adds the cost's gradient to `by_levels`."""
        counted = [
            (band.watch, one, by) for band, one, by in zip(self.bands, levels, by_levels, strict=True) if band.counts
        ]
        margins = np.concatenate(
            [one[: watch.ends[0], 0] + watch.offsets_db[: watch.ends[0]] for watch, one, _ in counted]
        )
        soft, shares = _soft_minimum(margins, self.sharpness)
        for watch, _, by in counted:
            by[: watch.ends[0], 0], shares = -shares[: watch.ends[0]], shares[watch.ends[0] :]
        return soft, float(margins.min())

    def _goals(self, levels: Sequence[Array], by_levels: list[Array]) -> float:
        """√(1 + insistence·Σ shortfall²) − 1. Adds its gradient to `by_levels`."""
        total, pulls = 0.0, [np.zeros(one.shape) for one in levels]
        for band, one, pull in zip(self.bands, levels, pulls, strict=True):
            watch, covered = band.watch, band.watch.ends[0]
            # The coverage's least is taken at least this sharply, or the softness would count as isolation lost.
            least, shares = (
                _soft_minimum(one[:covered, 0], max(self.sharpness, 20)) if watch.goals else (0.0, np.empty(0))
            )
            for goal, start, end in zip(watch.goals, watch.ends, watch.ends[1:], strict=False):
                co, cross, by_least, _ = goal.demand.weights
                margins = one[start:end] @ [co, cross] + by_least * least + watch.offsets_db[start:end]
                shortfall = np.maximum(self.aims_db[goal.name] - margins, 0)
                total += shortfall @ shortfall
                pull[start:end] -= np.outer(shortfall, [co, cross])
                pull[:covered, 0] -= by_least * shortfall.sum() * shares
        root = np.sqrt(1 + self.insistence * total)
        for by, pull in zip(by_levels, pulls, strict=True):
            by += self.insistence / root * pull
        return float(root - 1)


def _soft_minimum(values: Array, sharpness: float) -> tuple[float, Array]:
    """A smooth bound under the least value, and its gradient."""
    least = values.min()
    # The floor keeps denormal numbers, which are slow, out of the sums.
    weights = np.exp(np.maximum(-sharpness * (values - least), -30))
    total = weights.sum()
    return float(least - np.log(total) / sharpness), weights / total
