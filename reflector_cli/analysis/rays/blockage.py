"""How much of a dual's power its own parts block."""

import numpy as np
from scipy.spatial import ConvexHull

from reflector_cli.analysis.rays.onward import strikes
from reflector_cli.analysis.rays.rays import onward, trim_subreflector
from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.arrays import Array, dot, full_turn, length
from reflector_cli.antenna.beam import Beam
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.mirrors.mirror import Mirror

_RINGS, _RADIALS = 48, 96  # each ray then carries about 0.02% of the power
# The aperture efficiency of a corrugated horn, for estimating a feed's size from its directivity.
_HORN_EFFICIENCY = 0.7


def blocked_percent(antenna: Antenna, beam: Beam) -> float | None:
    """The percentage of the rays' power that the feed or a mirror blocks; None for a single dish.

    The feed is a sphere as wide as a horn of its directivity at the lowest frequency. With no frequency it is a point.
    """
    if len(antenna.mirrors) == 1:
        return None
    (subreflector, main), feed, first = antenna.mirrors, beam.feed, trim_subreflector(antenna.mirrors)[0]
    rays = onward(first.quadrature(_RINGS, _RADIALS)[0], [main])
    start, end, (_, between, out) = rays.hits[0].position_m, rays.position_m, rays.legs

    stops = np.linspace(0, 1, 8)[:, None, None, None] * start
    blocked = np.any((np.abs(main.locate(stops)) < 1) & (main.height_m(stops) < 0), axis=0)
    blocked |= _meets_hull(subreflector, end, out)
    blocked |= strikes(subreflector, start.reshape(-1, 3), between.reshape(-1, 3)).reshape(blocked.shape)
    wavelength_m = SPEED_OF_LIGHT / min(beam.frequencies_ghz, default=np.inf)
    radius_m = wavelength_m * np.sqrt(feed.power(feed.frame[2]) / _HORN_EFFICIENCY) / (2 * np.pi)
    for origin, ray, reach in ((start, between, length(end - start)), (end, out, np.inf)):
        blocked |= length(origin + np.clip(-dot(origin, ray), 0, reach)[..., None] * ray) < radius_m
    power = feed.power(rays.launched) * first.solid_angles(_RINGS, _RADIALS)[1]
    return float(100 * power[blocked].sum() / power.sum())


def _meets_hull(mirror: Mirror, starts: Array, rays: Array) -> Array:
    """Whether each ray (..., 3) from outside passes through the mirror's convex hull, which has the same shadow."""
    points = mirror.on(np.linspace(0, 1, 7)[1:], full_turn(60)).position_m.reshape(-1, 3)
    faces = ConvexHull(points, qhull_options="QJ").equations
    outside, closing = starts @ faces[:, :3].T + faces[:, 3], -rays @ faces[:, :3].T
    reach = outside / np.where(closing == 0, -1e-12, closing)
    return np.where(closing > 0, reach, 0).max(axis=-1) < np.where(closing > 0, np.inf, reach).min(axis=-1)
