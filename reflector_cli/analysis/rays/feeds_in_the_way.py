"""Which feeds stand in the rays of a beam, where a feed has a size or there are several.

`chosen` are indices into the antenna's `Horns`.
"""

from collections.abc import Iterator
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np

from reflector_cli.analysis.rays.rays import Rays, onward, trim_subreflector
from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.arrays import Array, dot, full_turn, length, unit, winding_number
from reflector_cli.antenna.beam import Beam, names_text
from reflector_cli.antenna.frames import frame_toward

_RHO, _RADIALS = np.array([0.3, 0.7, 1]), 96
_FINE = 32, 64  # rings and radials, for a share of the power
_MAX_LOST_SHARE = 0.1  # it costs about 1 dB at the peak, which the far field does not include
_KNOWN: WeakKeyDictionary[Antenna, dict[tuple[object, str], list[int]]] = WeakKeyDictionary()


def feeds_in_the_way(antenna: Antenna, beam: Beam) -> list[int]:
    """The index of each horn that the beam's rays strike. A lone point is not tested here."""
    if not (beam.cluster.has_several or beam.feed.horn):
        return []
    if (name := (beam.cluster, beam.name)) not in (known := _KNOWN.setdefault(antenna, {})):
        first, *others = trim_subreflector(antenna.mirrors)
        known[name] = _in_the_way(beam, onward(first.on(_RHO, full_turn(_RADIALS)), others, beam.feed.position_m))
    return known[name]


def _in_the_way(beam: Beam, rays: Rays) -> list[int]:
    every = [*range(len(beam.cluster.horns))]
    is_struck = struck(beam, rays, every).any(axis=(1, 2))
    # A small feed may lie between the rays. It then has them all round it.
    for leg, (aside, is_abreast) in zip(rays.legs[1:], _passing(beam, rays, every), strict=True):
        across = [1, 1j, 0] @ frame_toward(unit(leg.mean(axis=(0, 1))))
        is_struck |= ((np.abs(winding_number(aside @ across)) > 0.5) & is_abreast.all(axis=2)).any(axis=1)
    return np.flatnonzero(is_struck).tolist()


def struck(beam: Beam, rays: Rays, chosen: list[int]) -> Array:
    """(chosen, n, m): whether each of the beam's rays strikes each of these horns.

    A horn is the disc of its mouth and half a sphere behind that. A feed whose mouth is not known is a whole sphere.
    """
    horns, found = beam.cluster.horns, []
    radii_m, axes = horns.diameters_m[chosen, None, None] / 2, horns.axes[chosen, None, None]
    for toward, leg, end in _legs(beam, rays, chosen):
        reach = dot(toward, axes) / (dot(leg, axes) + 1e-12)
        found.append((reach > 0) & (reach < end) & (length(reach[..., None] * leg - toward) < radii_m))
    # A horn that stands beside the beam's own, and not well ahead of it, can only overlap it.
    ahead_m = np.array([horns.feeds[index].position_m - beam.feed.position_m for index in chosen])[:, None, None]
    found[0] &= dot(ahead_m, axes) > radii_m
    is_whole = np.array([not horns.feeds[index].horn for index in chosen])[:, None, None]
    for aside, is_abreast in _passing(beam, rays, chosen):
        found.append((length(aside) < radii_m) & is_abreast & (is_whole | (dot(aside, axes) >= 0)))
    return np.any(found, axis=0)


def _legs(beam: Beam, rays: Rays, chosen: list[int]) -> Iterator[tuple[Array, Array, Array | float]]:
    """For each leg, the vectors (chosen, n, m, 3) from its start to each mouth, its direction and its length."""
    starts, mouths_m = [beam.feed.position_m, *(hit.position_m for hit in rays.hits)], beam.cluster.horns.mouths_m
    for start, end, leg in zip(starts, [*starts[1:], None], rays.legs, strict=True):
        yield mouths_m[chosen, None, None] - start, leg, np.inf if end is None else length(end - start)


def _passing(beam: Beam, rays: Rays, chosen: list[int]) -> Iterator[tuple[Array, Array]]:
    """For each leg after a mirror: the shortest vector to each mouth, and whether the leg gets that far."""
    for toward, leg, end in islice(_legs(beam, rays, chosen), 1, None):
        along = dot(toward, leg)
        yield toward - along[..., None] * leg, (along > 0) & (along < end)


def feed_blockage_failures(antenna: Antenna, beams: list[Beam]) -> list[str]:
    """For each of several beams that loses much of its power to horns. Only a horn whose size is known counts."""
    failures = []
    for beam in (beam for beam in beams if beam.cluster.has_several):
        horns = beam.cluster.horns
        if not (chosen := [index for index in feeds_in_the_way(antenna, beam) if horns.feeds[index].horn]):
            continue
        first, *others = trim_subreflector(antenna.mirrors)
        rays = onward(first.quadrature(*_FINE)[0], others, beam.feed.position_m)
        power = beam.feed.power(rays.launched) * first.solid_angles(*_FINE, beam.feed.position_m)[1]
        if (share := power[struck(beam, rays, chosen).any(axis=0)].sum() / power.sum()) > _MAX_LOST_SHARE:
            failures.append(
                f"{share:.0%} of the power of {names_text([beam])} strikes a horn (of {_owners(beam, chosen)}), so its "
                f"computed field is not the true one; {_MAX_LOST_SHARE:.0%} is allowed"
            )
    return failures


def feed_blockage_warnings(antenna: Antenna, beams: list[Beam]) -> list[str]:
    found = {beam: chosen for beam in beams if (chosen := feeds_in_the_way(antenna, beam))}
    if not found:
        return []
    what = "the horn is in the path of the reflected rays"
    if beams[0].cluster.has_several:
        owners = _owners(beams[0], sorted(set().union(*found.values())))
        what = f"the rays of {names_text([*found])} strike the feed of {owners}"
    return [f"{what}, and the far field does not include that blockage"]


def _owners(beam: Beam, chosen: list[int]) -> str:
    return names_text([beam.cluster.horns.groups[index][0] for index in chosen])
