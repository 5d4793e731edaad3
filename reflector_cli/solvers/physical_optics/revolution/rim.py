"""The fringe currents of `physical_optics.edge` on a circular rim. Rays from the axis meet it at β₀ = 90°."""

from typing import NamedTuple

import numpy as np

from reflector_cli.numerics.arrays import Array, phasors
from reflector_cli.numerics.compiled import compiled, cos_sin, single
from reflector_cli.solvers.physical_optics.edge import GUARD
from reflector_cli.solvers.physical_optics.revolution.ring_sums import PER_TURN, half_turn_counts

_LANES = 16  # a loop of a multiple of this length is wholly vectorised
_SMOOTH = 16  # more points, for the currents' own variation round the rim


class Rim(NamedTuple):
    """At `place`, with unit vectors `inward` along the metal, `normal` on the lit side, and `ray` of the incident wave.

    Its fields are matrices, with a last axis for the incident wave's E/k and ηH/k along φ̂.
    """

    place: complex
    inward: complex
    normal: complex
    ray: complex

    def far(self, theta: Array) -> Array:
        """(2, angles, 2), at these angles from the axis."""
        sin, cos = np.sin(theta), np.cos(theta)
        out, round_, up = self._sums(sin + 1j * cos, np.zeros(len(theta)))
        return (np.array([round_, sin * up - cos * out]) * phasors(self.place.imag * cos)).swapaxes(1, 2)

    def near(self, places: Array) -> Array:
        """ηH/k (3, rings, 2) on rings that are many wavelengths away."""
        distance = np.abs(offsets := places - 1j * self.place.imag)
        return (self._sums(offsets / distance, 1 / distance) * (phasors(-distance) / distance)).swapaxes(1, 2)

    def _sums(self, toward: Array, nearness: Array) -> Array:
        """ηH/k (3, 2, n) in these directions from the centre, at the distances R = 1/`nearness`, without e^{−jR}/R."""
        radius, cos = self.place.real, min(max(-(self.ray / self.inward).real, -1), 1)
        count = _LANES * -(-(int(half_turn_counts(radius * float(toward.real.max()))) + _SMOOTH) // _LANES)
        phi = np.arange(0.5, count) * (np.pi / count)
        turns = np.array([np.cos(phi), np.sin(phi)], single)
        sums, targets = np.empty((len(toward), 12), single), np.array([toward.real, toward.imag, nearness], single)
        shape = radius, self.inward.real, self.inward.imag, (1 + cos) ** 0.5
        _rim_loop.in_parts(len(toward), 2 * count, turns, targets, *shape, sums)
        # The loop takes t̂ along φ̂, which puts ŷ on one side of the metal. For the other side, two weights change sign.
        scales = np.array([-((1 - cos) ** 0.5), -np.sign((self.normal / self.inward).imag)]) * (radius / count)
        return sums.view(np.complex64).T.astype(complex, order="C").reshape(3, 2, -1) * scales[:, None]


@compiled("void(i8, i8, f4[:, ::1], f4[:, ::1], f4, f4, f4, f4, f4[:, ::1])")
def _rim_loop(
    start: int, stop: int, turns: Array, targets: Array, radius: float, x_r: float, x_z: float, root: float, sums: Array
) -> None:
    """The sums over half the rim. The target is at φ = 0 for its component along φ̂, and at 90° for the others."""
    one = single(1)
    for m in range(start, stop):
        to_r, to_z, near = targets[0, m], targets[1, m], targets[2, m] * radius
        a0 = b0 = c0 = d0 = a1 = b1 = c1 = d1 = a2 = b2 = c2 = d2 = single(0)
        for n in range(turns.shape[1]):
            cos, sin = turns[0, n], turns[1, n]
            excess = near - (to_r + to_r) * cos
            distance = np.sqrt(one + near * excess)
            inverse = one / distance
            x, y = cos_sin(-radius * PER_TURN * excess / (one + distance))
            x, y = x * inverse, y * inverse
            # ŝ along the target's own axes, and along those of the rim's point.
            s_1, s_2, s_z = (to_r - near * cos) * inverse, -near * sin * inverse, to_z * inverse
            s_r, s_t = s_1 * cos + s_2 * sin, s_2 * cos - s_1 * sin
            s_x, s_y = s_r * x_r + s_z * x_z, s_r * x_z - s_z * x_r
            rho = np.sqrt(abs(single(1 + GUARD) - s_x))
            first = one / (rho + root)
            ratio = first / (rho * (single(1 + GUARD) - s_t * s_t))
            second, third = -s_x * s_t * ratio, s_y * ratio
            e_0, h_0 = -s_z * cos * first * cos, (s_z * cos * second - (sin + s_1 * s_t) * third) * sin
            e_1, h_1 = -s_z * sin * first * sin, (-s_z * sin * second - (cos - s_2 * s_t) * third) * cos
            e_2, h_2 = s_r * first * cos, -(s_r * second + s_z * s_t * third) * sin
            a0, b0, c0, d0 = a0 + x * e_0, b0 + y * e_0, c0 + x * h_0, d0 + y * h_0
            a1, b1, c1, d1 = a1 + x * e_1, b1 + y * e_1, c1 + x * h_1, d1 + y * h_1
            a2, b2, c2, d2 = a2 + x * e_2, b2 + y * e_2, c2 + x * h_2, d2 + y * h_2
        for at, value in enumerate((a0, b0, c0, d0, a1, b1, c1, d1, a2, b2, c2, d2)):
            sums[m, at] = value
