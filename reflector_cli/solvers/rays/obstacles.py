"""The metal that stands in a beam's way: the subreflector, the bodies of feeds, and struts.

Rays decide what is in the way, so that an antenna with a clear aperture costs the field solvers nothing.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam, names_text
from reflector_cli.design.horns import Bodies
from reflector_cli.hardware.mirrors.disc import DiscMirror
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, dot, length
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import frame_toward
from reflector_cli.solvers.rays.blockage import meets_hull
from reflector_cli.solvers.rays.feeds_in_the_way import (
    coarse_rays,
    fine_rays,
    in_the_way,
    is_ahead,
    is_surrounded,
    struck,
)
from reflector_cli.solvers.rays.rays import Rays

# A feed in the subreflector's shadow gets an assumed body only if that would block more of the power than this.
_MAX_HIDDEN_SHARE = 0.03
_NOTED_SHARE = 0.001  # for a feed beside the beam; less than this changes the peak by under 0.01 dB

_FINE = 40, 96  # rings and radials, for that share
_FRESNEL_SHARE = 0.6  # of the first Fresnel zone's radius: the usual clearance of a radio path


class FeedBody(NamedTuple):
    """`size` says where its diameter comes from: "given", "horn" or "directivity". Only a body that `is_lit` by the
    beam's feed scatters that feed's direct field. A feed's own body is part of its pattern already.
    """

    disc: DiscMirror
    size: str
    is_lit: bool


class Strut(NamedTuple):
    """A round rod, between two points (3,) of the main frame."""

    foot_m: Array
    top_m: Array
    radius_m: float


class Obstacles(NamedTuple):
    """It `omits_feed` if a feed of unknown size is left out, though it may block some rays."""

    has_subreflector: bool = False
    bodies: tuple[FeedBody, ...] = ()
    struts: tuple[Strut, ...] = ()
    omits_feed: bool = False

    def __bool__(self) -> bool:
        return bool(self.has_subreflector or self.bodies or self.struts)


_KNOWN: WeakKeyDictionary[Antenna, dict[tuple[object, ...], Obstacles]] = WeakKeyDictionary()


def obstacles(antenna: Antenna, beam: Beam, frequency_ghz: float | None = None) -> Obstacles:
    """By default, at the lowest frequency of the beam's band."""
    key = (
        beam.cluster,
        beam.name,
        beam.feed.position_m.tobytes(),
        beam.feed.frame.tobytes(),
        frequency_ghz,
        beam.feed_sizes_m,
    )
    if key not in (known := _KNOWN.setdefault(antenna, {})):
        wavelength_m = SPEED_OF_LIGHT / (frequency_ghz or min(beam.band_ghz, default=np.inf))
        known[key] = _obstacles(antenna, beam, beam.cluster.horns.bodies(beam, frequency_ghz), wavelength_m)
    return known[key]


def _obstacles(antenna: Antenna, beam: Beam, bodies: Bodies, wavelength_m: float) -> Obstacles:
    rays, horns, is_dual = coarse_rays(antenna, beam), beam.cluster.horns, len(antenna.mirrors) > 1
    has_subreflector = is_dual and _is_struck(antenna.mirrors[0], rays)
    # Diffraction reaches a body that the rays just miss. That is allowed for only where its size is known.
    fringe_m = _FRESNEL_SHARE * np.sqrt(wavelength_m * length(rays.position_m - beam.feed.position_m).max())
    widened = bodies._replace(radii_m=bodies.radii_m + fringe_m * (bodies.is_given & (bodies.radii_m > 0)))
    chosen = {*in_the_way(beam, rays, widened)}
    if has_subreflector and bodies.is_given[horns.index(beam)]:
        chosen.add(horns.index(beam))
    guessed, omits_feed = [one for one in sorted(chosen) if not (bodies.is_given[one] or bodies.is_horn[one])], False
    if guessed and not has_subreflector:
        # A feed of unknown size that is only beside the beam is not given one.
        centres = in_the_way(beam, rays, bodies._replace(radii_m=0 * bodies.radii_m))
        beside = [one for one in guessed if one not in centres]
        chosen -= {*beside}
        omits_feed = bool(beside) and _share_of_feeds(antenna, beam, bodies, beside) > _NOTED_SHARE
    elif guessed and _share_of_feeds(antenna, beam, bodies, guessed) <= _MAX_HIDDEN_SHARE:
        chosen, omits_feed = chosen - {*guessed}, True
    if antenna.geometry.struts and not is_dual:
        chosen, omits_feed = chosen | {0}, False
    is_lit, sizes = (
        is_ahead(beam, bodies),
        np.select([bodies.is_given, bodies.is_horn], ["given", "horn"], "directivity"),
    )
    found = tuple(
        FeedBody(_disc(bodies, one), str(sizes[one]), bool(is_lit[one]))
        for one in sorted(chosen)
        if bodies.radii_m[one] and (horns.groups[one][0].is_placed or one == horns.index(beam))
    )
    struts: tuple[Strut, ...] = ()
    if (asked := antenna.geometry.struts) and asked.diameter_m:
        # Round a very small body, the struts must still leave the phase centre clear.
        held = _disc(bodies._replace(radii_m=np.maximum(bodies.radii_m, asked.diameter_m)), 0)
        struts = _struts(antenna, antenna.mirrors[0] if is_dual else held)
    return Obstacles(has_subreflector, found, struts, omits_feed)


def _disc(bodies: Bodies, index: int) -> DiscMirror:
    return DiscMirror(bodies.centres_m[index], frame_toward(bodies.axes[index]), float(bodies.radii_m[index]))


def _is_struck(subreflector: Mirror, rays: Rays) -> bool:
    """Whether the rays from the main reflector meet it, or pass all round it."""
    along = dot(toward := subreflector.centre_m - rays.position_m, rays.reflected)
    is_inside = is_surrounded(rays.reflected, toward - along[..., None] * rays.reflected, along > 0)
    return bool(is_inside or meets_hull(subreflector, rays.position_m, rays.reflected).any())


def _share_of_feeds(antenna: Antenna, beam: Beam, bodies: Bodies, chosen: list[int]) -> float:
    """The share of the power that these feeds would block as discs, and that is not lost anyway."""
    (rays, shares), (*earlier, main) = fine_rays(antenna, beam, *_FINE), antenna.mirrors
    chosen_rays = struck(beam, rays, bodies._replace(is_given=np.ones_like(bodies.is_given)), chosen).any(axis=0)
    landed_m, leaving = rays.position_m[chosen_rays], rays.reflected[chosen_rays]
    is_lost = np.abs(main.locate(landed_m)) < main.hole
    for subreflector in earlier:
        is_lost |= meets_hull(subreflector, landed_m, leaving)
    return float(shares[chosen_rays][~is_lost].sum())


def _struts(antenna: Antenna, held: Mirror) -> tuple[Strut, ...]:
    """Each runs from the main reflector to the point of the `held` body's rim that is furthest in its direction."""
    geometry, main, frame = antenna.geometry, antenna.mirrors[-1], antenna.beam_frame
    assert geometry.struts and geometry.struts.diameter_m
    to_plane, headings, rim_m = frame[0] + 1j * frame[1], geometry.strut_headings, main.rim_m(2880)
    outline = rim_m @ to_plane
    centre = complex(np.ptp(outline.real) / 2 + outline.real.min(), np.ptp(outline.imag) / 2 + outline.imag.min())
    to_rim_m = np.interp(np.angle(headings), np.angle(outline - centre), np.abs(outline - centre), period=2 * np.pi)
    places = centre + np.minimum(to_rim_m, geometry.struts.foot_radius_m or np.inf) * headings
    above = np.column_stack([places.real, places.imag, np.full(len(places), (rim_m @ frame[2]).max())]) @ frame
    feet_m, tops_m = main.meet(above, np.broadcast_to(-frame[2], above.shape)).position_m, held.rim_m(2880)
    tops_m = tops_m[np.outer(headings.conj(), tops_m @ to_plane).real.argmax(axis=1)]
    return tuple(Strut(*ends, geometry.struts.diameter_m / 2) for ends in zip(feet_m, tops_m, strict=True))


def strut_collision_failures(antenna: Antenna, beams: list[Beam]) -> list[str]:
    """For the feeds that a strut runs through. The feed that the struts hold is not one of them."""
    if not antenna.geometry.struts:
        return []
    horns, is_single = beams[0].cluster.horns, len(antenna.mirrors) == 1
    bodies, is_hit = horns.bodies(beams[0]), np.zeros(len(horns), bool)
    for foot_m, top_m, radius_m in obstacles(antenna, beams[0]).struts:
        shares = ((bodies.centres_m - foot_m) @ (span := top_m - foot_m) / (span @ span)).clip(0, 1)
        is_hit |= length(foot_m + shares[:, None] * span - bodies.centres_m) < radius_m + bodies.radii_m
    hit = [horns.groups[index][0] for index in np.flatnonzero(is_hit) if index or not is_single]
    if not hit:
        return []
    whose = f" of {names_text(hit)}" if beams[0].cluster.has_several else ""
    return [f"a strut runs through the feed{whose}, so this cannot be built and its computed field is not the true one"]
