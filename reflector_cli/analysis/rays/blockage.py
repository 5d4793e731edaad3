"""How much of a dual's power its own parts block."""

import numpy as np
from scipy.spatial import ConvexHull

from reflector_cli.analysis.rays.feeds_in_the_way import feeds_in_the_way, struck
from reflector_cli.analysis.rays.onward import strikes
from reflector_cli.analysis.rays.rays import onward, trim_subreflector
from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.arrays import Array, full_turn
from reflector_cli.antenna.beam import Beam, one_of_each_name
from reflector_cli.antenna.mirrors.mirror import Mirror

_RINGS, _RADIALS = 48, 96  # each ray then carries about 0.02% of the power


def blocked_percent(antenna: Antenna, beam: Beam) -> float | None:
    """The percentage of the rays' power that a feed or a mirror blocks; None for a single dish.

    A feed that is not a horn is as wide as a horn of its directivity. With no frequency it is a point.
    """
    if len(antenna.mirrors) == 1:
        return None
    (subreflector, main), feed, first = antenna.mirrors, beam.feed, trim_subreflector(antenna.mirrors)[0]
    rays = onward(first.quadrature(_RINGS, _RADIALS)[0], [main], feed.position_m)
    start, end, (_, between, out) = rays.hits[0].position_m, rays.position_m, rays.legs

    stops = np.linspace(0, 1, 8)[:, None, None, None] * start
    blocked = np.any((np.abs(main.locate(stops)) < 1) & (main.height_m(stops) < 0), axis=0)
    blocked |= _meets_hull(subreflector, end, out)
    blocked |= strikes(subreflector, start.reshape(-1, 3), between.reshape(-1, 3)).reshape(blocked.shape)
    blocked |= struck(beam, rays, sorted({beam.cluster.horns.index(beam), *feeds_in_the_way(antenna, beam)})).any(
        axis=0
    )
    power = feed.power(rays.launched) * first.solid_angles(_RINGS, _RADIALS, feed.position_m)[1]
    return float(100 * power[blocked].sum() / power.sum())


def blocked_percents(antenna: Antenna, beams: list[Beam]) -> dict[str, float | None]:
    """By each beam's name."""
    return {beam.name: blocked_percent(antenna, beam) for beam in one_of_each_name(beams)}


def most_blocked(percents: dict[str, float | None]) -> float | None:
    return max(percents.values(), key=lambda percent: percent or 0)


def _meets_hull(mirror: Mirror, starts: Array, rays: Array) -> Array:
    """Whether each ray (..., 3) from outside passes through the mirror's convex hull, which has the same shadow."""
    points = mirror.on(np.linspace(0, 1, 7)[1:], full_turn(60)).position_m.reshape(-1, 3)
    faces = ConvexHull(points, qhull_options="QJ").equations
    outside, closing = starts @ faces[:, :3].T + faces[:, 3], -rays @ faces[:, :3].T
    reach = outside / np.where(closing == 0, -1e-12, closing)
    return np.where(closing > 0, reach, 0).max(axis=-1) < np.where(closing > 0, np.inf, reach).min(axis=-1)
