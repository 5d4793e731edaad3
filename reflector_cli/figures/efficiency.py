"""The parts of a pencil beam's aperture efficiency, and the spillover past each mirror."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.hardware.feeds.illumination import FeedIllumination
from reflector_cli.numerics.arrays import Array, dot
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.solvers.physical_optics.currents import currents
from reflector_cli.solvers.physical_optics.linearized import Samples
from reflector_cli.solvers.physical_optics.solver import PhysicalOptics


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


def efficiency_parts(solver: PhysicalOptics, peak_deg: complex, spillover_db: float) -> EfficiencyParts:
    """From the co-polar and cross-polar aperture fields f and g, which integrate to the field at the peak
    (the usual factors, as in Balanis, Antenna Theory, chapter 15):

    taper = (∫|f|)²/(A·∫|f|²)      phase = |∫f|²/(∫|f|)²      polarization = ∫|f|²/∫(|f|² + |g|²)

    A is the area outside any hole. The hole's share of the aperture counts as blockage.
    """
    parts, area = _aperture_field(solver, peak_deg)
    powers, magnitude = (np.abs(parts) ** 2 / area[:, None]).sum(axis=0), np.abs(parts[:, 0]).sum()
    blockage = 1 - solver.antenna.mirrors[-1].hole ** 2
    if solver.blockage:
        toward = direction_of_view(np.array([peak_deg]))
        added = sum(solver.blockage.fields(toward @ solver.frame), np.zeros(3)) @ solver.frame.T
        blockage *= abs(1 + solver.polarizations(toward)[0, 0] @ added[0] / parts[:, 0].sum()) ** 2 / solver.radiated
    return EfficiencyParts(
        spillover=10 ** (-spillover_db / 10),
        taper=float(magnitude**2 / (area.sum() * powers[0])),
        phase=float(abs(parts[:, 0].sum()) ** 2 / magnitude**2),
        polarization=float(powers[0] / powers.sum()),
        blockage=float(blockage),
    )


def spillovers_db(solver: PhysicalOptics) -> dict[str, float]:
    """The power that misses each mirror, as a positive loss. After a subreflector, it is what the aperture lacks."""
    losses = [FeedIllumination(solver.feed, solver.antenna.mirrors[0], solver.feed.position_m).spillover_db]
    if solver.couplings:
        parts, area = _aperture_field(solver, 0j)
        captured = (np.abs(parts) ** 2 / area[:, None]).sum() * np.pi / solver.wavenumber**2
        losses.append(float(-10 * np.log10(captured) - losses[0]))
    return dict(zip(solver.antenna.geometry.parts, losses, strict=True))


def _aperture_field(solver: PhysicalOptics, view_deg: complex) -> tuple[Array, Array]:
    """Each sample's part (n, 2) of the co-polar and cross-polar field, and its area (n,) as seen from there."""
    in_beam = direction_of_view(np.array([view_deg]))
    main, toward = Samples(solver.scatterers[-1], solver.sampling_for(in_beam).finer(1.5)), in_beam[0] @ solver.frame
    current = currents(main.area, main.magnetic, solver.wavenumber)
    current *= np.exp(1j * solver.wavenumber * (main.position_m @ toward))[:, None]
    return dot(current[:, None], solver.polarizations(in_beam) @ solver.frame), main.area @ toward
