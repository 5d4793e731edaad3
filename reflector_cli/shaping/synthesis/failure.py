"""Why no valid dish was found, and what would give one."""

from reflector_cli.common.findings import Finding, Note
from reflector_cli.design.result import Iteration
from reflector_cli.shaping.synthesis.ladder import Attempt, given_size


class ConvergenceError(RuntimeError):
    """No valid surface was found. The message gives the likely cause, and `history` every step taken."""

    def __init__(self, cause: Note, history: tuple[Iteration, ...], seconds: float) -> None:
        super().__init__(cause, history, seconds)
        self.cause, self.history, self.seconds = cause, history, seconds

    def __repr__(self) -> str:
        return f"ConvergenceError({str(self)!r})"

    def __str__(self) -> str:
        return f"no convergence to a valid dish after {len(self.history)} steps. Likely cause: {self.cause}"


def is_cut_short(attempt: Attempt) -> bool:
    """Whether the spec's limit on steps stopped a solve that was going well."""
    history = attempt.history
    if attempt.is_solved or len(history) < attempt.design.spec.solver.max_iterations:
        return False
    return len(history) < 40 or all(step.blend == 1 for step in history)


def cause(attempt: Attempt) -> Finding:
    """What went wrong with one attempt."""
    spec = attempt.design.spec
    if is_cut_short(attempt):
        return Finding("too_few_iterations", max_iterations=spec.solver.max_iterations)
    if attempt.result and attempt.reflects_twice:
        return attempt.faults[-1]
    if attempt.result:
        grid = attempt.result.grid
        return Finding("fault_on_grid", fault=attempt.faults[0], J=grid.J, K=grid.K, is_given=spec.chooses_grid)
    if spec.solver.scheme == "paper":
        return Finding("paper_scheme_fails")
    return Finding("no_smooth_pair") if spec.illumination else Finding("no_smooth_dish", rays=spec.reflector.rays)


def remedy(kept: Attempt, good: Attempt | None, tried: list[Attempt]) -> tuple[Finding, ...]:
    """How to get from a faulty attempt to the `good` one; if there is none, what to change."""
    spec = kept.design.spec
    if is_cut_short(last := tried[-1]):
        return (Finding("raise_iterations", max_iterations=spec.solver.max_iterations),)
    if kept.result and kept.result.residual > 1e-2 and spec.solver.tolerance > 1e-2:
        return (Finding("lower_tolerance", residual=kept.result.residual),)
    if good is None or good.result is None:
        rays = last.design.spec.reflector.rays
        others = () if last is kept else (Finding("other_rays_fail", rays=rays, cause=cause(last)),)
        return *others, *_what_to_change(kept, tried)
    settings: list[tuple[str, object]] = []
    reasons = []
    if (rays := good.design.spec.reflector.rays) != spec.reflector.rays:
        settings.append(("reflector.rays", rays))
        reasons.append(Finding("other_rays_work", rays=rays))
    if good.design.spec.grid != spec.grid:
        (J, K), found = given_size(kept.design), good.result.grid
        settings += [("grid.J", found.J), ("grid.K", found.K)]
        reasons.append(Finding("grid_too_coarse" if J < found.J or K < found.K else "grid_unsuited", J=J, K=K))
    return *reasons, Finding("use_settings", settings=(*settings,))


def _what_to_change(kept: Attempt, tried: list[Attempt]) -> list[Finding]:
    """What was measured to be extreme about the design; nothing, if no such thing is found."""
    design = kept.design
    if design.density and any(one.reflects_twice for one in tried):
        return [Finding("beam_points_at_dish")]
    if design.density and (gap_deg := design.density.contour.gap_deg(design.geometry.incident_directions())) < 10:
        return [Finding("rays_graze", gap_deg=gap_deg)]
    if (taper_db := design.beam.illumination.rim_taper_db[1]) > 35:
        return [Finding("rim_unlit", taper_db=taper_db)]
    return []
