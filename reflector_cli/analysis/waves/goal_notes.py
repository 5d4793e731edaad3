"""What was assumed or left out that could change a goal's margin. It is printed on the goal's own line."""

import math

from reflector_cli.analysis.dish import is_blocked
from reflector_cli.analysis.goal_words import unmeasured_notes
from reflector_cli.analysis.waves.frequencies import frequency_warnings
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.result import AsBuilt, Result
from reflector_cli.antenna.tables import SurfaceTable

# A smaller loss does not show in a margin, which is printed to this.
_NOTED_LOSS_DB = 0.01


def goal_notes(result: Result, blocked_percent: float | None) -> list[tuple[str, ...]]:
    """For each of the result's goals. `blocked_percent` is the result's."""
    design, common = result.design, []
    if is_blocked(result, blocked_percent):
        common.append("the feed or a mirror stands in the rays, and this margin leaves out that blockage")
    surface = design.tables.surface or SurfaceTable()
    if surface.continued_m:
        common.append(f"the surface is a guess for up to {surface.continued_m:.3g} m past the points of its file")
    if result.as_built:
        common += _measurement_notes(result.as_built)
    # A dish that is measured or shaped anew no longer answers to the points of its file.
    scatter_mm = (
        result.as_built.left_out_rms_mm if result.as_built else None if result.refinement else surface.misfit_rms_mm
    )
    notes = []
    for goal in design.goals:
        scatter = _scatter_notes(scatter_mm or 0.0, max(goal.frequencies_ghz))
        found = (
            *goal.notes,
            *common,
            *scatter,
            *frequency_warnings(design, goal.frequencies_ghz),
        )
        notes.append(tuple(dict.fromkeys(found)))
    return notes


def _scatter_notes(rms_mm: float, frequency_ghz: float) -> list[str]:
    if (loss_db := ruze_loss_db(rms_mm, frequency_ghz)) < _NOTED_LOSS_DB:
        return []
    return [
        f"the surface leaves out {rms_mm:.3f} mm rms of scatter between its points; if that is the metal and not the "
        f"measurement, it costs up to {loss_db:.2f} dB at {frequency_ghz:g} GHz and raises the sidelobes"
    ]


def _measurement_notes(built: AsBuilt) -> list[str]:
    notes = unmeasured_notes(built.unmeasured_share)
    if count := built.rejected - sum(one.reason == "past the rim" for one in built.rejected_targets):
        notes.append(f"the surface leaves out {count} rejected target{'s' if count > 1 else ''}")
    return notes


def ruze_loss_db(rms_mm: float, frequency_ghz: float) -> float:
    """10·log₁₀ exp((4πε/λ)²) at normal incidence, for errors ε along the normal: Ruze, Proc. IEEE 54(4), 1966."""
    return 10 * math.log10(math.e) * (4 * math.pi * 1e-3 * rms_mm * frequency_ghz / SPEED_OF_LIGHT) ** 2
