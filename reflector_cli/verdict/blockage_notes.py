"""The errors of the model of blockage that could change a goal's margin, measured at its worst point."""

import numpy as np

from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.full_wave.limits import full_wave_advice
from reflector_cli.solvers.physical_optics.solver import PhysicalOptics
from reflector_cli.solvers.solver import FieldSolver

# The demands that limit the level at each point, and whether a higher level (1) or a lower one (−1) helps.
LEVEL_KEYS = {"min_dbi": 1, "min_gain_dbi": 1, "g_over_t_db": 1, "max_dbi": -1, "mask": -1}
_CROSS_POLAR_KEYS = ("xpd_db", "axial_ratio_db")

# Physical optics can be wrong by this fraction of the field that blockage adds, in either polarisation.
_BLOCKAGE_ERROR = 0.25


def blockage_notes(solver: FieldSolver, goal: Goal, margin: Margin) -> list[str]:
    """If the error that physical optics can make in the field of blockage would change the verdict."""
    if not (isinstance(solver, PhysicalOptics) and solver.blockage):
        return []
    # The true worst point may be on the next lobe, so the blockage's field is taken all round this one.
    rays = direction_of_view(complex(*margin.view_deg) + solver.beamwidth_deg / 2 * np.array([0, 1, -1, 1j, -1j]))
    added = np.linalg.norm(np.sum(solver.blockage.fields(rays @ solver.frame), axis=0), axis=1).max()
    field = abs(solver.field(rays[0])[int(margin.is_cross_polar or goal.key in _CROSS_POLAR_KEYS)])
    if abs(margin.margin_db) >= 20 * np.log10(1 + _BLOCKAGE_ERROR * added / max(field, 1e-10)):
        return []
    text = "physical optics finds the field of blockage only roughly, and that error could be more than this margin"
    advice = full_wave_advice(solver.antenna, solver.beam, solver.frequency_ghz)
    return [f"{text}. {advice}" if advice else text]
