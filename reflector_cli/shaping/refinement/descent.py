"""One candidate's round: its present field, and the objective near its present surface."""

from collections.abc import Mapping
from dataclasses import dataclass

from reflector_cli.common.cores import threaded_map
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.zernike import degree_of
from reflector_cli.shaping.refinement.field import SeriesField, View
from reflector_cli.shaping.refinement.model import Coefficients
from reflector_cli.shaping.refinement.objective import Channel, Limits, Objective, RimAnchor
from reflector_cli.shaping.refinement.plan import Plan, Round
from reflector_cli.shaping.refinement.round_field import RoundField, is_round_job
from reflector_cli.shaping.refinement.spillover_noise import SpilloverNoise
from reflector_cli.shaping.refinement.stations import ActiveStations, with_interference
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.study.study import Study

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
    study = Study(surfaces.start, plan.method, surfaces.antenna(coefficients), is_being_shaped=True)
    studies = [study.once(one.variant) if one.variant else study for one in plan.stations]
    fields = [own.field(one.beam, one.frequency_ghz) for own, one in zip(studies, plan.stations, strict=True)]
    actives = threaded_map(
        lambda i: plan.stations[i].scan(studies[i], fields[i], adds_reserves, plan.settled), range(len(fields))
    )
    return Iterate(coefficients, fields, with_interference(study.cluster, fields, actives))


def objective_for(
    surfaces: Surfaces,
    plan: Plan,
    stage: Round,
    now: Iterate,
    aims_db: Mapping[str, float],
    metric: Array | None = None,
) -> Objective:
    """`metric` is that of an earlier round of this degree, if there was one."""
    free, is_round = surfaces.free(stage.degree), is_round_job(surfaces, now.fields)
    # A rough round serves surfaces far from this one, so it leaves out the fields that it cannot follow.
    views = [
        View(field.optics, one.view_deg, None if stage.is_rough else one.total)
        for field, one in zip(now.fields, now.actives, strict=True)
    ]
    field = (RoundField if is_round else SeriesField)(views, surfaces.series, now.coefficients, free)
    noises = {
        (index, one.goal.name): SpilloverNoise(one.noise, surfaces.series[0], now.coefficients, free)
        for index, active in enumerate(now.actives)
        for one in active.goals
        if one.noise and len(surfaces.series) > 1
    }
    rims = [None] * len(free) if is_round or stage.is_rough else _rim_anchors(surfaces, stage, now)
    helds = [series.held(degree_of(one)) for series, one in zip(surfaces.series, now.coefficients, strict=True)]
    held_at = [held(one)[0] for held, one in zip(helds, now.coefficients, strict=True)]
    curvatures = surfaces.curvatures(stage.degree, stage.is_strict)
    return Objective(
        [field, *noises.values()],
        field.metric() if metric is None else metric,
        [Channel(active, one.band_shape_db) for active, one in zip(now.actives, plan.stations, strict=True)],
        [*map(Limits, helds, held_at, curvatures, plan.min_radii_m, surfaces.clearances(stage.degree), free, rims)],
        *(stage.sharpness, stage.curvature_weight, stage.goal_weight, stage.goal_price, plan.mean_weight),
        dict(aims_db),
        [*noises],
    )


def _rim_anchors(surfaces: Surfaces, stage: Round, now: Iterate) -> list[RimAnchor | None]:
    wavenumber, anchors = max(field.optics.wavenumber for field in now.fields), []
    for series, one in zip(surfaces.series, now.coefficients, strict=True):
        trust = _trust_weight(now, series is surfaces.series[-1])
        weight = max(stage.rim_weight, trust)
        anchors.append(RimAnchor(series, one, wavenumber, weight, _TRUST_RINGS if trust else 1) if weight else None)
    return anchors


def _trust_weight(now: Iterate, is_main: bool) -> float:
    """The main reflector is held by its centre, unless that is in a hole. A contoured beam must move it far."""
    first = now.fields[0]
    if not any(field.optics.blockage for field in now.fields):
        return 0.0
    if is_main:
        return _TRUST_WEIGHTS["main"] if first.optics.scene.mirrors[-1].hole and first.beam.target.is_pencil else 0.0
    return _TRUST_WEIGHTS["subreflector"]
