"""What to tell the user when Newton's method finds no surface."""

import numpy as np

from reflector_cli.antenna.design import Design
from reflector_cli.antenna.grid import Grid
from reflector_cli.antenna.result import Iteration


class ConvergenceError(RuntimeError):
    """No surface was found. The message gives the likely cause, and `history` every step taken."""

    def __init__(self, cause: str, history: tuple[Iteration, ...], seconds: float) -> None:
        super().__init__(cause, history, seconds)
        self.history, self.seconds = history, seconds

    def __str__(self) -> str:
        return f"no convergence after {len(self.history)} steps. Likely cause: {self.args[0]}"


def likely_cause(design: Design, grid: Grid, exhausted: bool, history: tuple[Iteration, ...]) -> str:
    assert design.density is not None
    solver = design.spec.solver
    if exhausted and (len(history) < 40 or (history[-1].damping == 1 and history[-1].blend == 1)):
        return f"solver.max_iterations = {solver.max_iterations} is too few; raise it, or leave it out"
    if (gap := design.gap_deg(design.density.contour)) < 10:
        return f"the beam comes within {gap:.2g}° of the feed's cone, so rays graze the dish; turn them further apart"
    power = design.feed.power(design.grid(12, 54).directions)
    if (taper_db := 10 * np.log10(power.max() / power.min())) > 35:
        return f"the feed falls by {taper_db:.0f} dB inside the cone; narrow feed.theta_c_deg or use a wider feed"
    if solver.scheme == "paper":
        return 'the paper\'s four-point scheme cannot follow this design; use solver.scheme = "astigmatic"'
    if design.spec.grid.J or design.spec.grid.K:
        return (
            f"the {grid.J} × {grid.K} grid does not suit this design; leave [grid] out to have one chosen, "
            "or ease the tapers"
        )
    return "the coverage is too thin or sharp, or its density too steep, for a smooth dish; ease the contour or tapers"
