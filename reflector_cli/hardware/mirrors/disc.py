"""A flat disc, which stands for the body of a feed."""

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.grid import Grid


class DiscMirror(Mirror):
    """It lies in the xy-plane of `frame`, and its normal is that frame's z axis."""

    grid = Grid(4, 8)

    def __init__(self, centre_m: Array, frame: Array, radius_m: float) -> None:
        self._centre_m, self.frame, self.radius_m = centre_m, frame, radius_m

    def at(self, rho: Array, phi: Array) -> MirrorPoints:
        place = self.radius_m * rho * np.exp(1j * phi)
        position_m = self._centre_m + np.stack([place.real, place.imag], axis=-1) @ self.frame[:2]
        return MirrorPoints(position_m, self.line(position_m), self.radius_m * np.abs(place))

    def line(self, position_m: Array) -> Array:
        return np.broadcast_to(self.frame[2], position_m.shape)

    def locate(self, position_m: Array) -> Array:
        return (position_m - self._centre_m) @ (self.frame[0] + 1j * self.frame[1]) / self.radius_m
