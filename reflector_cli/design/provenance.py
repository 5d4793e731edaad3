"""How an antenna's mirrors were made: synthesized or imported, and then perhaps refined or measured."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import Beam
from reflector_cli.design.design import Design
from reflector_cli.hardware.geometry.geometry import Heights
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.spec.model import MAIN, Spec
from reflector_cli.spec.tables import SurfaceTable

NOT_ON_THE_METAL = ("past the rim", "in the hole")
# Raise this with every change of the physics that moves the levels which `refine` stores.
MODEL_REVISION = 2
_EXACT = 1e-6  # of the diameter: a smaller scatter is only the rounding of a file's numbers


@dataclass(frozen=True)
class BandChange:
    """What `refine` did at one frequency, in one beam and polarisation. Levels are the minimum in the coverage.

    A pencil beam has efficiencies: those levels over 4πA/λ². A shaped density has its error, as in `ShapeError`.
    """

    frequency_ghz: float
    beam: str
    polarization: str
    feed_polarization: str
    min_coverage_dbi_before: float
    min_coverage_dbi: float
    efficiency_before: float | None = None
    efficiency: float | None = None
    shape_error_db_before: float | None = None
    shape_error_db: float | None = None
    shape_rms_db_before: float | None = None
    shape_rms_db: float | None = None


@dataclass(frozen=True)
class Refinement:
    """What `refine` was asked for, and what it claims. `band` has each frequency and polarisation by itself.

    `min_coverage_dbi` is the minimum co-polar directivity in the true coverage, over all of those.
    `worst_against_target_dbi` is the same, relative to the target shape. `history_dbi` holds what was maximised, at
    each step: that figure, but with a pencil beam's levels scaled to the lowest frequency, at equal efficiency.
    `ceiling_dbi` is an upper bound on `min_coverage_dbi` for any aperture of this size. All of these apply to the
    coverage grown by `pointing_error_deg`, and to mirrors as rough as `surface_rms_mm`; the spec may later change both.
    """

    frequencies_ghz: tuple[float, ...]
    curvature_limit_m: float
    degree: int
    stations: int
    interrupted: bool
    min_coverage_dbi_before: float
    min_coverage_dbi: float
    worst_against_target_dbi_before: float
    worst_against_target_dbi: float
    min_curvature_radius_m: float
    history_dbi: Array
    start_L: Array
    terms: tuple[str, ...]  # the parts of the field that the figures include
    pointing_error_deg: float
    surface_rms_mm: tuple[float, ...]  # of the main reflector, and of any subreflector
    band: tuple[BandChange, ...]
    symmetry: str  # what was kept: "rotational", the mirror planes such as "xz", or "none"
    merit_dbi: tuple[float, ...]  # what was maximised, before and after, by the final check
    model_revision: int  # the `MODEL_REVISION` that computed the levels
    start_heights: Heights | None = None
    goals: tuple[Margin, ...] = ()
    ceiling_dbi: float | None = None
    feed_sizes_m: tuple[float, ...] | None = None  # with blockage: each feed's aperture, or the estimate for its band
    method: str = "po"  # the solver of the levels

    def __repr__(self) -> str:
        return f"<Refinement: minimum from {self.min_coverage_dbi_before:.2f} to {self.min_coverage_dbi:.2f} dBi>"


@dataclass(frozen=True)
class RejectedTarget:
    """A measured point that was left out, as its file has it: the `line`, any `label`, and x, y and z in millimetres.

    `error_mm` is along the normal, from the surface that the other points give; where there is no metal it is None.
    `reason` is "isolated", "off the dish", "past the rim" or "in the hole".
    """

    line: int
    label: str
    position_mm: tuple[float, ...]
    error_mm: float | None
    reason: str


@dataclass(frozen=True)
class Measured:
    """What the points of one `part` say beyond its stored surface. Each size is an rms along the normal.

    `roughness_mm` is their scatter without the instrument's noise, and `detail_mm` is the error that the surface has
    at the scale of roughness. `rejected_mm` are the errors of the isolated points, which may be small dents.
    `wave_mm` is the amplitude of a regular wave that the surface may lack, and `wave_m` its longest possible period.
    """

    part: str
    points: int
    rms_mm: float
    scatter_mm: float
    roughness_mm: float
    detail_mm: float
    unmeasured_share: float
    rejected_mm: tuple[float, ...]
    wave_mm: float = 0.0
    wave_m: float = 0.0


@dataclass(frozen=True)
class AsBuilt:
    """What `compare` found of one `part`. Errors are along the normal, over the `points` that were not `rejected`.

    The design, turned about the export's origin by the rotation vector `rotation_deg` and moved by `shift_mm`, is what
    fits them best. `smooth_rms_mm` is the error that was added to the surface, and `designed_L` and `designed_heights`
    the antenna before that. `left_out_rms_mm` is the scatter of the points about the surface that was stored, and
    `unmeasured_share` is the fraction of the mirror's area with no point near it.

    The alignment puts the feed's phase centre at `feed_position_mm` in the points' frame. `feed_moved_mm` is how far
    `realign` moved it from its designed place there, for whichever measured mirror moves it most. Otherwise it is 0.
    `noise_mm` is the instrument's, and `measured` has a member for each mirror that has been measured.
    """

    part: str
    rms_mm: float
    worst_mm: float
    smooth_rms_mm: float
    points: int
    rejected: int
    shift_mm: tuple[float, ...]
    rotation_deg: tuple[float, ...]
    designed_L: Array
    left_out_rms_mm: float
    unmeasured_share: float
    rejected_targets: tuple[RejectedTarget, ...]
    feed_moved_mm: float
    designed_heights: Heights | None = None
    feed_position_mm: tuple[float, ...] | None = None
    noise_mm: float = 0.0
    measured: tuple[Measured, ...] = ()

    def __repr__(self) -> str:
        return f"<AsBuilt: {self.part}, {self.rms_mm:.3f} mm rms over {self.points} points, {self.rejected} rejected>"


class Roughness(NamedTuple):
    """For each mirror, in the order that a ray meets them. A correlation length is None if it is not known."""

    rms_mm: tuple[float, ...]
    correlations_m: tuple[float | None, ...]


@dataclass(frozen=True)
class Provenance:
    """`design` holds the beams that the mirrors were made for. Stored claims are checked only against those beams."""

    design: Design
    refinement: Refinement | None = None
    as_built: AsBuilt | None = None

    @property
    def kind(self) -> str:
        """The last step: "synthesized", "imported", "refined" or "measured"."""
        first = "synthesized" if self.design.geometry.can_be_synthesized else "imported"
        return "refined" if self.refinement else "measured" if self.as_built else first

    @property
    def follows_rays(self) -> bool:
        """Whether geometrical optics made the surface, so that its rays must be those that the design asks for."""
        return self.kind == "synthesized"

    def follows_rays_of(self, beam: Beam) -> bool:
        return self.follows_rays and beam.name == MAIN and beam in self.design.beams

    def measured(self, part: str) -> Measured | None:
        return next((one for one in self.as_built.measured if one.part == part), None) if self.as_built else None

    def imported(self, part: str) -> SurfaceTable:
        """It is empty unless the mirror is still the one that its file gave."""
        table = self.design.tables.surface if part == "main" else self.design.tables.subreflector
        return table if table and not (self.refinement or self.measured(part)) else SurfaceTable()

    def roughness(self, spec: Spec, rms_mm: float | None = None, correlation_m: float | None = None) -> Roughness:
        """The two figures replace the spec's, for every mirror."""
        parts = self.design.geometry.parts
        found_mm = (self._rms_mm(part, spec.surface_rms_mm(part) if rms_mm is None else rms_mm) for part in parts)
        return Roughness((*found_mm,), tuple(correlation_m or spec.correlation_m(part) for part in parts))

    def _rms_mm(self, part: str, given_mm: float) -> float:
        """The points show the same errors that the spec expects, so the larger figure holds, and not their sum."""
        scatter_mm = self.imported(part).misfit_rms_mm or 0.0
        if measured := self.measured(part):
            scatter_mm, given_mm = measured.roughness_mm, math.sqrt(max(given_mm**2 - measured.detail_mm**2, 0))
        return max(given_mm, scatter_mm if scatter_mm > 1e3 * _EXACT * self.design.geometry.diameter_m else 0.0)

    @property
    def assumptions(self) -> Iterator[Finding]:
        """What the user chose that a real dish must match."""
        if self.design.geometry.is_bought and self.refinement:
            yield Finding("bought_dish_refined")
        if self.as_built and self.as_built.feed_moved_mm:
            yield Finding("feed_moved_by_alignment", moved_mm=self.as_built.feed_moved_mm)
        if self.as_built and any(one.roughness_mm < one.scatter_mm for one in self.as_built.measured):
            yield Finding("instrument_noise")
