"""Metal that collides, or that blocks the rays."""

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import Beam, one_of_each_name
from reflector_cli.figures.dish import blocks_feed
from reflector_cli.hardware.feeds.clearance import stations
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.obstacles import Bodies
from reflector_cli.numerics.arrays import Array, length
from reflector_cli.solvers.rays.onward import strike_again
from reflector_cli.solvers.rays.passing import coarse_rays, fine_rays, in_the_way, meets_hull, struck
from reflector_cli.study.study import Study

_RINGS, _RADIALS = 48, 96  # each ray then carries about 0.02% of the power
_FOR_HORNS = 32, 64
# A main reflector may stop this share of the rays from a feed behind it. That costs about 0.1 dB.
_MAX_STOPPED_SHARE = 0.01
_MIN_HOLE = 0.7  # of the feed's aperture; a corrugated horn has a tenth of its power outside that
_MAX_SIDE_SHARE = 0.001  # it changes the peak by 0.01 dB
_MAX_LOST_SHARE = 0.1  # it costs about 1 dB at the peak; for more, a disc is too rough a model of a horn
_NOTED_BLOCKAGE_PERCENT = 0.01  # less than this changes the peak by under 0.001 dB
_HIGH_BLOCKAGE_PERCENT = 15  # it costs about 1.4 dB, which is too much even for a symmetric antenna


def collisions(study: Study) -> list[Finding]:
    """What cannot be built."""
    faults = (fault(study, beam) for beam in one_of_each_name(study.beams) for fault in (_small_hole, _side_in_beam))
    return [*filter(None, faults), *_strut_collisions(study), *study.cluster.horns.overlaps]


def _small_hole(study: Study, beam: Beam) -> Finding | None:
    """For a feed behind the main reflector, if the hole is too small for its rays or its aperture."""
    mirrors, horns, diameter_m = study.antenna.mirrors, study.cluster.horns, study.antenna.geometry.diameter_m
    main, feed = mirrors[-1], beam.feed
    if len(mirrors) == 1 or not main.height_m(feed.position_m[None])[0] < 0:
        return None
    rays, shares = fine_rays(mirrors, feed, _RINGS, _RADIALS)
    through, feed_m = (
        _through_main(main, feed.position_m, rays.hits[0].position_m),
        horns.diameters_m[horns.index(beam)],
    )
    # The width of a Gaussian beam grows in this way.
    needed_m = np.ceil(1e3 * np.hypot(through.max() * diameter_m, feed_m)) / 1e3
    remedy = None
    if through.max() < 0.5:
        remedy = Finding("needs_hole", hole_m=needed_m, has_hole=bool(main.hole), knows_feed_size=bool(feed_m))
    if (share := shares[through > main.hole].sum()) > _MAX_STOPPED_SHARE:
        return beam.named(Finding("rays_stopped_by_main", share=share, remedy=remedy))
    if through.max() >= 0 and main.hole * diameter_m < _MIN_HOLE * feed_m:
        return beam.named(Finding("hole_narrower_than_feed", feed_m=feed_m, remedy=remedy))
    return None


def _side_in_beam(study: Study, beam: Beam) -> Finding | None:
    """For a horn of metal in an offset antenna, whose model blocks the rays only at its mouth."""
    if not ((wall := (feed := beam.feed).metal) and study.antenna.geometry.to_clear_feed):
        return None
    places = np.r_[wall.outer_radius_m + 1j * wall.lip_m, stations(wall)[0]]
    places = places[np.r_[0, np.unique(np.round(places[1:] / wall.radius_m * 2), return_index=True)[1] + 1]]
    centres_m, each = feed.origin_m + np.outer(places.imag, feed.frame[2]), np.ones(len(places), bool)
    discs = Bodies(centres_m, np.outer(each, feed.frame[2]), places.real, each, each, 0.0 * each)
    rays, shares = fine_rays(study.antenna.mirrors, feed, *_FOR_HORNS)
    mouth, *sides = struck(feed, rays, discs, [*range(len(places))])
    if (share := shares[np.any(sides, axis=0) & ~mouth].sum()) <= _MAX_SIDE_SHARE:
        return None
    return beam.named(Finding("rays_strike_horn", share=share, to_clear=study.antenna.geometry.to_clear_feed))


def _through_main(main: Mirror, feed_m: Array, ends_m: Array) -> Array:
    """The ρ (...) at which each ray to a point (..., 3) comes out from behind the main reflector, or else −1."""

    def places(shares: Array) -> Array:
        return feed_m + shares[..., None] * (ends_m - feed_m)

    stops = np.linspace(0, 1, 8).reshape(-1, *[1] * (ends_m.ndim - 1))
    is_behind = np.abs(main.locate(places(stops))) < 1
    is_behind[is_behind.copy()] = main.height_m(places(stops)[is_behind]) < 0
    if not is_behind.any():
        return np.full(ends_m.shape[:-1], -1.0)
    last, step = np.where(is_behind, stops, 0).max(axis=0), 1 / 7
    for _ in range(12):
        step /= 2
        last = last + step * (main.height_m(places(last + step)) < 0)
    return np.where(is_behind.any(axis=0), np.abs(main.locate(places(last))), -1)


def _strut_collisions(study: Study) -> list[Finding]:
    """For the feeds that a strut runs through. The feed that the struts hold is not one of them."""
    if not study.antenna.geometry.struts:
        return []
    horns, is_dual = study.cluster.horns, len(study.antenna.mirrors) > 1
    bodies, is_hit = horns.bodies(study.beams[0]), np.zeros(len(horns), bool)
    for foot_m, top_m, radius_m in study.obstacles(study.beams[0]).struts:
        shares = ((bodies.centres_m - foot_m) @ (span := top_m - foot_m) / (span @ span)).clip(0, 1)
        is_hit |= length(foot_m + shares[:, None] * span - bodies.centres_m) < radius_m + bodies.radii_m
    if not (hit := [index for index in np.flatnonzero(is_hit).tolist() if index or is_dual]):
        return []
    return [Finding("strut_through_feed", feeds=horns.owners(hit) if study.cluster.has_several else ())]


def hidden_beams(study: Study) -> list[Finding]:
    """Each of several beams that loses much of its power to horns. Only a horn whose size is known counts."""
    failures, horns = [], study.cluster.horns
    for beam in one_of_each_name(study.beams) if study.cluster.has_several else ():
        if not (chosen := [index for index in study.once(feeds_in_the_way, beam) if horns.feeds[index].horn]):
            continue
        rays, shares = fine_rays(study.antenna.mirrors, beam.feed, *_FOR_HORNS)
        if (share := shares[struck(beam.feed, rays, horns.bodies(beam), chosen).any(axis=0)].sum()) > _MAX_LOST_SHARE:
            owners = horns.owners(chosen)
            failures.append(
                Finding("beam_hidden", beams=(beam.name,), feeds=owners, share=share, allowed=_MAX_LOST_SHARE)
            )
    return failures


def feeds_in_the_way(study: Study, beam: Beam) -> list[int]:
    """The index of each horn that the beam's rays strike. A lone point is not tested here."""
    if not (study.cluster.has_several or beam.feed.horn or beam.spec.feed.body_m):
        return []
    return in_the_way(beam.feed, coarse_rays(study.antenna.mirrors, beam.feed), study.cluster.horns.bodies(beam))


def blocked_percent(study: Study) -> float | None:
    """The percentage of the rays' power that a feed or a mirror blocks, in the worst beam; None for a single dish.

    A feed with no size of its own is as wide as a horn of its directivity. With no frequency it is a point.
    """
    if len(study.antenna.mirrors) == 1:
        return None
    return max(_blocked_percent(study, beam) for beam in one_of_each_name(study.beams))


def _blocked_percent(study: Study, beam: Beam) -> float:
    (subreflector, main), horns = study.antenna.mirrors, study.cluster.horns
    rays, shares = fine_rays(study.antenna.mirrors, beam.feed, _RINGS, _RADIALS)
    start, (_, between, out) = rays.hits[0].position_m, rays.legs
    chosen = sorted({horns.index(beam), *study.once(feeds_in_the_way, beam)})
    blocked = struck(beam.feed, rays, horns.bodies(beam), chosen).any(axis=0)
    blocked |= _through_main(main, beam.feed.position_m, start) > main.hole
    blocked |= meets_hull(subreflector, rays.position_m, out)
    blocked |= strike_again(subreflector, rays.hits[0], between)
    return float(100 * shares[blocked].sum())


def blockage_warnings(study: Study) -> list[Finding]:
    """Of any blockage except what a symmetric antenna cannot avoid."""
    warnings, remedy, percent = [], study.antenna.geometry.to_clear_feed, study.once(blocked_percent) or 0
    if percent > (_NOTED_BLOCKAGE_PERCENT if remedy else _HIGH_BLOCKAGE_PERCENT):
        warnings.append(Finding("power_blocked", percent=percent, to_clear=remedy))
    elif remedy and blocks_feed(study.antenna.mirrors):
        warnings.append(Finding("rays_return_to_feed", to_clear=remedy))
    if not (study.cluster.has_several or (remedy and not warnings)):
        return warnings
    found = {
        beam.name: chosen for beam in one_of_each_name(study.beams) if (chosen := study.once(feeds_in_the_way, beam))
    }
    if found and study.cluster.has_several:
        owners = study.cluster.horns.owners(sorted(set().union(*found.values())))
        return [*warnings, Finding("rays_strike_feeds", beams=(*found,), feeds=owners)]
    return [Finding("feed_in_the_way")] if found else warnings
