"""What illuminates a mirror."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array, cross, length, unit
from reflector_cli.antenna.feeds.feed import Feed
from reflector_cli.antenna.mirrors.mirror import MirrorPoints


class Source(ABC):
    """A field in the main frame, scaled so that far away r²·|E|² is the directivity. Time runs as exp(+jωt).

    `wavenumber` is in rad/m, and the rays come from `centre_m`, or seem to.
    """

    wavenumber: float
    centre_m: Array
    # How far, in radians, waves that must be sampled arrive from the rays' direction.
    ripple = 0.0

    @abstractmethod
    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        """ηH (n, m, 3) at the `points` of the mirror that it illuminates, at every pair of ρ (n,) and φ (m,)."""

    def electric(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        """E, likewise; by default that of a plane wave along the rays."""
        return cross(self.magnetic(points, rho, phi), self.rays(points.position_m))

    def rays(self, position_m: Array) -> Array:
        return unit(position_m - self.centre_m)


@dataclass
class FeedSource(Source):
    feed: Feed
    wavenumber: float

    def __post_init__(self) -> None:
        self.centre_m = self.feed.position_m

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        return self._spread(self.feed.magnetic_field, points.position_m)

    def electric(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        return self._spread(self.feed.electric_field, points.position_m)

    def far_field(self, directions: Array) -> Array:
        """The feed's own field (..., 3), with its phase referred to the origin."""
        phase = np.exp(1j * self.wavenumber * (directions @ self.centre_m))
        return self.feed.field(directions, self.wavenumber) * phase[..., None]

    def _spread(self, pattern: Callable[[Array, Array, float], Array], position_m: Array) -> Array:
        r = length(position_m - self.centre_m)
        return pattern(self.rays(position_m), r, self.wavenumber) * (np.exp(-1j * self.wavenumber * r) / r)[..., None]
