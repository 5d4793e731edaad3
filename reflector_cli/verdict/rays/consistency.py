"""Whether the rest of a result file agrees with its L-grid."""

from collections.abc import Iterator

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.design.result import Result
from reflector_cli.numerics.arrays import Array, angle_between, dot, length, unit
from reflector_cli.numerics.frames import direction
from reflector_cli.numerics.grid import log_r_offset
from reflector_cli.solvers.rays.rays import follow

# Values that follow from each other by one formula agree much better than this.
_EXACT = 1e-8


def _vectors(polar_deg: Array, azimuth_deg: Array) -> Array:
    return direction(np.radians(polar_deg), np.radians(azimuth_deg))


def disagreements(result: Result) -> Iterator[Finding]:
    """Datasets that should follow from one another to round-off, and do not."""
    first = result.antenna.mirrors[0].as_stored
    position = first.on(first.grid.rho, result.grid.phi).position_m
    incident, stored_rays = _vectors(result.theta_deg, result.phi_deg), _vectors(result.alpha_deg, result.beta_deg)
    r = np.exp(result.L + log_r_offset(incident))
    a, bcd, stored_m = result.quadrics[..., 0], result.quadrics[..., 1:], result.lit_position_m
    with np.errstate(all="ignore"):
        normal = unit(bcd - incident)
        quadric_rays = incident - 2 * dot(incident, normal)[..., None] * normal
        gaps = {
            "angles_off_grid": angle_between(unit(position), incident),
            "L_off_mirror": r / length(position) - 1,
            "centre_not_repeated": result.L[0] - result.L[0, 0],
            "r_disagrees": result.r_m / r - 1,
            "position_disagrees": 0 if stored_m is None else length(stored_m - position) / r,
            "quadrics_off_points": r * (dot(bcd, incident) - 1) / a - 1,
            "quadrics_off_rays": angle_between(quadric_rays, stored_rays),
        }
    for what, gap in gaps.items():
        if not (worst := np.abs(gap).max()) <= _EXACT:
            yield Finding("datasets_disagree", test=what, relative_gap=worst)


def stored_ray_error_deg(result: Result) -> float:
    """The largest angle between a stored ray and the one traced from the interpolated L-grid."""
    first = result.antenna.mirrors[0].as_stored
    rays = follow([first], first.grid.rho, result.grid.phi)
    traced = rays.reflected
    # The centre is one node with one ray. On a rough surface each radial gives it a slightly different one.
    traced[0] = -rays.launched[0] if first.has_tip else unit(traced[0].mean(axis=0))
    return float(np.degrees(angle_between(traced, _vectors(result.alpha_deg, result.beta_deg)).max()))
