"""Ray tubes reflected from the interpolated mirrors by Snell's law, and compared with what the design asks for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.design.design import Design
from reflector_cli.figures.dish import batches
from reflector_cli.hardware.feeds.illumination import FeedIllumination
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, angle_between, dot, full_turn, unit
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.numerics.frames import chart_of, view_of
from reflector_cli.requirements.target import AnnulusTarget, ApertureTarget, ContourTarget, Target
from reflector_cli.solvers.rays.rays import Rays, follow, onward, trim_subreflector

DENSITY_TOLERANCE_DB = 0.25  # a ripple of this size is small compared with that of diffraction
# The error that is reported for a ray tube that is folded or closed.
FOLDED_DB = 99.0
# A tube's half-width in ρ and φ: much smaller than a cell of the grid, and much larger than round-off.
_TUBE = 2e-5


@dataclass(frozen=True)
class Trace:
    """The largest errors found; None for one that the target does not have.

    A pencil beam's `rim_error_deg` is for all its rays. The lengths in mm are for an antenna with two mirrors.
    """

    density_error_db: float | None = None
    rim_error_deg: float | None = None
    wrong_kind_of_rays: bool = False
    path_error_mm: float | None = None
    rim_error_mm: float | None = None

    def excess(self, design: Design) -> float:
        """The largest of the errors, as a multiple of its default tolerance."""
        errors = self.density_error_db, self.rim_error_deg, self.path_error_mm, self.rim_error_mm
        tolerances = DENSITY_TOLERANCE_DB, design.beam.target.rim_tolerance_deg, *length_tolerances_mm(design)
        return max((error or 0) / tolerance for error, tolerance in zip(errors, tolerances, strict=True))

    def failures(self, design: Design, density_tolerance_db: float, rim_tolerance_deg: float) -> list[Finding]:
        (path_mm, rim_mm), is_folded = length_tolerances_mm(design), self.density_error_db == FOLDED_DB
        angle = "rays_miss_axis" if self.density_error_db is None else "rays_miss_contour"
        limits = [
            ("density_error", None if is_folded else self.density_error_db, density_tolerance_db),
            (angle, self.rim_error_deg, rim_tolerance_deg),
            ("path_error", self.path_error_mm, path_mm),
            ("rays_miss_rim", self.rim_error_mm, rim_mm),
        ]
        failures = [Finding("beam_folded")] if is_folded else []
        failures += [
            Finding(kind, error=error, allowed=most) for kind, error, most in limits if not (error or 0) <= most
        ]
        if self.wrong_kind_of_rays:
            failures.append(Finding("wrong_kind_of_rays", rays=design.spec.reflector.rays))
        return failures


def length_tolerances_mm(design: Design) -> tuple[float, float]:
    """For a dual's path length, and for where its rim's rays arrive: 1e-5 and 1e-3 of the diameter."""
    return 1e-2 * design.geometry.diameter_m, design.geometry.diameter_m


@singledispatch
def trace(target: Target, design: Design, mirrors: Sequence[Mirror]) -> Trace:
    """Compare mirrors with the design that they were made for. Each kind of target has its own check."""
    grid = mirrors[0].grid
    rays = follow(trim_subreflector(mirrors), np.linspace(0, 1, 2 * grid.J + 1), full_turn(2 * grid.K))
    miss_deg = float(np.degrees(angle_between(rays.reflected, design.beam_frame[2]).max()))
    return Trace(rim_error_deg=miss_deg, path_error_mm=_path_error_mm(design, rays))


def _path_error_mm(design: Design, rays: Rays) -> float | None:
    return design.geometry.path_error_mm([hit.position_m for hit in rays.hits])


@trace.register
def _trace_aperture(target: ApertureTarget, design: Design, mirrors: Sequence[Mirror]) -> Trace:
    illumination, to_plane = target.illumination, design.beam_frame[0] + 1j * design.beam_frame[1]
    log_scale = FeedIllumination(design.feed, mirrors[0]).log_scale(illumination.log_integral)
    worst = path_mm = 0.0
    for tubes in _tubes(mirrors):
        xy, along_rho, along_phi = tubes.across([rays.position_m @ to_plane for rays in tubes.edges])
        wanted = log_scale + illumination.log_shape(xy)[0]
        worst = max(worst, tubes.worst_error_db(design, (along_rho.conj() * along_phi).imag, wanted))
        path_mm = max(path_mm, _path_error_mm(design, tubes.edges[0]) or 0)
    rim = follow(mirrors, np.ones(1), full_turn(4 * mirrors[0].grid.K))
    s, gradient = illumination.gauge(rim.position_m @ to_plane)
    rim_mm = 1e3 * float((np.abs(s - 1) / np.abs(gradient)).max())
    return Trace(worst, path_error_mm=max(path_mm, _path_error_mm(design, rim) or 0), rim_error_mm=rim_mm)


@trace.register
def _trace_annulus(target: AnnulusTarget, design: Design, mirrors: Sequence[Mirror]) -> Trace:
    """Between two cones of rays, the feed's power over the area of the ring that they land on."""
    illumination, to_plane = target.illumination, design.beam_frame[0] + 1j * design.beam_frame[1]
    rho, phi = np.concatenate([rho for rho, _ in batches(mirrors[0].grid, 0.25)]), full_turn(2 * mirrors[0].grid.K)
    outer, inner, ends = (follow(mirrors, one, phi) for one in (rho + _TUBE, rho - _TUBE, np.array([0.0, 1.0])))
    outer_m, inner_m, ends_m = (np.abs(rays.position_m @ to_plane) for rays in (outer, inner, ends))
    solid_angle = 2 * np.pi * (inner.launched - outer.launched) @ design.beam_frame[2]
    power = design.feed.power(unit(mirrors[0].on(rho, full_turn(96)).position_m)).mean(axis=1, keepdims=True)
    # The rings must follow each other outward, or else all inward.
    area_m2 = np.pi * (outer_m**2 - inner_m**2) * np.sign(ends_m[1] - ends_m[0])
    wanted = illumination.log_shape((outer_m + inner_m) / 2 + 0j)[0]
    wanted += FeedIllumination(design.feed, mirrors[0]).log_scale(illumination.log_integral)
    error_db = DB_PER_LOG * np.abs(np.log(np.maximum(power * solid_angle / area_m2, 1e-300)) - wanted).max()
    edges_m = np.array([[design.geometry.inner_radius_m], [design.geometry.diameter_m / 2]])
    return Trace(
        float(min(np.nan_to_num(error_db, nan=FOLDED_DB), FOLDED_DB)),
        path_error_mm=max(_path_error_mm(design, rays) or 0 for rays in (outer, ends)),
        rim_error_mm=1e3 * float(np.abs(np.sort(ends_m, axis=0) - edges_m).max()),
    )


@trace.register
def _trace_contour(target: ContourTarget, design: Design, mirrors: Sequence[Mirror]) -> Trace:
    """A tube keeps its power, so its density is the feed's times the ratio of its solid angles before and after."""
    mirrors, worst, wrong_kind = trim_subreflector([mirror.untrimmed for mirror in mirrors]), 0.0, False
    log_scale = FeedIllumination(design.feed, mirrors[0]).log_scale(target.density.log_integral)
    for tubes in _tubes(mirrors):
        ray, along_rho, along_phi = tubes.across([rays.reflected for rays in tubes.edges])
        wanted = log_scale + target.density.log_shape(chart_of(unit(ray) @ design.beam_frame.T))[0]
        worst = max(worst, tubes.worst_error_db(design, dot(np.cross(along_rho, along_phi), ray), wanted))
        crossing = dot(along_rho, tubes.edges[0].position_m - tubes.edges[1].position_m) < 0
        wrong_kind |= bool(np.mean(crossing != (design.spec.reflector.rays == "crossing")) > 0.5)
    return Trace(worst, rim_error_deg(design, mirrors), wrong_kind)


def rim_error_deg(design: Design, mirrors: Sequence[Mirror]) -> float:
    """The largest angle between a ray from the rim and the edge of the target."""
    rim = follow(mirrors, np.ones(1), full_turn(4 * mirrors[0].grid.K)).reflected @ design.beam_frame.T
    return float(min(np.abs(design.beam.target.distance_deg(view_of(rim), 0j)).max(), 180))


@dataclass(frozen=True)
class _Tubes:
    """`edges` are the rays a little outward, inward, ahead and behind of some places on the first mirror."""

    edges: list[Rays]

    @staticmethod
    def across(vectors: Sequence[Array]) -> tuple[Array, Array, Array]:
        """A quantity in the middle of each tube, and how it changes along ρ and along φ."""
        outer, inner, ahead, behind = vectors
        return (outer + inner) / 2, outer - inner, ahead - behind

    def worst_error_db(self, design: Design, size: Array, log_wanted: Array) -> float:
        """The traced power per unit of the tubes' signed `size` where they arrive, against the wanted density."""
        ray, along_rho, along_phi = self.across([rays.launched for rays in self.edges])
        # Each mirror reverses a tube's sense, whether its rays cross or diverge, unless the beam folds over.
        growth = (-1) ** len(self.edges[0].hits) * size / dot(np.cross(along_rho, along_phi), ray)
        error_db = DB_PER_LOG * (
            np.log(np.maximum(design.feed.power(unit(ray)), 1e-300)) - np.log(np.maximum(growth, 1e-300)) - log_wanted
        )
        return float(np.minimum(np.abs(np.nan_to_num(error_db, nan=FOLDED_DB)).max(), FOLDED_DB))


def _tubes(mirrors: Sequence[Mirror]) -> Iterator[_Tubes]:
    for rho, phi in batches(mirrors[0].grid, 0.25):
        steps = ((_TUBE, 0), (-_TUBE, 0), (0, _TUBE), (0, -_TUBE))
        near = follow(mirrors, rho, phi).hits[1:] if len(mirrors) > 1 else ()
        yield _Tubes([onward(mirrors[0].on(rho + a, phi + b), mirrors[1:], near=near) for a, b in steps])
