"""A radiated field as a sum of spherical waves: J. E. Hansen (ed.), Spherical Near-Field Antenna Measurements, ch. 2.

With Y the orthonormal spherical harmonics and ∇ the gradient on the unit sphere, the far field is

    F = Σ (a·∇Y + b·r̂ × ∇Y)/√(n(n + 1))

so |a|² and |b|² are each wave's share of ∮|F|² dΩ. Time runs as exp(+jωt), and every field omits its e^{−jkr}/r.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import sph_legendre_p_all, spherical_jn, spherical_yn

from reflector_cli.numerics.arrays import Array, full_turn, slices

_OFF_POLE = 1e-7  # in radians; at a pole, m·Y/sin θ is 0/0
_MAX_VALUES = 4_000_000  # of the harmonics that are held at once


@dataclass(frozen=True, eq=False)
class SphericalWaves:
    """`tm` (a) and `te` (b) are (N + 1, 2M + 1), by the degree n and the order m. A negative m counts from the end."""

    tm: Array
    te: Array

    @property
    def degree(self) -> int:
        return len(self.tm) - 1

    @property
    def orders(self) -> Array:
        return _orders(self.tm.shape[1] // 2)

    @property
    def powers(self) -> Array:
        """Each degree's and order's share of the whole."""
        powers = np.abs(self.tm) ** 2 + np.abs(self.te) ** 2
        return powers / powers.sum()

    @property
    def power_above(self) -> Array:
        """(N + 1,): the share in the degrees above each one."""
        return _above(self.powers.sum(axis=1))

    @property
    def magnetic(self) -> "SphericalWaves":
        """The waves of ηH, whose far field is r̂ × F."""
        return SphericalWaves(-self.te, self.tm)

    def trimmed(self, share: float) -> "SphericalWaves":
        """Without the highest degrees that hold this share of the power, and likewise the highest orders."""
        degree = max(int(np.argmax(self.power_above <= share)), 1)
        order = int(np.argmax(_above(np.bincount(np.abs(self.orders), self.powers.sum(axis=0))) <= share))
        kept = _orders(min(order, degree))
        return SphericalWaves(self.tm[: degree + 1, kept], self.te[: degree + 1, kept])

    def far_field(self, theta: Array, radials: int) -> Array:
        """The θ and φ components (n, radials, 2), at every pair of θ (n,) in radians and evenly spaced φ."""
        ones = np.ones((1, self.degree + 1))
        return self.summed(theta, radials, np.array([ones, ones, 0 * ones]))[:, :, 0, :2]

    def summed(self, theta: Array, radials: int, factors: Array) -> Array:
        """The θ, φ and r components (n, radials, s, 3) on s spheres, with `factors` (3, s, N + 1) as below."""
        te, tm, radial = factors.transpose(0, 2, 1)[:, None]
        a, b, rings = self.tm.T[..., None], self.te.T[..., None], []
        for block in slices(len(theta), _MAX_VALUES // self.tm.size):
            y, d, p = _harmonics(self.degree, self.orders, theta[block])
            parts = d @ (a * tm) - 1j * (p @ (b * te)), 1j * (p @ (a * tm)) + d @ (b * te), y @ (a * radial)
            rings.append(np.stack(parts, axis=-1))
        turns = np.exp(1j * np.outer(full_turn(radials), self.orders))
        return np.tensordot(turns, np.concatenate(rings, axis=1), 1).swapaxes(0, 1)


def radial_factors(degree: int, kr: Array) -> Array:
    """(3, s, N + 1) at distances kr (s,): what multiplies the far field of a TE wave, that of a TM wave, and its Y·r̂.

    With h the spherical Hankel function of the second kind and x = kr, they are e^{jx}/jⁿ times
    x·h/j, (x·h)′ and n(n + 1)·h. Far away they tend to 1, 1 and 0. They grow without limit where n > kr.
    """
    n, x = np.arange(degree + 1), kr[:, None]
    h, slope = (spherical_jn(n, x, is_slope) - 1j * spherical_yn(n, x, is_slope) for is_slope in (False, True))
    return np.array([-1j * x * h, h + x * slope, n * (n + 1) * h]) * np.exp(1j * (x - n * np.pi / 2))


def projected(field: Array, theta: Array, weights: Array, order: int) -> SphericalWaves:
    """The waves of a far field (n, K, 2), by θ and φ components, up to the degree n − 1 and an `order` below K/2.

    `theta` (n,) and `weights` are a Gauss rule in cos θ, and φ is evenly spaced.
    """
    orders, degree = _orders(order), len(theta) - 1
    spectrum = np.fft.fft(field, axis=1)[:, orders] * (2 * np.pi / field.shape[1] * weights[:, None, None])
    tm, te = np.zeros((2, degree + 1, len(orders)), complex)
    for block in slices(len(theta), _MAX_VALUES // tm.size):
        _, d, p = _harmonics(degree, orders, theta[block])
        along, across = spectrum[block].T[:, :, None]
        tm += (along @ d - 1j * (across @ p))[:, 0].T
        te += (1j * (along @ p) + across @ d)[:, 0].T
    return SphericalWaves(tm, te)


def _orders(highest: int) -> Array:
    return np.r_[0 : highest + 1, -highest:0]


def _above(shares: Array) -> Array:
    return np.append(np.cumsum(shares[::-1])[-2::-1], 0)


def _harmonics(degree: int, orders: Array, theta: Array) -> tuple[Array, Array, Array]:
    """Y, ∂Y/∂θ and m·Y/sin θ at φ = 0, over √(n(n + 1)). Each is (2M + 1, θ, N + 1), with the Condon-Shortley sign."""
    theta, n = np.clip(theta, _OFF_POLE, np.pi - _OFF_POLE), np.arange(degree + 1)
    values = sph_legendre_p_all(degree, orders.max(), theta, diff_n=1).transpose(0, 2, 3, 1)
    y, d = values * ((n > 0) / np.sqrt(np.maximum(n * (n + 1), 1)))
    return y, d, y * (orders[:, None] / np.sin(theta))[..., None]
