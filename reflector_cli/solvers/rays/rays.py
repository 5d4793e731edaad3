"""Rays from the feed, followed through a chain of mirrors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.hardware.mirrors.trimmed import TrimmedMirror
from reflector_cli.numerics.arrays import Array, full_turn, unit
from reflector_cli.numerics.spline import PeriodicSpline

# A subreflector is trimmed on these radials, from these rings, until its rays land this near to the rim in ρ.
_RADIALS, _RINGS = 144, np.array([0.05, 0.45, 0.6, 0.7, 0.8, 0.88, 0.94, 0.98, 1])
_LANDED, _MAX_STEPS = 1e-6, 8


@dataclass(frozen=True)
class Rays:
    """`hits` has a member for each mirror, and `legs` the unit vectors (n, m, 3) before, between and after them."""

    hits: list[MirrorPoints]
    legs: list[Array]

    @property
    def launched(self) -> Array:
        return self.legs[0]

    @property
    def position_m(self) -> Array:
        """The points on the main reflector."""
        return self.hits[-1].position_m

    @property
    def reflected(self) -> Array:
        """The rays that leave the main reflector."""
        return self.legs[-1]


class Chain(tuple[Mirror, ...]):
    """Mirrors in the order that a ray meets them. It keeps the result of `trim_subreflector`, which many ask for."""

    @cached_property
    def trimmed(self) -> "Chain":
        if len(self) == 1 or (share := _lit_share(self)) is None:
            return _Trimmed(self)
        return _Trimmed([TrimmedMirror(self[0], PeriodicSpline(share), np.empty(0), 0), *self[1:]])


class _Trimmed(Chain):
    @property
    def trimmed(self) -> Chain:
        return self


def trim_subreflector(mirrors: Sequence[Mirror]) -> Chain:
    """The mirrors, with the first one trimmed to the part whose rays reach the last."""
    return (mirrors if isinstance(mirrors, Chain) else Chain(mirrors)).trimmed


def _lit_share(mirrors: Sequence[Mirror]) -> Array | None:
    """The first mirror's ρ, on each radial, at which the rays first pass the last one's rim; None if they never do.

    Where a refined mirror folds the rays, they may come back inside further out. So the place is kept in a bracket.
    """

    def beyond(first: MirrorPoints) -> Array:
        return np.minimum(np.abs(mirrors[-1].locate(onward(first, mirrors[1:]).position_m)) - 1, 1)

    phi, share = full_turn(_RADIALS), np.ones(_RADIALS)
    if (found := beyond(mirrors[0].on(_RINGS, phi))).max() < 1e-4:
        return None
    left = np.flatnonzero((found > 0).any(axis=0))
    outer = np.maximum((found[:, left] > 0).argmax(axis=0), 1)
    ends, values = _RINGS[[outer - 1, outer]], found[[outer - 1, outer], left]
    for _ in range(_MAX_STEPS):
        share[left] = rho = ends[0] + (ends[1] - ends[0]) * np.clip(values[0] / (values[0] - values[1]), 0, 1)
        value, columns = beyond(mirrors[0].at(rho, phi[left])), np.arange(len(left))
        # False position. The end that stays is given less weight, as by Anderson and Björck (BIT 13, 1973).
        side = (value > 0).astype(int)
        values[1 - side, columns] *= np.maximum(1 - value / (values[side, columns] + 1e-30), 0.5)
        ends[side, columns], values[side, columns] = rho, value
        if not (is_left := np.abs(value) > _LANDED).any():
            break
        left, ends, values = left[is_left], ends[:, is_left], values[:, is_left]
    return share


def follow(mirrors: Sequence[Mirror], rho: Array, phi: Array) -> Rays:
    """The rays through every pair of ρ (n,) and φ (m,) on the first mirror."""
    return onward(mirrors[0].on(rho, phi), mirrors[1:])


def onward(
    first: MirrorPoints, others: Sequence[Mirror], feed_m: Array | float = 0.0, near: Sequence[MirrorPoints] = ()
) -> Rays:
    """The rays through given points of the first mirror. `near` are the hits on the `others` of very close rays."""
    hits, legs = [first], [unit(first.position_m - feed_m)]
    legs.append(first.reflect(legs[0]))
    for index, mirror in enumerate(others):
        starts, rays = hits[-1].position_m, legs[-1]
        hits.append(mirror.meet_near(starts, rays, near[index]) if near else mirror.meet(starts, rays))
        legs.append(hits[-1].reflect(legs[-1]))
    return Rays(hits, legs)
