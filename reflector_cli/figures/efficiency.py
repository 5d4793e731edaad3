"""The parts of a pencil beam's aperture efficiency, and the spillover past each mirror."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.hardware.feeds.illumination import FeedIllumination
from reflector_cli.numerics.arrays import Array, dot
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.solvers.currents import currents
from reflector_cli.solvers.physical_optics.kernels import Samples
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics


@dataclass(frozen=True)
class EfficiencyParts:
    """Their product is the efficiency of the main reflector's surface currents, with the field that blockage adds.

    Each is from 0 to 1, except that waves which go to and fro between the bodies can make `blockage` a little more.
    """

    spillover: float
    taper: float
    phase: float
    polarization: float
    blockage: float = 1.0


def efficiency_parts(optics: PhysicalOptics, peak_deg: complex, spillover_db: float) -> EfficiencyParts:
    """From the co-polar and cross-polar aperture fields f and g, which integrate to the field at the peak
    (the usual factors, as in Balanis, Antenna Theory, chapter 15):

    taper = (∫|f|)²/(A·∫|f|²)      phase = |∫f|²/(∫|f|)²      polarization = ∫|f|²/∫(|f|² + |g|²)

    A is the area outside any hole. The hole's share of the aperture counts as blockage.
    """
    parts, area = _aperture_field(optics, peak_deg)
    powers, magnitude = (np.abs(parts) ** 2 / area[:, None]).sum(axis=0), np.abs(parts[:, 0]).sum()
    blockage = 1 - optics.scene.mirrors[-1].hole ** 2
    if optics.blockage:
        toward = direction_of_view(np.array([peak_deg]))
        added = optics.blockage.field(toward @ optics.frame) @ optics.frame.T
        blockage *= abs(1 + optics.polarizations(toward)[0, 0] @ added[0] / parts[:, 0].sum()) ** 2 / optics.radiated
    return EfficiencyParts(
        spillover=10 ** (-spillover_db / 10),
        taper=float(magnitude**2 / (area.sum() * powers[0])),
        phase=float(abs(parts[:, 0].sum()) ** 2 / magnitude**2),
        polarization=float(powers[0] / powers.sum()),
        blockage=float(blockage),
    )


def spillovers_db(optics: PhysicalOptics) -> dict[str, float]:
    """The power that misses each mirror, as a positive loss. After a subreflector, it is what the aperture lacks."""
    losses = [FeedIllumination(optics.feed, optics.scene.mirrors[0], optics.feed.position_m).spillover_db]
    if optics.couplings:
        parts, area = _aperture_field(optics, 0j)
        captured = (np.abs(parts) ** 2 / area[:, None]).sum() * np.pi / optics.wavenumber**2
        losses.append(float(-10 * np.log10(captured) - losses[0]))
    return dict(zip(optics.scene.geometry.parts, losses, strict=True))


def _aperture_field(optics: PhysicalOptics, view_deg: complex) -> tuple[Array, Array]:
    """Each sample's part (n, 2) of the co-polar and cross-polar field, and its area (n,) as seen from there."""
    in_beam = direction_of_view(np.array([view_deg]))
    main, toward = Samples(optics.scatterers[-1], optics.sampling_for(in_beam).finer(1.5)), in_beam[0] @ optics.frame
    current = currents(main.area, main.magnetic, optics.wavenumber)
    current *= np.exp(1j * optics.wavenumber * (main.position_m @ toward))[:, None]
    return dot(current[:, None], optics.polarizations(in_beam) @ optics.frame), main.area @ toward
