"""How a feed faces the mirror that it illuminates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, angle_between, full_turn, unit


@dataclass(frozen=True)
class Mount:
    """`frame` is the feed's. `mirror` lies in the directions that the real one will, to within its shaping.

    An edge taper holds at `taper_angle`, in radians from the feed's axis; a second one, for y, toward `y_taper_ray`,
    a unit vector in the feed's frame. `to_narrow` tells a user how to make the mirror subtend less.
    """

    frame: Array
    mirror: Mirror
    taper_angle: float
    y_taper_ray: Array
    to_narrow: str

    def directions(self, rings: int, radials: int) -> Array:
        """Unit vectors (rings, radials, 3) in the feed's frame, from the mirror's centre out to its rim."""
        return unit(self.mirror.on(np.linspace(0, 1, rings), full_turn(radials)).position_m) @ self.frame.T

    @cached_property
    def reach_deg(self) -> float:
        """The widest angle from the feed's axis to the rim."""
        return round(float(np.degrees(angle_between(unit(self.mirror.rim_m(360)), self.frame[2]).max())), 9)
