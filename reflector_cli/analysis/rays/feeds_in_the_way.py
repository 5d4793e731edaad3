"""Which feeds stand in the rays of a beam, where a feed has a size or there are several."""

import numpy as np

from reflector_cli.analysis.rays.rays import onward, trim_subreflector
from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.arrays import dot, full_turn, length, unit, winding_number
from reflector_cli.antenna.beam import Beam
from reflector_cli.antenna.cluster import names_text
from reflector_cli.antenna.frames import frame_toward

_RHO, _RADIALS = np.linspace(0, 1, 7)[1:], 96


def feeds_in_the_way(antenna: Antenna, beam: Beam) -> list[Beam]:
    """A beam of each horn whose aperture is in the rays that leave the antenna. A lone point is not tested here."""
    cluster = beam.cluster
    if not (cluster.has_several or beam.feed.horn):
        return []
    feeds = [group[0].feed for group in cluster.horns]
    first, *others = trim_subreflector(antenna.mirrors)
    rays = onward(first.on(_RHO, full_turn(_RADIALS)), others, beam.feed.position_m)
    toward = (
        np.array([feed.origin_m if feed.horn else feed.position_m for feed in feeds])[:, None, None] - rays.position_m
    )
    along = dot(toward, rays.reflected)
    aside = toward - along[..., None] * rays.reflected
    # A feed that is between the rays has them all round it.
    across = [1, 1j, 0] @ frame_toward(unit(rays.reflected.mean(axis=(0, 1))))
    is_inside = (np.abs(winding_number(aside @ across)) > 0.5).any(axis=1)
    is_touched = length(aside).min(axis=(1, 2)) < np.array(cluster.diameters_m) / 2
    is_blocking = (is_inside | is_touched) & (along.mean(axis=(1, 2)) > 0)
    return [group[0] for group, blocks in zip(cluster.horns, is_blocking, strict=True) if blocks]


def feed_blockage_warnings(antenna: Antenna, beams: list[Beam]) -> list[str]:
    found = {beam: blocking for beam in beams if (blocking := feeds_in_the_way(antenna, beam))}
    if not found:
        return []
    what = "the horn is in the path of the reflected rays"
    if beams[0].cluster.has_several:
        struck = names_text([one for some in found.values() for one in some])
        what = f"the rays of {names_text([*found])} strike the feed of {struck}"
    return [f"{what}, and the far field does not include that blockage; {antenna.geometry.to_clear_feed}"]
