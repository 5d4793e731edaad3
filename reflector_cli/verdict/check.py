"""The judgement of a result, made only from its surfaces and its spec: the surface, the metal, and then the fields."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from reflector_cli.common.findings import Finding, Note, as_finding
from reflector_cli.design.beam import beams_and_goals, names_of, one_of_each_name
from reflector_cli.figures.dish import Dish, measure_dish
from reflector_cli.requirements.goals.margin import GOAL_FAILURES, Margin, missed_goals, worst_margins
from reflector_cli.spec.model import MAIN
from reflector_cli.study.frequencies import checked_frequencies
from reflector_cli.study.study import Study
from reflector_cli.verdict.metal import blockage_warnings, blocked_percent, collisions, feeds_in_the_way, hidden_beams
from reflector_cli.verdict.rays.trace import DENSITY_TOLERANCE_DB
from reflector_cli.verdict.scope import scope_assumptions
from reflector_cli.verdict.surface import check_surface, surface_advice, surface_warnings

if TYPE_CHECKING:
    from reflector_cli.figures.shape_error import ShapeError

_MAX_MISS_WIDTHS = 0.25  # of a steered beam's peak from its aim, where the level is then about 0.6 dB down


@dataclass(frozen=True)
class Verdict(Dish):
    """Everything that `check` measured. A figure that does not apply to the kind of result is None.

    `goals` has a margin for each goal of each of the `beams`, in each of its polarisations. `polarizations` are all the
    co-polar senses. `assumptions` are what the user chose, or what lies outside the antenna. `warnings` are other
    things that were measured, and that the margins include.
    """

    passed: bool
    density_error_db: float | None
    density_tolerance_db: float
    rim_error_deg: float | None
    rim_tolerance_deg: float
    ray_error_deg: float
    min_coverage_dbi: float | None
    spillover_db: float
    rim_taper_db: tuple[float, float]
    failures: tuple[Finding, ...]
    advice: Finding | None
    warnings: tuple[Finding, ...]
    reflected_twice_percent: float = 0.0
    goals: tuple[Margin, ...] = ()
    path_error_mm: float | None = None
    rim_error_mm: float | None = None
    blocked_percent: float | None = None
    polarizations: tuple[str, ...] = ()
    shape_error_db: float | None = None
    shape_rms_db: float | None = None
    beams: tuple[str, ...] = (MAIN,)
    method: str = "po"
    assumptions: tuple[Finding, ...] = ()

    def __repr__(self) -> str:
        worst = worst_margins(self.goals)
        goals = f"{sum(one.is_met for one in worst)} of {len(worst)} goals met" if worst else "no goals"
        return f"<Verdict: {'PASSED' if self.passed else 'FAILED'}, {goals}>"


class _FieldCheck(NamedTuple):
    """`untrue` are the stored levels of a refinement that its field does not have."""

    margins: tuple[Margin, ...] = ()
    remedy: Finding | None = None
    min_coverage_dbi: float | None = None
    untrue: Sequence[Finding] = ()
    shape: "ShapeError | None" = None


def judge(
    study: Study, density_tolerance_db: float | None, rim_tolerance_deg: float | None, with_fields: bool = True
) -> Verdict:
    """A tolerance of None is the default. Unless it is `with_fields`, only rays are traced."""
    result, provenance = study.result, study.antenna.provenance
    density_tolerance_db = DENSITY_TOLERANCE_DB if density_tolerance_db is None else density_tolerance_db
    if rim_tolerance_deg is None:
        rim_tolerance_deg = provenance.design.beam.target.rim_tolerance_deg

    dish = measure_dish(study.antenna)
    surface = check_surface(study, dish, density_tolerance_db, rim_tolerance_deg)
    colliding, fields = collisions(study), _FieldCheck()
    if with_fields and (provenance.refinement or beams_and_goals(study.beams)):
        fields = _check_fields(study, not (surface.misses or surface.shift_misses or surface.damage or colliding))

    damage, advice = [*surface.damage, *fields.untrue], fields.remedy
    if damage:
        advice = Finding("file_altered")
    elif surface.misses:
        advice = surface_advice(result, surface) if provenance.follows_rays else None
    elif surface.shift_misses:
        advice = Finding("remove_shift")
    failures = [*surface.misses, *surface.shift_misses, *damage, *colliding, *hidden_beams(study)]
    failures += _missed_aims(study)
    failures += missed_goals(fields.margins)
    assumptions = [*(as_finding(one) for margin in fields.margins for one in margin.notes), *scope_assumptions(study)]
    assumptions += provenance.assumptions
    misaimed = sorted((beam.named(one) for beam in study.beams for one in beam.placement_notes), key=_miss_deg)
    warnings = *blockage_warnings(study), *surface_warnings(study.antenna), *misaimed[-1:]

    if any(study.once(feeds_in_the_way, one) for one in one_of_each_name(study.beams)):
        dish = replace(dish, feed_blocked=True, feed_clearance_m=0.0)
    return Verdict(
        **asdict(dish),
        passed=not failures,
        density_error_db=surface.traced.density_error_db,
        density_tolerance_db=density_tolerance_db,
        rim_error_deg=surface.traced.rim_error_deg,
        rim_tolerance_deg=rim_tolerance_deg,
        ray_error_deg=surface.ray_error_deg,
        min_coverage_dbi=fields.min_coverage_dbi,
        spillover_db=result.illumination.spillover_db,
        rim_taper_db=result.illumination.rim_taper_db,
        failures=tuple(failures),
        advice=advice,
        assumptions=tuple(dict.fromkeys(assumptions)),
        warnings=warnings,
        reflected_twice_percent=surface.twice_percent,
        goals=fields.margins,
        path_error_mm=surface.traced.path_error_mm,
        rim_error_mm=surface.traced.rim_error_mm,
        blocked_percent=study.once(blocked_percent),
        polarizations=tuple(dict.fromkeys(one.polarizations[0] for one in study.beams)),
        beams=names_of(study.beams),
        method=study.method,
        shape_error_db=fields.shape and fields.shape.ripple_db,
        shape_rms_db=fields.shape and fields.shape.rms_db,
    )


def _missed_aims(study: Study) -> Iterator[Finding]:
    """A smaller miss counts only through the goals, which are judged where the beam should point."""
    for beam in one_of_each_name(study.beams):
        for note in beam.placement_notes if beam.band_ghz else ():
            if _miss_deg(note) > _MAX_MISS_WIDTHS * beam.geometry.beamwidth_deg(max(beam.band_ghz)):
                yield beam.named(note)


def _miss_deg(steering: Finding) -> float:
    return float(steering.values["miss_deg"])


def _check_fields(study: Study, is_surface_good: bool) -> _FieldCheck:
    # The solvers are slow to import, so only a check that needs them does so.
    from reflector_cli.figures.beam_field import worst_shape_error
    from reflector_cli.verdict.claims import judge_claims
    from reflector_cli.verdict.goals import explained
    from reflector_cli.verdict.margins import goal_margins

    claimed = study.antenna.provenance.refinement
    minimum_dbi, untrue = judge_claims(study, claimed) if claimed else (None, [])
    margins, remedy = explained(study, study.once(goal_margins), advise=is_surface_good and not untrue)
    shaped = (
        study.field(beam, frequency)
        for beam in study.beams
        if beam.target.has_shape
        for frequency in checked_frequencies(beam, beam.frequencies_ghz or beam.goal_frequencies_ghz)
    )
    return _FieldCheck(margins, remedy, minimum_dbi, untrue, worst_shape_error(shaped))


def verdict_of(study: Study) -> Verdict:
    """With the default tolerances."""
    return study.once(judge, None, None)


def failure_warnings(study: Study) -> tuple[Finding, ...]:
    """The warning that every command gives if a result fails `check`. Advice on goals is left to `check` itself."""
    verdict = verdict_of(study)
    is_of_goals = all(one.kind in GOAL_FAILURES for one in verdict.failures)
    return fails_check(verdict.failures, None if is_of_goals else verdict.advice)


def fails_check(failures: Sequence[Note], advice: Note | None = None) -> tuple[Finding, ...]:
    return (Finding("fails_check", failures=(*failures,), remedy=advice),) if failures else ()
