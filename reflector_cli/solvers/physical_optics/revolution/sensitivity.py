"""How a weighted sum of the far field changes when a mirror of revolution moves.

By reciprocity, a wave is sent in from the weighted directions, and goes through the round trips backward. With Λ that
wave's electric field, each ring adds Λ·c for its current c = −j·n̂A × ηH/2π. Neither Λ nor H changes to first order, so
one ring's derivatives need only those two fields a little way along its line, and all the rings can be moved at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.physical_optics.revolution.currents import Couplings, RingCurrents
from reflector_cli.solvers.physical_optics.revolution.profile import Profile
from reflector_cli.solvers.physical_optics.revolution.ring_sums import received

# The steps of the differences, in radians. They are long enough for single precision.
_SHIFT, _TILT = 0.005, 0.003


class _Waves(NamedTuple):
    """On one mirror's rings: the `_pressure`, and the ηH/k that induces its fringe currents."""

    pressure: Array
    on_edges: Array


class Sensitivity:
    """Of Re Σ weights·field. `seen` has the angles and the weights (2, angles, 2) for each body's field."""

    def __init__(self, found: RingCurrents, seen: Sequence[tuple[Array, Array]]) -> None:
        self._found, self._seen, (*_, main) = found, seen, found.profiles
        self._far = [received(one.places, *own) for one, own in zip(found.profiles, seen, strict=True)]
        # `_reactions` are the gradients by each body's incident field. At first only the main reflector's edges count.
        self._reactions = [np.zeros(one.shape, complex) for one in self._far]
        theta, weights = seen[-1]
        for end, rim in main.rims(found.lighting.focus) if found.lighting.has_edges else ():
            electric, magnetic = _paired(found.rim_far(rim, theta), weights)
            self._reactions[-1][:, end] = -rim.ray.imag * electric, magnetic, rim.ray.real * electric
        self._to_fringe = self._reactions[-1] - main.induced(self._far[-1])
        waves = found.solved([far + self._back(index, found.couplings) for index, far in enumerate(self._far)], True)
        for reaction, one, wave in zip(self._reactions, found.profiles, waves, strict=True):
            reaction -= one.induced(wave)

    def gradients(self, index: int, lines: Array) -> tuple[Array, Array, Array]:
        """For one mirror's rings: by a shift along `lines`; by n̂A, as r + i·z; and by the angle of an edge's normal."""
        found, profile = self._found, self._found.profiles[index]
        moved = profile._replace(places=profile.places + _SHIFT * lines)
        here, ahead = self._waves(index), self._waves_on(index, moved)
        by_area, rates = here.pressure, found.path_rates(index, lines)
        # The last term is the difference's own error, for a wave that follows the rays.
        slopes = (ahead.pressure - by_area) / _SHIFT + _SHIFT / 2 * rates**2 * by_area
        tilted = profile._replace(normals=profile.normals * np.exp(1j * _TILT))
        level, shifted, turned = (self._edges(index, *one) for one in ((profile, here), (moved, ahead), (tilted, here)))
        by_shift = (slopes / profile.normals).real * profile.areas + (shifted - level) / _SHIFT
        return by_shift, by_area, (turned - level) / _TILT

    def _waves(self, index: int) -> _Waves:
        found, far, back = self._found, self._far[index], self._back(index, self._found.couplings)
        if self._is_fed(index):
            return _Waves(_pressure(found.incident[index], far + back), found.direct[index])
        return _on_main(found.incident[index], found.fringe, far, back)

    def _waves_on(self, index: int, moved: Profile) -> _Waves:
        found, feed, couplings = self._found, self._found.lighting.feed, self._found.couplings_to(index, moved)
        far, back = received(moved.places, *self._seen[index]), self._back(index, couplings)
        if self._is_fed(index):
            direct = feed.magnetic(moved.places)
            return _Waves(_pressure(direct + found.from_bodies(index, couplings), far + back), direct)
        # Only the feed's back lobe reaches the main reflector of a dual, so its phase is enough.
        paths = abs(moved.places - feed.place) - abs(found.profiles[index].places - feed.place)
        incident = found.direct[index] * np.exp(-1j * paths)[:, None] + found.from_bodies(index, couplings)
        return _on_main(incident, found.fringe_on(moved.places), far, back)

    def _is_fed(self, index: int) -> bool:
        return not (self._found.lighting.is_dual and index)

    def _back(self, source: int, couplings: Couplings) -> Array | int:
        """The transpose of `RingCurrents.from_bodies`: the part of Λ on one body that comes from the others."""
        sides = ((lit, side) for (lit, by), side in self._found.lighting.sides.items() if by == source)
        return sum(couplings.transposed(lit, source, side * self._reactions[lit]) for lit, side in sides)

    def _edges(self, index: int, profile: Profile, waves: _Waves) -> Array:
        """What the fringe currents add at each ring, which is 0 but for the edges."""
        found, (theta, weights), values = self._found, self._seen[index], np.zeros(len(profile.places))
        rims = found.lit_rims(profile, waves.on_edges, found.source_of(index))
        for end, (rim, wave) in zip((-1, 0), rims, strict=False):
            by_wave = _paired(found.rim_far(rim, theta), weights)
            if found.lighting.is_dual and not index:
                by_wave += _paired(found.rim_near(rim, found.profiles[-1].places), self._to_fringe)
            values[end] = (by_wave * wave).real.sum()
        return values


def _paired(matrix: Array, weights: Array) -> Array:
    """What a unit of each part (2, 2) of a `Rim`'s incident wave adds to Σ weights·field."""
    return matrix.reshape(-1, 2).T @ weights.reshape(-1, 2)


def _on_main(incident: Array, fringe: Array, far: Array, back: Array | int) -> _Waves:
    """The currents that the subreflector's `fringe` field induces only radiate, and take no part in the round trips."""
    return _Waves(_pressure(incident, far + back) + _pressure(fringe, far), incident + fringe)


def _pressure(magnetic: Array, electric: Array) -> Array:
    """Re(−j·H × Λ)/2π over both patterns, as r + i·z: the gradient of Re Λ·c by n̂A."""
    out, up = (
        magnetic[1] * electric[2] - magnetic[2] * electric[1],
        magnetic[0] * electric[1] - magnetic[1] * electric[0],
    )
    return (out.imag + 1j * up.imag).sum(axis=1) / (2 * np.pi)
