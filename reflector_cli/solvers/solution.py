"""What every solution offers: a scene's far field in any direction, with its error."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.hardware.feeds.feed import JONES
from reflector_cli.numerics.arrays import Array, dot
from reflector_cli.numerics.frames import direction_of_view, ludwig_basis
from reflector_cli.solvers.losses import reflection_at_feed, ruze_losses_db
from reflector_cli.solvers.scene import Scene, beam_polarizations
from reflector_cli.solvers.sources import FeedSource

FLOOR_DBI = -200.0  # stands for a field of 0
# Maps extend for some beamwidths. This limit keeps those of a very small dish in front of it.
MAX_BEAMWIDTH_DEG = 8.0
# The parts that absorb power, by their names in a gain budget.
HORN_WALL, ABSORBER = "horn's wall", "absorber"


def dbi(field: Array) -> Array:
    return 20 * np.log10(np.maximum(np.abs(field), 10 ** (FLOOR_DBI / 20)))


def error_in_db(error: float) -> float:
    """An `Estimate`'s error, relative to the peak."""
    return float(dbi(np.array(error)))


class Estimate(NamedTuple):
    """A field, and its estimated numerical error as a fraction of the beam's peak."""

    field: Array
    error: float


class Scattered(NamedTuple):
    """An `Estimate` that keeps the field of each body apart."""

    fields: list[Array]
    error: float


class PortReflection(NamedTuple):
    """Γ at the throat of a horn in its antenna, and the part of it that the mirrors add."""

    whole: complex
    of_mirrors: complex
    is_by_optics: bool = False


class Solution(ABC):
    """Directions are unit vectors (..., 3) in the beam's frame. |field|² is the directivity: it is relative to the
    power that the antenna radiates, and has the loss for roughness.

    Phase is referred to the origin, and time runs as exp(+jωt). `extents` has a member for each body that scatters,
    with the main reflector last.
    """

    is_round = False  # whether it takes the mirrors and the feed to be of revolution
    lopsidedness = 0.0  # the relative error of the field on the main reflector that this makes

    def __init__(self, scene: Scene) -> None:
        self.scene, self.frequency_ghz, self.wavenumber = scene, scene.frequency_ghz, scene.wavenumber
        self.frame, self.feed = scene.geometry.beam_frame, scene.feed.at(scene.frequency_ghz)
        self.source = FeedSource(self.feed, self.wavenumber)
        self.extents = [mirror.extent(self.frame) for mirror in scene.mirrors]
        # λ/D for the main reflector's largest and smallest widths. No detail of its pattern is finer than the first.
        self.beamwidth_deg, self.widest_beamwidth_deg = (
            float(min(np.degrees(np.pi / (self.wavenumber * radius_m)), MAX_BEAMWIDTH_DEG))
            for radius_m in self.extents[-1][1:]
        )

    @property
    def ideal_directivity(self) -> float:
        """4πA/λ² as a ratio, for the area inside the main reflector's rim."""
        return self.wavenumber**2 * self.scene.mirrors[-1].aperture_m2(self.frame) / np.pi

    @property
    def least_error(self) -> float:
        """Relative to the peak: the numerical error that an `Estimate` does not show."""
        return 10 ** ((-90 if self.scene.is_fine else -80) / 20)

    @cached_property
    def roughness_db(self) -> list[float]:
        """The loss at each mirror."""
        return ruze_losses_db(self.scene)

    @property
    def radiated(self) -> float:
        """The power that the smooth antenna radiates, over the power that its feed radiates alone."""
        return 1.0

    @cached_property
    def reflection(self) -> float:
        """|Γ| that the first mirror adds at the feed's port, by physical optics."""
        return abs(self._returned)

    @cached_property
    def _returned(self) -> complex:
        return reflection_at_feed(self.scene, self.source)

    @cached_property
    def port(self) -> PortReflection | None:
        """Only a feed of metal has one."""
        if not (own := self.feed.port):
            return None
        added = own.radiated * self._returned
        return PortReflection(own.reflection + added, added, True)

    @property
    def efficiencies(self) -> dict[str, float]:
        """The share of the power that gets past each part that absorbs some."""
        own = self.feed.port
        return {HORN_WALL: own.radiated / (own.radiated + own.absorbed)} if own else {}

    @property
    def kept_bytes(self) -> float:
        """About the most memory that it holds on to, for its currents."""
        return 1000 * min(len(self.extents), 2) * (self.wavenumber * self.extents[-1].radius_m / np.pi) ** 2

    @cached_property
    def scale(self) -> float:
        """From the field of smooth bodies under the feed's own wave to √directivity."""
        return 10 ** (-sum(self.roughness_db) / 20) / self.radiated**0.5

    def prepare(self, on_progress: Progress = None) -> None:  # noqa: B027
        """Do now any long work that does not depend on the directions."""

    @abstractmethod
    def scattered(self, directions: Array, on_progress: Progress = None) -> Scattered:
        """The field (..., 3) of each body in `extents`, in the beam's frame and without the `scale`."""

    def estimate(self, directions: Array, on_progress: Progress = None) -> Estimate:
        """The co-polar and cross-polar field (..., 2), with its error."""
        fields, error = self.scattered(directions, on_progress)
        return Estimate(self.components(sum(fields), directions), error)

    def field(self, directions: Array) -> Array:
        return self.estimate(directions).field

    def levels_dbi(self, view_deg: Array | complex) -> Array:
        """The co-polar and cross-polar directivity (..., 2) at view angles (...)."""
        return dbi(self.field(direction_of_view(np.asarray(view_deg))))

    def components(self, scattered: Array | int, directions: Array) -> Array:
        """`field`, from the sum of the bodies' fields."""
        return self.scale * dot(self.polarizations(directions), (scattered + self.feed_field(directions))[..., None, :])

    def feed_field(self, directions: Array) -> Array:
        """The feed's own, as `scattered` gives each body's."""
        has_feed = "feed" in self.scene.terms
        return self.source.far_field(directions @ self.frame) @ self.frame.T if has_feed else 0 * directions

    def polarizations(self, directions: Array) -> Array:
        """Rows (..., 2, 3) that give a field's two components, by Ludwig's third definition (IEEE TAP 21(1), 1973)."""
        senses = beam_polarizations(self.feed, len(self.scene.mirrors))
        return np.array([JONES[name] for name in senses]).conj() @ ludwig_basis(directions)
