"""From the distribution of the field at each station to that of the worst margin among many.

A distribution is held as its quantiles, one for each of the normal deviates `DEVIATES`.
"""

from statistics import NormalDist

import numpy as np

from reflector_cli.numerics.arrays import Array

DEVIATES = np.linspace(-6, 6, 25)
MEDIAN = len(DEVIATES) // 2
TAILS = np.array([NormalDist().cdf(-one) for one in DEVIATES])
_LOG_HAZARDS = np.log(-np.log1p(-TAILS))
# The size of a clump is the limit for a high level. At these deviates, trials find so many times more clumps.
_MORE_CLUMPS = (2.8, 3.6), (1.5, 1.0)
_RATIOS = np.array([8, 6, 4, 3, 2.5, 2, 1.5, 1, 0.7, 0.4, 0.0])


def _rice_excess() -> Array:
    """(deviates, ratios): how far a quantile of |m + δ| is above m + z, if each part of δ is normal with variance 1.

    S. O. Rice, "Mathematical analysis of random noise", Bell Syst. Tech. J. 24, 1945, section 3.10.
    """
    edges = np.linspace(0, 4, 401) ** 2
    r, found = (edges[1:] + edges[:-1]) / 2, []
    for ratio, masses in zip(_RATIOS, np.i0(np.outer(_RATIOS, r)) * r * np.diff(edges), strict=True):
        masses = masses * np.exp(-((r**2 + ratio**2) / 2))
        log_odds = np.log(masses.cumsum()[:-1] / masses[::-1].cumsum()[-2::-1])
        found.append(np.interp(np.log(TAILS[::-1] / TAILS), log_odds, edges[1:-1]) - ratio - DEVIATES)
    return np.array([0 * DEVIATES, *found]).T


_RICE_EXCESS = _rice_excess()


def amplitudes(mean: Array, along: Array, across: Array) -> Array:
    """The rising quantiles (deviates, n) of |mean + δ|, where δ has these rms parts in phase and in quadrature."""
    place = np.interp(across / (across + mean + 1e-30), np.r_[0, 1 / (1 + _RATIOS)], np.arange(len(_RATIOS) + 1))
    below, z = np.minimum(place.astype(int), len(_RATIOS) - 1), DEVIATES[:, None]
    excess = _RICE_EXCESS[:, below] + (place - below) * np.diff(_RICE_EXCESS)[:, below]
    # Where the two parts differ, the larger one alone sets the upper tail.
    least = np.where(z > 0, np.hypot(mean, z * across), 0)
    return np.maximum(mean + z * along + excess * np.where(z < 0, np.minimum(along, across), across), least)


def worst_of(margins_db: Array, correlations: Array, others: Array, deviate: float) -> Array:
    """The falling quantiles of the least of the margins (deviates, n), which are most exact near `deviate`.

    The first stations have these `correlations`, and each later one stands for so many `others`. Stations fail in
    clumps, and the clumps are independent: Aldous, Probability Approximations via the Poisson Clumping Heuristic, 1989.
    """
    rising = np.maximum.accumulate(-margins_db) + 1e-7 * DEVIATES[:, None]
    worst, count = rising.max(axis=1), len(correlations)
    hazards = np.exp([np.interp(worst, one, _LOG_HAZARDS, right=-50) for one in rising.T]).T
    distances, own = (1 / correlations.clip(0.02, 1) - 1).astype(np.float32), deviate + 1
    for _ in range(2):
        # A clump's size is that of a smooth normal field above the deviate that the worst station then has.
        order = np.argsort(-hazards[np.abs(DEVIATES - own).argmin(), :count], kind="stable")
        sizes = np.exp(-np.minimum(max(own, 1) ** 2 * distances[np.ix_(order, order)], 20)).cumsum(axis=1)
        added = np.diff(np.triu(1 / sizes).sum(axis=0), prepend=0)
        totals = hazards[:, order] @ added + hazards[:, count:] @ others / np.percentile(sizes[:, -1], 75)
        totals = (single := hazards.max(axis=1)) + np.interp(own, *_MORE_CLUMPS) * (totals - single).clip(0)
        joint = np.interp(-np.log(totals), -_LOG_HAZARDS, DEVIATES)
        own = float(np.interp(deviate, joint := np.maximum.accumulate(joint), DEVIATES))
    return -np.interp(DEVIATES, joint, worst)


def deviates_of_each(count: int) -> Array:
    """Those that so many independent margins must each have, for the least of them to have the `DEVIATES`."""
    return np.interp(np.log(count) - _LOG_HAZARDS, -_LOG_HAZARDS, DEVIATES)


def summed(first: Array, second: Array) -> tuple[Array, Array]:
    """The quantiles of two independent terms, each moved toward its median so that they add up to those of the sum."""
    changes = np.array([one - one[MEDIAN] for one in (first, second)])
    changes *= np.abs(changes) / (np.hypot(*changes) + 1e-30)
    return first[MEDIAN] + changes[0], second[MEDIAN] + changes[1]
