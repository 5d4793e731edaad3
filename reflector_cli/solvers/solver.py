"""What every field solver offers: an antenna's far field for one beam at one frequency."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from functools import cached_property

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.hardware.feeds.feed import JONES
from reflector_cli.numerics.arrays import Array, dot
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import direction_of_view, ludwig_basis
from reflector_cli.solvers.roughness import ruze_losses_db
from reflector_cli.solvers.sources import FeedSource
from reflector_cli.solvers.terms import TERMS

FLOOR_DBI = -200.0  # stands for a field of 0
# Maps extend for some beamwidths. This limit keeps those of a very small dish in front of it.
MAX_BEAMWIDTH_DEG = 8.0


def dbi(field: Array) -> Array:
    return 20 * np.log10(np.maximum(np.abs(field), 10 ** (FLOOR_DBI / 20)))


class FieldSolver(ABC):
    """Directions are unit vectors (..., 3) in the beam's frame. |field|² is the directivity: it is relative to the
    power that the antenna radiates, and has the loss for roughness.

    Phase is referred to the origin, and time runs as exp(+jωt). `extents` has a member for each body that scatters,
    with the main reflector last. `error` is the largest estimated error of any field so far, as a fraction of the peak.
    """

    error = 0.0
    label = "physical optics"  # in sentences

    def __init__(self, antenna: Antenna, beam: Beam, frequency_ghz: float, terms: Collection[str] = TERMS) -> None:
        self.antenna, self.beam, self.frequency_ghz, self.terms = antenna, beam, frequency_ghz, terms
        self.wavenumber, self.frame = 2 * np.pi * frequency_ghz / SPEED_OF_LIGHT, antenna.beam_frame
        self.feed = beam.feed.at(frequency_ghz)
        self.source = FeedSource(self.feed, self.wavenumber)
        self.extents = [mirror.extent(self.frame) for mirror in antenna.mirrors]
        # λ/D for the main reflector's largest and smallest widths. No detail of its pattern is finer than the first.
        self.beamwidth_deg, self.widest_beamwidth_deg = (
            float(min(np.degrees(np.pi / (self.wavenumber * radius_m)), MAX_BEAMWIDTH_DEG))
            for radius_m in self.extents[-1][1:]
        )

    @property
    def ideal_directivity(self) -> float:
        """4πA/λ² as a ratio, for the area inside the main reflector's rim."""
        return self.wavenumber**2 * self.antenna.mirrors[-1].aperture_m2(self.frame) / np.pi

    @cached_property
    def roughness_db(self) -> list[float]:
        """The loss at each mirror."""
        return ruze_losses_db(self.antenna, self.beam.spec, self.feed, self.wavenumber)

    @property
    def radiated(self) -> float:
        """The power that the smooth antenna radiates, over the power that its feed radiates alone."""
        return 1.0

    @cached_property
    def scale(self) -> float:
        """From the field of smooth bodies under the feed's own wave to √directivity."""
        return 10 ** (-sum(self.roughness_db) / 20) / self.radiated**0.5

    def prepare(self, on_progress: Progress = None) -> None:  # noqa: B027
        """Do now any long work that does not depend on the directions. Later solvers for the same job reuse it."""

    @abstractmethod
    def scattered(self, directions: Array, on_progress: Progress = None) -> list[Array]:
        """The field (..., 3) of each body in `extents`, in the beam's frame and without the `scale`."""

    def field(self, directions: Array, on_progress: Progress = None) -> Array:
        """The co-polar and cross-polar field (..., 2)."""
        return self.components(sum(self.scattered(directions, on_progress)), directions)

    def levels_dbi(self, view_deg: Array | complex) -> Array:
        """The co-polar and cross-polar directivity (..., 2) at view angles (...)."""
        return dbi(self.field(direction_of_view(np.asarray(view_deg))))

    def components(self, scattered: Array | int, directions: Array) -> Array:
        """`field`, from the sum of the bodies' fields."""
        own = self.source.far_field(directions @ self.frame) @ self.frame.T if "feed" in self.terms else 0 * directions
        return self.scale * dot(self.polarizations(directions), (scattered + own)[..., None, :])

    def polarizations(self, directions: Array) -> Array:
        """Rows (..., 2, 3) that give a field's two components, by Ludwig's third definition (IEEE TAP 21(1), 1973)."""
        return np.array([JONES[name] for name in self.beam.polarizations]).conj() @ ludwig_basis(directions)
