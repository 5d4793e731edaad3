"""Where the beam of a feed's file points, and the same pattern about another axis.

A `field` is Ludwig-3, (θ, φ, 2), at `theta_deg` from 0 to 180 and evenly spaced φ.
"""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array, angle_between, full_turn, power_of, unit
from reflector_cli.numerics.frames import direction, frame_about, ludwig_basis, rolled, spherical_angles
from reflector_cli.numerics.polar_spline import PolarSpline
from reflector_cli.spec.model import FeedSpec
from reflector_cli.spec.tables import FeedTable

# A beam may squint by this fraction of its radius, which puts the axis of a Gaussian beam 0.8 dB down.
_SQUINT_SHARE, _MAX_SQUINT_DEG = 0.3, 18
_AT_PEAK_DB = 0.3  # a pattern with no higher level than this above the axis needs no turning, whatever its shape
# A pattern with a dip this deep on the axis is a conical beam only if it is strongest within this angle.
_DIP_DB, _MAX_CONE_DEG = 3, 75
_MIN_DIRECTEDNESS = 0.3  # the mean of the strong directions is shorter than this for a ring, or for opposite beams


def file_turn(spec: FeedSpec) -> Array:
    """The feed's axes as rows, in the axes of its file."""
    theta_deg, phi_deg, roll_deg = [*(spec.beam_direction_deg or (0, 0)), 0][:3]
    return rolled(frame_about(theta_deg * np.exp(1j * np.radians(phi_deg))), np.radians(roll_deg))


def centre_in_file_m(spec: FeedSpec) -> Array:
    given = spec.phase_centre_m or 0.0
    return np.array(given, float) if isinstance(given, list) else given * file_turn(spec)[2]


def pointing_fault(theta_deg: Array, field: Array, axes: Array) -> str | None:
    """What is wrong, unless the beam lies along one of `axes` (n, 3). The first of them is the feed's own.

    The beam's direction is the mean of all directions, weighted by the square of the power. So neither a dip on the
    axis nor a sidelobe moves it. Its radius is that of a cone with the solid angle (∮P)²/∮P².
    """
    theta, power = np.radians(theta_deg), power_of(field)
    rays = direction(theta[:, None], full_turn(field.shape[1]))
    shares = power * (np.sin(theta) * np.gradient(theta))[:, None] / field.shape[1]
    mean = np.tensordot(shares * power, rays, 2) / np.sum(shares * power)
    radius_deg = np.degrees(np.arccos(max(1 - shares.sum() ** 2 / np.sum(shares * power), -1)))
    cosines = rays @ axes[0]
    down_db, peak = -10 * np.log10(power.flat[cosines.argmax()] / power.max() + 1e-20), power.argmax()
    if down_db < _AT_PEAK_DB:
        return None
    off_deg = np.degrees(angle_between(unit(mean + 1e-12 * axes[0]), axes))
    is_aligned = off_deg.min() <= min(_SQUINT_SHARE * radius_deg, _MAX_SQUINT_DEG)
    peak_deg = np.degrees(np.arccos(np.clip(cosines.flat[peak], -1, 1)))
    if is_aligned and (down_db < _DIP_DB or peak_deg <= _MAX_CONE_DEG + off_deg[0]):
        return None
    if is_aligned or np.linalg.norm(mean) < _MIN_DIRECTEDNESS:
        if down_db < _DIP_DB:
            return None
        return (
            f"has no beam along the feed's axis, but a dip or null of {min(down_db, 99):.0f} dB. It is strongest "
            f"{peak_deg:.0f}° from there, and on more than one side. Export the feed with its beam along z, at θ = 0"
        )
    digits = 0 if radius_deg > 20 else 1 if radius_deg > 2 else 2
    found_theta, found_phi = (round(float(np.degrees(one)), digits) for one in spherical_angles(mean))
    found_phi = found_phi % 360 if 0 < found_theta < 180 else 0
    return (
        f"has its beam at θ = {found_theta:g}°, φ = {found_phi:g}°, which is {off_deg[0]:.{digits}f}° from the feed's "
        f"axis. To point that beam at the dish, set feed.beam_direction_deg = [{found_theta:g}, {found_phi:g}]"
    )


def turned(table: FeedTable, theta_deg: Array, field: Array, turn: Array) -> tuple[Array, Array]:
    """θ and the field in the axes `turn`. Only a field with a polarisation of its own is turned as a vector."""
    is_in_planes = table.sense == "planes"
    if turn[2, 2] == 1 and (is_in_planes or turn[0, 0] == 1):
        return theta_deg, field
    if is_in_planes:
        if turn[2, 2] > -1:
            raise too_few_planes()
        return 180 - theta_deg[::-1], field[::-1]
    theta, phi = np.radians(theta_deg), full_turn(field.shape[1])
    if table.is_polarized:
        field = (field[..., None, :] @ ludwig_basis(direction(theta[:, None], phi)))[..., 0, :] @ turn.T
    spline = PolarSpline(theta, np.ascontiguousarray(field).view(float), degree=3)
    # Finer than the file's steps, so that the second interpolation adds little error.
    new_deg = np.linspace(0, 180, int(np.clip(2 * len(theta) - 1, 181, 721)))
    rays = direction(np.radians(new_deg)[:, None], full_turn(72))
    found = spline.at(*spherical_angles(rays @ turn)).view(complex)
    return new_deg, (ludwig_basis(rays) @ found[..., None])[..., 0] if table.is_polarized else found


def too_few_planes() -> InputError:
    return InputError(
        "has only one or two planes, which describe a beam only at θ = 0 or 180°, so feed.beam_direction_deg cannot "
        "turn it. Measure the file's angles from the beam, or export the whole sphere"
    )
