"""What to tell the user when no valid dish is found."""

from reflector_cli.design.result import Iteration
from reflector_cli.shaping.synthesis.ladder import Attempt, given_size


class ConvergenceError(RuntimeError):
    """No valid surface was found. The message gives the likely cause, and `history` every step taken."""

    def __init__(self, cause: str, history: tuple[Iteration, ...], seconds: float) -> None:
        super().__init__(cause, history, seconds)
        self.history, self.seconds = history, seconds

    def __repr__(self) -> str:
        return f"ConvergenceError({str(self)!r})"

    def __str__(self) -> str:
        return f"no convergence to a valid dish after {len(self.history)} steps. Likely cause: {self.args[0]}"


def is_cut_short(attempt: Attempt) -> bool:
    """Whether the spec's limit on steps stopped a solve that was going well."""
    history = attempt.history
    if attempt.is_solved or len(history) < attempt.design.spec.solver.max_iterations:
        return False
    return len(history) < 40 or all(step.blend == 1 for step in history)


def cause(attempt: Attempt) -> str:
    """What went wrong with one attempt."""
    spec = attempt.design.spec
    if is_cut_short(attempt):
        return f"solver.max_iterations = {spec.solver.max_iterations} is too few"
    if attempt.result is not None:
        grid, faults = attempt.result.grid, attempt.faults[-1:] if attempt.reflects_twice else attempt.faults[:1]
        where = f"on grids up to {grid.J} × {grid.K}, " if not spec.chooses_grid else f"at {grid.J} × {grid.K}, "
        return faults[0] if attempt.reflects_twice else where + faults[0]
    if spec.solver.scheme == "paper":
        return 'the paper\'s four-point scheme cannot solve this design; use solver.scheme = "astigmatic"'
    return "Newton's method finds no smooth " + (
        "pair of mirrors" if spec.illumination else f"dish with {spec.reflector.rays} rays"
    )


def remedy(kept: Attempt, good: Attempt | None, tried: list[Attempt]) -> str:
    """How to get from a faulty attempt to the `good` one; if there is none, what to change."""
    spec = kept.design.spec
    if is_cut_short(tried[-1]):
        return f"Raise solver.max_iterations from {spec.solver.max_iterations}, or leave it out."
    if kept.result and kept.result.residual > 1e-2 and spec.solver.tolerance > 1e-2:
        return (
            f"The solver stopped at a residual of {kept.result.residual:.2g}. Lower solver.tolerance, or leave it out."
        )
    if good is None or good.result is None:
        others = (
            f"With {one.design.spec.reflector.rays} rays, {cause(one)}. " for one in tried[-1:] if one is not kept
        )
        return ("".join(others) + _what_to_change(kept, tried)).strip()
    settings, why = [], ""
    if (rays := good.design.spec.reflector.rays) != spec.reflector.rays:
        settings.append(f"reflector.rays={rays}")
        why = f"{rays.capitalize()} rays give a valid dish. "
    if good.design.spec.grid != spec.grid:
        (J, K), found = given_size(kept.design), good.result.grid
        settings += [f"grid.J={found.J}", f"grid.K={found.K}"]
        why += (
            f"The {J} × {K} grid {'is too coarse for' if J < found.J or K < found.K else 'does not suit'} this design. "
        )
    return f"{why}Use {' '.join(f'`{setting}`' for setting in settings)}"


def _what_to_change(kept: Attempt, tried: list[Attempt]) -> str:
    """What was measured to be extreme about the design; nothing, if no such thing is found."""
    design = kept.design
    if design.density and any(one.reflects_twice for one in tried):
        return "Part of the beam points at the dish itself. Narrow it, or turn it and the feed toward each other."
    if design.density and (gap := design.density.contour.gap_deg(design.geometry.incident_directions())) < 10:
        return f"The beam comes within {gap:.2g}° of the feed's cone, so rays graze the dish; turn them further apart."
    if (taper_db := design.beam.illumination.rim_taper_db[1]) > 35:
        return f"The feed falls by {taper_db:.0f} dB across the mirror, so the rim receives almost no power."
    return ""
