"""The currents of physical optics, and how finely they must be sampled."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from reflector_cli.common.cores import threaded_map
from reflector_cli.hardware.mirrors.mirror import Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, cross, full_turn, length, slices
from reflector_cli.solvers.sources import Source

# A patch takes some megabytes. It has many rings and few radials, which is the quicker way to interpolate a source.
_PATCH_SAMPLES, _PATCH_RINGS, _PATCHES_AT_ONCE = 40_000, 600, 40
_MIN_HALVED = 16_000  # samples; from here on, patches come in pairs, for two threads
_MIN_BANDED, _BAND_MARGIN = 200_000, 0.1
# The geometry of a smaller sampling is kept with its mirror.
_MAX_SHARED = 12_000
_FINE_FACTOR = 1.25

# As `Mirror.nodes` gives them.
_Nodes = tuple[Array, Array, Array]
_Value = TypeVar("_Value")


class Sampling(NamedTuple):
    """Gauss points in ρ by evenly spaced points in φ."""

    rings: int
    radials: int

    @property
    def size(self) -> int:
        return self.rings * self.radials

    def finer(self, factor: float) -> "Sampling":
        return Sampling(math.ceil(self.rings * factor) + 3, math.ceil(self.radials * factor) + 7)

    def refined(self, is_fine: bool) -> "Sampling":
        """For a scene that may ask for harder work."""
        return self.finer(_FINE_FACTOR) if is_fine else self

    def next_rung(self) -> "Sampling":
        """Enough finer to show the error of this one."""
        return Sampling(_above(self.rings, 1), _above(self.radials, 7))

    def on_ladder(self) -> "Sampling":
        """If it is small, the next of a few standard sizes. Like requests then share their samples."""
        rings, radials = 18, 46
        while rings < self.rings:
            rings = _above(rings, 1)
        while radials < self.radials:
            radials = _above(radials, 7)
        return Sampling(rings, radials) if self.size < _MAX_SHARED else self

    def at_least(self, other: "Sampling") -> "Sampling":
        return Sampling(max(self.rings, other.rings), max(self.radials, other.radials))


def _above(count: int, more: int) -> int:
    return math.ceil(1.15 * count) + more


def choose_sampling(mirror: Mirror, source: Source, outgoing: Callable[[Array], Array]) -> Sampling:
    """Enough points for the fastest change of the integrand's phase toward anywhere that the field is wanted.

    `outgoing` gives the unit vectors (..., n, 3) that way from points (..., 3). Along a tangent t the phase changes by
    k·t·(outgoing − incident ray). Each rule is exact up to a highest frequency, and a phase of rate ω has a spectrum
    of Bessel functions J_n(ω), which die out within a few ω^⅓ beyond n = ω.
    """
    here, tangents = mirror.kept(_sketch)
    leaving = tangents @ outgoing(here).swapaxes(-1, -2)
    slopes = np.abs(leaving - tangents @ source.rays(here)[..., None]).max(axis=-1) + source.ripple * length(tangents)
    radial, angular = source.wavenumber * slopes.max(axis=(0, 1)) * [0.5, 1]
    return Sampling(
        math.ceil(radial / 2 + 2 * radial ** (1 / 3)) + 10,
        math.ceil(angular + 4 * angular ** (1 / 3)) + 16 + mirror.min_radials,
    )


def _sketch(mirror: Mirror) -> tuple[Array, Array]:
    points, tangents = mirror.tangents(np.linspace(0, 1, 13), full_turn(72 if mirror.min_radials else 36))
    return points.position_m, tangents


def currents(area: Array, magnetic: Array, wavenumber: float) -> Array:
    """The integrand of physical optics: −jk/(2π)·(n̂·dA) × ηH, (..., 3), with k in rad/m and `area` = n̂·dA in m².

    It is the surface current 2n̂ × H, scaled so that its Fourier transform is the far field in √directivity.
    """
    return cross(area, magnetic) * complex(-0.5j * wavenumber / math.pi)


def current_pieces(mirror: Mirror, source: Source, sampling: Sampling) -> Iterator[tuple[Array, Array]]:
    """Positions (n, 3) in metres and currents (n, 3): all of them, or enough at a time to bound the memory."""
    for found in over_patches(mirror, source, sampling, lambda at, current: (at, np.ascontiguousarray(current))):
        positions, strengths = zip(*found, strict=True)
        yield np.concatenate(positions), np.concatenate(strengths)


def over_patches(
    mirror: Mirror, source: Source, sampling: Sampling, function: Callable[[Array, Array], _Value]
) -> Iterator[list[_Value]]:
    """A function of each patch's positions and currents, on every core, for some patches at a time."""

    def of_patch(nodes: _Nodes) -> _Value:
        points, area, magnetic = _lit(mirror, source, sampling, nodes)
        current = currents(area.astype(magnetic.real.dtype, copy=False), magnetic, source.wavenumber)
        return function(points.position_m.reshape(-1, 3), current.reshape(-1, 3))

    patches = mirror.kept(_patches, sampling)
    return (threaded_map(of_patch, patches[some]) for some in slices(len(patches), _PATCHES_AT_ONCE))


def sample_count(mirror: Mirror, sampling: Sampling) -> int:
    """In all its patches."""
    return sum(len(rho) * len(phi) for rho, phi, _ in mirror.kept(_patches, sampling))


def lit_patches(mirror: Mirror, source: Source, sampling: Sampling) -> Iterator[tuple[MirrorPoints, Array, Array]]:
    """One patch at a time: its points, n̂·dA in m², and the incident ηH; each (n, m, 3)."""
    return (_lit(mirror, source, sampling, nodes) for nodes in mirror.kept(_patches, sampling))


def _lit(mirror: Mirror, source: Source, sampling: Sampling, nodes: _Nodes) -> tuple[MirrorPoints, Array, Array]:
    points, area = mirror.kept(_whole, sampling) if sampling.size < _MAX_SHARED else _sampled(mirror, *nodes)
    return points, area, source.magnetic(points, *nodes[:2])


def _patches(mirror: Mirror, sampling: Sampling) -> list[_Nodes]:
    """A large sampling has bands of rings. The inner ones are shorter, so fewer radials keep the same spacing."""
    (rho, _, weights), patches = mirror.nodes(*sampling), []
    bands = 2 + math.ceil(sampling.rings / _PATCH_RINGS) if sampling.size > _MIN_BANDED else 1
    for rings in np.array_split(np.arange(sampling.rings), bands):
        share = rho[rings[-1]] + _BAND_MARGIN if bands > 1 else 1
        count = min(math.ceil(share * sampling.radials) + mirror.min_radials, sampling.radials)
        size = len(rings) * count
        parts = np.array_split(full_turn(count), 2 * math.ceil(size / _PATCH_SAMPLES / 2) if size > _MIN_HALVED else 1)
        patches += [(rho[rings], phi, weights[rings] * (sampling.radials / count)) for phi in parts]
    return patches


def _whole(mirror: Mirror, sampling: Sampling) -> tuple[MirrorPoints, Array]:
    return _sampled(mirror, *mirror.kept(_patches, sampling)[0])


def _sampled(mirror: Mirror, rho: Array, phi: Array, weights: Array) -> tuple[MirrorPoints, Array]:
    points = mirror.on(rho, phi)
    return points, points.normal * (points.area * weights)[..., None]
