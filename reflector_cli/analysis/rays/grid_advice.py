"""How close a trace must come, and which grid would get there."""

import math

from reflector_cli.analysis.rays.trace import Trace
from reflector_cli.antenna.coverage.contours import Contour
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.grid import Grid
from reflector_cli.antenna.spec.model import MAX_RADIALS, MAX_RINGS

DENSITY_TOLERANCE_DB = 0.25


def default_rim_tolerance_deg(design: Design) -> float:
    """1% of the coverage's mean half-width; 0.001° for a pencil beam."""
    if not isinstance(design.shape, Contour):
        return 1e-3
    return 0.01 * math.degrees(2 * math.atan(design.shape.mean_radius()))


def length_tolerances_mm(design: Design) -> tuple[float, float]:
    """For a dual's path, and for where its rim's rays land: 1e-5 and 1e-3 of the diameter."""
    return 1e-2 * design.geometry.diameter_m, design.geometry.diameter_m


def shortfall(design: Design, traced: Trace) -> float:
    """The largest of the traced errors, as a multiple of its default tolerance."""
    errors = traced.density_error_db, traced.rim_error_deg, traced.path_error_mm, traced.rim_error_mm
    tolerances = DENSITY_TOLERANCE_DB, default_rim_tolerance_deg(design), *length_tolerances_mm(design)
    return max((error or 0) / tolerance for error, tolerance in zip(errors, tolerances, strict=True))


def grid_advice(grid: Grid, miss: float) -> str:
    """What to do about errors of `miss` times their default tolerance, which on a coarse grid fall about as h²."""
    factor = 2 if miss < 4 else 4
    J = min(MAX_RINGS, max(12, factor * grid.J, round(grid.K / 9)))
    K = min(MAX_RADIALS, max(factor * grid.K, 2 * round(2.25 * J)))
    verdict = f"The {grid.J} × {grid.K} grid is too coarse for this design"
    if (J, K) == (grid.J, grid.K):
        return f"{verdict}, and no finer grid is allowed. Ease the tapers or the contour."
    return f"{verdict}. Try --set grid.J={J} --set grid.K={K}."
