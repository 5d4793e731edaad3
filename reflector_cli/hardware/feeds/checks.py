"""Checks that a tabulated feed pattern is usable over a cone. The caller adds the file's name to any error."""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import spherical_angles

_MIN_STEPS = 4  # in θ across the cone; fewer cannot describe the taper
_MAX_JUMP = 0.7  # between adjacent samples, as a fraction of the larger field: 10 dB, or 40° of phase
_WEAK_FIELD = 0.1  # a jump in a weak field does no harm, so it is compared with at least this fraction of the peak
# A null is a dip of 6 dB below the pattern further out that is also 20 dB below the peak, or any point 50 dB below it.
_NULL_DIP_DB, _NULL_DEPTH_DB, _MAX_DEPTH_DB = 6, 20, 50


def refuse_short_or_coarse(theta_deg: Array, mount: Mount, aside_deg: float) -> None:
    """The feed's axis is `aside_deg` from the table's."""
    reach_deg = mount.reach_deg
    if theta_deg[-1] < (far_deg := min(aside_deg + reach_deg, 180)) - 1e-3:
        raise InputError(
            f"ends at θ = {theta_deg[-1]:g}°, inside the cone, which reaches {far_deg:g}°; "
            f"export a wider pattern, or {mount.to_narrow}"
        )
    step = np.diff(theta_deg)[(theta_deg[:-1] < far_deg) & (theta_deg[1:] > aside_deg - reach_deg)].max()
    if step > 1.001 * reach_deg / _MIN_STEPS:
        raise InputError(
            f"is too coarse, with steps of {step:g}° in θ; a cone that reaches "
            f"{reach_deg:g}° needs {reach_deg / _MIN_STEPS:.3g}° or less"
        )


def widest_jump(theta_deg: Array, field: Array, reach_deg: float) -> Array | None:
    """The two θ between which `field` (θ, φ, 2) changes most, if that is too much to interpolate."""
    inside = field[theta_deg <= reach_deg]
    sizes = np.linalg.norm(inside, axis=-1)
    scale = np.maximum(np.maximum(sizes[1:], sizes[:-1]), _WEAK_FIELD * sizes.max() + 1e-300)
    jumps = (np.linalg.norm(np.diff(inside, axis=0), axis=-1) / scale).max(axis=1)
    return theta_deg[jumps.argmax() :][:2] if jumps.max() > _MAX_JUMP else None


def refuse_null(cone: Array, field: Array, to_narrow: str) -> None:
    """`cone` (rings, radials, 3) contains directions in the feed's frame, and `field` the √directivity toward them."""
    level = 20 * np.log10(np.linalg.norm(field, axis=-1) + 1e-30)
    beyond = np.maximum.accumulate(level[::-1])[::-1]
    depth = np.maximum(level.max(), -_MAX_DEPTH_DB) - level
    nulls = ((beyond - level > _NULL_DIP_DB) & (depth > _NULL_DEPTH_DB)) | (depth > _MAX_DEPTH_DB)
    if nulls.any():
        theta = np.degrees(spherical_angles(cone[nulls])[0].min()).round(6)
        remedy = to_narrow if theta > 0 else "a feed needs a beam along its axis"
        raise InputError(
            f"has a null inside the cone, from θ = {theta:.3g}°, where there is no power to shape; {remedy}"
        )
