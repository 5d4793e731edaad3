"""Whether mirrors from files send the feed's rays toward the coverage. If not, a file or the feed is misplaced."""

import numpy as np

from reflector_cli.analysis.rays.rays import onward
from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.frames import view_of

_WITHOUT_FREQUENCY_DEG = 1.0  # in place of the beamwidth
# Shaping with physical optics leaves a good antenna's rays up to about a beamwidth from where geometry would send them.
_NOTED_BEAMWIDTHS, _MAX_BEAMWIDTHS = 0.5, 2


def aim_faults(antenna: Antenna) -> tuple[list[str], list[str]]:
    """The failures and the warnings. A beamwidth is λ/D at the lowest frequency."""
    beam, (first, *others) = antenna.provenance.design.beam, antenna.mirrors
    rays = onward(first.quadrature(24, 72)[0], others)
    power = beam.illumination.feed.power(rays.launched) * first.solid_angles(24, 72)[1]
    is_landed = np.abs(antenna.mirrors[-1].locate(rays.position_m)) <= 1
    misses_deg = beam.target.distance_deg(view_of(rays.reflected[is_landed] @ antenna.beam_frame.T), 0j)
    order = np.argsort(misses_deg)
    shares = np.cumsum(power[is_landed][order])
    miss_deg = float(misses_deg[order][np.searchsorted(shares, shares[-1] / 2)]) if len(shares) else 180.0

    width_deg = antenna.geometry.beamwidth_deg(min(beam.band_ghz)) if beam.band_ghz else _WITHOUT_FREQUENCY_DEG
    where = "from the beam's axis" if beam.target.is_pencil else "outside the coverage"
    files = "that both files have the same axes and unit" if others else "that the antenna has no subreflector"
    text = (
        f"half of the power leaves in rays more than {miss_deg:.2g}° {where}. Check reflector.feed_position_m and "
        f"[coverage], that z is along the beam, and {files}"
    )
    # A single dish may have its feed off the focus on purpose, or a coverage that only stands in for the true one.
    if others and miss_deg > _MAX_BEAMWIDTHS * width_deg:
        return [text], []
    return [], [text] if miss_deg > width_deg * (_NOTED_BEAMWIDTHS if others else 1) else []
