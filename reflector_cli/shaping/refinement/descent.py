"""One candidate's round: the objective for its present surface, and its descent.

The descent is L-BFGS in coordinates that make the Gauss-Newton matrix the identity. So each restart begins with a
Gauss-Newton step, and the following steps learn what that matrix leaves out. They are far cheaper than a new matrix.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize

from reflector_cli.common.cores import threaded_map
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.zernike import degree_of
from reflector_cli.shaping.refinement.field import SeriesField, View
from reflector_cli.shaping.refinement.model import Coefficients, Model
from reflector_cli.shaping.refinement.objective import Channel, Limits, Objective, RimAnchor, Score
from reflector_cli.shaping.refinement.plan import Plan, Round
from reflector_cli.shaping.refinement.round_field import RoundField, is_round_job
from reflector_cli.shaping.refinement.spillover_noise import SpilloverNoise
from reflector_cli.shaping.refinement.stations import ActiveStations, with_interference
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.study.study import Study

OnScore = Callable[[Coefficients, Score], None]

_PER_MATRIX = 12  # evaluations; a new matrix costs about as much as six
_MIN_GAIN_DB = 0.003  # a round ends when one matrix gains less
# What is added to the matrix's diagonal: as a fraction of each term's mean square phase, and of the diagonal itself.
_DAMPING, _ROUND_OFF, _MAX_DAMPINGS = 0.01, 1e-5, 6


# With blockage, the linear model is true only for small moves, so each round holds the mirrors back.
_TRUST_WEIGHTS, _TRUST_RINGS = {"main": 0.1, "subreflector": 1.0}, 8


@dataclass(frozen=True)
class Iterate:
    """A surface, with a field and the active stations for each member of `Plan.stations`."""

    coefficients: Coefficients
    fields: list[BeamField]
    actives: list[ActiveStations]

    @property
    def margins_db(self) -> dict[str, float]:
        """Each goal's worst."""
        pairs = (pair for active in self.actives for pair in active.margins_db.items())
        return dict(sorted(pairs, key=lambda pair: -pair[1]))


def iterate(surfaces: Surfaces, plan: Plan, coefficients: Coefficients, adds_reserves: bool) -> Iterate:
    coefficients = surfaces.settled(coefficients)
    study = Study(surfaces.start, antenna=surfaces.antenna(coefficients), is_being_shaped=True)
    fields = [study.field(one.beam, one.frequency_ghz) for one in plan.stations]
    actives = threaded_map(lambda i: plan.stations[i].scan(study, fields[i], adds_reserves), range(len(fields)))
    return Iterate(coefficients, fields, with_interference(study.cluster, fields, actives))


def objective_for(
    surfaces: Surfaces, plan: Plan, stage: Round, now: Iterate, aims_db: Mapping[str, float]
) -> Objective:
    degree, wavenumber = degree_of(now.coefficients[-1]), max(field.optics.wavenumber for field in now.fields)
    limits, free, is_round = [], surfaces.free(degree), is_round_job(surfaces, now.fields)
    for index, (series, one) in enumerate(zip(surfaces.series, now.coefficients, strict=True)):
        held, trust = series.held(degree_of(one)), _trust_weight(now, series is surfaces.series[-1])
        weight = 0.0 if is_round else max(stage.rim_weight, trust)
        rim = RimAnchor(series, one, wavenumber, weight, _TRUST_RINGS if trust else 1) if weight else None
        curvature, radius_m = surfaces.curvatures(degree)[index], plan.min_radii_m[index]
        limits.append(Limits(held, held(one)[0], curvature, radius_m, free[index], rim))
    views = [View(field.optics, one.view_deg, one.total) for field, one in zip(now.fields, now.actives, strict=True)]
    channels = [Channel(active, one.band_shape_db) for active, one in zip(now.actives, plan.stations, strict=True)]
    noises = {
        (index, one.goal.name): SpilloverNoise(one.noise, surfaces.series[0], now.coefficients, free)
        for index, active in enumerate(now.actives)
        for one in active.goals
        if one.noise and len(surfaces.series) > 1
    }
    models: list[Model] = [
        (RoundField if is_round else SeriesField)(views, surfaces.series, now.coefficients, free),
        *noises.values(),
    ]
    weights = stage.sharpness, stage.curvature_weight, stage.goal_weight, stage.goal_price, plan.mean_weight
    return Objective(models, channels, limits, *weights, dict(aims_db), [*noises])


def _trust_weight(now: Iterate, is_main: bool) -> float:
    """The main reflector is held by its centre, unless that is in a hole. A contoured beam must move it far."""
    first = now.fields[0]
    if not any(field.optics.blockage for field in now.fields):
        return 0.0
    if is_main:
        return _TRUST_WEIGHTS["main"] if first.optics.scene.mirrors[-1].hole and first.beam.target.is_pencil else 0.0
    return _TRUST_WEIGHTS["subreflector"]


def descend(
    objective: Objective, origin: Coefficients, evaluations: int, tries: int, on_score: OnScore
) -> tuple[Coefficients, Score]:
    """Where it ends. While that is outside the curvature limit, it `tries` again with ten times the penalty."""
    for _ in range(tries):
        on_score(origin, score := objective(origin))
        left, gain_db = evaluations, np.inf
        while left > _PER_MATRIX // 2 and gain_db >= _MIN_GAIN_DB:
            before = score.cost
            origin, score, used = _steps(objective, origin, score, min(left, _PER_MATRIX), on_score)
            left, gain_db = left - used, before - score.cost
        if score.within_limit:
            break
        objective, evaluations = replace(objective, curvature_weight=10 * objective.curvature_weight), evaluations // 2
    return origin, score


def _steps(
    objective: Objective, origin: Coefficients, first: Score, count: int, on_score: OnScore
) -> tuple[Coefficients, Score, int]:
    """From one Gauss-Newton matrix: the best surface, its score, and how many evaluations that took."""
    free = np.concatenate([one.free for one in objective.limits])
    cuts = np.cumsum([*map(len, origin[:-1])], dtype=int)
    factor = _damped_factor(objective, first)

    def whitened(score: Score) -> Array:
        return solve_triangular(factor, np.concatenate(score.gradient)[free], lower=True, check_finite=False)

    # L-BFGS-B's first step has a length of 1, so that is made the length of the Gauss-Newton step.
    size, best, used = max(float(np.linalg.norm(whitened(first))), 1e-9), (origin, first), 0

    def cost(unknowns: Array) -> tuple[float, Array]:
        nonlocal best, used
        score = first
        if unknowns.any():
            values = np.concatenate(origin)
            values[free] += size * solve_triangular(factor, unknowns, trans="T", lower=True, check_finite=False)
            coefficients, used = np.split(values, cuts), used + 1
            on_score(coefficients, score := objective(coefficients))
            best = min(best, (coefficients, score), key=lambda pair: pair[1].cost)
        return (score.cost - first.cost) / size**2, whitened(score) / size

    tolerance = _MIN_GAIN_DB / 300 / max(size**2, 1e-3)
    options = {"maxfun": count, "maxiter": count, "maxcor": 20, "maxls": 8, "ftol": tolerance, "gtol": 0}
    minimize(cost, np.zeros(free.sum()), jac=True, method="L-BFGS-B", options=options)
    return *best, max(used, 1)


def _damped_factor(objective: Objective, score: Score) -> Array:
    """The lower Cholesky factor of the Gauss-Newton matrix. That is summed in single precision, so it needs damping."""
    matrix = objective.gauss_newton(score).astype(float)
    damping = _DAMPING * np.diag(objective.metric) + _ROUND_OFF * np.diag(matrix)
    for _ in range(_MAX_DAMPINGS):
        with suppress(np.linalg.LinAlgError):
            return cholesky(matrix + np.diag(damping), lower=True, check_finite=False)
        damping *= 10
    return np.diag(np.sqrt(np.diag(matrix)))
