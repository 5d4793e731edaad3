"""What every feed offers."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.feeds.mount import Mount
from reflector_cli.antenna.frames import ludwig_basis
from reflector_cli.antenna.spec.model import FeedSpec, Keys, Polarization
from reflector_cli.antenna.tables import Tables

# Ludwig-3 components of each polarisation, with time as exp(+jωt) and hands as the IEEE defines them.
JONES: dict[Polarization, Array] = {
    "x": np.array([1, 0j]),
    "y": np.array([0j, 1]),
    "rhcp": np.array([1, -1j]) / np.sqrt(2),
    "lhcp": np.array([1, 1j]) / np.sqrt(2),
}


class PhaseCentre(NamedTuple):
    """(x, y, z) from the origin of a feed's file; in metres too if the file's frequency is known."""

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


class Feed(ABC):
    """A point source at `position_m`. Directions are unit vectors (..., 3) in the main frame."""

    keys: ClassVar[Keys]
    has_near_field: ClassVar[bool] = False  # whether `magnetic_field` is exact at any distance

    def __init__(self, spec: FeedSpec, tables: Tables, mount: Mount) -> None:
        self.frame, self.position_m = mount.frame, mount.position_m
        self.polarization: Polarization = next(iter(spec.polarizations), "x")
        self.notes: list[str] = []
        self.known_to_deg = 180.0  # past this angle from its axis, the feed is taken to send nothing
        self.given_centre_m = np.zeros(3)  # the phase centre that the spec gives, in the axes of the feed's file
        self.phase_centre: PhaseCentre | None = None
        self.file_facts: FileFacts | None = None

    @property
    def has_own_polarization(self) -> bool:
        """Whether its file sets its polarisation. Otherwise it has exactly the polarisation that the spec gives."""
        return bool(self.file_facts and self.file_facts.is_polarized)

    def at(self, frequency_ghz: float) -> "Feed":
        """The feed as it radiates at this frequency, with the same co-polar sense."""
        return self

    def frequency_notes(self, frequencies_ghz: list[float]) -> list[str]:
        """Warnings about the patterns used at these frequencies, such as a phase centre away from the origin."""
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
        basis, components = ludwig_basis(local) @ self.frame, self.components(local, wavenumber)
        return components[..., :1] * basis[..., 0, :] + components[..., 1:] * basis[..., 1, :]

    def electric_field(self, directions: Array, r_m: Array, wavenumber: float) -> Array:
        """E, as `magnetic_field` gives ηH."""
        return self.field(directions, wavenumber)

    def magnetic_field(self, directions: Array, r_m: Array, wavenumber: float) -> Array:
        """ηH (..., 3) at distances `r_m` (...), without its e^{−jkr}/r. A pattern alone gives only the far field."""
        return np.cross(directions, self.field(directions, wavenumber))
