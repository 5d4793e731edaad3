"""One candidate's round: the objective for its present surface, and L-BFGS on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from reflector_cli.analysis.waves.physical_optics import PhysicalOptics
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.zernike import degree_of, term_degrees
from reflector_cli.refinement.curvature import Curvature
from reflector_cli.refinement.field import Coefficients, SeriesField
from reflector_cli.refinement.objective import Frequency, Limits, Objective, Score
from reflector_cli.refinement.plan import Plan, Round
from reflector_cli.refinement.stations import ActiveStations
from reflector_cli.refinement.surfaces import Surfaces

# Terms above about this degree are scaled down, since they change the curvature most.
_STIFF_DEGREE = 8


@dataclass(frozen=True)
class Iterate:
    """A surface, with a solver and the active stations at each frequency. `margins_db` is empty without a rescan."""

    coefficients: Coefficients
    solvers: list[PhysicalOptics]
    actives: list[ActiveStations]
    margins_db: dict[str, float]


def iterate(surfaces: Surfaces, plan: Plan, coefficients: Coefficients, rescans: bool) -> Iterate:
    coefficients = surfaces.settled(coefficients)
    antenna, solvers, actives = surfaces.antenna(coefficients), [], []
    margins: dict[str, float] = {}
    for stations in plan.stations:
        solvers.append(PhysicalOptics(antenna, stations.beam, stations.frequency_ghz))
        active, found = stations.rescan(solvers[-1]) if rescans else (stations.active(), {})
        actives.append(active)
        margins |= {name: min(margin, margins.get(name, np.inf)) for name, margin in found.items()}
    return Iterate(coefficients, solvers, actives, margins)


def objective_for(
    surfaces: Surfaces, plan: Plan, stage: Round, now: Iterate, aims_db: Mapping[str, float]
) -> Objective:
    counted = [solver.frequency_ghz in plan.frequencies_ghz for solver in now.solvers]
    frequencies = [
        Frequency(SeriesField(solver, surfaces.series, now.coefficients, one.view_deg, one.total), one, counts)
        for solver, one, counts in zip(now.solvers, now.actives, counted, strict=True)
    ]
    limits = []
    for series, one in zip(surfaces.series, now.coefficients, strict=True):
        held = series.held(degree_of(one))
        limits.append(Limits(held, held(one)[0], Curvature(series, degree_of(one))))
    weights = stage.sharpness, stage.curvature_weight, stage.goal_weight
    return Objective(frequencies, limits, plan.min_radius_m, *weights, dict(aims_db))


def descend(
    surfaces: Surfaces,
    plan: Plan,
    objective: Objective,
    origin: Coefficients,
    evaluations: int,
    tries: int,
    on_score: Callable[[Coefficients, Score], None],
) -> tuple[Coefficients, Score]:
    """Where L-BFGS ends. While that is outside the curvature limit, it `tries` again with ten times the penalty."""
    # The unknowns are scaled to about radians of phase.
    radian, scales = SPEED_OF_LIGHT / max(plan.frequencies_ghz) / (4 * np.pi), []
    for series, one, mirror in zip(surfaces.series, origin, surfaces.mirrors, strict=True):
        stiffness = 1 + (term_degrees(degree_of(one)) / _STIFF_DEGREE) ** 2
        scales.append(radian * series.value_per_m(mirror.centre_m) / stiffness)
    scale, start, cuts = np.concatenate(scales), np.concatenate(origin), np.cumsum([*map(len, origin[:-1])], dtype=int)

    def cost(unknowns: Array, objective: Objective) -> tuple[float, Array]:
        coefficients = np.split(start + scale * unknowns, cuts)
        on_score(coefficients, score := objective(coefficients))
        return score.cost, scale * np.concatenate(score.gradient)

    options = {"maxfun": evaluations, "maxiter": evaluations, "maxcor": 20, "ftol": 1e-9, "gtol": 1e-7}
    unknowns = np.zeros_like(start)
    for _ in range(tries):
        unknowns = minimize(cost, unknowns, (objective,), jac=True, method="L-BFGS-B", options=options).x
        if (score := objective(end := np.split(start + scale * unknowns, cuts))).within_limit:
            break
        objective = replace(objective, curvature_weight=10 * objective.curvature_weight)
    return end, score
