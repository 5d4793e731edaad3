"""A mirror that is cut from a larger one."""

from collections.abc import Callable

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array


class TrimmedMirror(Mirror):
    """`share` gives the whole mirror's ρ at the new rim, for each φ."""

    def __init__(self, whole: Mirror, share: Callable[[Array], Array], corners: Array, min_radials: int) -> None:
        self._whole, self._share, self.grid = whole, share, whole.grid
        self.corners, self.min_radials, self.has_tip = corners, min_radials, whole.has_tip

    @property
    def untrimmed(self) -> Mirror:
        return self._whole

    def at(self, rho: Array, phi: Array) -> MirrorPoints:
        share = self._share(phi)
        points = self._whole.at(rho * share, phi)
        return MirrorPoints(points.position_m, points.normal, points.area * share)

    def line(self, position_m: Array) -> Array:
        return self._whole.line(position_m)

    def rough_reach_m(self, starts: Array, rays: Array) -> Array:
        return self._whole.rough_reach_m(starts, rays)

    def locate(self, position_m: Array) -> Array:
        place = self._whole.locate(position_m)
        return place / self._share(np.angle(place))
