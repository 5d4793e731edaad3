"""What is minimised: a soft worst-case directivity, negated, plus a penalty on curvature past the limit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.refinement.beam import Beam
from reflector_cli.refinement.curvature import Curvature
from reflector_cli.refinement.series import Held

# The penalty starts at the first share of the limit, and a surface is kept only under the second. The room that is
# left covers what lies between the points where curvature is sampled.
_PENALISED_FROM, _KEPT_UNDER = 0.95, 0.975


@dataclass(frozen=True)
class Score:
    cost: float
    gradient: Array
    worst_dbi: float
    within_limit: bool


@dataclass(frozen=True)
class Objective:
    """The constant term first brings what is `held` to `held_at`, so the size or place needs no constraint.

    `beams` has one member a frequency, and `target_db` a value for each station of each. `sharpness` is per dB.
    """

    beams: Sequence[Beam]
    target_db: Array
    held: Held
    held_at: float
    curvature: Curvature
    least_radius_m: float
    sharpness: float
    stiffness: float

    def sized(self, coefficients: Array) -> tuple[Array, Array]:
        """The coefficients with the right constant term, and the gradient of what is held. Term 0 is the constant 1."""
        value, gradient = self.held(coefficients)
        return np.r_[coefficients[0] + self.held_at - value, coefficients[1:]], gradient

    def __call__(self, coefficients: Array) -> Score:
        sized, by_size = self.sized(coefficients)
        levels, pull_backs = zip(*(beam.levels(sized) for beam in self.beams), strict=True)
        margins = np.concatenate(levels) - self.target_db
        worst = margins.min()
        # The floor keeps denormal numbers, which are slow, out of the sums.
        weights = np.exp(np.maximum(-self.sharpness * (margins - worst), -30))
        cost = np.log(weights.sum()) / self.sharpness - worst
        shares = np.split(weights / weights.sum(), np.cumsum([len(row) for row in levels[:-1]], dtype=int))
        gradient = -sum(pull_back(share) for pull_back, share in zip(pull_backs, shares, strict=True))

        excess, by_excess, greatest = self.curvature.excess(sized, _PENALISED_FROM / self.least_radius_m)
        softened = np.sqrt(1 + 2 * self.stiffness * excess)  # linear far out, so a wild trial step does no harm
        gradient = gradient + self.stiffness / softened * by_excess
        within_limit = greatest * self.least_radius_m <= _KEPT_UNDER
        return Score(float(cost + softened - 1), gradient - gradient[0] * by_size, float(worst), within_limit)
