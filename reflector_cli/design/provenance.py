"""How an antenna's mirrors were made: synthesized or imported, and then perhaps refined or measured."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import Beam
from reflector_cli.design.design import Design
from reflector_cli.hardware.geometry.geometry import Heights
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.spec.model import MAIN, Spec
from reflector_cli.spec.tables import SurfaceTable

NOT_ON_THE_METAL = ("past the rim", "in the hole")
# Raise this with every change of the physics that moves the levels which `refine` stores.
MODEL_REVISION = 2
_NOTED_MOVE = 0.1  # of the feed, in wavelengths. Along its axis this costs a deep dish about 0.05 dB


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
class AsBuilt:
    """What `compare` found of one `part`. Errors are along the normal, over the `points` that were not `rejected`.

    The design, turned about the export's origin by the rotation vector `rotation_deg` and moved by `shift_mm`, is what
    fits them best. `smooth_rms_mm` is the error that was added to the surface, and `designed_L` and `designed_heights`
    the antenna before that. `left_out_rms_mm` is the scatter of the points about the surface that was stored, and
    `unmeasured_share` is the fraction of the mirror's area with no point near it.

    The alignment puts the feed's phase centre at `feed_position_mm` in the points' frame. `feed_moved_mm` is how far
    `realign` moved it from its designed place there, for whichever measured mirror moves it most. Otherwise it is 0.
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

    def __repr__(self) -> str:
        return f"<AsBuilt: {self.part}, {self.rms_mm:.3f} mm rms over {self.points} points, {self.rejected} rejected>"

    @property
    def unmeasured_notes(self) -> list[Finding]:
        return [Finding("partly_unmeasured", share=self.unmeasured_share)] if self.unmeasured_share else []

    def alignment_notes(self, design: Design) -> list[Finding]:
        """A twist or a change of depth is much like a rigid motion, so the alignment can hide most of its loss."""
        frequencies_ghz = [frequency for beam in design.beams for frequency in beam.band_ghz]
        if self.feed_moved_mm * max(frequencies_ghz, default=0) <= 1e3 * _NOTED_MOVE * SPEED_OF_LIGHT:
            return []
        return [Finding("feed_moved_by_alignment", moved_mm=self.feed_moved_mm)]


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

    def roughness(self, spec: Spec, rms_mm: float | None = None, correlation_m: float | None = None) -> Roughness:
        """The two figures replace the spec's, for every mirror."""
        parts = self.design.geometry.parts
        given_mm = [spec.surface_rms_mm(part) if rms_mm is None else rms_mm for part in parts]
        return Roughness(tuple(given_mm), tuple(correlation_m or spec.correlation_m(part) for part in parts))

    @property
    def scatter_mm(self) -> float:
        """The rms distance from the surface to the points that it was fitted to; 0 if it has been reshaped since."""
        if self.as_built:
            return self.as_built.left_out_rms_mm
        tables = self._imported, self.design.tables.subreflector or SurfaceTable()
        return 0.0 if self.refinement else math.hypot(*(table.misfit_rms_mm or 0.0 for table in tables))

    @property
    def notes(self) -> list[Finding]:
        """What is not known about the surface."""
        notes = []
        if continued_m := self._imported.continued_m:
            notes.append(Finding("surface_extrapolated", distance_m=continued_m))
        if built := self.as_built:
            notes += [*built.unmeasured_notes, *built.alignment_notes(self.design)]
            if count := built.rejected - sum(one.reason in NOT_ON_THE_METAL for one in built.rejected_targets):
                notes.append(Finding("points_rejected", count=count))
        return notes

    @property
    def _imported(self) -> SurfaceTable:
        return self.design.tables.surface or SurfaceTable()
