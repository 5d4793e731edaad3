"""The shadow behind a mirror, where its currents cancel the field that illuminates it."""

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, length, unit, xy_pairs
from reflector_cli.numerics.frames import chart_of, direction_of_view, frame_toward
from reflector_cli.requirements.coverage.geometry import shapely
from reflector_cli.solvers.solution import Solution, dbi

# In radians: small compared with any feed's beam, and large enough that a table's rounding does not matter.
_STEP = 0.02
# A false field this far below the true one can change it by 3 dB.
_NOTED_ERROR_DB = 10


def is_in_shadow(mirror: Mirror, source_m: Array, rays: Array) -> Array:
    """Whether unit vectors (..., 3) are inside the rim, as seen from the source. All are in the main frame."""
    frame = frame_toward(unit(mirror.centre_m - source_m))
    rim, places = chart_of(unit(mirror.rim_m(360) - source_m) @ frame.T), chart_of(rays @ frame.T)
    return shapely.contains_xy(shapely.Polygon(xy_pairs(rim)), places.real, places.imag) & (rays @ frame[2] > -0.9999)


def false_field(solution: Solution, view_deg: complex, component: int = 0) -> Finding | None:
    """If the level in this direction may be an error of the feed's model."""
    ray = direction_of_view(np.array(view_deg)) @ solution.frame
    if solution.feed.has_near_field or not is_in_shadow(solution.scene.mirrors[0], solution.feed.position_m, ray):
        return None
    if (error_dbi := _uncancelled_dbi(solution, ray)) < solution.levels_dbi(view_deg)[component] - _NOTED_ERROR_DB:
        return None
    return Finding("false_field_in_shadow", level_dbi=error_dbi)


def _uncancelled_dbi(solution: Solution, ray: Array) -> float:
    """About how much false field there is toward a unit vector (3,) of the main frame, in the first mirror's shadow.

    If only the far field F is known, the mirror's illumination lacks the next term, ∇²F/(2jkr), of the expansion in
    1/r (Wilcox, Comm. Pure Appl. Math. 9, 1956). So that much of F is not cancelled.
    """
    feed, mirror = solution.feed, solution.scene.mirrors[0]
    first = unit(np.cross(ray, np.eye(3)[np.abs(ray).argmin()]))
    around = unit(ray + _STEP * np.array([first, -first, np.cross(ray, first), -np.cross(ray, first)]))
    laplacian = (feed.field(around, solution.wavenumber) - feed.field(ray, solution.wavenumber)).sum(axis=0) / _STEP**2
    distance_m = float(length(mirror.meet(feed.position_m, ray[None]).position_m[0] - feed.position_m))
    return float(dbi(np.linalg.norm(laplacian) / (2 * solution.wavenumber * distance_m)))
