"""A refined dish answers to physical optics and not to a ray density, so `check` recomputes what it claims."""

from reflector_cli.analysis.waves.frequencies import required_frequencies
from reflector_cli.analysis.waves.survey import worst_levels
from reflector_cli.antenna.result import Result

_LEVEL_TOLERANCE_DB = 0.05
_CURVATURE_TOLERANCE = 0.01


def judge_claims(result: Result, radius_m: float) -> tuple[float, list[str]]:
    """The least directivity over the coverage, and each claim that does not hold. `radius_m` is as measured."""
    claimed = result.refinement
    assert claimed is not None
    frequencies = required_frequencies(result.design, claimed.frequencies_ghz)
    least, against_target = worst_levels(result.design, result.mirrors, frequencies, claimed.terms)
    levels = {
        "the least directivity over the coverage": (least, claimed.min_coverage_dbi),
        "the worst directivity against the target": (against_target, claimed.worst_against_target_dbi),
    }
    untrue = [
        f"{what} is {found:.2f} dBi, not the {claim:.2f} dBi that the file claims"
        for what, (found, claim) in levels.items()
        if not abs(found - claim) <= _LEVEL_TOLERANCE_DB
    ]
    measured = f"the least radius of curvature is {radius_m:.4g} m"
    if not abs(radius_m - claimed.min_curvature_radius_m) <= _CURVATURE_TOLERANCE * radius_m:
        untrue.append(f"{measured}, not the {claimed.min_curvature_radius_m:.4g} m that the file claims")
    if not radius_m * (1 + 1e-4) >= claimed.curvature_limit_m:
        untrue.append(f"{measured}, under its limit of {claimed.curvature_limit_m:.4g} m")
    return least, untrue
