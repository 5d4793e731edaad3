"""The currents of physical optics, and how finely they must be sampled."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array, dot, full_turn
from reflector_cli.antenna.feeds.feed import Feed
from reflector_cli.antenna.frames import cone_quadrature
from reflector_cli.antenna.mirrors.surface import Surface, SurfacePoints

_PATCH_SIDE = 400


@dataclass(frozen=True)
class Sampling:
    """Gauss points in θ′ by evenly spaced points in φ′."""

    rings: int
    radials: int

    @property
    def count(self) -> int:
        return self.rings * self.radials

    def finer(self, factor: float) -> "Sampling":
        return Sampling(math.ceil(self.rings * factor) + 3, math.ceil(self.radials * factor) + 7)


def choose_sampling(surface: Surface, wavenumber: float, directions: Array) -> Sampling:
    """Enough points for the fastest change of the integrand's phase toward any of `directions` (n, 3), main frame.

    Along a tangent t that phase changes by k·t·(direction − incident ray). Each rule is exact up to a highest
    frequency, and a phase of rate ω has a spectrum that dies out within a few ω^⅓ past ω.
    """
    theta, phi = np.linspace(0, surface.grid.half_angle, 13), full_turn(36)
    step = 1e-6
    here = surface.on(theta, phi)
    rates = []
    for there in (surface.on(theta + step, phi), surface.on(theta, phi + step)):
        tangent = (there.position_m - here.position_m) / step
        slopes = tangent @ directions.T - dot(tangent, here.incident)[..., None]
        rates.append(wavenumber * np.abs(slopes).max())
    radial, angular = rates[0] * surface.grid.half_angle / 2, rates[1]
    return Sampling(
        math.ceil(radial / 2 + 2 * radial ** (1 / 3)) + 10, math.ceil(angular + 4 * angular ** (1 / 3)) + 16
    )


def currents(points: SurfacePoints, feed: Feed, wavenumber: float) -> Array:
    """2n̂ × H per solid angle of the feed's cone, scaled so that its transform is the far field in √directivity.

    −jk/(2π)·r·e^{−jkr}·(n̂ × ηH)/|û·n̂|, (..., 3) in the main frame, with k in rad/m.
    """
    magnetic = feed.magnetic_field(points.incident, points.r_m, wavenumber)
    strength = 1j * wavenumber / (2 * np.pi) * points.r_m * np.exp(-1j * wavenumber * points.r_m)
    return (strength / dot(points.incident, points.normal))[..., None] * np.cross(points.normal, magnetic)


def current_patches(
    surface: Surface, feed: Feed, wavenumber: float, sampling: Sampling
) -> Iterator[tuple[Array, Array]]:
    """Positions (n, 3) in metres and weighted currents (n, 3), one compact patch at a time to bound the memory."""
    theta, phi, solid_angle = cone_quadrature(surface.grid.half_angle, sampling.rings, sampling.radials)
    for rings in np.array_split(np.arange(sampling.rings), math.ceil(sampling.rings / _PATCH_SIDE)):
        for radials in np.array_split(phi, math.ceil(len(rings) * sampling.radials / _PATCH_SIDE**2)):
            points = surface.on(theta[rings], radials)
            weighted = currents(points, feed, wavenumber) * solid_angle[rings, :, None]
            yield points.position_m.reshape(-1, 3), weighted.reshape(-1, 3)
