"""The wave that returns to the feed. A real feed absorbs much of it, but in both field solvers the feed absorbs none.

So the wave leaves again with the feed's own. If it is a·(the feed's wave), the antenna radiates 1 + 2·Re a times the
feed's power, and all the levels move by about that factor. The phase of a turns quickly with frequency.
"""

import math

from reflector_cli.analysis.waves.physical_optics import PhysicalOptics
from reflector_cli.analysis.waves.solver import FieldSolver

NOTED_RIPPLE_DB = 0.2


def standing_wave_db(solver: FieldSolver) -> tuple[float, float]:
    """The change of the levels at this frequency, and its amplitude over frequency."""
    blockage = PhysicalOptics.of(solver).blockage
    returned = blockage.returned if blockage else 0j
    change_db = 10 * math.log10(max(1 + 2 * returned.real, 0.1))
    return change_db, max(abs(change_db), 20 * math.log10(1 + abs(returned)))


def false_gain_db(solver: FieldSolver) -> float:
    """The power that the wave adds to the feed's, which a gain must not count. A small estimate is too rough."""
    change_db = standing_wave_db(solver)[0]
    return change_db if change_db >= NOTED_RIPPLE_DB else 0.0


def standing_wave_notes(solver: FieldSolver, noted_db: float = NOTED_RIPPLE_DB) -> list[str]:
    change_db, ripple_db = standing_wave_db(solver)
    if ripple_db < noted_db:
        return []
    return [
        f"at {solver.frequency_ghz:g} GHz a wave that returns to the feed changes the radiated power, and so the "
        f"levels, by about {change_db:+z.2f} dB, and by up to about ±{ripple_db:.2f} dB at nearby frequencies. The "
        "model's feed absorbs none of this wave, but a real one absorbs much of it"
    ]
