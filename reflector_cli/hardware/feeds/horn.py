"""A conical horn of fixed size, from the field over its aperture: Balanis, Antenna Theory, chapters 12 and 13."""

from copy import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import j0, j1

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.feed import JONES, Feed, HornSize, PhaseCentre
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.hardware.feeds.near_field import NearField
from reflector_cli.hardware.feeds.phase import centre_on_axis
from reflector_cli.hardware.feeds.tuned import TunedFeed
from reflector_cli.hardware.feeds.wall import TE11
from reflector_cli.numerics.arrays import Array, gauss_nodes, power_of
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import spherical_angles
from reflector_cli.numerics.roots import root_between
from reflector_cli.numerics.spline import PeriodicSpline, Spline
from reflector_cli.spec.model import FeedSpec, Keys
from reflector_cli.spec.tables import Tables

# Each wall's mode, and its ka at cut-off: the first zero of J₀, and that of J₁′.
_MODES = {"corrugated": ("HE11", 2.404825557695773), "smooth": ("TE11", TE11)}
_MAX_WAVELENGTHS = 120
_MAX_PLANE_FLARE_DEG = 30  # in a wider flare, the field over the aperture is not that of a guide


class _Aperture(NamedTuple):
    """The radius and the length times the wavenumber. With no length, the phase is flat.

    If it `is_spherical`, the mode lies on a sphere about the apex, and not on the aperture's plane.
    """

    ka: float
    kl: float | None
    wall: str
    is_spherical: bool = False

    def transforms(self, theta: Array) -> Array:
        """F₀ and F₂, (n, 2). For x polarisation the Ludwig-3 field is (F₀ − F₂·cos 2φ, −F₂·sin 2φ), at any level.

        The aperture's field is (J₀ + J₂·cos 2φ, J₂·sin 2φ) of χ·ρ/a, with no J₂ for HE11. As Huygens sources,
        F_m = (1 + cos θ)/2 · ∫ J_m(χ·ρ/a)·J_m(kρ·sin θ)·e^{−jk(√(L² + ρ²) − L)}·ρ dρ
        """
        s, weights = gauss_nodes(int(self.ka) + 20, 1.0)
        lag = 0 if self.kl is None else np.hypot(self.kl, self.ka * s) - self.kl
        weights, across = weights * s * np.exp(-1j * lag), np.outer(self.ka * np.sin(theta), s)
        if self.kl and self.is_spherical:
            flare = np.arctan(self.ka * s / self.kl)
            s, weights = flare / np.arctan(self.ka / self.kl), weights * np.cos(flare) * (1 + np.cos(flare)) / 2
        own = _MODES[self.wall][1] * s
        second = _j2(across) @ (_j2(own) * weights) if self.wall == "smooth" else 0 * theta
        return np.column_stack([j0(across) @ (j0(own) * weights), second]) * ((1 + np.cos(theta)) / 2)[:, None]

    def taper_db(self, theta: float) -> float:
        """Of the mean power round the axis."""
        on_axis, there = power_of(self.transforms(np.array([0, theta])))
        return float(10 * np.log10(on_axis / there))

    def pattern(self) -> Spline:
        """The transforms as a function of θ, scaled to the directivity."""
        drop, weights = gauss_nodes(2 * int(self.ka) + 30, 2.0)
        power = weights @ power_of(self.transforms(np.arccos(1 - drop)))
        theta = np.linspace(0, np.pi, 16 * int(self.ka) + 200)
        values = self.transforms(theta) * np.sqrt(2 / power)
        return PeriodicSpline(np.concatenate([values, values[-2:0:-1]]))


def _j2(x: Array) -> Array:
    """By the recurrence, which is many times as fast as `jv`."""
    return 2 * j1(x := np.maximum(x, 1e-20)) / x - j0(x)


class HornFeed(TunedFeed):
    """Its `position_m` is the point `feed.phase_centre_m` from the aperture."""

    keys = Keys(
        either=("aperture_m", "edge_taper_db"),
        optional={
            "wall": "corrugated",
            **dict.fromkeys(("length_m", "phase_centre_m", "frequency_ghz", "taper_angle_deg", "taper_frequency_ghz")),
        },
    )
    horn: HornSize

    def __init__(self, spec: FeedSpec, tables: Tables, mount: Mount) -> None:
        super().__init__(spec, tables, mount)
        assert spec.frequency_ghz and spec.wall
        diameter_m = spec.aperture_m or _chosen_aperture_m(spec, mount)
        self.horn = HornSize(diameter_m, spec.length_m, spec.wall, spec.frequency_ghz)
        self._tune(spec.frequency_ghz)
        assert self.phase_centre and self.phase_centre.metres
        given = self.phase_centre.metres[2] if spec.phase_centre_m is None else spec.phase_centre_m
        self.given_centre_m = np.array(given if isinstance(given, list) else [0, 0, given], float)
        for key in ("taper_angle_deg", "taper_frequency_ghz"):
            if spec.aperture_m and getattr(spec, key):
                self.notes.append(f"feed.{key} is not used, because feed.aperture_m gives the horn's size")

    def _tune(self, frequency_ghz: float, is_spherical: bool = False) -> None:
        (diameter_m, length_m, wall, _), k = self.horn, 2 * np.pi * frequency_ghz / SPEED_OF_LIGHT
        self._k, self._aperture = k, _Aperture(k * diameter_m / 2, length_m and k * length_m, wall, is_spherical)
        (mode, cut_off), wavelengths = _MODES[wall], self._aperture.ka / np.pi
        if not cut_off / np.pi <= wavelengths <= _MAX_WAVELENGTHS:
            raise InputError(
                f"the horn's {diameter_m:.4g} m aperture is {wavelengths:.3g} wavelengths across at {frequency_ghz:g} "
                f"GHz. It must be from {cut_off / np.pi:.2f}, the cut-off of its {mode} mode, to {_MAX_WAVELENGTHS}; "
                "check that feed.aperture_m is its diameter in metres"
            )
        self._pattern, self._near_fields = self._aperture.pattern(), {}
        centre_m = self._fitted_centre_m()
        self.phase_centre = PhaseCentre((0.0, 0.0, centre_m * k / (2 * np.pi)), (0.0, 0.0, centre_m))

    def _fitted_centre_m(self) -> float:
        """From the aperture, over the mirror's cone."""
        if self.horn.length_m is None:
            return 0.0
        theta = np.linspace(0, np.radians(self.mount.reach_deg), 400)
        return round(centre_on_axis(theta, self._pattern(theta)[:, 0]) / self._k, 7)

    def components(self, local: Array, wavenumber: float) -> Array:
        (theta, phi), (x, y) = spherical_angles(local), JONES[self.polarization]
        parts = self._pattern(theta) * np.exp(-1j * self._k * (local @ self.given_centre_m))[..., None]
        field = parts[..., :1] * JONES[self.polarization]
        if self.horn.wall == "smooth":
            cos, sin = np.cos(2 * phi), np.sin(2 * phi)
            field -= parts[..., 1:] * np.stack([x * cos + y * sin, x * sin - y * cos], axis=-1)
        return field

    def _spherical_waves(self, wavenumber: float) -> NearField:
        aside, along = np.hypot(*self.given_centre_m[:2]) * self._k, self.given_centre_m[2] * self._k
        # The waves end a little above k times the radius that holds the aperture. The upper half is to show no noise.
        degree = 2 * (np.hypot(self._aperture.ka + aside, along) + 10)
        order = int(aside) + 8 if aside else 1
        return NearField(lambda local: self.components(local, wavenumber), self._layers, degree, order)

    def rival(self, frequency_ghz: float, mid_band_ghz: float) -> Feed | None:
        if np.degrees(np.arctan2(self.horn.aperture_m / 2, self.horn.length_m or np.inf)) <= _MAX_PLANE_FLARE_DEG:
            return None
        other = copy(self)
        other._tune(frequency_ghz, is_spherical=True)
        other._feeds = {frequency_ghz: other}
        return other


def _chosen_aperture_m(spec: FeedSpec, mount: Mount) -> float:
    """The smallest aperture that has the spec's edge taper, to a micrometre."""
    wanted_db, frequency_ghz = spec.edge_taper_db, spec.taper_frequency_ghz or spec.frequency_ghz
    if not isinstance(wanted_db, float):
        raise InputError(f'feed.edge_taper_db = {wanted_db}: a horn is round; two tapers need model = "cosine"')
    assert frequency_ghz and spec.wall
    k, wall = 2 * np.pi * frequency_ghz / SPEED_OF_LIGHT, spec.wall

    def taper_db(ka: float) -> float:
        return _Aperture(ka, spec.length_m and k * spec.length_m, wall).taper_db(mount.taper_angle)

    # A larger horn has a narrower beam only until the rim reaches a null, or the flare's phase widens the beam again.
    sizes = np.geomspace(1.001 * _MODES[wall][1], np.pi * _MAX_WAVELENGTHS, 400)
    tapers_db = [taper_db(sizes[0])]
    for smaller, larger in pairwise(sizes):
        if tapers_db[0] > wanted_db or (found_db := taper_db(larger)) < tapers_db[-1]:
            break
        if found_db >= wanted_db:
            return round(2 / k * root_between(lambda ka: taper_db(ka) - wanted_db, smaller, larger), 6)
        tapers_db.append(found_db)
    where = f"{np.degrees(mount.taper_angle):.3g}° from its axis at {frequency_ghz:g} GHz"
    if tapers_db[0] > wanted_db:
        fault = f"even the smallest {wall} horn falls by {tapers_db[0]:.1f} dB at {where}"
    else:
        length = f" with feed.length_m = {spec.length_m:g}" if spec.length_m else ""
        fault = f"the main lobe of a {wall} horn{length} falls by at most {tapers_db[-1]:.1f} dB at {where}"
    raise InputError(f"feed.edge_taper_db = {wanted_db:g}: {fault}")
