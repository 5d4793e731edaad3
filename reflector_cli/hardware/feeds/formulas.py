"""Feeds given by a formula."""

from abc import abstractmethod
from copy import copy

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.feed import JONES, Feed
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.hardware.feeds.rivals import EquivalentHorn
from reflector_cli.numerics.arrays import Array, cross, gauss_nodes
from reflector_cli.spec.model import FeedSpec, Keys
from reflector_cli.spec.tables import Tables

_MAX_TAPER_DB = 120  # a steeper taper leaves almost no power at the rim for the solver to redistribute
_MAX_FREQUENCY_RATIO = 20  # no feed works over a wider band, so the cause is probably a wrong unit
_KEYS = dict.fromkeys(("taper_angle_deg", "taper_frequency_ghz", "ideal"))


class _FormulaFeed(Feed):
    """With `feed.taper_frequency_ghz` its size is fixed, so its pattern's exponent grows as the frequency squared."""

    is_formula = True

    def __init__(self, spec: FeedSpec, tables: Tables, mount: Mount) -> None:
        super().__init__(spec, tables, mount)
        self._frequency_ghz, self.has_fixed_size = spec.taper_frequency_ghz, bool(spec.taper_frequency_ghz)

    def _at(self, frequency_ghz: float) -> Feed:
        if not self._frequency_ghz:
            return self
        if not 1 / _MAX_FREQUENCY_RATIO <= (ratio := frequency_ghz / self._frequency_ghz) <= _MAX_FREQUENCY_RATIO:
            raise InputError(
                f"feed.taper_frequency_ghz = {self._frequency_ghz:g}: must be within a factor of "
                f"{_MAX_FREQUENCY_RATIO} of the frequency {frequency_ghz:g} GHz. Are both in GHz?"
            )
        other = copy(self)
        other._frequency_ghz = frequency_ghz
        other._narrow(ratio**2)
        return other

    def rival(self, frequency_ghz: float, mid_band_ghz: float) -> Feed | None:
        return None if self.spec.ideal else EquivalentHorn(self.at(mid_band_ghz), frequency_ghz / mid_band_ghz)

    @abstractmethod
    def _narrow(self, factor: float) -> None:
        """Multiply the exponent."""


class CosineFeed(_FormulaFeed):
    """Power cos^{2n} θ′ ahead of the feed and none behind it, with n = n_x·cos²φ′ + n_y·sin²φ′.

    Integrating this over the hemisphere gives the directivity on the axis, 2·√((2n_x + 1)(2n_y + 1)).
    """

    keys = Keys(either=("n", "edge_taper_db"), optional=_KEYS)

    def __init__(self, spec: FeedSpec, tables: Tables, mount: Mount) -> None:
        super().__init__(spec, tables, mount)
        if mount.reach_deg >= 90:
            raise InputError(
                f"the feed cannot illuminate the dish: its rim lies {mount.reach_deg:.3g}° from the feed's axis, and a "
                f'cosine feed radiates nothing beyond 90°; {mount.to_narrow}, or use feed.model = "gaussian"'
            )
        if mount.taper_angle >= np.pi / 2:
            raise InputError(f"feed.taper_angle_deg = {spec.taper_angle_deg:g}: must be below 90 for a cosine feed")
        rim_db = -20 * np.log10(np.cos(mount.taper_angle))
        given = np.array(spec.n) if spec.edge_taper_db is None else np.array(spec.edge_taper_db) / rim_db
        self.n_x, self.n_y = np.broadcast_to(given, 2)
        if isinstance(spec.edge_taper_db, list):
            x, y, z = mount.y_taper_ray
            self.n_y = (spec.edge_taper_db[1] / (-20 * np.log10(z)) * (x * x + y * y) - self.n_x * x * x) / (y * y)
            if self.n_y < 0:
                raise InputError(
                    f"feed.edge_taper_db = {spec.edge_taper_db}: the x taper alone already gives more than the "
                    "requested taper at the rim in y"
                )
        if spec.n is not None and (n := max(self.n_x, self.n_y)) * rim_db > _MAX_TAPER_DB:
            raise InputError(
                f"feed.n = {n:g}: leaves the rim {n * rim_db:.0f} dB down, with no power to shape; "
                f"for this dish it must be at most {_MAX_TAPER_DB / rim_db:.4g}"
            )

    def _narrow(self, factor: float) -> None:
        self.n_x, self.n_y = factor * self.n_x, factor * self.n_y

    def components(self, local: Array, wavenumber: float) -> Array:
        return self._amplitude(local)[..., None] * JONES[self.polarization]

    def power(self, directions: Array) -> Array:
        return self._amplitude(directions @ self.frame.T) ** 2

    def _amplitude(self, local: Array) -> Array:
        x, y, cos, n = local[..., 0], local[..., 1], local[..., 2], self.n_x
        if self.n_y != self.n_x:
            n = n + (self.n_y - n) * y * y / np.maximum(x * x + y * y, 1e-300)
        return np.sqrt(2 * np.sqrt((2 * self.n_x + 1) * (2 * self.n_y + 1))) * np.where(cos > 0, np.abs(cos) ** n, 0)


class GaussianFeed(_FormulaFeed):
    """GRASP's Gaussian beam: field ∝ (1 + cos θ′)/2 · exp(b·(cos θ′ − 1)), with b set by the taper at its angle."""

    keys = Keys(required=("edge_taper_db",), optional=_KEYS)
    has_near_field = True

    def __init__(self, spec: FeedSpec, tables: Tables, mount: Mount) -> None:
        super().__init__(spec, tables, mount)
        if not isinstance(spec.edge_taper_db, float):
            raise InputError(
                f'feed.edge_taper_db = {spec.edge_taper_db}: a Gaussian feed is round; two tapers need model = "cosine"'
            )
        cos = np.cos(mount.taper_angle)
        min_db = -20 * np.log10((1 + cos) / 2)
        if spec.edge_taper_db < min_db:
            raise InputError(
                f"feed.edge_taper_db = {spec.edge_taper_db:g}: a Gaussian feed falls by at least {min_db:.3g} dB "
                f"at {np.degrees(mount.taper_angle):.4g}° from its axis, so it must be more than that"
            )
        self._b = (spec.edge_taper_db - min_db) * np.log(10) / 20 / (1 - cos)
        self._narrow(1.0)

    def _narrow(self, factor: float) -> None:
        self._b = factor * self._b
        # Beyond 1 − cos θ′ = 20/b the power is below e⁻⁴⁰ of the peak, so the integral stops there.
        drop, weights = gauss_nodes(64, 20 / max(self._b, 10))
        self._scale = np.sqrt(2 / (weights @ self._shape(1 - drop) ** 2))

    def _shape(self, cos: Array) -> Array:
        return (1 + cos) / 2 * np.exp(self._b * (cos - 1))

    def components(self, local: Array, wavenumber: float) -> Array:
        return self._scale * self._shape(local[..., 2:]) * JONES[self.polarization]

    def electric_field(self, directions: Array, r_m: Array, wavenumber: float) -> Array:
        electric = JONES[self.polarization] @ self.frame[:2]
        return self._dipoles(electric, -cross(self.frame[2], electric), directions, r_m, wavenumber)

    def magnetic_field(self, directions: Array, r_m: Array, wavenumber: float) -> Array:
        electric = JONES[self.polarization] @ self.frame[:2]
        return self._dipoles(cross(self.frame[2], electric), electric, directions, r_m, wavenumber)

    def _dipoles(self, own: Array, dual: Array, directions: Array, r_m: Array, wavenumber: float) -> Array:
        """The exact field that has this pattern: crossed electric and magnetic dipoles at the complex point z′ = −jb/k.

        This is a complex source point (Deschamps, Electron. Lett. 7(23), 1971). For E, `own` is the electric dipole's
        moment; for H, the magnetic one's. The near-field terms change the sidelobes of a dish 20 wavelengths away by
        about −45 dB of the peak.
        """
        axis, depth_m, flat = self.frame[2], 1j * self._b / wavenumber, directions.reshape(-1, 3)
        r = np.broadcast_to(r_m, directions.shape[:-1]).ravel()
        # The way from that point is r·û + depth·ẑ, and both moments are across ẑ.
        distance = np.sqrt(r * (r + 2 * depth_m * (flat @ axis)) + depth_m**2)
        inverse = 1 / distance
        near, away = inverse / (1j * wavenumber), np.vstack([flat.T * (r * inverse), depth_m * inverse])
        spread = np.exp(-1j * wavenumber * (distance - r) - self._b) * (self._scale / 2 * r * inverse)
        axes, second = np.vstack([np.eye(3), axis]), near * (1 + near)
        along = (own @ away[:3]) * (1 + 3 * second)
        weights = np.vstack([away * (spread * (1 + near)), away * (-spread * along), spread * (1 + second)])
        return (weights.T @ np.vstack([cross(axes, dual), axes, own])).reshape(directions.shape)
