"""What the full-wave solver cannot model."""

import numpy as np

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import angle_between, full_turn, unit
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.full_wave.mesh import SEGMENTS_PER_WAVELENGTH
from reflector_cli.solvers.rays.obstacles import obstacles

# The length of all the profiles together, in wavelengths. It is about that of a dual 400 wavelengths across, which has
# 7500 unknowns and needs about 1.5 GB.
MAX_PROFILE_WAVELENGTHS = 250

_ROUND_WAVELENGTHS = 0.004  # a surface error of this size scatters −26 dB, and costs 0.01 dB
_ALIGNED_RADIANS = 1e-4

# The share of the feed's power on the first mirror that may be in other harmonics. Their field is −35 dB.
_MAX_LOPSIDED_SHARE = 3e-4


def bodies_of(antenna: Antenna, beam: Beam, frequency_ghz: float) -> list[Mirror]:
    """In the order of a solver's `extents`."""
    *earlier, main = antenna.mirrors
    return [*earlier, *(one.disc for one in obstacles(antenna, beam, frequency_ghz).bodies), main]


def obstacle_to_full_wave(antenna: Antenna, beam: Beam, frequency_ghz: float, with_struts: bool = True) -> str | None:
    """The first reason why the method cannot be used, as the end of a sentence; or None."""
    frame, feed, wavelength_m = antenna.beam_frame, beam.feed.at(frequency_ghz), SPEED_OF_LIGHT / frequency_ghz
    rho, allowed_m = np.linspace(0, 1, 65), _ROUND_WAVELENGTHS * wavelength_m
    for mirror, name in reversed([*zip(antenna.mirrors, antenna.geometry.labels, strict=True)]):
        if (offset_m := np.hypot(*frame[:2] @ mirror.centre_m)) > allowed_m:
            return f"the {name} is offset: its centre is {offset_m:.3g} m from the axis"
        if (error_m := mirror.profile_m(frame, rho.clip(mirror.hole))[1]) > allowed_m:
            return (
                f"the {name} is up to {1e3 * error_m:.3g} mm from a surface of revolution, and {1e3 * allowed_m:.2g} "
                f"mm is allowed at {frequency_ghz:g} GHz"
            )
    if with_struts and antenna.geometry.struts:
        return "it has struts. To solve it without them, use `struts.count=0`"
    if (shift_m := np.hypot(*frame[:2] @ feed.position_m)) > allowed_m:
        return f"the feed is shifted {shift_m:.3g} m from the axis"
    if (tilt := min(angle_between(feed.frame[2], side * frame[2]) for side in (1, -1))) > _ALIGNED_RADIANS:
        return f"the feed is tilted {np.degrees(tilt):.3g}° from the axis"
    if (share := _lopsided_share(antenna, beam, frequency_ghz)) > _MAX_LOPSIDED_SHARE:
        return (
            f"the feed is lopsided: {share:.2%} of its power on the {antenna.geometry.labels[0]} does not vary as "
            f"cos φ or sin φ round the axis, and {_MAX_LOPSIDED_SHARE:.2%} is allowed"
        )
    profiles = [body.profile_m(frame, rho.clip(body.hole)) for body in bodies_of(antenna, beam, frequency_ghz)]
    if any(error_m > allowed_m for _, error_m in profiles):
        return "the feed of another beam is in the way, off the axis"
    if (size := sum(np.abs(np.diff(points)).sum() for points, _ in profiles) / wavelength_m) > MAX_PROFILE_WAVELENGTHS:
        return (
            f"at {frequency_ghz:g} GHz its profiles are {size:.0f} wavelengths long in all, which needs "
            f"{2 * SEGMENTS_PER_WAVELENGTH * size:.0f} unknowns. The limit is {MAX_PROFILE_WAVELENGTHS} wavelengths, "
            f"or {frequency_ghz * MAX_PROFILE_WAVELENGTHS / size:.3g} GHz for this antenna"
        )
    return None


def full_wave_advice(antenna: Antenna, beam: Beam, frequency_ghz: float) -> str | None:
    """None if the method cannot be used, even without the struts."""
    if obstacle_to_full_wave(antenna, beam, frequency_ghz, with_struts=False):
        return None
    return f"Check it with --method full-wave{' --set struts.count=0' if antenna.geometry.struts else ''}"


def _lopsided_share(antenna: Antenna, beam: Beam, frequency_ghz: float) -> float:
    """Of the harmonics other than ±1 in the field's radial, azimuthal and axial components."""
    feed, frame, rings, radials = beam.feed.at(frequency_ghz), antenna.beam_frame, 24, 72
    rays, solid_angles = antenna.mirrors[0].solid_angles(rings, radials, feed.position_m)
    x, y, z = np.moveaxis(feed.field(rays, 2 * np.pi * frequency_ghz / SPEED_OF_LIGHT) @ frame.T, -1, 0)
    turn = unit(rays @ frame[:2].T) @ [1, 1j]
    parts = np.array([x * turn.real + y * turn.imag, y * turn.real - x * turn.imag, z]) * np.sqrt(np.abs(solid_angles))
    kept = sum((np.abs(parts @ np.exp(order * full_turn(radials))) ** 2).sum() for order in (1j, -1j)) / radials
    return float(1 - kept / (np.abs(parts) ** 2).sum())
