"""Finds the metal that stands in a beam's way: the subreflector, the bodies of feeds, and struts.

Rays decide what is in the way, so that an antenna with a clear aperture costs the field solvers nothing.
"""

from collections.abc import Sequence

import numpy as np

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.design.design import Design
from reflector_cli.design.horns import Horns
from reflector_cli.hardware.feeds.clearance import refuse_touching
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.obstacles import Bodies, FeedBody, Obstacles, Strut
from reflector_cli.numerics.arrays import dot, length
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.rays.passing import coarse_rays, fine_rays, in_the_way, is_surrounded, meets_hull, struck
from reflector_cli.solvers.rays.rays import Rays

# A feed in the subreflector's shadow gets an assumed body only if that would block more of the power than this.
_MAX_HIDDEN_SHARE = 0.03
_NOTED_SHARE = 0.001  # for a feed beside the beam; less than this changes the peak by under 0.01 dB
_WALLS = {"corrugated": 0.25, "smooth": 0.05}  # in wavelengths; corrugations are a quarter of one deep

_FINE = 40, 96  # rings and radials, for that share
_FRESNEL_SHARE = 0.6  # of the first Fresnel zone's radius: the usual clearance of a radio path


def find_obstacles(
    antenna: Antenna,
    design: Design,
    beam: Beam,
    frequency_ghz: float | None = None,
    feed_sizes_m: Sequence[float] | None = None,
    with_walls: bool = False,
) -> Obstacles:
    """By default at the lowest frequency of the beam's band, and with the feeds' sizes that the `design` has.

    `with_walls`, each feed that has no feed.body_m has the body of a real horn.
    """
    for mirror, label in zip(antenna.mirrors, antenna.geometry.labels, strict=True):
        refuse_touching(beam.feed, mirror, label)
    horns = design.cluster.horns
    bodies, own = horns.bodies(beam, frequency_ghz, feed_sizes_m), horns.index(beam)
    rays, is_dual = coarse_rays(antenna.mirrors, beam.feed), len(antenna.mirrors) > 1
    has_subreflector = is_dual and _is_struck(antenna.mirrors[0], rays)

    # Diffraction reaches a body that the rays just miss. That is allowed for only where its size is known.
    wavelength_m = SPEED_OF_LIGHT / (frequency_ghz or min(beam.band_ghz, default=np.inf))
    bodies = _with_walls(horns, bodies, wavelength_m) if with_walls else bodies
    fringe_m = _FRESNEL_SHARE * np.sqrt(wavelength_m * length(rays.position_m - beam.feed.position_m).max())
    widened = bodies._replace(radii_m=bodies.radii_m + fringe_m * (bodies.is_given & (bodies.radii_m > 0)))
    chosen = {*in_the_way(beam.feed, rays, widened)}
    if has_subreflector and bodies.is_given[own]:
        chosen.add(own)

    guessed, omits_feed = [one for one in sorted(chosen) if not (bodies.is_given[one] or bodies.is_horn[one])], False
    if guessed and not has_subreflector:
        # A feed of unknown size that is only beside the beam is not given one.
        centres = in_the_way(beam.feed, rays, bodies._replace(radii_m=0 * bodies.radii_m))
        beside = [one for one in guessed if one not in centres]
        chosen -= {*beside}
        omits_feed = bool(beside) and _share_of_feeds(antenna, beam.feed, bodies, beside) > _NOTED_SHARE
    elif guessed and _share_of_feeds(antenna, beam.feed, bodies, guessed) <= _MAX_HIDDEN_SHARE:
        chosen, omits_feed = chosen - {*guessed}, True
    if antenna.geometry.struts and not is_dual:
        chosen, omits_feed = chosen | {0}, False

    sizes = np.select([bodies.is_given, bodies.is_horn], ["given", "horn"], "directivity")
    found = tuple(
        FeedBody(bodies.disc(one), str(sizes[one]), bool(bodies.is_lit[one]))
        for one in sorted(chosen)
        if bodies.radii_m[one] and (horns.groups[one][0].is_placed or one == own)
    )
    return Obstacles(has_subreflector, found, _struts(antenna, bodies), omits_feed, design.shroud)


def _with_walls(horns: Horns, bodies: Bodies, wavelength_m: float) -> Bodies:
    """A feed that is not a horn may have a thin wall. No wall is thicker than the room between two horns."""
    is_open = ~bodies.is_given & [not feed.spec.ideal for feed in horns.feeds]
    walls_m = wavelength_m * np.array([_WALLS[feed.spec.wall or "smooth"] for feed in horns.feeds])
    gaps_m = length(bodies.centres_m[:, None] - bodies.centres_m) - bodies.radii_m[:, None] - bodies.radii_m
    np.fill_diagonal(gaps_m, np.inf)
    radii_m = bodies.radii_m + is_open * np.minimum(walls_m, gaps_m.min(axis=1).clip(0) / 2)
    return bodies._replace(radii_m=radii_m, is_given=bodies.is_given | is_open)


def _is_struck(subreflector: Mirror, rays: Rays) -> bool:
    """Whether the rays from the main reflector meet it, or pass all round it."""
    along = dot(toward := subreflector.centre_m - rays.position_m, rays.reflected)
    is_inside = is_surrounded(rays.reflected, toward - along[..., None] * rays.reflected, along > 0)
    return bool(is_inside or meets_hull(subreflector, rays.position_m, rays.reflected).any())


def _share_of_feeds(antenna: Antenna, feed: Feed, bodies: Bodies, chosen: list[int]) -> float:
    """The share of the power that these feeds would block as discs, and that is not lost anyway."""
    (rays, shares), (*earlier, main) = fine_rays(antenna.mirrors, feed, *_FINE), antenna.mirrors
    chosen_rays = struck(feed, rays, bodies._replace(is_given=np.ones_like(bodies.is_given)), chosen).any(axis=0)
    landed_m, leaving = rays.position_m[chosen_rays], rays.reflected[chosen_rays]
    is_lost = np.abs(main.locate(landed_m)) < main.hole
    for subreflector in earlier:
        is_lost |= meets_hull(subreflector, landed_m, leaving)
    return float(shares[chosen_rays][~is_lost].sum())


def _struts(antenna: Antenna, bodies: Bodies) -> tuple[Strut, ...]:
    """Each runs from the main reflector to the furthest point in its direction of the subreflector or the feed."""
    geometry, main, frame = antenna.geometry, antenna.mirrors[-1], antenna.beam_frame
    if not (geometry.struts and geometry.struts.diameter_m):
        return ()
    # Round a very small body, the struts must still leave the phase centre clear.
    feed = bodies._replace(radii_m=np.maximum(bodies.radii_m, geometry.struts.diameter_m)).disc(0)
    held = antenna.mirrors[0] if len(antenna.mirrors) > 1 else feed
    to_plane, headings, rim_m = frame[0] + 1j * frame[1], geometry.strut_headings, main.rim_m(2880)
    outline = rim_m @ to_plane
    centre = complex(np.ptp(outline.real) / 2 + outline.real.min(), np.ptp(outline.imag) / 2 + outline.imag.min())
    to_rim_m = np.interp(np.angle(headings), np.angle(outline - centre), np.abs(outline - centre), period=2 * np.pi)
    places = centre + np.minimum(to_rim_m, geometry.struts.foot_radius_m or np.inf) * headings
    above = np.column_stack([places.real, places.imag, np.full(len(places), (rim_m @ frame[2]).max())]) @ frame
    feet_m, tops_m = main.meet(above, np.broadcast_to(-frame[2], above.shape)).position_m, held.rim_m(2880)
    tops_m = tops_m[np.outer(headings.conj(), tops_m @ to_plane).real.argmax(axis=1)]
    return tuple(Strut(*ends, geometry.struts.diameter_m / 2) for ends in zip(feet_m, tops_m, strict=True))
