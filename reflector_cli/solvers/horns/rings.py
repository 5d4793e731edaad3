"""An open guide with rings round its mouth, tuned by full wave. Lengths are in wavelengths at mid band.

Rings behind the mouth widen the beam, as in Kumar's and the Chaparral feed. Rings that rise ahead of it narrow the
beam, and make a horn with axial corrugations.
"""

from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.horns.aim import FIN, Aim, Misses, cost, full_wave, least

_WALL = 0.08  # the thickness of the guide, and of the grooves' floor
_STEP, _REACH = 0.004, 0.06  # of a difference, and of the first move
_MOVES = 6  # for one set of differences


class Rings(NamedTuple):
    """Its sizes are the grooves' width; the radius and length of each bore, from the mouth back to the guide; the depth
    of the first, second and last groove; and how far those rings are ahead of the ones inside them.
    """

    aim: Aim
    count: int
    bores: int

    def sizes(self, width: float, mouth: float, depth: float, ahead: float, rise: float) -> Array:
        radii, free = np.linspace(mouth, self.aim.radius, self.bores + 1)[:-1], min(self.count, 3)
        return np.r_[width, radii, [0.2] * self.bores, [depth] * free, ahead, [rise] * (free - 1)]

    @property
    def bounds(self) -> Array:
        # Each bore carries TE11 over the band.
        narrowest, free = 0.3 / (1 - self.aim.spread), min(self.count, 3)
        limits = [(0.1, 0.6), (narrowest, 0.7), (0.04, 0.7), (0.12, 0.65), (-0.8, 0.45)]
        return np.repeat(limits, [1, self.bores, self.bores, free, free], axis=0).T

    def rows(self, sizes: Array) -> Array:
        (bores, lengths), guide = sizes[1 : 1 + 2 * self.bores].reshape(2, -1), self.aim.radius
        each, knots = np.arange(self.count), [0, 1, self.count - 1][: self.count]
        depths, rises = (np.interp(each, knots, one) for one in sizes[1 + 2 * self.bores :].reshape(2, -1))
        tops, radii = np.r_[0, rises.cumsum()], bores[0] + (sizes[0] + FIN) * np.arange(self.count + 1)
        floors = np.minimum(tops[1:], tops[:-1]) - depths
        # The steps lie behind the grooves, since a bore may be wider than the mouth.
        steps, base = floors.min() - lengths.cumsum(), floors.min() - _WALL
        back, tube = steps[-1] - 4 * guide, max(guide, *bores) + _WALL
        inside = np.column_stack([bores, np.r_[bores[1:], guide]]) + 1j * steps[:, None]
        fins = np.column_stack([radii + 1j * tops, radii + FIN + 1j * tops])
        grooves = np.column_stack([radii[:-1] + FIN, radii[1:]]) + 1j * floors[:, None]
        rim = max(radii[-1] + FIN, tube)
        face = np.r_[np.hstack([fins[:-1], grooves]).ravel(), fins[-1, 0], rim + 1j * tops[-1], rim + 1j * base]
        return (
            np.r_[guide + 1j * back, inside.ravel()[::-1], face, tube + 1j * base, tube + 1j * back] - 1j * tops.max()
        )

    def fields(self, sizes: Array, band: Array, theta: Array) -> Array:
        return full_wave(self.rows(sizes), band, theta, 0.4)

    def tuned(
        self, misses: Misses, sizes: Array, band: Array, theta: Array, rounds: int, enough: float = 0.0
    ) -> tuple[float, Array]:
        """The cost and the sizes. The fields are nearly linear in the sizes, though the misses are not. So each move
        is the best for a linear model, which then learns from it (Broyden, Math. Comp. 19, 1965).
        """
        sizes, reach = sizes.clip(*self.bounds), _REACH
        best = cost(misses, sizes, fields := self.fields(sizes, band, theta))
        for _ in range(rounds):
            moved, before = sizes + _STEP * np.eye(len(sizes)), best
            slopes = (np.array([self.fields(one, band, theta) for one in moved]) - fields) / _STEP
            for _ in range(_MOVES):
                move = _best_move(misses, sizes, fields, slopes, np.clip(self.bounds, sizes - reach, sizes + reach))
                found = self.fields(sizes + move, band, theta)
                slopes += np.multiply.outer(move / (move @ move + 1e-6), found - fields - np.tensordot(move, slopes, 1))
                if (new := cost(misses, sizes + move, found)) < best:
                    best, sizes, fields, reach = new, sizes + move, found, min(1.3 * reach, _REACH)
                else:
                    reach /= 2
            if best < enough or best > 0.93 * before:
                break
            reach = max(reach, _REACH / 2)
        return best, sizes


def _best_move(misses: Misses, sizes: Array, fields: Array, slopes: Array, bounds: Array) -> Array:
    def model(new: Array) -> tuple:
        return fields + np.tensordot(new - sizes, slopes, 1), lambda: slopes

    return least(misses, model, sizes, bounds, 12) - sizes
