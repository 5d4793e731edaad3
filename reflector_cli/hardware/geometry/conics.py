"""The conic subreflector that has a given size, and the tilt of its axis."""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array, angle_between, longest_chord, unit
from reflector_cli.numerics.frames import direction
from reflector_cli.numerics.roots import root_between
from reflector_cli.spec.model import SubreflectorSpec


def cancelling_tilt_deg(eccentricity: float, half_slope: float) -> float:
    """The β that cancels the cross-polar field (Mizuguchi's condition), with T = offset/2F and m = ((e − 1)/(e + 1))²:

    tan(β/2) = (1 − m − √((1 − m)² − 4mT²))/2T
    """
    m = ((eccentricity - 1) / (eccentricity + 1)) ** 2
    if (square := (1 - m) ** 2 - 4 * m * half_slope**2) < 0:
        root = np.hypot(1, half_slope) - abs(half_slope)
        raise InputError(
            f"subreflector.eccentricity = {eccentricity:g}: no tilt cancels the cross-polar field at this offset. It "
            f"must be from {(1 - root) / (1 + root):.3g} to {(1 + root) / (1 - root):.3g}; or lower the offset, or "
            "give subreflector.axis_tilt_deg"
        )
    return float(np.degrees(2 * np.arctan(2 * m * half_slope / (1 - m + np.sqrt(square)))))


def on_conic(focus_m: Array, major_m: float, from_focus: Array) -> tuple[Array, Array]:
    """The conic's points whose rays leave along these unit vectors (..., 3), and their distance after the focus.

    Its foci are the origin and `focus_m`, and `major_m` is 2a.
    """
    past = (focus_m @ focus_m - major_m**2) / (2 * major_m - 2 * from_focus @ focus_m)
    return focus_m + past[..., None] * from_focus, past


def conic_of_size(given: SubreflectorSpec, rim_rays: Array, half_slope: float) -> tuple[float, float]:
    """The eccentricity, and the distance between the foci in metres, for a kind, a diameter and a half-angle.

    `rim_rays` (360, 3) run from the main reflector's focus to its rim, in the beam's frame. The half-angle depends on
    the eccentricity alone, and the diameter then sets the scale.
    """
    assert given.diameter_m and given.half_angle_deg
    is_gregorian = given.kind == "gregorian"

    def rim_of(magnification: float) -> Array:
        """The conic's rim (360, 3), with its foci 1 m apart. It has NaN if there is no such conic."""
        e = _eccentricity(magnification, is_gregorian)
        tilt_deg = cancelling_tilt_deg(e, half_slope) if given.axis_tilt_deg is None else given.axis_tilt_deg
        focus = direction(np.radians(tilt_deg), np.zeros(()))
        past = (1 - 1 / e**2) / (2 / e - 2 * rim_rays @ focus)
        return focus + np.where((past < 0) == is_gregorian, past, np.nan)[:, None] * rim_rays

    def half_angle_deg(magnification: float) -> float:
        rays = unit(rim_of(magnification))
        return float(np.degrees(angle_between(rays, unit(rays[0] + rays[180])).max()))

    least = 1.021
    if given.axis_tilt_deg is None:
        # Below this magnification, no tilt cancels the cross-polar field.
        least = max(1.0001 * (np.hypot(1, half_slope) + abs(half_slope)), least)
    trials = np.geomspace(400, least, 60)
    angles_deg = np.array([*map(half_angle_deg, trials)])
    wider = np.flatnonzero((angles_deg[:-1] < given.half_angle_deg) & (angles_deg[1:] >= given.half_angle_deg))
    if not len(wider):
        found = angles_deg[np.isfinite(angles_deg)]
        allowed = (
            f"it must be from {found.min():.3g} to {found.max():.3g}" if len(found) else "change its axis_tilt_deg"
        )
        raise InputError(
            f"subreflector.half_angle_deg = {given.half_angle_deg:g}: no {given.kind} subreflector for this main "
            f"reflector subtends that angle; {allowed}"
        )
    wanted_deg = given.half_angle_deg
    magnification = root_between(lambda m: half_angle_deg(m) - wanted_deg, *trials[wider[0] : wider[0] + 2])
    rim = rim_of(magnification)
    return _eccentricity(magnification, is_gregorian), given.diameter_m / longest_chord(rim)


def _eccentricity(magnification: float, is_gregorian: bool) -> float:
    return ((magnification + 1) / (magnification - 1)) ** (-1 if is_gregorian else 1)
