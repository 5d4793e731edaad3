"""An open guide with rings round its mouth, tuned by full wave. Lengths are in wavelengths at mid band.

Rings behind the mouth widen the beam, as in Kumar's and the Chaparral feed. Rings that rise ahead of it narrow the
beam, and make a horn with axial corrugations.
"""

from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.horns.aim import FIN, GUIDE, Aim, Misses, cost, full_wave, least, side_by_side
from reflector_cli.solvers.horns.mode_matching import Modes, SteppedGuide

_WALL = 0.08  # the thickness of the guide, and of the grooves' floor
_STEP, _REACH = 0.004, 0.06  # of a difference, and of the first move
_MOVES = 6  # for one set of differences


class Rings(NamedTuple):
    """Its sizes are the grooves' width; the radius and length of each bore, from the mouth back to the guide; the depth
    of the first, second and last groove; and how far those rings are ahead of the ones inside them.
    """

    aim: Aim
    grooves: int
    bores: int

    def sizes(self, width: float, mouth: float, depth: float, ahead: float, rise: float) -> Array:
        radii, free = np.linspace(mouth, self.aim.radius, self.bores + 1)[:-1], min(self.grooves, 3)
        return np.r_[width, radii, [0.2] * self.bores, [depth] * free, ahead, [rise] * (free - 1)]

    @property
    def bounds(self) -> Array:
        # The mouth carries TE11 over the band, but another bore may be an iris.
        narrowest, free = 0.33 / (1 - self.aim.spread), min(self.grooves, 3)
        limits = [(0.1, 0.6), (narrowest, 0.7), (0.25, 0.7), (0.04, 0.7), (0.12, 0.65), (-0.8, 0.45)]
        return np.repeat(limits, [1, 1, self.bores - 1, self.bores, free, free], axis=0).T

    def _face(self, sizes: Array) -> tuple[Array, Array]:
        """The z of the mouth and of each ring, and of each groove's floor."""
        each, knots = np.arange(self.grooves), [0, 1, self.grooves - 1][: self.grooves]
        depths, rises = (np.interp(each, knots, one) for one in sizes[1 + 2 * self.bores :].reshape(2, -1))
        tops = np.r_[0, rises.cumsum()]
        return tops, np.minimum(tops[1:], tops[:-1]) - depths

    def rows(self, sizes: Array) -> Array:
        (bores, lengths), guide = sizes[1 : 1 + 2 * self.bores].reshape(2, -1), self.aim.radius
        (tops, floors), radii = self._face(sizes), bores[0] + (sizes[0] + FIN) * np.arange(self.grooves + 1)
        # The steps lie behind the grooves, since a bore may be wider than the mouth.
        steps, base = floors.min() - lengths.cumsum(), floors.min() - _WALL
        back, tube = steps[-1] - GUIDE * guide, max(guide, *bores) + _WALL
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

    def matched(self, sizes: Array, band: Array, bores: int) -> tuple["Rings", Array]:
        """From one bore to these many, which match the mouth to the guide. Mode matching finds them, with the load
        for which it agrees with the full-wave solution.
        """
        (width, mouth, length), modes, theta = sizes[:3], Modes(5), np.zeros(0)
        more, depth = self._replace(bores=bores), -self._face(sizes)[1].min()

        def guide(radii: Array, lengths: Array, load: Array | float) -> SteppedGuide:
            lengths = np.r_[lengths[:-1], lengths[-1] + depth]
            return SteppedGuide(modes, np.r_[self.aim.radius, radii, mouth], lengths, band, theta, load)

        # 1/(Γ − Γ₀) is linear in 1/load.
        bare, *loaded = (guide(np.zeros(0), np.array([length]), load).fields[:, 0] for load in (0, 1, 0.5))
        first, second, wanted = 1 / (np.array([*loaded, self.fields(sizes, band, theta)[:, 0]]) - bare)
        load = 1 / (1 + (wanted - first) / (second - first))

        def model(steps: Array) -> tuple:
            found = guide(steps[: bores - 1], steps[bores - 1 :], load)
            return found.fields, lambda: np.delete(found.slopes(), bores - 1, axis=0)

        def misses(steps: Array, fields: Array) -> Array:
            return side_by_side(fields * np.abs(fields) / 0.03**2, steps[:, : bores - 1] - mouth, 0.1 * steps)

        # A wider bore would carry TM11.
        bounds = more.bounds[:, 2 : 1 + 2 * bores]
        bounds[1, : bores - 1] = max(0.59 / (1 + self.aim.spread), mouth, self.aim.radius)
        radii = np.linspace(self.aim.radius, mouth, bores + 1)[1:-1]
        starts = (np.r_[radii, [0.25] * (bores - 1), last] for last in (0.05, 0.2, 0.35, 0.5, 0.65))
        steps = min(
            (least(misses, model, one, bounds, 25) for one in starts), key=lambda one: cost(misses, one, model(one)[0])
        )
        return more, np.r_[width, mouth, steps[: bores - 1][::-1], steps[bores - 1 :][::-1], sizes[3:]]

    def tuned(self, misses: Misses, sizes: Array, band: Array, theta: Array, rounds: int) -> tuple[float, Array]:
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
            if best > 0.93 * before:
                break
            reach = max(reach, _REACH / 2)
        return best, sizes


def _best_move(misses: Misses, sizes: Array, fields: Array, slopes: Array, bounds: Array) -> Array:
    def model(new: Array) -> tuple:
        return fields + np.tensordot(new - sizes, slopes, 1), lambda: slopes

    return least(misses, model, sizes, bounds, 12) - sizes


def unmatched(misses: Misses) -> Misses:
    """For a mouth that will be matched later, so that its reflection counts little."""
    return lambda sizes, fields: misses(sizes, fields * np.r_[0.3, np.ones(fields.shape[-1] - 1)])
