"""What every feed offers."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from copy import copy
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.hardware.feeds.checks import refuse_null
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.numerics.arrays import Array, cross
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import ludwig_basis
from reflector_cli.spec.model import FeedSpec, Keys, Polarization
from reflector_cli.spec.tables import Tables

if TYPE_CHECKING:
    from reflector_cli.hardware.feeds.near_field import Layers, NearField
    from reflector_cli.hardware.feeds.wall import Wall

# The aperture efficiency of a corrugated horn, for estimating a feed's size from its directivity.
_HORN_EFFICIENCY = 0.7

# Ludwig-3 components of each polarisation, with time as exp(+jωt) and hands as the IEEE defines them.
JONES: dict[Polarization, Array] = {
    "x": np.array([1, 0j]),
    "y": np.array([0j, 1]),
    "rhcp": np.array([1, -1j]) / np.sqrt(2),
    "lhcp": np.array([1, 1j]) / np.sqrt(2),
}


class PhaseCentre(NamedTuple):
    """(x, y, z) from the origin of a feed's file, profile or aperture; in metres too if the frequency is known."""

    wavelengths: tuple[float, ...]
    metres: tuple[float, ...] | None


class FileFacts(NamedTuple):
    """What was taken from a feed's file. `band_ghz` lists the patterns that physical optics chooses from."""

    format: str | None
    frequency_ghz: float | None
    band_ghz: tuple[float, ...]
    has_phase: bool
    is_polarized: bool
    peak_dbi: float


class HornSize(NamedTuple):
    """`frequency_ghz` is mid band, for which it is placed and the surface is shaped."""

    aperture_m: float
    length_m: float | None
    wall: str
    frequency_ghz: float


class FeedPort(NamedTuple):
    """Of a horn alone. A forward wave of unit power has this `reflection` at the throat, and the powers `radiated` and
    `absorbed`. The errors are of that reflection, and of the field as a share of its peak.
    """

    reflection: complex
    radiated: float
    absorbed: float
    reflection_error: float
    field_error: float


class Feed(ABC):
    """A point source at `position_m`. Directions are unit vectors (..., 3) in the main frame."""

    keys: ClassVar[Keys]
    has_near_field = False  # whether `magnetic_field` is the true field at a finite distance
    has_fixed_size = False  # whether its pattern changes with frequency, as a real feed's does
    is_horn = False  # whether this kind is made for a mid band, and so has a `horn`
    horn: HornSize | None = None
    metal: "Wall | None" = None  # its wall, if it is solved as metal. `label` then names it in errors
    label = "the feed"
    phase_centre: PhaseCentre | None = None
    assumed_loss_db = 0.0  # to power beyond the end of its table; every true level may be this much higher
    unknown_share = 0.0  # of its power, in a field that its file leaves open
    is_formula = False

    @classmethod
    def settled(cls, spec: FeedSpec, band_ghz: list[float], served_ghz: list[float]) -> FeedSpec:
        """The spec, with whatever this kind takes from its beam's band, or from all the frequencies that it serves.

        A horn's mid band is stored, so that the horn stays the same when a result is judged at other frequencies.
        """
        if spec.frequency_ghz or not cls.is_horn:
            return spec
        if not (band_ghz := band_ghz or [*filter(None, [spec.taper_frequency_ghz])]):
            raise InputError(
                f'feed.model = "{spec.model}": its pattern depends on frequency, so give analysis.frequencies_ghz'
            )
        return spec.model_copy(update={"frequency_ghz": round((min(band_ghz) + max(band_ghz)) / 2, 10)})

    def __init__(self, spec: FeedSpec, tables: Tables, mount: Mount) -> None:
        self.spec, self.mount = spec, mount
        self.frame, self.position_m = mount.frame, np.zeros(3)
        self.polarization: Polarization = next(iter(spec.polarizations), "x")
        self.notes: list[str] = []
        self.file_turn = np.eye(3)  # the feed's axes as rows, in the axes of its file
        self.given_centre_m = np.zeros(3)  # the phase centre that the spec gives, in the feed's axes
        self.file_facts: FileFacts | None = None
        self._near_fields: dict[float, NearField | None] = {}
        self._layers: Layers = OrderedDict()  # shared by its copies at every frequency and place

    def kept(self, tables: Tables) -> Tables:
        """The tables, with whatever it worked out for itself and a result must keep."""
        return tables

    @property
    def port(self) -> FeedPort | None:
        """Only a feed of metal has one."""
        return None

    @property
    def has_own_polarization(self) -> bool:
        """Whether its file sets its polarisation. Otherwise it has exactly the polarisation that the spec gives."""
        return bool(self.file_facts and self.file_facts.is_polarized)

    @property
    def lacks_cross_polar(self) -> bool:
        """Whether it stands for a real feed, but without that feed's cross-polar field."""
        return not (self.spec.ideal or self.has_own_polarization or self.metal or self.spec.wall == "smooth")

    def at(self, frequency_ghz: float) -> "Feed":
        """The feed as it radiates at this frequency, with the same co-polar sense."""
        own = self._at(frequency_ghz)
        return self if own is self else own.placed(self.position_m, self.frame)

    def _at(self, frequency_ghz: float) -> "Feed":
        """`at`, wherever it stands."""
        return self

    def placed(self, position_m: Array, frame: Array) -> "Feed":
        """The same feed at another place. The two share all that either computes of their pattern."""
        other = copy(self)
        other.position_m, other.frame = position_m, frame
        return other

    @property
    def origin_m(self) -> Array:
        """The centre of a horn's aperture, or the origin of the feed's file, in the main frame."""
        return self.position_m - self.given_centre_m @ self.frame

    @property
    def mouth_m(self) -> Array:
        """The centre of a horn's aperture, or else its position."""
        if not self.horn:
            return self.position_m
        return self.origin_m + (self.metal.lip_m if self.metal else 0.0) * self.frame[2]

    def diameter_m(self, frequency_ghz: float) -> float:
        """A horn's aperture. For any other feed, that of a horn with its directivity at this frequency."""
        if self.horn:
            return self.horn.aperture_m
        directivity = self.at(frequency_ghz).power(self.frame[2])
        return float(SPEED_OF_LIGHT / frequency_ghz * np.sqrt(directivity / _HORN_EFFICIENCY) / np.pi)

    def refuse_for_shaping(self) -> None:
        """Raise `InputError` if geometrical optics cannot shape a surface for this pattern."""
        if horn := self.horn:
            cone = self.mount.directions(161, 72)
            with prefixed(f"the {horn.aperture_m:.4g} m horn at {horn.frequency_ghz:g} GHz"):
                refuse_null(cone, self.components(cone, 0.0), f"use a smaller horn, or {self.mount.to_narrow}")

    def refuse_without_port(self, need: str) -> None:
        if not self.metal:
            raise InputError(
                f'{need} needs a horn as metal, and feed.model = "{self.spec.model}" has no reflection of its own. '
                'Use feed.model = "profile", with feed.file or feed.design'
            )

    def rival(self, frequency_ghz: float, mid_band_ghz: float) -> "Feed | None":
        """What the real feed may be at this frequency, if its model leaves that open."""
        return None

    def share_left_out(self, frequency_ghz: float, distance_m: float) -> float:
        """Of its power, in spherical waves that cannot be followed in to this distance."""
        waves = self._near_field(wavenumber := 2 * np.pi * frequency_ghz / SPEED_OF_LIGHT)
        return waves.left_out(wavenumber * distance_m) if waves else 0.0

    def telling_ghz(self, low_ghz: float, high_ghz: float) -> list[float]:
        """The frequencies at which a band must be judged, because the feed changes quickly there."""
        return [*self.file_facts.band_ghz] if self.file_facts else []

    def frequency_notes(self, frequencies_ghz: list[float]) -> list[str]:
        """Remarks on the patterns that its file has for these frequencies, such as where their phase centre is."""
        return []

    @abstractmethod
    def components(self, local: Array, wavenumber: float) -> Array:
        """Ludwig-3 x and y (..., 2) toward directions in the feed's own frame; |x|² + |y|² is the directivity."""

    def power(self, directions: Array) -> Array:
        """Directivity as a ratio, (...): the paper's I, which integrates to 4π."""
        components = self.components(directions @ self.frame.T, 0.0)
        return np.abs(components[..., 0]) ** 2 + np.abs(components[..., 1]) ** 2

    def field(self, directions: Array, wavenumber: float) -> Array:
        """The complex field (..., 3) in the main frame, without its e^{−jkr}/r; `wavenumber` is in rad/m."""
        local = directions @ self.frame.T
        basis, components = ludwig_basis(local), self.components(local, wavenumber)
        return (components[..., :1] * basis[..., 0, :] + components[..., 1:] * basis[..., 1, :]) @ self.frame

    def electric_field(self, directions: Array, r_m: Array, wavenumber: float) -> Array:
        """E, as `magnetic_field` gives ηH."""
        return self.field(directions, wavenumber) + self._near_difference(directions, r_m, wavenumber, False)

    def magnetic_field(self, directions: Array, r_m: Array, wavenumber: float) -> Array:
        """ηH (..., 3) at distances `r_m` (...), without its e^{−jkr}/r. Without phase, that is the far field."""
        far = cross(directions, self.field(directions, wavenumber))
        return far + self._near_difference(directions, r_m, wavenumber, True)

    def _near_difference(self, directions: Array, r_m: Array, wavenumber: float, is_magnetic: bool) -> Array | float:
        if not (waves := self._near_field(wavenumber)):
            return 0.0
        return waves.difference(directions @ self.frame.T, wavenumber * r_m, is_magnetic) @ self.frame

    def _near_field(self, wavenumber: float) -> "NearField | None":
        if wavenumber not in self._near_fields:
            self._near_fields[wavenumber] = self._spherical_waves(wavenumber) if self.has_near_field else None
        return self._near_fields[wavenumber]

    def _spherical_waves(self, wavenumber: float) -> "NearField | None":
        """For a kind whose near field follows from its pattern."""
        return None
