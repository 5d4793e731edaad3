"""What was assumed or left out that could change a goal's margin. It is printed on the goal's own line."""

import math

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.figures.gain import losses_db
from reflector_cli.figures.survey import scan_deg
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.solvers.frequencies import frequency_warnings
from reflector_cli.solvers.rays.obstacle_notes import omission_notes
from reflector_cli.solvers.solvers import field_solver
from reflector_cli.spec.model import MAIN

# A smaller loss would not show in a printed margin.
_NOTED_LOSS_DB = 0.01
_NOTED_MOVE = 0.5  # in beamwidths


def goal_notes(antenna: Antenna, beam: Beam) -> list[tuple[str, ...]]:
    """For each of the beam's goals."""
    common, rms_mm, notes = antenna.provenance.notes, antenna.provenance.scatter_mm, []
    common += beam.placement_notes
    moved_deg = abs(scan_deg(antenna, beam)) if beam.name != MAIN and not beam.axis_deg else 0.0
    for goal in beam.goals:
        own, frequency = [*goal.notes, *common], max(goal.frequencies_ghz)
        own += omission_notes(antenna, beam, min(goal.frequencies_ghz), goal.demand.co_polar_sense < 0)
        is_about_axis = (
            goal.follows_coverage or goal.is_within_circle or (goal.key == "mask" and not beam.target.is_pencil)
        )
        if is_about_axis and moved_deg > _NOTED_MOVE * antenna.geometry.beamwidth_deg(frequency):
            own.append(
                f"feed.shift_m moves this beam by about {moved_deg:.2g}°, but the goal's region does not move with "
                "it. With steer_deg it would"
            )
        if (loss_db := ruze_loss_db(rms_mm, frequency)) >= _NOTED_LOSS_DB:
            own.append(
                f"the surface does not include the {rms_mm:.3f} mm rms scatter of its points. If that is real "
                f"roughness and not measurement noise, it costs up to {loss_db:.2f} dB at {frequency:g} GHz and raises "
                "the sidelobes"
            )
        own += _unused_loss_notes(antenna, beam, goal)
        notes.append(tuple(dict.fromkeys([*own, *frequency_warnings(antenna, beam, goal.frequencies_ghz)])))
    return notes


def _unused_loss_notes(antenna: Antenna, beam: Beam, goal: Goal) -> list[str]:
    """For a goal that is not on the gain, if the spec has losses that could change its margin."""
    if goal.demand.includes_losses or not beam.spec.gives_losses:
        return []
    solver = field_solver(antenna, beam, frequency := max(goal.frequencies_ghz))
    if goal.key == "min_dbi":
        text = "this goal is on directivity. The gain is {:.2f} dB lower at {:g} GHz, and min_gain_dbi would judge that"
        return (
            [text.format(total_db, frequency)]
            if (total_db := sum(losses_db(solver).values())) >= _NOTED_LOSS_DB
            else []
        )
    if (rough_db := sum(solver.roughness_db)) < _NOTED_LOSS_DB or goal.demand.judge == "beamwidth":
        return []
    percent = 100 * (1 - 10 ** (-rough_db / 10))
    return [
        f"this margin is for a smooth surface. The spec's roughness scatters {percent:.2g}% of the power at "
        f"{frequency:g} GHz, which changes the low levels most; reflector tolerance can include it"
    ]


def ruze_loss_db(rms_mm: float, frequency_ghz: float) -> float:
    """10·log₁₀ exp((4πε/λ)²) at normal incidence, for errors ε along the normal: Ruze, Proc. IEEE 54(4), 1966."""
    return 10 * math.log10(math.e) * (4 * math.pi * 1e-3 * rms_mm * frequency_ghz / SPEED_OF_LIGHT) ** 2
