"""A feed that is given by the profile of its wall, or that is designed as one."""

import json
from dataclasses import replace
from functools import cached_property

import numpy as np

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.hardware.feeds.feed import JONES, FeedPort, HornSize, PhaseCentre
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.hardware.feeds.near_field import NearField
from reflector_cli.hardware.feeds.phase import centre_on_axis
from reflector_cli.hardware.feeds.tuned import TunedFeed
from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.numerics.arrays import Array, xy_pairs
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import spherical_angles
from reflector_cli.solvers.full_wave.patterns import Pattern
from reflector_cli.solvers.horns.horn import Horn
from reflector_cli.solvers.store import stored
from reflector_cli.spec.model import FeedSpec, Keys
from reflector_cli.spec.tables import ProfileTable, Tables

_TAPER_DB = 12.0  # of a design, unless the spec has one
_OF_A_DESIGN = "edge_taper_db", "taper_angle_deg", "waveguide_m", "band_ghz"


class _Radiation:
    """A horn at one frequency, which is solved when it is first needed. All its feeds share this."""

    def __init__(self, horn: Horn, frequency_ghz: float, reach_deg: float) -> None:
        self._horn, self._frequency_ghz, self._reach_deg = horn, frequency_ghz, reach_deg
        self.wavenumber = 2 * np.pi * frequency_ghz / SPEED_OF_LIGHT

    @cached_property
    def port(self) -> FeedPort:
        found = self._horn.at(self._frequency_ghz)
        return FeedPort(found.reflection, found.radiated, found.absorbed, found.reflection_error, found.field_error)

    @cached_property
    def _pattern(self) -> Pattern:
        return self._horn.at(self._frequency_ghz).pattern

    def parts(self, theta: Array) -> tuple[Array, Array]:
        """F₀ and F₂ in √directivity, about the profile's origin. For x, the field is (F₀ + F₂·cos 2φ, F₂·sin 2φ)."""
        a, b = np.moveaxis(self._pattern.spline(theta)[..., 0], -1, 0)
        scale = np.exp(1j * self.wavenumber * self._horn.middle_m * np.cos(theta)) / (2 * self.port.radiated**0.5)
        return (a - b) * scale, (a + b) * scale

    @cached_property
    def centre_m(self) -> float:
        """The phase is unwrapped about the lip, since the origin may be far away."""
        theta, lip_m = np.linspace(0, np.radians(self._reach_deg), 400), self._horn.wall.lip_m
        field = self.parts(theta)[0] * np.exp(-1j * self.wavenumber * lip_m * np.cos(theta))
        return round(lip_m + centre_on_axis(theta, field) / self.wavenumber, 7)


class ProfileFeed(TunedFeed):
    """Its `position_m` is the point `feed.phase_centre_m` from the profile's origin.

    Its phase is that of the forward wave at the throat.
    """

    keys = Keys(either=("file", "design"), optional=dict.fromkeys(("phase_centre_m", "frequency_ghz", *_OF_A_DESIGN)))
    metal: Wall

    @classmethod
    def settled(cls, spec: FeedSpec, band_ghz: list[float], served_ghz: list[float]) -> FeedSpec:
        """A design is for every frequency that it serves."""
        if spec.design and (band_ghz := spec.band_ghz or served_ghz or [*filter(None, [spec.frequency_ghz])]):
            taper_db = _TAPER_DB if spec.edge_taper_db is None else spec.edge_taper_db
            spec = spec.model_copy(update={"band_ghz": [min(band_ghz), max(band_ghz)], "edge_taper_db": taper_db})
        return super().settled(spec, band_ghz, served_ghz)

    def __init__(self, spec: FeedSpec, tables: Tables, mount: Mount) -> None:
        super().__init__(spec, tables, mount)
        assert spec.frequency_ghz
        if spec.body_m is not None:
            raise InputError(f"feed.body_m = {spec.body_m:g}: a horn's profile is its body, so leave this key out")
        self.label = f'feed.file = "{spec.file}"' if spec.file else f'feed.design = "{spec.design}"'
        with prefixed(self.label):
            table = self._table = tables.profile if spec.file else _designed(spec, mount, tables.profile)
            assert table is not None
            self.metal = Wall(table.rows @ [1, 1j], None if table.lines is None else table.lines.astype(int))
        self._horn = Horn(self.metal)
        self.horn = HornSize(self.metal.aperture_m, None, spec.design or "profile", spec.frequency_ghz)
        self._tune(spec.frequency_ghz)
        given = self._radiation.centre_m if spec.phase_centre_m is None else spec.phase_centre_m
        self.given_centre_m = np.array(given if isinstance(given, list) else [0, 0, given], float)
        self.notes += [f"{self.label}: {line}" for line in (table.note or "").splitlines()]
        unused = (key for key in _OF_A_DESIGN if spec.file and getattr(spec, key) is not None)
        self.notes += [f"feed.{key} is not used, because feed.file gives the horn" for key in unused]

    def _tune(self, frequency_ghz: float) -> None:
        with prefixed(self.label):
            self._horn.refuse(frequency_ghz)
        self._radiation, self._near_fields = _Radiation(self._horn, frequency_ghz, self.mount.reach_deg), {}

    def kept(self, tables: Tables) -> Tables:
        return replace(tables, profile=self._table)

    @property
    def port(self) -> FeedPort:
        return self._radiation.port

    @property
    def phase_centre(self) -> PhaseCentre:  # type: ignore[override]
        centre_m = self._radiation.centre_m
        return PhaseCentre((0.0, 0.0, centre_m * self._radiation.wavenumber / (2 * np.pi)), (0.0, 0.0, centre_m))

    def telling_ghz(self, low_ghz: float, high_ghz: float) -> list[float]:
        with prefixed(self.label):
            return self._horn.extremes_ghz(low_ghz, high_ghz)

    def components(self, local: Array, wavenumber: float) -> Array:
        (theta, phi), (x, y) = spherical_angles(local), JONES[self.polarization]
        (even, second), cos, sin = self._radiation.parts(theta), np.cos(2 * phi), np.sin(2 * phi)
        field = np.stack([even * x + second * (x * cos + y * sin), even * y + second * (x * sin - y * cos)], axis=-1)
        return field * np.exp(-1j * self._radiation.wavenumber * (local @ self.given_centre_m))[..., None]

    def _spherical_waves(self, wavenumber: float) -> NearField:
        k, aside_m = self._radiation.wavenumber, np.hypot(*self.given_centre_m[:2])
        reach = k * (np.abs(self.metal.outline - 1j * self.given_centre_m[2]).max() + aside_m)
        order = int(k * aside_m) + 8 if aside_m else 1
        return NearField(lambda local: self.components(local, wavenumber), self._layers, 2 * (reach + 10), order)


def _designed(spec: FeedSpec, mount: Mount, known: ProfileTable | None) -> ProfileTable:
    """A result keeps its horn for as long as the same one is asked for."""
    if not isinstance(taper_db := spec.edge_taper_db, float):
        raise InputError(f"feed.edge_taper_db = {taper_db}: a horn is round, so it has one taper")
    assert spec.design and spec.band_ghz
    kind, (low_ghz, high_ghz), angle = spec.design, spec.band_ghz, round(mount.taper_angle, 6)
    asked = json.dumps([kind, low_ghz, high_ghz, taper_db, angle, spec.waveguide_m])
    if known and known.made_for == asked:
        return known
    from reflector_cli.solvers.horns.design import designed_rows

    rows = stored(lambda: designed_rows(kind, low_ghz, high_ghz, taper_db, angle, spec.waveguide_m), asked)
    return ProfileTable(xy_pairs(rows), made_for=asked)
