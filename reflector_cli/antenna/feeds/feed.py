"""Feeds given by a formula, and what every feed offers."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from reflector_cli.antenna.arrays import Array, dot, gauss_nodes
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.frames import frame_at, ludwig_basis
from reflector_cli.antenna.spec.model import FeedSpec, Keys, Polarization
from reflector_cli.antenna.tables import Tables

LIGHT_M_GHZ = 0.299792458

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
    """A point source at the origin. Directions are unit vectors (..., 3) in the main frame."""

    keys: ClassVar[Keys]

    def __init__(self, spec: FeedSpec, tables: Tables) -> None:
        self.frame = frame_at(180 - spec.theta_0_deg - spec.tilt_deg)
        self.polarization: Polarization = spec.polarization or "x"
        self.notes: list[str] = []
        self.shift_m = np.zeros(3)  # the phase centre that the spec gives, in the axes of the feed's file
        self.phase_centre: PhaseCentre | None = None
        self.file_facts: FileFacts | None = None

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

    def magnetic_field(self, directions: Array, r_m: Array, wavenumber: float) -> Array:
        """ηH (..., 3) at distances `r_m` (...), without its e^{−jkr}/r. A pattern alone gives only the far field."""
        return np.cross(directions, self.field(directions, wavenumber))


class CosineFeed(Feed):
    """Directivity 2(2n + 1)·cos^{2n} θ′ ahead of the feed, and none behind it."""

    keys = Keys(either=("n", "edge_taper_db"))

    def __init__(self, spec: FeedSpec, tables: Tables) -> None:
        super().__init__(spec, tables)
        rim_db = -20 * np.log10(np.cos(np.radians(spec.theta_c_deg)))
        self.n = spec.n if spec.edge_taper_db is None else spec.edge_taper_db / rim_db
        if spec.n is not None and spec.n * rim_db > 120:
            raise InputError(
                f"feed.n = {spec.n:g}: leaves the rim {spec.n * rim_db:.0f} dB down, with no power to shape; "
                f"for this cone it must be at most {120 / rim_db:.4g}"
            )

    def components(self, local: Array, wavenumber: float) -> Array:
        assert self.n is not None
        cos = local[..., 2:]
        return np.sqrt(4 * self.n + 2) * np.where(cos > 0, np.abs(cos) ** self.n, 0) * JONES[self.polarization]


class GaussianFeed(Feed):
    """GRASP's Gaussian beam pattern: field ∝ (1 + cos θ′)/2 · exp(b·(cos θ′ − 1)), with b set by the taper at θ_c."""

    keys = Keys(required=("edge_taper_db",))

    def __init__(self, spec: FeedSpec, tables: Tables) -> None:
        super().__init__(spec, tables)
        assert spec.edge_taper_db is not None
        cos = np.cos(np.radians(spec.theta_c_deg))
        least_db = -20 * np.log10((1 + cos) / 2)
        if spec.edge_taper_db < least_db:
            raise InputError(
                f"feed.edge_taper_db = {spec.edge_taper_db:g}: a Gaussian feed falls by at least {least_db:.3g} dB "
                f"at feed.theta_c_deg = {spec.theta_c_deg:g}, so it must be more than that"
            )
        self._b = (spec.edge_taper_db - least_db) * np.log(10) / 20 / (1 - cos)
        # Past 1 − cos θ′ = 20/b nothing is left to integrate.
        drop, weights = gauss_nodes(64, 20 / max(self._b, 10))
        self._scale = np.sqrt(2 / (weights @ self._shape(1 - drop) ** 2))

    def _shape(self, cos: Array) -> Array:
        return (1 + cos) / 2 * np.exp(self._b * (cos - 1))

    def components(self, local: Array, wavenumber: float) -> Array:
        return self._scale * self._shape(local[..., 2:]) * JONES[self.polarization]

    def magnetic_field(self, directions: Array, r_m: Array, wavenumber: float) -> Array:
        """The exact field that has this pattern: crossed electric and magnetic dipoles at the complex point z′ = −jb/k.

        Its near-field terms change the sidelobes of a dish 20 wavelengths away by about −45 dB of the peak.
        """
        electric = JONES[self.polarization] @ self.frame[:2]
        magnetic = np.cross(self.frame[2], electric)
        offset = r_m[..., None] * directions + (1j * self._b / wavenumber) * self.frame[2]
        distance = np.sqrt(dot(offset, offset))[..., None]
        away, near = offset / distance, 1 / (1j * wavenumber * distance)
        along = away * (away @ magnetic)[..., None]
        field = np.cross(away, electric) * (1 + near) + magnetic - along + (magnetic - 3 * along) * near * (1 + near)
        spread = np.exp(-1j * wavenumber * (distance - r_m[..., None]) - self._b) * r_m[..., None] / distance
        return self._scale / 2 * spread * field
