"""The choice of the method: physical optics first, and harder work for as long as that could decide a goal."""

from collections.abc import Collection, Iterable, Sequence

from reflector_cli.common.findings import as_finding
from reflector_cli.design.beam import Beam, beams_and_goals
from reflector_cli.design.result import Result
from reflector_cli.numerics.arguments import Numbers
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.study.frequencies import checked_frequencies
from reflector_cli.study.study import AUTO, Study, checked_method, study_of

# The kinds of doubt that finer sampling reduces, and those that full wave does.
_OF_SAMPLING = ("sampling",)
OF_OPTICS = (*_OF_SAMPLING, "physical_optics")
# With no goal to decide, full wave is used for a smaller mirror. Physical optics may be wrong by 0.5 dB at its peak.
_SMALL_WAVELENGTHS = 8


def best_study(
    result: Result, beam: str | None = None, method: str | None = None, frequencies_ghz: Numbers | None = None
) -> Study:
    """The study that decides the goals, so that `check`, `pattern` and `report` agree.

    `frequencies_ghz` are those at which patterns are wanted, in place of the spec's.
    """
    if (name := checked_method(method)) != AUTO:
        return _finest(study_of(result, beam, name))
    study = study_of(result, beam)
    shown = [(one, frequency) for one in study.beams for frequency in checked_frequencies(one, frequencies_ghz)]
    chosen = settled(study) if beams_and_goals(study.beams) else _for_patterns(study, shown)
    is_open = chosen.method != "po" and not result.design.shroud
    return study.by("po") if is_open and not can_use_full_wave(study, shown) else chosen


def settled(study: Study) -> Study:
    """From a study by its default method to the one that decides its goals, if any can."""
    return _finest(by_best_solver(study))


def by_best_solver(study: Study) -> Study:
    jobs = [(beam, frequency) for beam in study.beams for frequency in beam.goal_frequencies_ghz]
    if study.method == "po" and _could_decide(study, OF_OPTICS) and can_use_full_wave(study, jobs):
        return study.by("full-wave")
    return study


def _finest(study: Study) -> Study:
    is_open = _could_decide(study, _OF_SAMPLING) or (_could_decide(study, OF_OPTICS) and _can_measure_error(study))
    return study.by(study.method, is_fine=True) if is_open else study


def _can_measure_error(study: Study) -> bool:
    """In a fine scene, full wave measures the error of physical optics, without any struts."""
    from reflector_cli.figures.errors.measured import without_struts

    return any(without_struts(study.scene(beam, min(beam.band_ghz))) for beam in study.beams if beam.goals)


def _for_patterns(study: Study, jobs: Sequence[tuple[Beam, float]]) -> Study:
    lowest_ghz = min((frequency for _, frequency in jobs), default=float("inf"))
    is_small = min(study.antenna.geometry.sizes_m().values()) * lowest_ghz < _SMALL_WAVELENGTHS * SPEED_OF_LIGHT
    return study.by("full-wave") if is_small else study


def _could_decide(study: Study, kinds: Collection[str]) -> bool:
    """Whether a goal's status could change, if the errors of these kinds were known."""
    if not beams_and_goals(study.beams):
        return False
    # The solvers are slow to import, so only a result with goals does so.
    from reflector_cli.verdict.margins import goal_margins

    return any(_is_open(margin, kinds) for margin in study.once(goal_margins))


def _is_open(margin: Margin, kinds: Collection[str]) -> bool:
    known_db = sum(one.values["db"] for one in map(as_finding, margin.doubts) if one.kind in kinds)
    # The margin may rise by as much as its uncertainty falls.
    return not margin.is_met and min(margin.margin_db + known_db, margin.spare_db + 2 * known_db) >= 0


def can_use_full_wave(study: Study, jobs: Iterable[tuple[Beam, float]]) -> bool:
    from reflector_cli.solvers.full_wave.limits import full_wave_applies
    from reflector_cli.study.interference import with_interferers

    return all(full_wave_applies(study.scene(*job)) for job in with_interferers(study.cluster, [*jobs]))
