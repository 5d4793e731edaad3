"""`pattern`: a result's figures, cuts and u-v grid at each frequency."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Note
from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.design.result import Result
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.whereabouts import scan_deg
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction, frame_about
from reflector_cli.solvers.scene import TERMS
from reflector_cli.solvers.solution import Estimate, dbi, error_in_db
from reflector_cli.spec.model import Polarization
from reflector_cli.study.figures import Figures, field_warnings, figures
from reflector_cli.study.many_beams import for_each
from reflector_cli.study.study import Study

# These bound the memory to about a gigabyte.
_MAX_CUT_POINTS, _MAX_GRID_POINTS, _MAX_VALUES = 100_001, 1501, 20_000_000


@dataclass(frozen=True)
class Pattern(Figures):
    """The far field at one frequency, in the beam's frame, with its `Figures`. |field|² is the directivity.

    `cuts` is complex, (φ, θ, 2) at `phi_deg` and `theta_deg`, which are measured from the direction `cut_centre_deg`.
    `grid`, if asked for, is (v, u, 2), with u and v both at `uv`, and 0 where u² + v² > 1. The last axis is co-polar,
    cross-polar; `polarization` is the co-polar sense.
    """

    frequency_ghz: float
    beam: str
    polarization: Polarization
    feed_polarization: Polarization
    method: str
    terms: tuple[str, ...]
    cut_centre_deg: tuple[float, float]
    phi_deg: Array
    theta_deg: Array
    cuts: Array
    uv: Array | None
    grid: Array | None
    warnings: tuple[Note, ...]
    seconds: float

    def __repr__(self) -> str:
        fields = f"cuts {self.cuts.shape[:2]}" + ("" if self.grid is None else f", grid {self.grid.shape[:2]}")
        fields += "" if self.beam == "main" else f", beam {self.beam}"
        return f"<Pattern: {self.frequency_ghz:g} GHz, {self.polarization}, peak {self.peak_dbi:.2f} dBi, {fields}>"

    @property
    def cuts_dbi(self) -> Array:
        """The directivity of `cuts`. A field of 0 gives −200 dBi."""
        return dbi(self.cuts)

    @property
    def grid_dbi(self) -> Array | None:
        """The directivity of `grid`."""
        return None if self.grid is None else dbi(self.grid)

    def beam_in(self, result: Result) -> Beam:
        """The beam that it is the pattern of."""
        return result.design.cluster.find(self.beam, self.polarization)

    def field_in(self, study: Study) -> BeamField:
        beam = self.beam_in(study.result)
        return study.field_in(replace(study.scene(beam, self.frequency_ghz, self.terms), method=self.method), beam)

    def cut_directions(self, phi_deg: float, theta_deg: Array) -> Array:
        """Unit vectors (n, 3) in the beam's frame along one cut."""
        return _cut(self.cut_centre_deg, phi_deg, theta_deg)


def patterns_of(
    study: Study,
    jobs: Sequence[tuple[Beam, float]],
    phi_deg: Sequence[float],
    span_deg: float | None = None,
    points: int | None = None,
    grid: bool = False,
    on_progress: Progress = None,
    terms: tuple[str, ...] = TERMS,
    through_peak: bool = False,
) -> list[Pattern]:
    """`pattern`, for pairs of a beam and a frequency."""
    antenna = study.antenna
    _refuse_bad_angles(phi_deg, span_deg, points, grid)
    study.beams[0].refuse_for_noise(frequency for _, frequency in jobs)
    beamwidths = np.array([antenna.geometry.beamwidth_deg(frequency) for _, frequency in jobs])
    span = common_span_deg(antenna, jobs, through_peak) if span_deg is None else span_deg
    across = span / beamwidths.min()
    theta = np.linspace(-span, span, points or 200 * int(np.clip(math.ceil(across / 12), 2, 100)) + 1)
    uv = np.sin(np.radians(min(span, 90))) * np.linspace(-1, 1, points or 100 * int(np.clip(across / 12, 2, 6)) + 1)
    phi = np.array(list(dict.fromkeys(phi_deg)), float)
    if (values := len(jobs) * (len(phi) * len(theta) + grid * len(uv) ** 2)) > _MAX_VALUES:
        raise InputError(f"{values} directions in total are more than the limit of {_MAX_VALUES}; ask for fewer")

    def pattern_of(job: tuple[Beam, float], share: Progress) -> Pattern:
        one, frequency = job
        started, field = time.perf_counter(), study.field(one, frequency, terms)
        stages = split_progress(share, 1 + len(phi) + grid)
        found = figures(study, field, stages[0])
        centre = found.peak_deg if through_peak else (0.0, 0.0)
        cuts = [
            field.solution.estimate(_cut(centre, cut, theta), stage)
            for cut, stage in zip(phi, stages[1:], strict=False)
        ]
        mapped = [on_grid(partial(field.solution.estimate, on_progress=stages[-1]), uv)] if grid else []
        error_db = max([found.error_db, *(error_in_db(error) for _, error in (*cuts, *mapped))])
        warnings = field_warnings(study, field, span)
        return Pattern(
            frequency_ghz=frequency,
            **vars(replace(found, error_db=error_db)),
            terms=terms,
            method=study.method,
            cut_centre_deg=centre,
            seconds=time.perf_counter() - started,
            beam=one.name,
            polarization=one.polarizations[0],
            feed_polarization=one.feed.polarization,
            phi_deg=phi,
            theta_deg=theta,
            cuts=np.reshape([cut.field for cut in cuts], (len(phi), len(theta), 2)),
            uv=uv if grid else None,
            grid=mapped[0].field if grid else None,
            warnings=(*warnings, *map(one.named, one.placement_notes)),
        )

    # A grid is work for threads, and too large to send back from a copy.
    return for_each(study, pattern_of, jobs, () if grid or terms != TERMS else jobs, on_progress)


def listed_patterns(patterns: Pattern | Sequence[Pattern], with_grid: bool) -> list[Pattern]:
    """Refuses patterns that do not have the grid, or the cuts, that a plot or a file needs."""
    listed = [patterns] if isinstance(patterns, Pattern) else list(patterns)
    if not listed or any(one.grid is None if with_grid else not len(one.phi_deg) for one in listed):
        raise InputError(f"needs patterns that were made with {'grid=True' if with_grid else 'cuts'}")
    return listed


def _cut(centre_deg: tuple[float, float], phi_deg: float, theta_deg: Array) -> Array:
    return direction(np.radians(theta_deg), np.radians(phi_deg)) @ frame_about(complex(*centre_deg))


def common_span_deg(antenna: Antenna, jobs: Sequence[tuple[Beam, float]], from_anywhere: bool = False) -> float:
    """The widest default span of any pair of a beam and a frequency."""
    lowest = dict(sorted(jobs, key=lambda job: -job[1]))
    return max(default_span_deg(antenna, beam, [frequency], from_anywhere) for beam, frequency in lowest.items())


def default_span_deg(
    antenna: Antenna, beam: Beam, frequencies_ghz: Sequence[float], from_anywhere: bool = False
) -> float:
    """A round angle that includes the coverage, the beam and its first sidelobes: from the axis, or from the peak."""
    beamwidth_deg = beam.geometry.beamwidth_deg(min(frequencies_ghz))
    outline = beam.shape.outline(np.inf)
    reach = 1.6 * np.abs(outline - beam.axis_deg).max() if from_anywhere else np.abs(outline).max()
    # A scan of less than a beamwidth leaves the first sidelobes well inside the span.
    if not from_anywhere and (scan := abs(scan_deg(antenna.mirrors, beam))) > beamwidth_deg:
        reach += scan
    wanted = min(90.0, max(1.4 * reach, reach + 4 * beamwidth_deg))
    decade = 10 ** math.floor(math.log10(wanted))
    return next(
        round(step * decade, 10) for step in (1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 9, 10) if step * decade >= wanted
    )


def visible_points(uv: Array) -> tuple[Array, Array, Array]:
    """u and v (n,) of a grid's points that are directions, u running fastest; and their mask on the (v, u) grid."""
    u, v = np.meshgrid(uv, uv)
    visible = u * u + v * v <= 1 + 1e-12
    return u[visible], v[visible], visible


def on_grid(estimate: Callable[[Array], Estimate], uv: Array) -> Estimate:
    u, v, visible = visible_points(uv)
    field, error = np.zeros((*visible.shape, 2), complex), 0.0
    if len(u):
        directions = np.column_stack([u, v, np.sqrt(np.abs(1 - u * u - v * v))])
        field[visible], error = estimate(directions)
    return Estimate(field, error)


def _refuse_bad_angles(phi_deg: Sequence[float], span_deg: float | None, points: int | None, grid: bool) -> None:
    problems = [f"`phi_deg` {phi:g}: must be an angle from -360 to 360" for phi in phi_deg if not abs(phi) <= 360]
    if span_deg is not None and not 1e-6 <= span_deg <= 180:
        problems.append(f"`span_deg` {span_deg:g}: must be an angle above 0 and at most 180")
    most = _MAX_GRID_POINTS if grid else _MAX_CUT_POINTS
    if points is not None and not (isinstance(points, Integral) and 2 <= points <= most):
        problems.append(
            f"`points` {points}: must be a whole number from 2 to {most}{' for a u-v grid' if grid else ''}"
        )
    if problems:
        raise InputError(*problems)
