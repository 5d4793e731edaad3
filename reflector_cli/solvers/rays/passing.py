"""Which bodies the rays from a feed strike, or pass all round."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.obstacles import Bodies
from reflector_cli.numerics.arrays import Array, cross, dot, full_turn, length, transverse, unit, winding_number
from reflector_cli.numerics.frames import frame_toward
from reflector_cli.solvers.rays.rays import Rays, onward, trim_subreflector

_RHO, _RADIALS = np.array([0.3, 0.7, 1]), 96


def coarse_rays(mirrors: Sequence[Mirror], feed: Feed) -> Rays:
    """A few rings of rays, with the last on the rim."""
    first, *others = trim_subreflector(mirrors)
    return onward(first.on(_RHO, full_turn(_RADIALS)), others, feed.position_m)


def fine_rays(mirrors: Sequence[Mirror], feed: Feed, rings: int, radials: int) -> tuple[Rays, Array]:
    """Rays for an integral, and each one's share of their power (rings, radials)."""
    first, *others = trim_subreflector(mirrors)
    rays = onward(first.quadrature(rings, radials)[0], others, feed.position_m)
    power = feed.power(rays.launched) * first.solid_angles(rings, radials, feed.position_m)[1]
    return rays, power / power.sum()


def in_the_way(feed: Feed, rays: Rays, bodies: Bodies) -> list[int]:
    """The index of each body that `coarse_rays` strike."""
    near = np.flatnonzero(bodies.is_lit | ~_is_beside(rays, bodies))
    if not len(near := near[~bodies.is_given[near] | (bodies.radii_m[near] > 0)]):
        return []
    is_struck = struck(feed, rays, bodies, near.tolist()).any(axis=(1, 2))
    # A small feed may lie between the rays.
    for leg, passing in zip(rays.legs[1:], _passing(feed, rays, bodies.centres_m[near]), strict=True):
        is_struck |= is_surrounded(leg, *passing)
    return near[is_struck].tolist()


def _is_beside(rays: Rays, bodies: Bodies) -> Array:
    """(bodies,): whether every ray after each mirror passes clear of it, all on one side. It spares most of a cluster
    the full test.
    """
    is_beside, centres_m = np.ones(len(bodies.radii_m), bool), bodies.centres_m
    for hit, leg in zip(rays.hits, rays.legs[1:], strict=True):
        starts_m, along = hit.position_m.reshape(-1, 3), leg.reshape(-1, 3)
        outward = transverse(centres_m - starts_m.mean(axis=0), unit(along.mean(axis=0)))
        outward /= length(outward)[:, None] + 1e-30
        abreast_m = centres_m @ along.T - dot(starts_m, along)
        aside_m = dot(centres_m, outward)[:, None] - outward @ starts_m.T - abreast_m * (outward @ along.T)
        is_beside &= aside_m.min(axis=1) > bodies.radii_m
    return is_beside


def rays_return(mirrors: Sequence[Mirror], feed: Feed) -> bool:
    """Whether the first mirror reflects the rays all round their own feed, so that one of them returns to it."""
    rays = coarse_rays(mirrors, feed)
    return bool(is_surrounded(rays.legs[1], *next(_passing(feed, rays, feed.position_m[None])))[0])


def is_surrounded(leg: Array, aside: Array, is_abreast: Array) -> Array:
    """Whether any ring of rays (n, m, 3) passes all round each point. The other two are as `_passing` gives them."""
    across = [1, 1j, 0] @ frame_toward(unit(leg.mean(axis=(0, 1))))
    return np.asarray(((np.abs(winding_number(aside @ across)) > 0.5) & is_abreast.all(axis=-1)).any(axis=-1))


def struck(feed: Feed, rays: Rays, bodies: Bodies, chosen: list[int]) -> Array:
    """(chosen, n, m): whether each of the feed's rays strikes each of these bodies.

    A given body is a disc. A horn is the disc of its mouth and half a sphere behind that. Any other feed is a sphere.
    """
    centres_m, axes, radii_m, is_given, is_horn, _ = (one[chosen][:, None, None] for one in bodies)
    found = []
    for toward, leg, end in _legs(feed, rays, centres_m[:, 0, 0]):
        reach = dot(toward, axes) / (dot(leg, axes) + 1e-12)
        found.append((reach > 0) & (reach < end) & (length(reach[..., None] * leg - toward) < radii_m))
    found[0] &= bodies.is_lit[chosen, None, None]
    for aside, is_abreast in _passing(feed, rays, centres_m[:, 0, 0]):
        found.append((length(aside) < radii_m) & is_abreast & ~is_given & (~is_horn | (dot(aside, axes) >= 0)))
    return np.any(found, axis=0)


def _legs(feed: Feed, rays: Rays, points_m: Array) -> Iterator[tuple[Array, Array, Array | float]]:
    """For each leg, the vectors (points, n, m, 3) from its start to each point, its direction and its length."""
    starts = [feed.position_m, *(hit.position_m for hit in rays.hits)]
    for start, end, leg in zip(starts, [*starts[1:], None], rays.legs, strict=True):
        yield points_m[:, None, None] - start, leg, np.inf if end is None else length(end - start)


def _passing(feed: Feed, rays: Rays, points_m: Array) -> Iterator[tuple[Array, Array]]:
    """For each leg after a mirror: the shortest vector to each point, and whether the leg gets that far."""
    for toward, leg, end in islice(_legs(feed, rays, points_m), 1, None):
        along = dot(toward, leg)
        yield toward - along[..., None] * leg, (along > 0) & (along < end)


def meets_hull(mirror: Mirror, starts: Array, rays: Array) -> Array:
    """Whether each ray (..., 3) from outside passes through the mirror's convex hull, which has the same shadow."""
    points = mirror.on(np.linspace(0, 1, 7)[1:], full_turn(60)).position_m.reshape(-1, 3)
    toward = (centre := points.mean(axis=0)) - starts
    aside, radius = transverse(toward, rays), length(points - centre).max()
    # Most rays do not even meet a sphere round it.
    meets = length(aside) < radius
    toward, aside, rays, points = toward[meets], aside[meets], rays[meets], (points - centre).T
    # Seen along a ray that misses, all the points lie within half a turn round it.
    bearings = np.arctan2(cross(rays, aside) @ points, aside @ points + dot(aside, aside)[:, None])
    is_round = (np.ptp(bearings, axis=-1) > np.pi) | (length(aside) < 1e-9 * radius)
    meets[meets.copy()] = is_round & ((rays @ points).max(axis=-1) > -dot(toward, rays))
    return meets
