"""A pattern's phase centre: the phase caused by an offset, and the least-squares offset for a given phase."""

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction

_MAIN_LOBE = 0.1  # a centre on the axis is fitted down to this share of the peak field, since the phase jumps at a null


def offset_phase(theta_deg: Array, phi: Array | float, centre_wavelengths: Array) -> Array:
    """e^{jk·d·û}, (..., 1), of a source at d (3,). φ is in radians, and broadcasts with θ."""
    return np.exp(2j * np.pi * direction(np.radians(theta_deg), np.asarray(phi)) @ centre_wavelengths)[..., None]


def fitted_centre(cone: Array, co_polar: Array) -> Array:
    """The d (3,), in wavelengths, whose k·d·û best fits the phase, weighted by amplitude and area.

    `cone` (rings, radials, 3) contains directions on evenly spaced rings, and `co_polar` the field toward them.
    """
    phase = np.unwrap(np.angle(co_polar * co_polar[0, 0].conj()), axis=0).ravel()
    weights = np.sqrt(np.abs(co_polar) * np.arange(len(cone))[:, None]).reshape(-1, 1)
    terms = np.column_stack([np.ones(len(phase)), 2 * np.pi * cone.reshape(-1, 3)])
    return np.linalg.lstsq(terms * weights, phase * weights[:, 0], rcond=None)[0][1:]


def centre_on_axis(theta: Array, field: Array) -> float:
    """The z, in radians, that best fits the phase of a round pattern (n,), weighted by amplitude and solid angle."""
    count = max(int(np.argmax(np.append(np.abs(field), 0) < _MAIN_LOBE * np.abs(field).max())), 5)
    weights = np.sqrt(np.abs(field) * np.sin(theta))[:count]
    return float(np.polyfit(np.cos(theta[:count]) - 1, np.unwrap(np.angle(field[:count])), 1, w=weights)[0])
