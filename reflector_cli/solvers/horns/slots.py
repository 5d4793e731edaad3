"""A flared horn with radial slots, and a mode converter at its throat. Lengths are in wavelengths at mid band."""

from collections.abc import Callable

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.horns.aim import FIN, GUIDE, Aim
from reflector_cli.solvers.horns.mode_matching import Modes, SteppedGuide

_PITCH = 0.24  # of the shortest wavelength
_WALL = 0.1  # the least thickness behind a slot
_CHOKE = 0.16  # the width of a groove in the face
_STEP = 1e-7


class Slots:
    """Its sizes (3·knots,) are the flare's slope, each slot's depth from 0 to 1 of what is allowed, and its share of
    the pitch. The first and the last few slots have their own, and the others lie on lines between knots.
    """

    def __init__(self, aim: Aim, aperture: float, length: float) -> None:
        self.aim, self._aperture, self._pitch = aim, aperture, _PITCH / (1 + aim.spread)
        self.count = count = round(length / self._pitch)
        knots = np.unique(np.r_[0:5, np.linspace(5, count - 3, 8 + count // 10).round(), count - 2, count - 1])
        self._shares = np.array([np.interp(np.arange(count), knots, one) for one in np.eye(len(knots))])
        # A small horn needs a trumpet's shape for a low cross-polar level, and a large one is near to a cone.
        slopes = np.minimum(knots / 12, 1) + 0.1
        slopes *= (aperture - aim.radius) / (slopes @ self._shares).sum() / self._pitch
        self.start = np.r_[slopes, np.interp(knots, [0, 3, 10], [1, 0.4, 0.1]), np.interp(knots, [0, 5], [0.4, 0.8])]
        self.bounds = np.repeat([(0, 1.5), (0, 1), (0.35, 1 - FIN / self._pitch)], len(knots), axis=0).T
        self._modes = Modes(int(2.4 * aperture * (1 + aim.spread) + 5))

    def _steps(self, sizes: Array) -> Array:
        """(..., 4·count): the radius of each slot and ridge in turn, and then their lengths."""
        slopes, depths, widths = np.moveaxis(sizes.reshape(*sizes.shape[:-1], 3, -1) @ self._shares, -2, 0)
        ridges, widths = self.aim.radius + self._pitch * slopes.cumsum(axis=-1), self._pitch * widths
        low, high = 1 - self.aim.spread, 1 + self.aim.spread
        # A slot that acts as less than a quarter wave carries a slow surface wave, which is trapped and resonates.
        # This depth is from Granet and James (IEEE Antennas Propag. Mag. 47(2), 2005), less the field at its mouth.
        shallowest = np.exp(1 / (2.114 * (2 * np.pi * low * ridges) ** 1.134)) / (4 * low) - 0.2 * widths
        floors = ridges + shallowest + depths * np.maximum(0.5 / high - shallowest, 0.02)
        pairs = (floors, ridges), (widths, self._pitch - widths)
        return np.concatenate([np.stack(one, axis=-1).reshape(*ridges.shape[:-1], -1) for one in pairs], axis=-1)

    def misses(self, sizes: Array) -> list[Array]:
        """They keep the horn near to its first width, and smooth, so that it is as good between the frequencies."""
        bends = np.diff(sizes.reshape(len(sizes), 3, -1)) * [[0.45], [0.15], [0.15]]
        return [bends, np.maximum(self._steps(sizes)[:, 2 * self.count - 1] - self._aperture, 0)]

    def matched(self, sizes: Array, band: Array, theta: Array) -> tuple[Array, Callable[[], Array]]:
        """The fields by mode matching, and a function for their slopes."""
        radii, lengths = np.split(steps := self._steps(sizes), 2)
        guide = SteppedGuide(self._modes, np.r_[self.aim.radius, radii], lengths, band, theta)
        by_size = (self._steps(sizes + _STEP * np.eye(len(sizes))) - steps) / _STEP
        return guide.fields, lambda: np.tensordot(by_size, guide.slopes(), 1)

    def rows(self, sizes: Array, chokes: int) -> Array:
        """These many grooves in the face lower the back lobe. The outside is a cone behind a disc."""
        radii, lengths = np.split(self._steps(sizes), 2)
        radii, z = np.r_[self.aim.radius, radii], np.r_[0, lengths.cumsum()] - lengths.sum()
        inside = (np.column_stack([radii, np.roll(radii, -1)]) + 1j * z[:, None]).ravel()[:-1]
        depth = 0.235 / (1 - self.aim.spread)
        disc, base, back = -depth - _WALL, z[0] - _WALL, z[0] - GUIDE * radii[0]
        edges = inside[inside.imag > disc].real.max() + FIN + (_CHOKE + FIN) * np.arange(chokes + 1)
        face = (edges[:-1, None] + [0, -1j * depth, _CHOKE - 1j * depth, _CHOKE]).ravel()
        corners = inside + _WALL - 1j * _WALL
        rim, corners = max(edges[-1], corners.real.max() + FIN), corners[corners.imag < disc]
        # The cone is the narrowest that clears every slot.
        neck, tube = rim - ((rim - corners.real) * (base - disc) / (corners.imag - disc)).min(), radii[0] + _WALL
        outside = np.array([rim, rim, neck, tube, tube]) + 1j * np.array([0, disc, base, base, back])
        return np.r_[radii[0] + 1j * back, inside, face, outside]
