"""Rays from the feed, followed through a chain of mirrors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.hardware.mirrors.trimmed import TrimmedMirror
from reflector_cli.numerics.arrays import Array, unit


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


def trim_subreflector(mirrors: Sequence[Mirror]) -> list[Mirror]:
    """The mirrors, with the first one trimmed to the part whose rays reach the last."""
    phi = np.linspace(0, 2 * np.pi, 145)

    def landing(rho: Array) -> Array:
        return np.abs(mirrors[-1].locate(onward(mirrors[0].at(rho, phi), mirrors[1:]).position_m))

    share = np.ones(len(phi))
    if (reach := landing(share)).max() < 1 + 1e-4:
        return [*mirrors]
    for _ in range(8):
        before, share = share, np.clip(share - (reach - 1) * 1e-6 / (reach - landing(share - 1e-6)), share / 2, 1)
        if np.abs(share - before).max() < 1e-3:
            break
        reach = landing(share)
    share[-1] = share[0]
    return [TrimmedMirror(mirrors[0], CubicSpline(phi, share, bc_type="periodic"), np.empty(0), 0), *mirrors[1:]]


def follow(mirrors: Sequence[Mirror], rho: Array, phi: Array) -> Rays:
    """The rays through every pair of ρ (n,) and φ (m,) on the first mirror."""
    return onward(mirrors[0].on(rho, phi), mirrors[1:])


def onward(first: MirrorPoints, others: Sequence[Mirror], feed_m: Array | float = 0.0) -> Rays:
    """The rays through given points of the first mirror."""
    hits, legs = [first], [unit(first.position_m - feed_m)]
    legs.append(first.reflect(legs[0]))
    for mirror in others:
        hits.append(mirror.meet(hits[-1].position_m, legs[-1]))
        legs.append(hits[-1].reflect(legs[-1]))
    return Rays(hits, legs)
