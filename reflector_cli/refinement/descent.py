"""One runner's round: the objective for a surface as it stands, and L-BFGS on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from reflector_cli.analysis.waves.radiator import Radiator
from reflector_cli.antenna.arrays import Array, length
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.zernike import degree_of, term_degrees
from reflector_cli.refinement.beam import Beam, Coefficients
from reflector_cli.refinement.curvature import Curvature
from reflector_cli.refinement.forms import Form
from reflector_cli.refinement.objective import Band, Limits, Objective, Score
from reflector_cli.refinement.plan import Plan, Round
from reflector_cli.refinement.stations import Watch

# Terms above about this degree are scaled down, since the curvature limit makes them stiff.
_SUPPLE_DEGREE = 8


@dataclass(frozen=True)
class Setting:
    """A surface, with a radiator and the stations to watch at each frequency. `margins_db` is empty unless surveyed."""

    coefficients: Coefficients
    radiators: list[Radiator]
    watches: list[Watch]
    margins_db: dict[str, float]


def setting(form: Form, plan: Plan, coefficients: Coefficients, surveys: bool) -> Setting:
    coefficients = form.settled(coefficients)
    mirrors, radiators, watches = form.mirrors(coefficients), [], []
    margins: dict[str, float] = {}
    for stations in plan.stations:
        radiators.append(Radiator(form.design, mirrors, stations.frequency_ghz))
        watch, found = stations.survey(radiators[-1]) if surveys else (stations.watch(), {})
        watches.append(watch)
        margins |= {name: min(margin, margins.get(name, np.inf)) for name, margin in found.items()}
    return Setting(coefficients, radiators, watches, margins)


def objective_for(form: Form, plan: Plan, this: Round, now: Setting, aims_db: Mapping[str, float]) -> Objective:
    bands = [
        Band(
            Beam(radiator, form.series, now.coefficients, watch.view_deg, watch.whole),
            watch,
            radiator.frequency_ghz in plan.frequencies_ghz,
        )
        for radiator, watch in zip(now.radiators, now.watches, strict=True)
    ]
    limits = []
    for series, one in zip(form.series, now.coefficients, strict=True):
        held = series.held(degree_of(one))
        limits.append(Limits(held, held(one)[0], Curvature(series, degree_of(one))))
    return Objective(bands, limits, plan.least_radius_m, this.sharpness, this.stiffness, this.insistence, dict(aims_db))


def descend(
    form: Form,
    plan: Plan,
    objective: Objective,
    origin: Coefficients,
    evaluations: int,
    tries: int,
    on_score: Callable[[Coefficients, Score], None],
) -> tuple[Coefficients, Score]:
    """Where L-BFGS ends. A limit that binds hard needs a stiffer penalty before any surface keeps to it, so it may take
    several `tries`.
    """
    # The unknowns are about radians of phase.
    radian, scales = SPEED_OF_LIGHT / max(plan.frequencies_ghz) / (4 * np.pi), []
    for series, one, mirror in zip(form.series, origin, form.start.mirrors[-len(origin) :], strict=True):
        per_metre = 1 / length(mirror.centre_m) if series.is_logarithmic else 1
        scales.append(radian * per_metre / (1 + (term_degrees(degree_of(one)) / _SUPPLE_DEGREE) ** 2))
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
        objective = replace(objective, stiffness=10 * objective.stiffness)
    return end, score
