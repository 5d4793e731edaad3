"""A body of revolution as rings, and a feed's wave on them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.physical_optics.revolution.rim import Rim
from reflector_cli.solvers.sources import FeedSource

MIN_RHO = 1e-7  # a ring on the axis would have no direction away from it
_MIN_HOLE = 1e-3  # radians


class Profile(NamedTuple):
    """Each ring's place, unit normal on the reflecting side, and area. The first and last are edges, with no area."""

    places: Array
    normals: Array
    areas: Array

    def induced(self, magnetic: Array) -> Array:
        """`currents.currents`, of whole rings."""
        return self.in_space(self.induced_along(self.along(magnetic)))

    def along(self, vectors: Array) -> Array:
        """The components (2, rings, n) along the profile and round the axis, of vectors (3, rings, n)."""
        normals = self.normals.astype(np.complex64)[:, None]
        return np.array([normals.real * vectors[2] - normals.imag * vectors[0], vectors[1]])

    def in_space(self, along: Array) -> Array:
        """The inverse of `along`, and its transpose."""
        normals = self.normals.astype(np.complex64)[:, None]
        return np.array([-normals.imag * along[0], along[1], normals.real * along[0]])

    def induced_along(self, along: Array, side: Array | float = 1.0) -> Array:
        """`induced`, with both as `along` gives them. `side` (rings, 1) is −1 where the wave arrives from behind."""
        scale = (-0.5j / np.pi * self.areas[:, None] * side).astype(np.complex64)
        return along[::-1] * np.array([scale, -scale])

    def amplitudes(self, magnetic: Array) -> Array:
        """Their squares add up to a measure of the wave's power on this body."""
        return self.along(magnetic) * np.sqrt(self.areas)[:, None]

    def rims(self, centre: complex) -> list[tuple[int, Rim]]:
        """Each edge and the index of its ring, under rays from a place on the axis."""
        found = []
        for end, within in ((-1, -2), (0, 1))[: 1 + bool(self.places[0].real > _MIN_HOLE)]:
            place, normal = complex(self.places[end]), complex(self.normals[end])
            inward = 1j * normal * math.copysign(1, ((self.places[within] - place) / normal).imag)
            found.append((end, Rim(place, inward, normal, (place - centre) / abs(place - centre))))
        return found


def ring_nodes(mirror: Mirror, frame: Array, wavenumber: float, fineness: float = 1.0) -> tuple[Array, Array]:
    """ρ and 2π·dρ of a `Profile` that is fine enough for waves which arrive from any direction, and leave in any."""
    coarse = profile_of(mirror, frame, wavenumber, np.linspace(mirror.hole, 1, 17), np.zeros(17))
    rate = 16 * np.abs(np.diff(coarse.places)).max()
    rho, _, weights = mirror.nodes(math.ceil(fineness * (rate / 2 + rate ** (1 / 3) + 8)), 1)
    return np.r_[mirror.hole, rho, 1], np.r_[0, weights[:, 0], 0]


def profile_of(mirror: Mirror, frame: Array, wavenumber: float, rho: Array, weights: Array) -> Profile:
    """About the z axis of `frame`."""
    points = mirror.on(np.maximum(rho, MIN_RHO), np.zeros(1))
    (x, y, z), (normal_x, normal_y, normal_z) = (frame @ one[:, 0].T for one in (points.position_m, points.normal))
    azimuth = np.arctan2(y[-1], x[-1])
    normals = normal_x * np.cos(azimuth) + normal_y * np.sin(azimuth) + 1j * normal_z
    areas = wavenumber**2 * points.area[:, 0] * weights
    return Profile(wavenumber * (np.hypot(x, y) + 1j * z), normals, areas)


class RoundFeed:
    """The first harmonic of a feed's wave, about the z axis of `frame`."""

    def __init__(self, source: FeedSource, frame: Array) -> None:
        self._source, self._frame, self._k = source, frame, source.wavenumber
        self._axes = np.array([frame, [frame[1], -frame[0], frame[2]]], complex)
        self.place = 1j * self._k * float(source.centre_m @ frame[2])

    def magnetic(self, places: Array) -> Array:
        """ηH/k on rings."""
        (out, round_, up) = self._near(self._source.feed.magnetic_field, places)
        return np.array([out[:, ::-1] * [1, -1], round_, up[:, ::-1] * [1, -1]])

    def electric_round(self, place: complex) -> Array:
        """E/k along φ̂ (2,), on one ring."""
        return self._near(self._source.feed.electric_field, np.array([place]))[1, 0, ::-1] * [1, -1]

    def far(self, theta: Array) -> Array:
        out, round_, up = self._on_two_radials(self._source.far_field, np.sin(theta) + 1j * np.cos(theta))
        return np.array([np.cos(theta)[:, None] * out - np.sin(theta)[:, None] * up, round_[:, ::-1] * [1, -1]])

    def _near(self, pattern: Callable[[Array, Array, float], Array], places: Array) -> Array:
        distances = np.abs(offsets := places - self.place)
        r_m = distances[:, None] * np.full(2, 1 / self._k)
        field = self._on_two_radials(lambda rays: pattern(rays, r_m, self._k), offsets / distances)
        return field * (np.exp(-1j * distances) / distances)[:, None]

    def _on_two_radials(self, field: Callable[[Array], Array], toward: Array) -> Array:
        """Its components (3, n, 2) along ρ̂, φ̂ and ẑ, at φ = 0 and 90°."""
        rays = toward.real[:, None, None] * self._frame[:2] + toward.imag[:, None, None] * self._frame[2]
        return (self._axes @ field(rays).transpose(1, 2, 0)).transpose(1, 2, 0)
