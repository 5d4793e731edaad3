"""Feeds that may be the real one, where a spec's feed is not a complete model. Each is for one frequency."""

import numpy as np
from scipy.special import j0

from reflector_cli.hardware.feeds.feed import JONES, Feed
from reflector_cli.hardware.feeds.near_field import NearField
from reflector_cli.numerics.arrays import Array, full_turn, gauss_nodes
from reflector_cli.numerics.frames import direction, spherical_angles
from reflector_cli.numerics.roots import root_between
from reflector_cli.spec.tables import Tables

_FIRST_ZERO, _SECOND_ZERO = 2.404825557695773, 5.520078110286311  # of J₀
_MAX_TAPER = 1e-3  # a weaker field at the rim is as good as a null there


class _Rival(Feed):
    """It stands where `feed` does. Its near field is in spherical waves up to `_degree`, and `_order`."""

    has_near_field, _order = True, 35
    _degree: float

    def __init__(self, feed: Feed) -> None:
        super().__init__(feed.spec, Tables(), feed.mount)
        self.position_m, self.frame, self.polarization = feed.position_m, feed.frame, feed.polarization
        self._layers = feed._layers

    def _spherical_waves(self, wavenumber: float) -> NearField:
        return NearField(lambda local: self.components(local, wavenumber), self._layers, self._degree, self._order)


class EquivalentHorn(_Rival):
    """A corrugated horn with flat phase that has a formula's taper at mid band, at `ratio` times that frequency.

    It is `HornFeed` in closed form, which has every taper and may be elliptical: the field is
    (1 + cos θ)/2 · J₀(u)/(1 − u²/2.405²), with u = ka·sin θ. Where the horn would be below cut-off, it stands for an
    open guide.
    """

    def __init__(self, at_mid_band: Feed, ratio: float) -> None:
        super().__init__(at_mid_band)
        angle, is_round = self.mount.taper_angle, not isinstance(self.spec.n or self.spec.edge_taper_db, list)
        across = angle if is_round else float(np.arccos(self.mount.y_taper_ray[2]))
        self._ka = ratio * np.array([_ka(at_mid_band, angle, 0), _ka(at_mid_band, across, np.pi / 2)])
        self._degree, self._order, self._scale = 2 * (self._ka.max() + 10), 1 if is_round else self._order, 1.0
        drop, weights = gauss_nodes(2 * int(self._ka.max()) + 30, 2.0)
        rays = direction(np.arccos(1 - drop)[:, None], full_turn(1 if is_round else 90))
        self._scale = np.sqrt(2 / (weights @ (self._amplitude(rays) ** 2).mean(axis=1)))

    def _amplitude(self, local: Array) -> Array:
        u = np.hypot(self._ka[0] * local[..., 0], self._ka[1] * local[..., 1])
        return self._scale * (1 + local[..., 2]) / 2 * _transform(u)

    def components(self, local: Array, wavenumber: float) -> Array:
        return self._amplitude(local)[..., None] * JONES[self.polarization]


def _transform(u: Array | float) -> Array:
    """Of the HE11 mode. Its pole and its first zero cancel."""
    u = np.where(np.abs(u - _FIRST_ZERO) < 1e-7, _FIRST_ZERO + 1e-7, u)
    return j0(u) / (1 - (u / _FIRST_ZERO) ** 2)


def _ka(feed: Feed, theta: float, phi: float) -> float:
    """Of the horn that falls as the feed does at these angles. No horn falls by less than a Huygens source."""
    on_axis, there = feed.power(direction(np.array([0, theta]), np.array(phi)) @ feed.frame)
    wanted = max(2 * np.sqrt(there / on_axis) / (1 + np.cos(theta)), _MAX_TAPER)
    if wanted >= 1:
        return 0.0
    return root_between(lambda u: float(_transform(u)) - wanted, 0, _SECOND_ZERO) / np.sin(theta)


class Narrowed(_Rival):
    """The same pattern from an aperture that is `factor` times as many wavelengths across.

    The feed has at θ what it had at θ₀, with tan(θ₀/2) = factor·tan(θ/2). That map is conformal, so the Ludwig-3
    components stay, and a factor dθ₀/dθ in the field keeps the power. Even with no phase it has a near field: that of a
    flat phase.
    """

    def __init__(self, feed: Feed, factor: float, degree: float) -> None:
        super().__init__(feed)
        self._feed, self._factor, self._degree = feed, factor, degree

    def components(self, local: Array, wavenumber: float) -> Array:
        theta, phi = spherical_angles(local)
        cos, sin = np.cos(theta / 2), self._factor * np.sin(theta / 2)
        before = self._feed.components(direction(2 * np.arctan2(sin, cos), phi), wavenumber)
        return before * (self._factor / (cos**2 + sin**2))[..., None]
