"""What two given mirrors imply together: where their rays meet, where the feed points, and whether they are a pair."""

import numpy as np
import scipy

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.geometry.conics import on_conic
from reflector_cli.hardware.geometry.given_subreflector import FittedSubreflector
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, angle_between, dot, full_turn, length, unit

FRAME_ADVICE = (
    "Both files must have the same axes and unit, with z along the beam, as reflector export writes by default. "
    "If the feed is not at their origin, give reflector.feed_position_m"
)
# Of the subreflector's solid angle: the least whose rays must land on the main reflector, and the least with no note.
_MIN_LANDED, _USUAL_LANDED = 0.15, 0.7
_FARTHEST_FOCUS = 1e3  # in widths of the subreflector. Parallel rays have none
_ENLARGED_WITHIN = np.radians(2e-4)  # `synth` rounds an enlarged subreflector's half-angle up to 0.0001°


def focus_of(subreflector: Mirror) -> Array:
    """The point (3,) that is nearest to all the rays that it reflects, by least squares."""
    points, area = subreflector.quadrature(8, 36)
    rays, centre = points.reflect(unit(points.position_m)), subreflector.centre_m
    across = (np.eye(3) - rays[..., None] * rays[..., None, :]) * (area / area.sum())[..., None, None]
    pull = np.einsum("nmij,nmj->i", across, points.position_m - centre)
    return centre + np.linalg.solve(across.sum(axis=(0, 1)) + np.eye(3) / _FARTHEST_FOCUS**4, pull)


def landing_notes(subreflector: Mirror, main: Mirror) -> list[str]:
    """Raises `InputError` unless the feed's rays go from one mirror to the front of the other."""
    points, weights = subreflector.quadrature(16, 48)[0], subreflector.solid_angles(16, 48)[1]
    starts, rays = points.position_m, points.reflect(unit(points.position_m))
    with np.errstate(all="ignore"):
        ends = main.meet(starts, rays).position_m
        is_on = (np.abs(main.locate(ends)) < 1.01) & (np.abs(main.height_m(ends)) < 1e-4 * length(ends - starts))
    share = np.average(is_on & (dot(ends - starts, rays) > 0), weights=weights * np.ones(is_on.shape))
    text = f"only {share:.0%} of the rays from the feed to the subreflector go on to the main reflector"
    if not share > _MIN_LANDED:
        raise InputError(text)
    return [f"{text}. That is right only if it is made larger than the rays need"] if share < _USUAL_LANDED else []


def aim_of(fitted: FittedSubreflector, subreflector: Mirror, main: Mirror) -> tuple[Array, str]:
    """The feed's axis (3,), and in words. It is what `synth` chooses, wherever the mirrors still show that.

    That is the ray which the conic sends to the aperture's centre. Shaping moves that ray, but keeps the cone, whose
    axis it was if the conic had the usual tilt.
    """
    middle = fitted.cone.axis, "the middle of the subreflector's outline"
    if fitted.is_spun or (fitted.cone.corners is None and not fitted.is_conic):
        return middle

    def miss(disc: Array) -> Array:
        """(n, 3), for complex places (n,)."""
        points = subreflector.at(np.abs(disc), np.angle(disc))
        return points.reflect(unit(points.position_m)) - unit(main.centre_m - points.position_m)

    trials = np.outer(np.linspace(0.05, 0.95, 7), np.exp(1j * full_turn(16))).ravel()
    start = trials[length(miss(trials)).argmin()]
    found = scipy.optimize.least_squares(
        lambda xy: miss(xy[None] @ [1, 1j])[0], [start.real, start.imag], bounds=(-1, 1), gtol=1e-14
    )
    if abs(xy := complex(*found.x)) > 1 or length(found.fun) > 1e-5:
        return middle
    point = subreflector.at(np.abs([xy]), np.angle([xy])).position_m[0]
    return unit(point).round(9), "the point that reflects its ray to the centre of the aperture"


def angle_before_enlarging(
    fitted: FittedSubreflector, focus_m: Array, rim_m: Array, parent_rim_m: Array
) -> float | None:
    """`synth` enlarges a conic until it illuminates a shaped dish's rim, and keeps the taper at the earlier half-angle.

    This is that angle in radians, if the conic has just that size. The rims (n, 3) are in the beam's frame.
    """
    if not fitted.is_conic or fitted.cone.corners is not None:
        return None
    vertex = fitted.cone.axis * fitted.r_m(fitted.cone.axis[None])[0]
    is_gregorian = (focus_m - vertex) @ (rim_m.mean(axis=0) - vertex) > 0
    major_m = length(vertex) + length(vertex - focus_m) * (1 if is_gregorian else -1)

    def needed(ends_m: Array) -> float:
        points_m = on_conic(focus_m, major_m, unit(ends_m - focus_m))[0]
        return float(angle_between(unit(points_m), fitted.cone.axis).max())

    is_enlarged = abs(needed(rim_m) - fitted.cone.half_angle) < _ENLARGED_WITHIN
    return needed(parent_rim_m) if is_enlarged and needed(parent_rim_m) < needed(rim_m) - _ENLARGED_WITHIN else None
