"""The currents of physical optics, and how finely they must be sampled."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, cross, full_turn, length
from reflector_cli.solvers.sources import Source

# A patch of this many samples on each side takes some tens of megabytes.
_PATCH_SIDE = 400


class Sampling(NamedTuple):
    """Gauss points in ρ by evenly spaced points in φ."""

    rings: int
    radials: int

    @property
    def size(self) -> int:
        return self.rings * self.radials

    def finer(self, factor: float) -> "Sampling":
        return Sampling(math.ceil(self.rings * factor) + 3, math.ceil(self.radials * factor) + 7)

    def at_least(self, other: "Sampling") -> "Sampling":
        return Sampling(max(self.rings, other.rings), max(self.radials, other.radials))


def choose_sampling(mirror: Mirror, source: Source, outgoing: Callable[[Array], Array]) -> Sampling:
    """Enough points for the fastest change of the integrand's phase toward anywhere that the field is wanted.

    `outgoing` gives the unit vectors (..., n, 3) that way from points (..., 3). Along a tangent t the phase changes by
    k·t·(outgoing − incident ray). Each rule is exact up to a highest frequency, and a phase of rate ω has a spectrum
    of Bessel functions J_n(ω), which die out within a few ω^⅓ beyond n = ω.
    """
    rho, phi, step = np.linspace(0, 1, 13), full_turn(72 if mirror.min_radials else 36), 1e-6
    here = mirror.on(rho, phi).position_m
    turns, rates = outgoing(here) - source.rays(here)[..., None, :], []
    for there in (mirror.on(rho + step, phi), mirror.on(rho, phi + step)):
        tangent = (there.position_m - here) / step
        slopes = np.abs(turns @ tangent[..., None]).max(axis=(-2, -1)) + source.ripple * length(tangent)
        rates.append(source.wavenumber * slopes.max())
    radial, angular = rates[0] / 2, rates[1]
    return Sampling(
        math.ceil(radial / 2 + 2 * radial ** (1 / 3)) + 10,
        math.ceil(angular + 4 * angular ** (1 / 3)) + 16 + mirror.min_radials,
    )


def currents(area: Array, magnetic: Array, wavenumber: float) -> Array:
    """The integrand of physical optics: −jk/(2π)·(n̂·dA) × ηH, (..., 3), with k in rad/m and `area` = n̂·dA in m².

    It is the surface current 2n̂ × H, scaled so that its Fourier transform is the far field in √directivity.
    """
    return cross(area, magnetic) * (-0.5j * wavenumber / math.pi)


def current_patches(mirror: Mirror, source: Source, sampling: Sampling) -> Iterator[tuple[Array, Array]]:
    """Positions (n, 3) in metres and currents (n, 3), one compact patch at a time to bound the memory."""
    for points, area, magnetic in lit_patches(mirror, source, sampling):
        yield points.position_m.reshape(-1, 3), currents(area, magnetic, source.wavenumber).reshape(-1, 3)


def lit_patches(mirror: Mirror, source: Source, sampling: Sampling) -> Iterator[tuple[MirrorPoints, Array, Array]]:
    """The same patches as their points, n̂·dA in m², and the incident ηH; each (n, m, 3)."""
    rho, phi, weights = mirror.nodes(*sampling)
    for rings in np.array_split(np.arange(sampling.rings), math.ceil(sampling.rings / _PATCH_SIDE)):
        for radials in np.array_split(phi, math.ceil(len(rings) * sampling.radials / _PATCH_SIDE**2)):
            points = mirror.on(rho[rings], radials)
            area = points.normal * (points.area * weights[rings])[..., None]
            yield points, area, source.magnetic(points, rho[rings], radials)
