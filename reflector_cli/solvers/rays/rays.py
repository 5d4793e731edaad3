"""Rays from the feed, followed through a chain of mirrors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.hardware.mirrors.trimmed import TrimmedMirror
from reflector_cli.numerics.arrays import Array, full_turn, unit
from reflector_cli.numerics.spline import PeriodicSpline

_RADIALS, _STEP = 144, 1e-5  # on which a subreflector is trimmed, and the step in ρ of a difference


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
    """The first mirror's ρ, on each radial, whose ray lands on the last one's rim; None if no ray lands beyond it."""
    phi, share, left = full_turn(_RADIALS), np.ones(_RADIALS), np.arange(_RADIALS)
    for step in range(8):
        before = share[left]
        rays = onward(mirrors[0].at(before - np.array([[0], [_STEP]]), phi[left]), mirrors[1:])
        reach, inner = np.abs(mirrors[-1].locate(rays.position_m))
        if not step and reach.max() < 1 + 1e-4:
            return None
        share[left] = np.clip(before - (reach - 1) * _STEP / (reach - inner), before / 2, 1)
        if not len(left := left[np.abs(share[left] - before) > 3e-4]):
            break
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
