"""What lights a mirror."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array, length, unit
from reflector_cli.antenna.feeds.feed import Feed
from reflector_cli.antenna.mirrors.mirror import MirrorPoints


class Source(ABC):
    """A field in the main frame, scaled so that far away r²·|E|² is the directivity. Time runs as exp(+jωt).

    `wavenumber` is in rad/m, and the rays come from `centre_m`, or seem to.
    """

    wavenumber: float
    centre_m: Array

    @abstractmethod
    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        """ηH (n, m, 3) at the `points` of the mirror that it lights, which lie at every pair of ρ (n,) and φ (m,)."""

    def rays(self, position_m: Array) -> Array:
        return unit(position_m - self.centre_m)


@dataclass
class FeedSource(Source):
    feed: Feed
    wavenumber: float

    def __post_init__(self) -> None:
        self.centre_m = self.feed.position_m

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        r = length(points.position_m - self.centre_m)
        pattern = self.feed.magnetic_field(self.rays(points.position_m), r, self.wavenumber)
        return pattern * (np.exp(-1j * self.wavenumber * r) / r)[..., None]
