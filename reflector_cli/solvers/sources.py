"""What illuminates a mirror."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.mirrors.mirror import MirrorPoints
from reflector_cli.numerics.arrays import Array, cross, length, unit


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

    def electric(self, position_m: Array, magnetic: Array) -> Array:
        """E (..., 3) where ηH is known; by default that of a plane wave along the rays."""
        return cross(magnetic, self.rays(position_m))

    def expect(self, count: int) -> None:  # noqa: B027
        """A hint that `magnetic` is about to be asked for this many points."""

    @property
    def parts(self) -> Sequence["Source"]:
        """The waves that it is the sum of, each with its own rays."""
        return [self]

    def rays(self, position_m: Array) -> Array:
        return unit(position_m - self.centre_m)


@dataclass
class PointRays(Source):
    """Only the rays of a wave, for choosing how to sample it."""

    centre_m: Array
    wavenumber: float
    ripple: float = 0.0

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        raise NotImplementedError


@dataclass(eq=False)
class FeedSource(Source):
    feed: Feed
    wavenumber: float

    def __post_init__(self) -> None:
        self.centre_m = self.feed.position_m

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        return self._spread(self.feed.magnetic_field, points.position_m)

    def electric(self, position_m: Array, magnetic: Array) -> Array:
        return self._spread(self.feed.electric_field, position_m)

    def far_field(self, directions: Array) -> Array:
        """The feed's own field (..., 3), with its phase referred to the origin."""
        phase = np.exp(1j * self.wavenumber * (directions @ self.centre_m))
        return self.feed.field(directions, self.wavenumber) * phase[..., None]

    def _spread(self, pattern: Callable[[Array, Array, float], Array], position_m: Array) -> Array:
        r = length(offset_m := position_m - self.centre_m)
        return pattern(offset_m / r[..., None], r, self.wavenumber) * (np.exp(-1j * self.wavenumber * r) / r)[..., None]


class SumSource(Source):
    """Several waves on one mirror. Each has a sign, which is −1 if it arrives from behind."""

    def __init__(self, parts: Sequence[Source], signs: Sequence[float]) -> None:
        self._parts, self._signs = parts, signs
        self.wavenumber, self.centre_m = parts[0].wavenumber, parts[0].centre_m

    @property
    def parts(self) -> Sequence[Source]:
        return self._parts

    def magnetic(self, points: MirrorPoints, rho: Array, phi: Array) -> Array:
        fields = [sign * one.magnetic(points, rho, phi) for one, sign in zip(self._parts, self._signs, strict=True)]
        return np.sum(fields, axis=0)

    def expect(self, count: int) -> None:
        for one in self._parts:
            one.expect(count)
