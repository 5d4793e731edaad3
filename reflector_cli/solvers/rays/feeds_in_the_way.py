"""Which feeds stand in the rays of a beam, where a feed has a size or there are several.

`chosen` are indices into the antenna's `Horns`.
"""

from collections.abc import Iterator
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam, names_text
from reflector_cli.design.horns import Bodies
from reflector_cli.numerics.arrays import Array, dot, full_turn, length, unit, winding_number
from reflector_cli.numerics.frames import frame_toward
from reflector_cli.solvers.rays.rays import Rays, onward, trim_subreflector

_RHO, _RADIALS = np.array([0.3, 0.7, 1]), 96
_FINE = 32, 64  # rings and radials, for a share of the power
_MAX_LOST_SHARE = 0.1  # it costs about 1 dB at the peak; for more, a disc is too rough a model of a horn
_KNOWN: WeakKeyDictionary[Antenna, dict[tuple[object, str], list[int]]] = WeakKeyDictionary()


def feeds_in_the_way(antenna: Antenna, beam: Beam) -> list[int]:
    """The index of each horn that the beam's rays strike. A lone point is not tested here."""
    if not (beam.cluster.has_several or beam.feed.horn or beam.spec.feed.body_m):
        return []
    if (name := (beam.cluster, beam.name)) not in (known := _KNOWN.setdefault(antenna, {})):
        known[name] = in_the_way(beam, coarse_rays(antenna, beam), beam.cluster.horns.bodies(beam))
    return known[name]


def coarse_rays(antenna: Antenna, beam: Beam) -> Rays:
    """A few rings of rays, with the last on the rim."""
    first, *others = trim_subreflector(antenna.mirrors)
    return onward(first.on(_RHO, full_turn(_RADIALS)), others, beam.feed.position_m)


def fine_rays(antenna: Antenna, beam: Beam, rings: int, radials: int) -> tuple[Rays, Array]:
    """Rays for an integral, and each one's share of their power (rings, radials)."""
    first, *others = trim_subreflector(antenna.mirrors)
    rays = onward(first.quadrature(rings, radials)[0], others, beam.feed.position_m)
    power = beam.feed.power(rays.launched) * first.solid_angles(rings, radials, beam.feed.position_m)[1]
    return rays, power / power.sum()


def in_the_way(beam: Beam, rays: Rays, bodies: Bodies) -> list[int]:
    """Of `coarse_rays`."""
    every = [*range(len(bodies.radii_m))]
    is_struck = struck(beam, rays, bodies, every).any(axis=(1, 2))
    # A small feed may lie between the rays.
    for leg, passing in zip(rays.legs[1:], _passing(beam, rays, bodies.centres_m), strict=True):
        is_struck |= is_surrounded(leg, *passing)
    return np.flatnonzero(is_struck & ~(bodies.is_given & (bodies.radii_m == 0))).tolist()


def rays_return(antenna: Antenna, beam: Beam) -> bool:
    """Whether the first mirror reflects the beam's rays all round its own feed, so that one of them returns to it."""
    rays = coarse_rays(antenna, beam)
    return bool(is_surrounded(rays.legs[1], *next(_passing(beam, rays, beam.feed.position_m[None])))[0])


def is_surrounded(leg: Array, aside: Array, is_abreast: Array) -> Array:
    """Whether any ring of rays (n, m, 3) passes all round each point. The other two are as `_passing` gives them."""
    across = [1, 1j, 0] @ frame_toward(unit(leg.mean(axis=(0, 1))))
    return np.asarray(((np.abs(winding_number(aside @ across)) > 0.5) & is_abreast.all(axis=-1)).any(axis=-1))


def struck(beam: Beam, rays: Rays, bodies: Bodies, chosen: list[int]) -> Array:
    """(chosen, n, m): whether each of the beam's rays strikes each of these feeds.

    A given body is a disc. A horn is the disc of its mouth and half a sphere behind that. Any other feed is a sphere.
    """
    (centres_m, axes, radii_m, is_given, is_horn), found = (one[chosen][:, None, None] for one in bodies), []
    for toward, leg, end in _legs(beam, rays, centres_m[:, 0, 0]):
        reach = dot(toward, axes) / (dot(leg, axes) + 1e-12)
        found.append((reach > 0) & (reach < end) & (length(reach[..., None] * leg - toward) < radii_m))
    found[0] &= is_ahead(beam, bodies)[chosen, None, None]
    for aside, is_abreast in _passing(beam, rays, centres_m[:, 0, 0]):
        found.append((length(aside) < radii_m) & is_abreast & ~is_given & (~is_horn | (dot(aside, axes) >= 0)))
    return np.any(found, axis=0)


def is_ahead(beam: Beam, bodies: Bodies) -> Array:
    """(n,). A horn that stands beside the beam's own, and not well ahead of it, can only overlap it."""
    horns = beam.cluster.horns
    ahead_m = dot(horns.positions_m - beam.feed.position_m, bodies.axes)
    return (ahead_m > bodies.radii_m) & (np.arange(len(horns)) != horns.index(beam))


def _legs(beam: Beam, rays: Rays, points_m: Array) -> Iterator[tuple[Array, Array, Array | float]]:
    """For each leg, the vectors (points, n, m, 3) from its start to each point, its direction and its length."""
    starts = [beam.feed.position_m, *(hit.position_m for hit in rays.hits)]
    for start, end, leg in zip(starts, [*starts[1:], None], rays.legs, strict=True):
        yield points_m[:, None, None] - start, leg, np.inf if end is None else length(end - start)


def _passing(beam: Beam, rays: Rays, points_m: Array) -> Iterator[tuple[Array, Array]]:
    """For each leg after a mirror: the shortest vector to each point, and whether the leg gets that far."""
    for toward, leg, end in islice(_legs(beam, rays, points_m), 1, None):
        along = dot(toward, leg)
        yield toward - along[..., None] * leg, (along > 0) & (along < end)


def feed_blockage_failures(antenna: Antenna, beams: list[Beam]) -> list[str]:
    """For each of several beams that loses much of its power to horns. Only a horn whose size is known counts."""
    failures = []
    for beam in (beam for beam in beams if beam.cluster.has_several):
        horns = beam.cluster.horns
        if not (chosen := [index for index in feeds_in_the_way(antenna, beam) if horns.feeds[index].horn]):
            continue
        rays, shares = fine_rays(antenna, beam, *_FINE)
        if (share := shares[struck(beam, rays, horns.bodies(beam), chosen).any(axis=0)].sum()) > _MAX_LOST_SHARE:
            failures.append(
                f"{share:.0%} of the power of {names_text([beam])} strikes a horn (of {_owners(beam, chosen)}), so its "
                f"computed field is not the true one; {_MAX_LOST_SHARE:.0%} is allowed"
            )
    return failures


def feed_blockage_warnings(antenna: Antenna, beams: list[Beam]) -> list[str]:
    found = {beam: chosen for beam in beams if (chosen := feeds_in_the_way(antenna, beam))}
    if not found:
        return []
    what = "the feed is in the path of the reflected rays"
    if beams[0].cluster.has_several:
        owners = _owners(beams[0], sorted(set().union(*found.values())))
        what = f"the rays of {names_text([*found])} strike the feed of {owners}"
    return [what]


def _owners(beam: Beam, chosen: list[int]) -> str:
    return names_text([beam.cluster.horns.groups[index][0] for index in chosen])
