"""A body that takes part in the round trips: its samples, and the currents that each wave induces on them."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.hardware.mirrors.mirror import Extent, Mirror, MirrorPoints
from reflector_cli.hardware.obstacles import DiscMirror
from reflector_cli.numerics.arrays import Array, dot, length
from reflector_cli.solvers.currents import Sampling, currents
from reflector_cli.solvers.physical_optics.blockage.coupling import (
    SOFTENING,
    Rings,
    Sampled,
)
from reflector_cli.solvers.sources import Source

RIM_RADIANS = np.pi  # the width of the band along a rim in which its edge changes the currents


class Body:
    """One mirror, or the rings of several discs in turn. `parts` holds the currents that each source induces on it.

    `side` is as for `Sampled`.
    """

    def __init__(self, mirrors: Sequence[Mirror], sampling: Sampling, wavenumber: float, side: float = 1.0) -> None:
        self.mirrors, self.mirror, self.side, self._k = mirrors, mirrors[0], side, wavenumber
        self.rho, self.phi, weights = self.mirror.nodes(*sampling)
        each = [one.on(self.rho, self.phi) for one in mirrors]
        self.points = MirrorPoints(
            *(
                np.concatenate(part)
                for part in zip(*((one.position_m, one.normal, one.area) for one in each), strict=True)
            )
        )
        areas = self.points.area * np.tile(weights, (len(mirrors), 1))
        self.rings = Rings(wavenumber * self.points.position_m, self.points.normal * areas[..., None])
        self.softening, self._roots = SOFTENING * isinstance(self.mirror, DiscMirror), np.sqrt(abs(areas))[..., None]
        self.parts: dict[object, Array] = {}

    @property
    def current(self) -> Array:
        return sum(self.parts.values(), np.zeros(self.rings.area.shape, complex))

    @property
    def sampled(self) -> Sampled:
        position_m, current = self.points.position_m.reshape(-1, 3), self.current.reshape(-1, 3)
        return Sampled(extent_of(self.mirrors), position_m, current, self.side, self.softening)

    def lit_by(self, source: Source, side: Array | float = 1.0) -> Array:
        return self.induced(source.magnetic(self.points, self.rho, self.phi), side)

    def induced(self, magnetic: Array, side: Array | float) -> Array:
        return currents(self.rings.area, magnetic, self._k) * side

    def facing(self, toward: Array) -> Array:
        """1 where the normal points along vectors (..., 3), and −1 where it points away."""
        return np.where(dot(self.points.normal, toward) >= 0, 1.0, -1.0)[..., None]

    def amplitudes(self, current: Array) -> Array:
        """(n,), whose squares add up to about the power of the wave that induces this current."""
        return (current / self._roots).ravel()

    def size(self, current: Array) -> float:
        return float(np.linalg.norm(self.amplitudes(current)))

    def rim_wave(self, current: Array) -> float:
        """|ηH|·√(r/k) of the wave that induces this current, in root mean square near the rims of radius r."""
        radii = self._k * np.array([one.extent(np.eye(3)).radius_m for one in self.mirrors])[:, None]
        is_near = (self.rho[-1] - self.rho) * radii < RIM_RADIANS
        powers, areas = (
            (is_near * (np.abs(one) ** 2).reshape(*is_near.shape, -1).sum(axis=-1)).sum(axis=1)
            for one in (current / self._roots, self._roots)
        )
        return float(2 * np.pi / self._k**2 * np.sqrt(powers / areas @ radii[:, 0]))


def extent_of(bodies: Sequence[Mirror]) -> Extent:
    """Of them all together."""
    centres_m, radii_m, narrow_m = map(np.array, zip(*(one.extent(np.eye(3)) for one in bodies), strict=True))
    centre_m = (centres_m.min(axis=0) + centres_m.max(axis=0)) / 2
    return Extent(centre_m, float((length(centres_m - centre_m) + radii_m).max()), float(narrow_m.max()))


def side_of(main: Mirror, position_m: Array) -> float:
    """−1 if a point (3,) is behind the main reflector, and otherwise 1."""
    place = position_m[None]
    return -1.0 if abs(main.locate(place)[0]) < 1 and main.height_m(place)[0] < 0 else 1.0
