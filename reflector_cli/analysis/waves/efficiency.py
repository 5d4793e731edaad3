"""Where a pencil beam's efficiency goes."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.analysis.waves.currents import currents
from reflector_cli.analysis.waves.radiator import Radiator
from reflector_cli.antenna.arrays import Array, dot
from reflector_cli.antenna.feeds.light import Light
from reflector_cli.antenna.frames import direction_of_view


@dataclass(frozen=True)
class EfficiencyParts:
    """Each is from 0 to 1. Their product is the efficiency of the main reflector's surface currents alone."""

    spillover: float
    taper: float
    phase: float
    polarization: float


def efficiency_parts(radiator: Radiator, peak_deg: complex, spillover_db: float) -> EfficiencyParts:
    """From the co-polar and cross-polar aperture fields f and g, which integrate to the field at the peak:

    taper = (∫|f|)²/(A·∫|f|²)      phase = |∫f|²/(∫|f|)²      polarization = ∫|f|²/∫(|f|² + |g|²)
    """
    parts, area = _aperture_field(radiator, peak_deg)
    powers, magnitude = (np.abs(parts) ** 2 / area[:, None]).sum(axis=0), np.abs(parts[:, 0]).sum()
    return EfficiencyParts(
        spillover=10 ** (-spillover_db / 10),
        taper=float(magnitude**2 / (area.sum() * powers[0])),
        phase=float(abs(parts[:, 0].sum()) ** 2 / magnitude**2),
        polarization=float(powers[0] / powers.sum()),
    )


def spillovers_db(radiator: Radiator) -> dict[str, float]:
    """The power that misses each mirror, as a positive loss. Past a subreflector, it is what the aperture lacks."""
    losses = [Light(radiator.feed, radiator.mirrors[0], radiator.feed.position_m).spillover_db]
    if len(radiator.mirrors) > 1:
        parts, area = _aperture_field(radiator, 0j)
        captured = (np.abs(parts) ** 2 / area[:, None]).sum() * np.pi / radiator.wavenumber**2
        losses.append(float(-10 * np.log10(captured) - losses[0]))
    return dict(zip(radiator.design.geometry.parts, losses, strict=True))


def _aperture_field(radiator: Radiator, view_deg: complex) -> tuple[Array, Array]:
    """Each sample's share (n, 2) of the co-polar and cross-polar field, and its area (n,) as seen from there."""
    lit, frame, in_beam = radiator.main, radiator.design.beam_frame, direction_of_view(np.array([view_deg]))
    rho, phi, weights = radiator.sampling_for(in_beam).finer(1.5).nodes()
    points, toward = lit.mirror.on(rho, phi), in_beam[0] @ frame
    area = points.normal * (points.area * weights)[..., None]
    current = currents(area, lit.source.magnetic(points, rho, phi), radiator.wavenumber)
    current *= np.exp(1j * radiator.wavenumber * (points.position_m @ toward))[..., None]
    return dot(current.reshape(-1, 1, 3), radiator.polarizations(in_beam) @ frame), (area @ toward).ravel()
