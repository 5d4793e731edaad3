"""An antenna's geometry in both forms: by the feed's cone, and by aperture, focal length and offset."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.arrays import length


@dataclass(frozen=True)
class Dimensions:
    """The cone is the one through the near and far edges of the mirror that the feed illuminates.

    The rest is the main reflector's, in the beam's frame. `focal_length_m` is that of the paraboloid through its point
    over the aperture's centre. `offset_m` runs from its axis to the centre, `clearance_m` to the near edge.
    """

    theta_0_deg: float
    theta_c_deg: float
    aperture_m: tuple[float, float]
    focal_length_m: float
    offset_m: float
    clearance_m: float


def dimensions(antenna: Antenna) -> Dimensions:
    first, main, geometry = antenna.mirrors[0], antenna.mirrors[-1], antenna.geometry
    frame, (x, _, z) = geometry.beam_frame, first.centre_m
    rays = first.on(np.ones(1), np.array([0, np.pi])).position_m[0]
    # From −z toward +x, and counted from the centre's so that no edge wraps round.
    centre = -z + 1j * x
    edges = np.degrees(np.angle(centre) + np.angle((-rays[:, 2] + 1j * rays[:, 0]) / centre))

    rim = (main.rim_m(2880) - geometry.focus_m) @ frame.T
    low, high = rim.min(axis=0), rim.max(axis=0)
    middle = (low + high) / 2
    start = geometry.focus_m + np.array([*middle[:2], high[2]]) @ frame
    point = frame @ (main.meet(start[None], -frame[2:]).position_m[0] - geometry.focus_m)
    return Dimensions(
        theta_0_deg=float(edges.mean()),
        theta_c_deg=float(np.ptp(edges) / 2),
        aperture_m=(float(high[0] - low[0]), float(high[1] - low[1])),
        focal_length_m=float(length(point) - point[2]) / 2,
        offset_m=float(middle[0]),
        clearance_m=float(low[0] if middle[0] > -1e-9 else -high[0]),
    )
