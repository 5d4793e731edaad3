"""What is minimised: a smooth minimum of the directivity, negated, plus penalties on missed goals and on curvature."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from reflector_cli.common.cores import threaded_map
from reflector_cli.hardware.series.series import Held, Series
from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.numerics.zernike import degree_of
from reflector_cli.shaping.refinement.clearance import Clearance
from reflector_cli.shaping.refinement.curvature import Curvature
from reflector_cli.shaping.refinement.model import Coefficients, Levels, Model
from reflector_cli.shaping.refinement.stations import ActiveStations, GoalStations
from reflector_cli.shaping.refinement.terms import Rows, Term
from reflector_cli.study.interference import Interferer

# As fractions of the curvature limit: the penalty starts at the first, and a surface is accepted only below the second.
# The rest allows for a higher curvature between the points where it is sampled.
PENALIZED_FROM, _ACCEPTED_BELOW = 0.95, 0.975
_MIN_SHARE = 0.05  # channels with no active station still damp the steps a little
_STIFFNESS = 8.0  # in dB, for a change of curvature whose root mean square is the limit
_CO_POLAR = np.array([1, 0])


@dataclass(frozen=True)
class Channel:
    """One beam at one frequency. Unless `band_shape_db` is None, its coverage counts toward what is maximised."""

    stations: ActiveStations
    band_shape_db: float | None


class RimAnchor:
    """A cost for moving a mirror's rim from where it is with these coefficients: `weight` times the mean square phase.

    The rim's diffraction is taken as fixed within a round, which is true only while the rim stays in place.
    With several `rings`, it holds the whole mirror.
    """

    def __init__(self, series: Series, coefficients: Array, wavenumber: float, weight: float, rings: int = 1) -> None:
        degree, every = degree_of(coefficients), np.ones(len(coefficients), bool)
        basis, count = series.basis(degree, np.arange(1, rings + 1) / rings, full_turn(4 * degree)), 4 * degree * rings
        rate = series.shift_m(np.zeros(count), basis.values(coefficients).ravel())[1]
        shifts_m = basis.terms([(0, 0)], rate[None], np.ones((rings, 4 * degree), bool), every)
        self.rows, self._start = 2 * wavenumber * np.sqrt(weight / count) * shifts_m, coefficients

    def __call__(self, coefficients: Array) -> tuple[float, Array]:
        """The cost, and its gradient."""
        phases = self.rows @ (coefficients - self._start)
        return float(phases @ phases), 2 * phases @ self.rows


@dataclass(frozen=True)
class Limits:
    """One mirror's. Its constant term first brings what is `held` to `held_at`, so that needs no constraint.

    `free` marks the terms that may change.
    """

    held: Held
    held_at: float
    curvature: Curvature
    min_radius_m: float
    clearance: Clearance | None
    free: Array
    rim: RimAnchor | None

    def excess(self, coefficients: Array) -> tuple[float, Array, float]:
        """Over the limits on curvature and on stray rays, with its gradient; and the curvature's share of its limit."""
        excess, gradient, largest = self.curvature.excess(coefficients, PENALIZED_FROM / self.min_radius_m)
        stray, by_stray = self.clearance.excess(coefficients) if self.clearance else (0.0, 0.0)
        return excess + stray, gradient + by_stray, largest * self.min_radius_m

    def matrix(self, coefficients: Array) -> Array:
        """About half the Hessian of `excess` by the free terms."""
        matrix = self.curvature.matrix(coefficients, PENALIZED_FROM / self.min_radius_m)
        if self.clearance and len(rows := self.clearance.rows(coefficients)):
            matrix += rows.T @ rows
        return matrix


@dataclass(frozen=True)
class Score:
    """`merit` ranks the surfaces of one round: the worst level, and the rest of the cost but for curvature."""

    cost: float
    gradient: Coefficients
    worst_dbi: float
    merit: float
    within_limit: bool
    _sized: Coefficients = field(repr=False)
    _levels: list[Levels] = field(repr=False)
    _terms: list[Term] = field(repr=False)
    _bending: float = field(repr=False)


@dataclass(frozen=True)
class Objective:
    """`sharpness` is the smooth minimum's, per dB. The two weights are those of the penalties.

    A goal is penalised where its margin is below its entry in `aims_db`. For 1 dB of a goal's margin, at most
    `goal_price` dB of directivity are given up, so that an impossible goal does not ruin the beam. The mean of the
    channels' minima is raised too, with `mean_weight` relative to the worst of them.

    The `models` give the levels of the channels, and then those of the `noises`: a channel's index and a goal's name.
    `metric` (free terms, free terms) is the mean square change of ln(current), on this surface or one like it.
    """

    models: Sequence[Model]
    metric: Array
    channels: Sequence[Channel]
    limits: Sequence[Limits]
    sharpness: float
    curvature_weight: float
    goal_weight: float
    goal_price: float
    mean_weight: float
    aims_db: Mapping[str, float]
    noises: Sequence[tuple[int, str]] = ()

    def __call__(self, coefficients: Coefficients) -> Score:
        holds = [limit.held(one) for limit, one in zip(self.limits, coefficients, strict=True)]
        sized = [one.copy() for one in coefficients]
        for one, limit, (value, _) in zip(sized, self.limits, holds, strict=True):
            one[0] += limit.held_at - value
        responses = [model(sized) for model in self.models]
        levels = [one for response in responses for one in response.levels]
        (coverage, each), goals = self._coverage(levels), self._goals(levels)
        by_levels = [np.zeros(one.dbi.shape) for one in levels]
        for term in (terms := [coverage, *goals, *each]):
            term.pull(by_levels)
        ends = pairwise(accumulate((len(one.levels) for one in responses), initial=0))
        parts = [one.pull_back(by_levels[start:end]) for one, (start, end) in zip(responses, ends, strict=True)]
        gradients = [np.sum(by_model, axis=0) for by_model in zip(*parts, strict=True)]

        bends = [limit.excess(one) for limit, one in zip(self.limits, sized, strict=True)]
        # It grows only linearly for a large excess, so that a bad trial step does no harm.
        softened = np.sqrt(1 + 2 * self.curvature_weight * sum(excess for excess, _, _ in bends))
        rims = [limit.rim(one) if limit.rim else (0.0, 0.0) for limit, one in zip(self.limits, sized, strict=True)]
        for gradient, (_, by_excess, _), (_, by_rim), (_, by_held) in zip(gradients, bends, rims, holds, strict=True):
            gradient += self.curvature_weight / softened * by_excess + by_rim
            gradient -= gradient[0] * by_held
        penalty = sum(cost for cost, _ in rims) - sum(term.value for term in (*goals, *each))
        cost, worst = float(penalty - coverage.value + softened - 1), coverage.worst_db
        within_limit, bending = (
            all(share <= _ACCEPTED_BELOW for *_, share in bends),
            2 * self.curvature_weight / softened,
        )
        return Score(cost, gradients, worst, worst - penalty, within_limit, sized, levels, terms, bending)

    def gauss_newton(self, score: Score) -> Array:
        """A positive definite estimate of the Hessian by the free terms, at the surface that has this score."""
        # A random change of phase φ lowers every level by 4.34·mean(φ²) dB, which no first derivative shows.
        share = _MIN_SHARE + sum(float(one.sum()) for term in score._terms for one in term.shares)
        matrix = 2 * DB_PER_LOG * share * self.metric + self._stiffness
        found = threaded_map(lambda term: term.gauss_newton(score._levels)[0], score._terms)
        rows = np.vstack([block for blocks in found for block in blocks], dtype="f4")
        matrix += rows.T @ rows
        for limit, one, own in zip(self.limits, score._sized, self._blocks, strict=True):
            matrix[own, own] += score._bending * limit.matrix(one)
        return matrix

    @cached_property
    def _blocks(self) -> list[slice]:
        """Where each mirror's free terms are."""
        return [slice(*ends) for ends in pairwise(accumulate((one.free.sum() for one in self.limits), initial=0))]

    @cached_property
    def _stiffness(self) -> Array:
        """The part of the matrix that damps the steps which would bend a mirror most, or move its rim."""
        matrix = np.zeros(self.metric.shape, np.float32)
        for limit, own in zip(self.limits, self._blocks, strict=True):
            matrix[own, own] = _STIFFNESS * limit.min_radius_m**2 * limit.curvature.stiffness
            if limit.rim:
                rows = limit.rim.rows[:, limit.free].astype(np.float32)
                matrix[own, own] += 2 * (rows.T @ rows)
        return matrix

    def _minimum(self, rows: list[Rows], weight: float = 1.0) -> Term:
        return Term(rows, weight * self.sharpness / sum(len(one.stations) for one in rows), weight, is_penalty=False)

    @staticmethod
    def _co_polar(channel: int, levels: Levels, stations: Array, less_db: Array) -> Rows:
        return Rows(channel, stations, _CO_POLAR, levels.dbi[stations, 0] - less_db)

    def _coverage(self, levels: Sequence[Levels]) -> tuple[Term, list[Term]]:
        """The minimum over all the channels; and that of each, if they have a `mean_weight`."""
        rows = [
            self._co_polar(index, levels[index], np.arange(len(shape_db)), shape_db + one.band_shape_db)
            for index, one in enumerate(self.channels)
            if one.band_shape_db is not None and len(shape_db := one.stations.shape_db)
        ]
        each = [self._minimum([one], self.mean_weight / len(rows)) for one in rows if self.mean_weight and rows[1:]]
        return self._minimum(rows), each

    def _goals(self, levels: Sequence[Levels]) -> list[Term]:
        """A term for each goal, over all its channels."""
        rows: dict[str, list[Rows]] = {}
        for index, channel in enumerate(self.channels):
            for stations in channel.stations.goals:
                rows.setdefault(stations.goal.name, []).append(self._goal_rows(index, levels, stations))
        return [Term(own, self.goal_weight, self.goal_price, is_penalty=True) for own in rows.values()]

    def _goal_rows(self, channel: int, of_all: Sequence[Levels], stations: GoalStations) -> Rows:
        (goal, own, limit_db, places, shape_db, interferers, _), levels = stations, of_all[channel]
        interference_dbi, others = _interference(interferers, of_all)
        limit_db = limit_db + interference_dbi
        reference = self._minimum([self._co_polar(channel, levels, places, shape_db)]) if len(places) else None
        if (channel, goal.name) in self.noises:
            index = len(self.channels) + self.noises.index((channel, goal.name))
            elevations = np.arange(len(of_all[index].dbi))
            reference = self._minimum([self._co_polar(index, of_all[index], elevations, np.zeros(1))])
        reference_dbi = (
            0.0 if not reference else reference.worst_db if len(reference.shares[0]) == 1 else reference.value
        )
        own_dbi = levels.dbi.take(own, axis=0)
        margins_db = goal.demand.level_margins_db(own_dbi, limit_db, reference_dbi) - self.aims_db[goal.name]
        return Rows(channel, own, goal.demand.gradient(own_dbi, limit_db), margins_db, reference, others)


def _interference(
    interferers: Sequence[Interferer], levels: Sequence[Levels]
) -> tuple[Array | float, list[tuple[int, Array, Array]]]:
    """The other beams' summed power in dBi, and a margin's derivatives by each one's levels.

    A beam's two fields are added by power. That is exact unless one beam is linear and the other circular.
    """
    if not interferers:
        return 0.0, []
    powers = [10 ** (levels[one.channel].dbi[one.stations] / 10) * np.abs(one.coupling) ** 2 for one in interferers]
    total = np.sum(powers, axis=(0, 2))
    slopes = [
        (one.channel, one.stations, -power / total[:, None]) for one, power in zip(interferers, powers, strict=True)
    ]
    return 10 * np.log10(total), slopes
