"""An antenna's far field at one frequency, as co-polar and cross-polar components."""

from collections.abc import Collection, Sequence

import numpy as np

from reflector_cli.analysis.progress import Progress, split_progress
from reflector_cli.analysis.waves.currents import Sampling
from reflector_cli.analysis.waves.lit_mirror import LitMirror
from reflector_cli.analysis.waves.mirror_source import MirrorSource
from reflector_cli.analysis.waves.sources import FeedSource
from reflector_cli.analysis.waves.terms import TERMS
from reflector_cli.antenna.arrays import Array, dot
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.feeds.feed import JONES
from reflector_cli.antenna.frames import ludwig_basis
from reflector_cli.antenna.mirrors.mirror import Mirror

FLOOR_DBI = -200.0
# A cap that keeps a tiny dish's maps off the back of the sphere.
WIDEST_BEAMWIDTH_DEG = 8.0


def dbi(field: Array) -> Array:
    return 20 * np.log10(np.maximum(np.abs(field), 10 ** (FLOOR_DBI / 20)))


class Radiator:
    """Directions are unit vectors (..., 3) in the beam's frame. Phase is referred to the origin, time as exp(+jωt)."""

    def __init__(
        self, design: Design, mirrors: Sequence[Mirror], frequency_ghz: float, terms: Collection[str] = TERMS
    ) -> None:
        self.design, self.mirrors, self.frequency_ghz, self.terms = design, mirrors, frequency_ghz, terms
        self.wavenumber, self._frame = 2 * np.pi * frequency_ghz / SPEED_OF_LIGHT, design.beam_frame
        self.feed = design.feed.at(frequency_ghz)
        self._source = FeedSource(self.feed, self.wavenumber)
        self.lit = [LitMirror(mirrors[0], self._source, self._frame, terms)]
        for mirror in mirrors[1:]:
            self.lit.append(
                LitMirror(mirror, MirrorSource(self.lit[-1], mirror, design.geometry.focus_m), self._frame, terms)
            )
        self.main = self.lit[-1]
        # No detail of the main reflector's pattern is finer than the first. Across its narrow side the beam is the
        # second.
        self.beamwidth_deg, self.widest_beamwidth_deg = (
            float(min(np.degrees(np.pi / (self.wavenumber * radius_m)), WIDEST_BEAMWIDTH_DEG))
            for radius_m in (self.main.radius_m, self.main.least_radius_m)
        )

    @property
    def error(self) -> float:
        """The largest estimated error of any field so far, as a share of the beam's peak."""
        return max(lit.error for lit in self.lit)

    def polarizations(self, directions: Array) -> Array:
        """Rows (..., 2, 3) that take a field to its co-polar and cross-polar parts, by Ludwig's third definition."""
        return np.array([JONES[sense] for sense in self.design.beam_polarizations]).conj() @ ludwig_basis(directions)

    def field(self, directions: Array, on_progress: Progress = None) -> Array:
        """Co-polar and cross-polar field (..., 2); its square is the directivity."""
        return self.components(sum(self.scattered(directions, on_progress)), directions)

    def scattered(self, directions: Array, on_progress: Progress = None) -> list[Array]:
        """The field (..., 3) of each mirror in `lit`, in the beam's frame."""
        flat, shares = directions.reshape(-1, 3) @ self._frame, split_progress(on_progress, len(self.lit))
        fields = (lit.field(flat, share) for lit, share in zip(self.lit, shares, strict=True))
        return [(field @ self._frame.T).reshape(directions.shape) for field in fields]

    def components(self, scattered: Array | int, directions: Array) -> Array:
        """`field`, from the sum of the mirrors' fields."""
        own = (
            self._source.far_field(directions @ self._frame) @ self._frame.T if "feed" in self.terms else 0 * directions
        )
        return dot(self.polarizations(directions), (scattered + own)[..., None, :])

    def sampling_for(self, directions: Array) -> Sampling:
        return self.main.sampling_for(directions @ self._frame)

    def field_with(self, sampling: Sampling, directions: Array, exact: bool = False) -> Array:
        """`field` (n, 2) from a given sampling of the main reflector; if `exact`, by the direct sum."""
        flat = directions @ self._frame
        others = sum(lit.field_with(lit.sampling_for(flat), flat, exact) for lit in self.lit[:-1])
        return self.components((self.main.field_with(sampling, flat, exact) + others) @ self._frame.T, directions)
