"""The figures of a beam at one frequency, and the warnings that go with them."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from reflector_cli.common.findings import Finding, Note
from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.efficiency import EfficiencyParts, efficiency_parts, spillovers_db
from reflector_cli.figures.gain import BudgetLine, budget
from reflector_cli.figures.noise.figures import Noise, has_noise, noise_figures, noise_warnings
from reflector_cli.figures.survey import Survey
from reflector_cli.numerics.arrays import angle_between, unit
from reflector_cli.solvers.solution import dbi, error_in_db
from reflector_cli.study.neighbours import compared
from reflector_cli.study.study import Study


@dataclass(frozen=True)
class Figures(Survey):
    """`spillovers_db` divides `spillover_db` among the mirrors. `efficiency_parts` is only for a pencil beam.

    Only a horn from a profile has a `return_loss_db`. It is that of `s11`, the reflection at the horn's throat.
    `gain_dbi` is the peak less the mismatch and the losses, and the lines of `budget` add up to it. With [noise],
    `noise` has a member for each elevation. The last three are those of `Comparison`, if there are several beams.

    `uncertainty_db` and `sidelobe_uncertainty_db` are the most by which the solver may have `peak_dbi` too high, and
    `sidelobe_db` too low.
    """

    uncertainty_db: float
    sidelobe_uncertainty_db: float | None
    spillover_db: float
    spillovers_db: dict[str, float]
    efficiency_parts: EfficiencyParts | None
    return_loss_db: float | None
    s11: complex | None
    gain_dbi: float
    min_coverage_gain_dbi: float
    budget: tuple[BudgetLine, ...]
    noise: tuple[Noise, ...]
    scan_loss_db: float | None
    crossover_db: float | None
    crossover_beam: str | None


def figures(study: Study, field: BeamField, on_progress: Progress = None) -> Figures:
    stages = split_progress(on_progress, 2 + has_noise(field))
    field.solution.prepare(stages[0])
    found, losses, parts = field.survey(stages[1]), spillovers_db(field.optics), None
    if field.beam.target.is_pencil and "po" in field.solution.scene.terms:
        parts = efficiency_parts(field.optics, complex(*found.peak_deg), sum(losses.values()))
    lines = budget(field, found.peak_dbi, losses, parts)
    change_db = sum(line.db for line in lines if line.is_of_gain)
    if noise := noise_figures(field, found.peak_dbi + change_db, stages[-1]):
        found = replace(found, error_db=max(found.error_db, error_in_db(field.sphere().error)))
    peak_db, sidelobe_db = _uncertainties_db(field, found)
    return Figures(
        **asdict(found),
        **compared(study, field)._asdict(),
        uncertainty_db=peak_db,
        sidelobe_uncertainty_db=sidelobe_db,
        spillover_db=sum(losses.values()),
        spillovers_db=losses,
        efficiency_parts=parts,
        return_loss_db=-float(dbi(np.array(field.port.whole))) if field.port else None,
        s11=field.port.whole if field.port else None,
        gain_dbi=found.peak_dbi + change_db,
        min_coverage_gain_dbi=found.min_coverage_dbi + change_db,
        budget=lines,
        noise=noise,
    )


def _uncertainties_db(field: BeamField, found: Survey) -> tuple[float, float | None]:
    places = np.array([found.peak_deg, found.sidelobe_deg or found.peak_deg]) @ [1, 1j]
    levels_dbi = found.peak_dbi + np.array([0, found.sidelobe_db or 0])
    at_peak, at_lobe = field.errors.of_solver(places)[:, 0] / 10 ** (levels_dbi / 20)
    peak_db = -float(dbi(np.array(max(1 - at_peak, 0))))
    return peak_db, found.sidelobe_deg and peak_db + float(dbi(1 + at_lobe))


def field_warnings(study: Study, field: BeamField, span_deg: float) -> list[Note]:
    """For a field that was computed out to `span_deg` from the beam's axis."""
    scene, frequency = field.solution.scene, field.frequency_ghz
    warnings: list[Note] = [*noise_warnings(field), *field.beam.feed.frequency_notes([frequency])]
    if "feed" not in scene.terms:
        shadow_deg = np.degrees(angle_between(unit(scene.mirrors[0].rim_m(72)), field.solution.frame[2]).min())
        if span_deg > shadow_deg:
            warnings.append(Finding("false_lobe_without_feed", shadow_deg=shadow_deg))
    return warnings
