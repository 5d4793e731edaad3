"""How much of a dual's power its own parts block."""

import numpy as np
from scipy.spatial import ConvexHull

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam, one_of_each_name
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, dot, full_turn, length
from reflector_cli.solvers.rays.feeds_in_the_way import feeds_in_the_way, fine_rays, struck
from reflector_cli.solvers.rays.onward import strikes
from reflector_cli.solvers.rays.rays import Rays

_RINGS, _RADIALS = 48, 96  # each ray then carries about 0.02% of the power

# A main reflector may stop this share of the rays from a feed behind it. That costs about 0.1 dB.
_MAX_STOPPED_SHARE = 0.01
_MIN_HOLE = 0.7  # of the feed's aperture; a corrugated horn has a tenth of its power outside that


def blocked_percent(antenna: Antenna, beam: Beam) -> float | None:
    """The percentage of the rays' power that a feed or a mirror blocks; None for a single dish.

    A feed with no size of its own is as wide as a horn of its directivity. With no frequency it is a point.
    """
    if len(antenna.mirrors) == 1:
        return None
    (rays, shares), horns = fine_rays(antenna, beam, _RINGS, _RADIALS), beam.cluster.horns
    chosen = sorted({horns.index(beam), *feeds_in_the_way(antenna, beam)})
    by_feeds = struck(beam, rays, horns.bodies(beam), chosen).any(axis=0)
    return float(100 * shares[_blocked_by_mirrors(antenna, beam, rays) | by_feeds].sum())


def _blocked_by_mirrors(antenna: Antenna, beam: Beam, rays: Rays) -> Array:
    """(n, m), for a dual."""
    (subreflector, main), start, (_, between, out) = antenna.mirrors, rays.hits[0].position_m, rays.legs
    blocked = _through_main(main, beam.feed.position_m, start) > main.hole
    blocked |= meets_hull(subreflector, rays.position_m, out)
    return blocked | strikes(subreflector, start.reshape(-1, 3), between.reshape(-1, 3)).reshape(blocked.shape)


def _through_main(main: Mirror, feed_m: Array, ends_m: Array) -> Array:
    """The ρ (...) at which each ray to a point (..., 3) comes out from behind the main reflector, or else −1."""

    def places(shares: Array) -> Array:
        return feed_m + shares[..., None] * (ends_m - feed_m)

    stops = np.linspace(0, 1, 8).reshape(-1, *[1] * (ends_m.ndim - 1))
    is_behind = (np.abs(main.locate(places(stops))) < 1) & (main.height_m(places(stops)) < 0)
    if not is_behind.any():
        return np.full(ends_m.shape[:-1], -1.0)
    last, step = np.where(is_behind, stops, 0).max(axis=0), 1 / 7
    for _ in range(12):
        step /= 2
        last = last + step * (main.height_m(places(last + step)) < 0)
    return np.where(is_behind.any(axis=0), np.abs(main.locate(places(last))), -1)


def missing_hole_failures(antenna: Antenna, beams: list[Beam]) -> list[str]:
    """For each feed behind the main reflector, if the hole is too small for its rays or its aperture."""
    main, diameter_m, failures = antenna.mirrors[-1], antenna.geometry.diameter_m, []
    for beam in one_of_each_name(beams) if len(antenna.mirrors) > 1 else ():
        if not main.height_m(beam.feed.position_m[None])[0] < 0:
            continue
        (rays, shares), horns = fine_rays(antenna, beam, _RINGS, _RADIALS), beam.cluster.horns
        through, feed_m = (
            _through_main(main, beam.feed.position_m, rays.hits[0].position_m),
            horns.diameters_m[horns.index(beam)],
        )
        if (share := shares[through > main.hole].sum()) > _MAX_STOPPED_SHARE:
            text = f"the feed is behind the main reflector, which stops {share:.0%} of its rays"
        elif through.max() >= 0 and main.hole * diameter_m < _MIN_HOLE * feed_m:
            text = f"the feed is behind the main reflector, and its beam starts about {feed_m:.3g} m wide"
        else:
            continue
        if through.max() < 0.5:
            # The width of a Gaussian beam grows in this way.
            needed_m = np.ceil(1e3 * np.hypot(through.max() * diameter_m, feed_m)) / 1e3
            text += (
                f". It needs {'a wider hole' if main.hole else 'a hole'}: set reflector.hole_m to {needed_m:g} or more"
            )
            text += "" if feed_m else ", and wider than the feed's aperture"
        failures.append(beam.named(text))
    return failures


def blocked_percents(antenna: Antenna, beams: list[Beam]) -> dict[str, float | None]:
    """By each beam's name."""
    return {beam.name: blocked_percent(antenna, beam) for beam in one_of_each_name(beams)}


def most_blocked(percents: dict[str, float | None]) -> float | None:
    return max(percents.values(), key=lambda percent: percent or 0)


def meets_hull(mirror: Mirror, starts: Array, rays: Array) -> Array:
    """Whether each ray (..., 3) from outside passes through the mirror's convex hull, which has the same shadow."""
    points = mirror.on(np.linspace(0, 1, 7)[1:], full_turn(60)).position_m.reshape(-1, 3)
    # Most rays do not even meet a sphere round it.
    toward = (centre := points.mean(axis=0)) - starts
    meets = length(toward - dot(toward, rays)[..., None] * rays) < length(points - centre).max()
    if not meets.any():
        return meets
    faces = ConvexHull(points, qhull_options="QJ").equations
    outside, closing = starts[meets] @ faces[:, :3].T + faces[:, 3], -rays[meets] @ faces[:, :3].T
    reach = outside / np.where(closing == 0, -1e-12, closing)
    meets[meets] = np.where(closing > 0, reach, 0).max(axis=-1) < np.where(closing > 0, np.inf, reach).min(axis=-1)
    return meets
