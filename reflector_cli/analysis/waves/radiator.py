"""An antenna's far field at one frequency, as co-polar and cross-polar components."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.analysis.progress import Progress
from reflector_cli.analysis.waves.currents import Sampling
from reflector_cli.analysis.waves.lit_mirror import LitMirror
from reflector_cli.analysis.waves.sources import FeedSource
from reflector_cli.antenna.arrays import Array, dot
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.feeds.feed import JONES, LIGHT_M_GHZ
from reflector_cli.antenna.frames import ludwig_basis
from reflector_cli.antenna.mirrors.mirror import Mirror

FLOOR_DBI = -200.0
# A cap that keeps a tiny dish's maps off the back of the sphere.
WIDEST_BEAMWIDTH_DEG = 8.0


def dbi(field: Array) -> Array:
    return 20 * np.log10(np.maximum(np.abs(field), 10 ** (FLOOR_DBI / 20)))


class Radiator:
    """Directions are unit vectors (..., 3) in the beam's frame. Phase is referred to the origin, time as exp(+jωt)."""

    def __init__(self, design: Design, mirrors: Sequence[Mirror], frequency_ghz: float) -> None:
        self.design, self.mirrors, self.frequency_ghz = design, mirrors, frequency_ghz
        self.wavenumber = 2 * np.pi * frequency_ghz / LIGHT_M_GHZ
        self.feed = design.feed.at(frequency_ghz)
        self.main = LitMirror(mirrors[0], FeedSource(self.feed, self.wavenumber), design.beam_frame)
        # No detail of the pattern is finer than this.
        self.beamwidth_deg = min(np.degrees(np.pi / (self.wavenumber * self.main.radius_m)), WIDEST_BEAMWIDTH_DEG)

    @property
    def error(self) -> float:
        """The largest estimated error of any field so far, as a share of the beam's peak."""
        return self.main.error

    def polarizations(self, directions: Array) -> Array:
        """Rows (..., 2, 3) that take a field to its co-polar and cross-polar parts, by Ludwig's third definition."""
        return np.array([JONES[sense] for sense in self.design.beam_polarizations]).conj() @ ludwig_basis(directions)

    def field(self, directions: Array, on_progress: Progress = None) -> Array:
        """Co-polar and cross-polar field (..., 2); its square is the directivity."""
        vectors = self.main.field(directions.reshape(-1, 3) @ self.design.beam_frame, on_progress)
        return self._components(vectors.reshape(directions.shape), directions)

    def sampling_for(self, directions: Array) -> Sampling:
        return self.main.sampling_for(directions @ self.design.beam_frame)

    def field_with(self, sampling: Sampling, directions: Array, exact: bool = False) -> Array:
        """`field` (n, 2) from a given sampling of the main reflector; if `exact`, by the direct sum."""
        return self._components(self.main.field_with(sampling, directions @ self.design.beam_frame, exact), directions)

    def _components(self, vectors: Array, directions: Array) -> Array:
        return dot(self.polarizations(directions), (vectors @ self.design.beam_frame.T)[..., None, :])
