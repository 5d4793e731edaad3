"""The figures of a beam at one frequency, and the warnings that go with them."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.figures.efficiency import EfficiencyParts, efficiency_parts, spillovers_db
from reflector_cli.figures.gain import BudgetLine, budget
from reflector_cli.figures.neighbours import Neighbours
from reflector_cli.figures.noise.figures import Noise, noise_figures, noise_warnings
from reflector_cli.figures.survey import Survey, survey
from reflector_cli.numerics.arrays import angle_between, unit
from reflector_cli.solvers.frequencies import frequency_warnings
from reflector_cli.solvers.physical_optics.solver import PhysicalOptics
from reflector_cli.solvers.rays.obstacle_notes import assumed_body_notes
from reflector_cli.solvers.solver import FieldSolver

# A numerical error of −60 dB from the peak can change the sidelobes that a user reads.
_NOTED_ERROR = 1e-3


@dataclass(frozen=True)
class Figures(Survey):
    """`spillovers_db` divides `spillover_db` among the mirrors. `efficiency_parts` is only for a pencil beam.

    The last three are those of `Comparison`. `gain_dbi` and the `noise` are for the peak.
    """

    spillover_db: float
    spillovers_db: dict[str, float]
    efficiency_parts: EfficiencyParts | None
    gain_dbi: float
    min_coverage_gain_dbi: float
    budget: tuple[BudgetLine, ...]
    noise: tuple[Noise, ...]
    scan_loss_db: float | None
    crossover_db: float | None
    crossover_beam: str | None


def figures(solver: FieldSolver, on_progress: Progress = None, neighbours: Neighbours | None = None) -> Figures:
    """Give the same `neighbours` for all the beams of one antenna."""
    stages = split_progress(on_progress, 1 + bool(solver.beam.sky))
    found, losses, parts = survey(solver, stages[0]), spillovers_db(optics := PhysicalOptics.of(solver)), None
    if solver.beam.target.is_pencil and "po" in solver.terms:
        parts = efficiency_parts(optics, complex(*found.peak_deg), sum(losses.values()))
    compared = (neighbours or Neighbours(solver.antenna, solver.terms)).compare(solver.beam, solver.frequency_ghz)
    lines = budget(solver, found.peak_dbi, losses, parts)
    change_db = sum(line.db for line in lines if line.is_of_gain)
    return Figures(
        **asdict(found),
        **compared._asdict(),
        spillover_db=sum(losses.values()),
        spillovers_db=losses,
        efficiency_parts=parts,
        gain_dbi=found.peak_dbi + change_db,
        min_coverage_gain_dbi=found.min_coverage_dbi + change_db,
        budget=lines,
        noise=noise_figures(solver, found.peak_dbi + change_db, None, stages[-1]),
    )


def beam_warnings(solver: FieldSolver, span_deg: float) -> tuple[str, ...]:
    """For fields that were computed out to `span_deg` from the beam's axis."""
    axis = solver.frame[2]
    warnings = frequency_warnings(solver.antenna, solver.beam, [solver.frequency_ghz])
    if "blockage" not in solver.terms:
        assumed = assumed_body_notes(solver.antenna, solver.beam, [solver.frequency_ghz])
        warnings = [text for text in warnings if text not in assumed]
    warnings += noise_warnings(solver)
    if solver.error > _NOTED_ERROR:
        warnings.append(
            f"at {solver.frequency_ghz:g} GHz the field's error is {20 * math.log10(solver.error):+.0f} dB from "
            "its peak, so do not trust it: the surface or the field on it varies too fast to sample"
        )
    if "feed" not in solver.terms:
        shadow_deg = np.degrees(angle_between(unit(solver.antenna.mirrors[0].rim_m(72)), axis).min())
        if span_deg > shadow_deg:
            warnings.append(
                f"the dish's shadow begins {shadow_deg:.0f}° from the beam. There the dish's field should cancel the "
                "feed's field, which is not included, so the lobe there is false"
            )
    return tuple(warnings)
