"""The polar grid on the feed's cone."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array, full_turn
from reflector_cli.antenna.frames import direction, frame_at


@dataclass(frozen=True)
class Grid:
    """J rings evenly spaced in θ′, and K radials in φ′. Node arrays are (J + 1, K); row 0 is the centre."""

    J: int
    K: int
    theta_0_deg: float
    theta_c_deg: float

    @property
    def half_angle(self) -> float:
        return float(np.radians(self.theta_c_deg))

    @property
    def frame(self) -> Array:
        """The cone's frame (′)."""
        return frame_at(180 - self.theta_0_deg)

    @property
    def theta(self) -> Array:
        """θ′ of the centre and each ring, radians, (J + 1,)."""
        return np.linspace(0, self.half_angle, self.J + 1)

    @property
    def phi(self) -> Array:
        """φ′ of each radial, radians, (K,)."""
        return full_turn(self.K)

    @property
    def directions(self) -> Array:
        """Each node's unit vector in the main frame, (J + 1, K, 3)."""
        return direction(self.theta[:, None], self.phi) @ self.frame

    @property
    def log_r_offset(self) -> Array:
        """ln r − L = ln(1 + |η|²) at each node, by equations (1) and (4); (J + 1, K)."""
        x, y, z = np.moveaxis(self.directions, -1, 0)
        return np.log(4 / (x * x + y * y + (1 - z) ** 2))
