"""What the full-wave solver cannot model."""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.arrays import angle_between, full_turn, length, unit
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.full_wave.driven import wall_nodes
from reflector_cli.solvers.full_wave.mesh import SEGMENTS_PER_WAVELENGTH
from reflector_cli.solvers.scene import Scene

# The length of all the profiles together, in wavelengths. It is about that of a dual 400 wavelengths across, which has
# 7500 unknowns and needs about 0.7 GB.
MAX_PROFILE_WAVELENGTHS = 250

_ROUND_WAVELENGTHS = 0.004  # a surface error of this size scatters −26 dB, and costs 0.01 dB
_ALIGNED_RADIANS = 1e-4

# The share of the feed's power on the first mirror that may be in other harmonics. Their field is −35 dB.
_MAX_LOPSIDED_SHARE = 3e-4


def checked_for_full_wave(scene: Scene) -> tuple[float, float]:
    """Its `Solution.lopsidedness`, and the length of all its profiles in wavelengths."""
    if isinstance(found := _size_or_limit(scene), str):
        if scene.obstacles.shroud:
            raise InputError(f"[shroud]: only the full-wave solver can model it, and that cannot, because {found}")
        raise InputError(f"`method` full-wave cannot solve this antenna, because {found}")
    return found


def full_wave_applies(scene: Scene) -> bool:
    return not isinstance(_size_or_limit(scene), str)


def _size_or_limit(scene: Scene) -> tuple[float, float] | str:
    """As `checked_for_full_wave`, or the end of its error's message."""
    frame, frequency_ghz = scene.geometry.beam_frame, scene.frequency_ghz
    feed, wavelength_m = scene.feed.at(frequency_ghz), SPEED_OF_LIGHT / frequency_ghz
    rho, allowed_m = np.linspace(0, 1, 65), _ROUND_WAVELENGTHS * wavelength_m
    for mirror, name in reversed([*zip(scene.mirrors, scene.geometry.labels, strict=True)]):
        if (offset_m := np.hypot(*frame[:2] @ mirror.centre_m)) > allowed_m:
            return f"the {name} is offset: its centre is {offset_m:.3g} m from the axis"
        if (error_m := mirror.profile_m(frame, rho.clip(mirror.hole))[1]) > allowed_m:
            return (
                f"the {name} is up to {1e3 * error_m:.3g} mm from a surface of revolution, and {1e3 * allowed_m:.2g} "
                f"mm is allowed at {frequency_ghz:g} GHz"
            )
    if scene.obstacles.struts and not feed.metal:
        return "it has struts. To solve it without them, use `struts.count=0`"
    if (shift_m := np.hypot(*frame[:2] @ (feed.origin_m if feed.metal else feed.position_m))) > allowed_m:
        return f"the feed is shifted {shift_m:.3g} m from the axis"
    if (tilt := min(angle_between(feed.frame[2], side * frame[2]) for side in (1, -1))) > _ALIGNED_RADIANS:
        return f"the feed is tilted {np.degrees(tilt):.3g}° from the axis"
    if (share := 0.0 if feed.metal else _lopsided_share(scene, feed)) > _MAX_LOPSIDED_SHARE:
        return (
            f"the feed is lopsided: {share:.2%} of its power on the {scene.geometry.labels[0]} does not vary as "
            f"cos φ or sin φ round the axis, and {_MAX_LOPSIDED_SHARE:.2%} is allowed"
        )
    profiles = [body.profile_m(frame, rho.clip(body.hole)) for body in scene.bodies]
    if any(error_m > allowed_m for _, error_m in profiles):
        return "the feed of another beam is in the way, off the axis"
    if feed.metal and any(length(one.disc.centre_m - feed.mouth_m) > allowed_m for one in scene.obstacles.bodies):
        return "the feed of another beam is in the way"
    size = sum(np.abs(np.diff(points)).sum() for points, _ in profiles) / wavelength_m
    if shroud := scene.obstacles.shroud:
        size += (2 if shroud.gap_m else 1) * shroud.length_m / wavelength_m
    if (
        size := size + (len(wall_nodes(feed.metal)) / SEGMENTS_PER_WAVELENGTH if feed.metal else 0)
    ) > MAX_PROFILE_WAVELENGTHS:
        return (
            f"at {frequency_ghz:g} GHz its profiles are {size:.0f} wavelengths long in all, which needs "
            f"{2 * SEGMENTS_PER_WAVELENGTH * size:.0f} unknowns. The limit is {MAX_PROFILE_WAVELENGTHS} wavelengths, "
            f"or {frequency_ghz * MAX_PROFILE_WAVELENGTHS / size:.3g} GHz for this antenna"
        )
    astray_m = shift_m + 2 * sum(error_m for _, error_m in profiles)
    return float(scene.wavenumber * astray_m + tilt + max(share, 0) ** 0.5), float(size)


def _lopsided_share(scene: Scene, feed: Feed) -> float:
    """Of the harmonics other than ±1 in the field's radial, azimuthal and axial components."""
    frame, rings, radials = scene.geometry.beam_frame, 24, 72
    rays, solid_angles = scene.mirrors[0].solid_angles(rings, radials, feed.position_m)
    x, y, z = np.moveaxis(feed.field(rays, scene.wavenumber) @ frame.T, -1, 0)
    turn = unit(rays @ frame[:2].T) @ [1, 1j]
    parts = np.array([x * turn.real + y * turn.imag, y * turn.real - x * turn.imag, z]) * np.sqrt(np.abs(solid_angles))
    kept = sum((np.abs(parts @ np.exp(order * full_turn(radials))) ** 2).sum() for order in (1j, -1j)) / radials
    return float(1 - kept / (np.abs(parts) ** 2).sum())
