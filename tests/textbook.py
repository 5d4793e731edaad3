"""Physical optics written out from the textbook. It takes only the mirror's points and the axes from the product."""

import numpy as np


def cosine_exponent(taper_db, angle_deg):
    """The n of a cosⁿθ field with this taper at this angle."""
    return -taper_db / (20 * np.log10(np.cos(np.radians(angle_deg))))


def ludwig_x(directions, axes):
    """Ludwig's third co-polar vector (..., 3) for x polarisation about the rows of `axes`."""
    x, y, z = np.moveaxis(directions @ axes.T, -1, 0)
    return np.stack([1 - x * x / (1 + z), -x * y / (1 + z), -x], axis=-1) @ axes


def cosine_feed_field(result, n, directions, ahead_wavelengths=0.0):
    """In the main frame, in √directivity. The phase centre may lie ahead of the origin, along the feed's axis."""
    axes = result.beam.feed.frame
    cos = np.maximum(directions @ axes[2], 0)
    amplitude = np.sqrt(2 * (2 * n + 1)) * cos**n * np.exp(2j * np.pi * ahead_wavelengths * (cos - 1))
    return amplitude[..., None] * ludwig_x(directions, axes)


def physical_optics_dbi(result, frequency_ghz, directions, n, ahead_wavelengths=0.0, with_feed=False, size=(80, 200)):
    """The co-polar level toward unit vectors (m, 3) of the beam's frame, from the currents 2n̂ × H on a single dish."""
    k, (points, area) = 2 * np.pi * frequency_ghz / 0.299792458, result.antenna.mirrors[0].quadrature(*size)
    position, normal, area = points.position_m.reshape(-1, 3), points.normal.reshape(-1, 3), area.ravel()
    r = np.linalg.norm(position, axis=1)
    incident = position / r[:, None]
    magnetic = np.cross(incident, cosine_feed_field(result, n, incident, ahead_wavelengths))
    current = 2 * np.cross(normal, magnetic) * (area * np.exp(-1j * k * r) / r)[:, None]
    toward = directions @ result.antenna.beam_frame
    field = -1j * k / (4 * np.pi) * np.exp(1j * k * toward @ position.T) @ current
    if with_feed:
        field += cosine_feed_field(result, n, toward, ahead_wavelengths)
    return 20 * np.log10(np.abs(np.sum(field * ludwig_x(toward, result.antenna.beam_frame), axis=1)))
