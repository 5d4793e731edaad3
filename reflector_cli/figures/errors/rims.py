"""How strongly each edge of an antenna is illuminated. Physical optics errs at edges, in proportion to that."""

from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array, cross, dot, full_turn, length, power_of, unit
from reflector_cli.solvers.physical_optics.scatterer import Scatterer
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics

_RADIALS = 24


class Rims(NamedTuple):
    """Lengths are in radians. An edge of radius r has the wave |ηH|·√r, whose square is about the share of the feed's
    power that strikes within a wavelength of it. A part that the antenna lacks has no wave.
    """

    main: float  # the wave at the main reflector's rim
    hole: float  # at the edge of its hole
    sub: float  # the feed's wave at the subreflector's rim
    shadow: float  # the wave that returns to the subreflector's rim
    disc: float  # the wave at the rims of the feeds' bodies
    far_feed: float  # √directivity over the distance to the first mirror, for a feed with no near field
    radius: float  # of the main reflector
    sub_radius: float
    reach: float  # the subreflector's radius as an angle at the main reflector, times `radius`
    slope: float  # the sine of the main reflector's slope at its rim
    hollow: float  # the sine of the angle between a concave subreflector's rim and the chord to its centre


class _Rim(NamedTuple):
    wave: float
    radius: float
    slope: float
    hollow: float


def rims_of(optics: PhysicalOptics) -> Rims:
    (*earlier, main), k, feed = optics.scatterers, optics.wavenumber, optics.feed
    rim, trips = _rim(main, 1.0), optics.blockage and optics.blockage.trips()
    sub = _rim(earlier[0], 1.0) if earlier else _Rim(0.0, 1.0, 0.0, 0.0)
    returned = trips.rim_waves if trips else []
    first, rim_m = optics.scene.mirrors[0], main.mirror.rim_m(_RADIALS)
    nearest_m = length(first.on(np.linspace(first.hole, 1, 5), full_turn(8)).position_m - feed.position_m).min()
    return Rims(
        main=rim.wave,
        hole=_rim(main, main.mirror.hole).wave if main.mirror.hole else 0.0,
        sub=sub.wave,
        shadow=sum(returned[: len(earlier)]),
        disc=float(np.linalg.norm(returned[len(earlier) :])),
        far_feed=0.0 if feed.has_near_field else float(np.sqrt(feed.power(feed.frame[2])) / (k * nearest_m)),
        radius=rim.radius,
        sub_radius=sub.radius,
        reach=float(sub.radius * rim.radius / (k * length(rim_m - first.centre_m).mean())) if earlier else 0.0,
        slope=rim.slope,
        hollow=max(sub.hollow, 0.0),
    )


def _rim(lit: Scatterer, rho: float) -> _Rim:
    ring, phi, k = np.array([rho]), full_turn(_RADIALS), lit.source.wavenumber
    points = lit.mirror.on(ring, phi)
    (position_m,), (normal,) = points.position_m, points.normal
    radius = k * length(position_m - position_m.mean(axis=0)).mean()
    power = power_of(cross(normal, lit.source.magnetic(points, ring, phi)[0])).mean()
    slope, chords = length(cross(normal, unit(normal.mean(axis=0)))).mean(), lit.mirror.centre_m - position_m
    return _Rim(*map(float, (np.sqrt(power * radius) / k, radius, slope, dot(unit(chords), normal).mean())))


def rim_normal(rim_m: Array, beam: Array) -> Array:
    """The unit normal (3,) of the plane of a rim (n, 3), on the side of the beam."""
    normal = unit(cross(rim_m, np.roll(rim_m, 1, axis=0)).sum(axis=0))
    return normal if normal @ beam > 0 else -normal
