"""The near field between two sampled bodies, in both directions. Lengths are in radians, from a common origin."""

import math
from typing import NamedTuple

import numpy as np

from reflector_cli.common.cores import threaded_map
from reflector_cli.hardware.mirrors.mirror import Extent, Mirror
from reflector_cli.numerics.arrays import Array, dot, full_turn, slices, unit
from reflector_cli.numerics.near_sum import field_of, green_at, moments, near_sum
from reflector_cli.solvers.physical_optics.mirror_source import CurrentSource

# Added to R², in radians squared. It bounds the field where a feed's body touches the edge of the hole.
SOFTENING = 0.25

_MIN_HARMONIC = 1e-4  # a weaker one, relative to the strongest, is left out
_BLOCK_TERMS = 100_000


class Rings(NamedTuple):
    """A body at (rings, radials) samples: `points` and n̂·dA in m², `area`, have a last axis of 3."""

    points: Array
    area: Array


class Sampled(NamedTuple):
    """The currents (n, 3) at `position_m` (n, 3) on a subreflector, or on some feeds' bodies.

    `side` is 1 if they are in front of the main reflector, and −1 if they are behind. Only a feed's body may touch
    another, and so has any `softening`.
    """

    extent: Extent
    position_m: Array
    current: Array
    side: float
    softening: float


class SampledSource(CurrentSource):
    """The currents on one body, as the source that illuminates another."""

    def __init__(self, body: Sampled, target: Mirror, wavenumber: float, is_reused: bool = False) -> None:
        super().__init__(body.extent, target, body.extent.centre_m, wavenumber, is_reused)
        self._sampled = wavenumber * (body.position_m - body.extent.centre_m), body.current, None
        self.count, self.softening = len(body.current), body.softening

    @property
    def _currents(self) -> tuple[Array, Array, None]:
        return self._sampled


def direct_field(source: Rings, current: Array, target: Rings) -> Array:
    """ηH/k on the target, of the `currents.currents` on the source."""
    points, targets = source.points.reshape(-1, 3), target.points.reshape(-1, 3)
    return near_sum(points, current.reshape(-1, 3), targets, SOFTENING).reshape(target.points.shape)


def highest_harmonic(values: Array) -> int:
    """Round the rings, of values (rings, radials, components)."""
    strengths = np.linalg.norm(np.fft.fft(values, axis=1), axis=(0, 2))
    orders = np.abs(np.fft.fftfreq(len(strengths), 1 / len(strengths)))
    return round(orders[strengths >= _MIN_HARMONIC * strengths.max()].max())


class RoundCoupling:
    """`direct_field` between two bodies of revolution, whose common axis is the z axis of `frame` through the origin.

    The kernel depends only on the difference of azimuth, so each harmonic round the axis is coupled by itself, and a
    feed on the axis has only a few. A mirror's small departures from its mean profile change only the phase.
    """

    def __init__(self, first: Rings, second: Rings, frame: Array, softening: float) -> None:
        self._softening = softening
        self._bodies, self._kernel = (first, second), np.empty((0, 0, 0), np.complex64)
        self._profiles, self._azimuths, self._points = [], [], []
        for body in self._bodies:
            x, y, z = np.moveaxis(body.points @ frame.T, -1, 0)
            profile, azimuth = (np.hypot(x, y) + 1j * z).mean(axis=1), np.arctan2(y[-1], x[-1])
            across = np.outer(profile.real, np.exp(1j * azimuth))
            ideal = np.stack(np.broadcast_arrays(across.real, across.imag, profile.imag[:, None]), axis=-1) @ frame
            self._profiles.append(profile)
            self._azimuths.append(azimuth)
            self._points.append(ideal)
        self._phases = [
            np.exp(1j * dot(body.points - ideal, unit(other[0].mean(axis=0) - ideal)))[..., None]
            for body, ideal, other in zip(self._bodies, self._points, self._points[::-1], strict=True)
        ]

    def __call__(self, source: int, current: Array) -> Array:
        """From the first body (0) or the second (1) to the other."""
        target, strengths = 1 - source, moments(self._points[source], current * self._phases[source])
        highest = min(highest_harmonic(current) + 1, (current.shape[1] - 1) // 2)
        orders, kernel = np.arange(-highest, highest + 1), self._harmonics(highest)
        spectrum = np.exp(-1j * np.outer(orders, self._azimuths[source])).astype(np.complex64) @ strengths
        coupled = [(kernel[abs(m)] if source else kernel[abs(m)].T) @ spectrum[:, at] for at, m in enumerate(orders)]
        sums = np.exp(1j * np.outer(self._azimuths[target], orders)) @ np.stack(coupled, axis=1)
        return field_of(sums, self._points[target]) * self._phases[target]

    def _harmonics(self, highest: int) -> Array:
        """(orders, first's rings, second's rings): the mean over φ of cos(mφ) times `green`."""
        if highest < len(self._kernel):
            return self._kernel
        first, second = self._profiles
        reach, orders = min(first.real.max(), second.real.max()), np.arange(highest + 3)
        count = math.ceil((reach + len(orders) + 4 * reach ** (1 / 3)) / 2) + 12
        phi = full_turn(2 * count)[:count] + np.pi / (2 * count)
        rule, chords = (
            (np.cos(np.outer(phi, orders)) / count).astype(np.float32),
            np.sin(phi / 2, dtype=np.float32) ** 2,
        )
        gaps = (np.abs(first[:, None] - second) ** 2 + self._softening).astype(np.float32).reshape(-1, 1)
        products = (4 * np.outer(first.real, second.real)).astype(np.float32).reshape(-1, 1)
        kernel = np.empty((len(orders), len(gaps)), np.complex64)

        def fill(block: slice) -> None:
            real, imaginary = green_at(gaps[block] + products[block] * chords)
            kernel[:, block].real, kernel[:, block].imag = (real @ rule).T, (imaginary @ rule).T

        threaded_map(fill, slices(len(gaps), _BLOCK_TERMS // count), len(gaps) * count > 50 * _BLOCK_TERMS)
        self._kernel = kernel.reshape(len(orders), len(first), len(second))
        return self._kernel
