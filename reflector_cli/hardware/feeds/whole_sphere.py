"""What a feed's table leaves open: the pattern beyond its last angle, and the field's sense straight behind the feed.

A `field` is Ludwig-3, (θ, φ, 2), at `theta_deg` rising from 0 and evenly spaced φ.
"""

import numpy as np

from reflector_cli.numerics.arrays import Array, full_turn, power_of
from reflector_cli.numerics.frames import direction, ludwig_basis, rotate_components

_FIRST_SIDELOBE = 10**-1.7  # of a uniform round aperture, which is the highest that a feed's is likely to be
_LOBE_RISE = 1.25  # a level this far above an earlier one is on a sidelobe
_BACK_LOBE = 4  # a table that ends on the slope of its back lobe may rise by this factor
_LOBE_WIDTH = 0.15  # from a null to the next lobe's peak, as a fraction of the angle from the axis
_FLOOR = 10**-0.8  # a directivity: a real horn's far sidelobes can stay this high all round
_FAR_RISE = 10  # how far a rising level may still go toward that floor
_NO_LOBE, _LATEST_TWIST_DEG = 1e-6, 150


def continued(theta_deg: Array, field: Array) -> tuple[Array, Array]:
    """θ and the field out to 180°, with the highest level that is plausible beyond the table's end.

    Up to 90° the power falls only as the sidelobes of a uniform aperture do, and not below a floor. From there on it
    does not fall at all.
    """
    if (end := theta_deg[-1]) > 180 - 1e-3:
        return np.r_[theta_deg[:-1], 180], field
    step = np.clip(end - theta_deg[-2], end / 50, 2)
    beyond = np.linspace(end, 180, int(np.ceil((180 - end) / step)) + 1)[1:]
    power = power_of(field)
    rings = power.mean(axis=1)
    # The table may end in a null or a dip, from which the level rises again.
    rise = _smooth_step((beyond - end) / min(_LOBE_WIDTH * end, (180 - end) / 4))
    # A level that is rising again may be on its way to a back lobe.
    is_rising = rings[-1] > 2 * rings[theta_deg >= 0.75 * end].min()
    mean = zone_powers(theta_deg, field).sum()
    least = np.minimum(power[-1] * _FAR_RISE ** (is_rising * rise[:, None]), _FLOOR * mean)
    if end < 90:
        # Doubled, because the envelope has fallen by half where that lobe has its peak.
        lobe, rise = _next_lobe(theta_deg, rings), 2 * rise * np.maximum(np.cos(np.radians(beyond)), 0)
    else:
        behind = rings[theta_deg >= 90]
        lobe = max(behind.max(), _BACK_LOBE * rings[-1] * (rings[-1] > _LOBE_RISE * behind.min()))
    held = power[-1] + max(lobe - rings[-1], 0) * rise[:, None]
    wanted = np.maximum(held * (_envelope(beyond) / _envelope(end))[:, None], least)
    last = np.where(power[-1, :, None] > 1e-200, field[-1], [1, 0])
    tail = np.sqrt(wanted)[..., None] * last / np.linalg.norm(last, axis=-1, keepdims=True)
    return np.r_[theta_deg, beyond], np.concatenate([field, tail])


def zone_powers(theta_deg: Array, field: Array) -> Array:
    """∫ |field|² dΩ/4π between each θ and the next, by the trapezoidal rule."""
    rings = power_of(field).mean(axis=1)
    return (rings[1:] + rings[:-1]) * -np.diff(np.cos(np.radians(theta_deg))) / 4


def _envelope(theta_deg: Array) -> Array:
    """The power (1 + cos θ)²/sin³ θ: Huygens sources, and the peaks of (J₁(u)/u)². It is constant from 90°."""
    theta = np.radians(np.minimum(theta_deg, 90))
    return (1 + np.cos(theta)) ** 2 / np.sin(theta) ** 3


def _next_lobe(theta_deg: Array, rings: Array) -> float:
    """The power that a sidelobe at the table's end could have, judged from the outer half of the table.

    A Gaussian beam through the middle of an aperture's main lobe passes near the top of its first sidelobe.
    """
    outer = theta_deg >= theta_deg[-1] / 2
    theta, level = theta_deg[outer], rings[outer] / rings.max()
    as_sidelobe = level * _envelope(theta[-1]) / _envelope(theta)
    is_sidelobe = level > _LOBE_RISE * np.minimum.accumulate(level)
    highest = np.where(is_sidelobe, as_sidelobe, level ** ((theta[-1] / theta) ** 2)).max()
    return float(min(highest, _FIRST_SIDELOBE) * rings.max())


def closed_behind(theta_deg: Array, field: Array, from_deg: float) -> Array:
    """The same levels, with one field at θ = 180°. Only the back lobe changes, and nothing up to `from_deg`.

    The Ludwig-3 vectors turn twice round that pole, so a field with constant components has no one direction there.
    It has one if E_θ and E_φ differ by 180° more in phase than they do on the axis, as those of a real horn do.
    """
    phi = full_turn(field.shape[1])
    basis = ludwig_basis(direction(np.array(np.pi), phi))[..., :2]
    parts = rotate_components(field[-1], -phi)
    # The mean vectors, in x and y, of the θ part and of the φ part. They are equal if the field is continuous.
    first, second = (np.einsum("pc,pcx->x", rotate_components(parts * one, phi), basis) / len(phi) for one in np.eye(2))
    twist = np.angle(np.vdot(first, second) * np.exp(-1e-6j)) + 1e-6  # a half turn is always taken as positive
    rings = power_of(field).mean(axis=1)
    before, after = (rings[-1] - (np.abs(first * np.exp(1j * one) + second) ** 2).sum() for one in (0, twist))
    # A field that is noise, or that is nearly continuous already, keeps its phase.
    twist *= before > max(4 * after, 0.01 * rings[-1], _NO_LOBE * rings.max())
    behind = theta_deg >= from_deg
    start_deg = min(theta_deg[behind][rings[behind].argmin()], _LATEST_TWIST_DEG)
    phases = np.exp(0.5j * twist * np.outer(_smooth_step((theta_deg - start_deg) / (180 - start_deg)), [1, -1]))
    closed = rotate_components(rotate_components(field, -phi) * phases[:, None], phi) if twist else field.copy()
    closed[-1] = basis @ (first * phases[-1, 0] + second * phases[-1, 1])
    return closed


def _smooth_step(share: Array) -> Array:
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2
