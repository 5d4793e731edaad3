"""Polar grids on the unit disc, which parametrises every mirror."""

from dataclasses import dataclass, field

import numpy as np

from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.frames import direction, frame_at, frame_toward

MAX_CONE_DEG = 85  # the widest half-angle of a subreflector, as the feed sees it


@dataclass(frozen=True)
class Grid:
    """J rings and K radials. Node arrays are (J + 1, K); row 0 is the centre.

    Rings are evenly spaced in s, and lie at ρ = sin(c·s)/sin c: a `crowding` c near π/2 packs them at the rim.
    """

    J: int
    K: int
    crowding: float = field(default=0.0, kw_only=True)

    def radius(self, ring: Array) -> Array:
        """ρ at ring numbers, which need not be whole."""
        even = ring / self.J
        return np.sin(self.crowding * even) / np.sin(self.crowding) if self.crowding else even

    @property
    def rho(self) -> Array:
        """ρ of the centre and each ring, (J + 1,)."""
        return self.radius(np.arange(self.J + 1))

    @property
    def phi(self) -> Array:
        """The angle of each radial, radians, (K,)."""
        return full_turn(self.K)

    @property
    def chart_radii(self) -> Array:
        """The rings' radii in the chart where the solver takes its differences."""
        return self.rho


@dataclass(frozen=True)
class ConeGrid(Grid):
    """The disc as a cone of directions from the feed, with θ′ = ρ·θ_c. A mirror that `has_tip` is pointed at θ′ = 0."""

    theta_0_deg: float
    theta_c_deg: float
    has_tip: bool = field(default=False, kw_only=True)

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
        return self.half_angle * self.rho

    @property
    def chart_radii(self) -> Array:
        return np.tan(self.theta / 2)

    @property
    def directions(self) -> Array:
        """Each node's unit vector in the main frame, (J + 1, K, 3)."""
        return direction(self.theta[:, None], self.phi) @ self.frame


@dataclass(frozen=True)
class AimedConeGrid(ConeGrid):
    """A cone whose unit `axis` may lie outside the main frame's xz-plane."""

    axis: tuple[float, ...] = field(kw_only=True)

    @staticmethod
    def about(axis: Array, half_angle: float, J: int, K: int, has_tip: bool = False) -> "AimedConeGrid":
        theta_0_deg, theta_c_deg = np.degrees([np.arctan2(axis[0], -axis[2]), half_angle]).tolist()
        return AimedConeGrid(J, K, theta_0_deg, theta_c_deg, has_tip=has_tip, axis=tuple(axis.tolist()))

    @property
    def frame(self) -> Array:
        return frame_toward(np.array(self.axis))


def log_r_offset(directions: Array) -> Array:
    """ln r − L = ln(1 + |η|²) toward unit vectors (..., 3), by the paper's (1) and (4). It is kept finite at +z."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.log(4 / np.maximum(x * x + y * y + (1 - z) ** 2, 1e-16))
