"""`pattern`: a result's figures, cuts and u-v grid at each frequency."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.design.result import Result
from reflector_cli.figures.efficiency import EfficiencyParts
from reflector_cli.figures.figures import beam_warnings, figures
from reflector_cli.figures.gain import BudgetLine
from reflector_cli.figures.neighbours import Neighbours
from reflector_cli.figures.noise.figures import Noise
from reflector_cli.figures.survey import scan_deg
from reflector_cli.numerics.arguments import Numbers, numbers
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction, frame_about
from reflector_cli.solvers.frequencies import required_frequencies
from reflector_cli.solvers.solver import FieldSolver, dbi
from reflector_cli.solvers.solvers import field_solver, with_method
from reflector_cli.solvers.terms import TERMS, checked_terms
from reflector_cli.spec.model import Polarization
from reflector_cli.verdict.check import failure_warnings

# These bound the memory to about a gigabyte.
_MAX_CUT_POINTS, _MAX_GRID_POINTS, _MAX_VALUES = 100_001, 1501, 20_000_000


@dataclass(frozen=True)
class Pattern:
    """The far field at one frequency, in the beam's frame. Fields are complex, and |field|² is the directivity.

    `cuts` is (φ, θ, 2) at `phi_deg` and `theta_deg`. `grid`, if asked for, is (v, u, 2), with u and v both at `uv`,
    and 0 where u² + v² > 1. The last axis is co-polar, cross-polar; `polarization` is the co-polar sense.
    `error_db` estimates the numerical error, relative to the peak.

    `efficiency` is the peak over 4πA/λ². Pairs of angles are [x, y]: the peak's direction, the half-power widths
    through it, the direction that the cuts run through, and that of the highest sidelobe. A figure with no meaning for
    the beam is None. Only an antenna with several beams has `scan_loss_db`, which is from the same feed at the focus,
    and `crossover_db`, the level relative to the peak at which this beam equals its neighbour, `crossover_beam`.

    `gain_dbi` is the peak less the mismatch and the feed's loss, and the lines of `budget` add up to it. With [noise],
    `noise` has a member for each elevation.
    """

    frequency_ghz: float
    peak_dbi: float
    peak_cross_dbi: float
    min_coverage_dbi: float
    spillover_db: float
    error_db: float
    seconds: float
    polarization: Polarization
    phi_deg: Array
    theta_deg: Array
    cuts: Array
    uv: Array | None
    grid: Array | None
    warnings: tuple[str, ...]
    efficiency: float | None = None
    efficiency_parts: EfficiencyParts | None = None
    peak_deg: tuple[float, float] | None = None
    beamwidth_deg: tuple[float, float] | None = None
    sidelobe_db: float | None = None
    min_xpd_db: float | None = None
    spillovers_db: dict[str, float] | None = None
    terms: tuple[str, ...] = TERMS
    cut_centre_deg: tuple[float, float] = (0.0, 0.0)
    sidelobe_deg: tuple[float, float] | None = None
    beam: str = "main"
    feed_polarization: Polarization | None = None
    scan_loss_db: float | None = None
    crossover_db: float | None = None
    crossover_beam: str | None = None
    method: str = "po"
    gain_dbi: float | None = None
    min_coverage_gain_dbi: float | None = None
    budget: tuple[BudgetLine, ...] = ()
    noise: tuple[Noise, ...] = ()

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
        return with_method(result, self.method).design.cluster.find(self.beam, self.polarization)

    def cut_directions(self, phi_deg: float, theta_deg: Array) -> Array:
        """Unit vectors (n, 3) in the beam's frame along one cut."""
        return _cut(self.cut_centre_deg, phi_deg, theta_deg)


def pattern(
    result: Result,
    frequencies_ghz: Numbers | None = None,
    *,
    phi_deg: Numbers | None = None,
    span_deg: float | None = None,
    points: int | None = None,
    grid: bool = False,
    on_progress: Progress = None,
    terms: Iterable[str] | None = None,
    through_peak: bool = False,
    beam: str | None = None,
    method: str | None = None,
) -> list[Pattern]:
    """One `Pattern` for each beam, polarisation and frequency, by default the spec's.

    Cuts run from −span to +span, by default at φ = 0° and 90°, and the grid runs as far along u and v. The default
    span includes the coverage, the beam and its first sidelobes. With `through_peak`, the cuts' angles are measured
    from the peak. `terms` chooses among "po", "edge", "feed" and "blockage"; by default the field has all four. `beam`
    names the only beam to compute. `method` is "po", the default, or "full-wave". `on_progress` gets the share that is
    done.
    """
    result, phi_deg = (
        with_method(result.for_beam(beam), method),
        numbers((0, 90) if phi_deg is None else phi_deg, "phi_deg"),
    )
    jobs = [(one, frequency) for one in result.beams for frequency in required_frequencies(one, frequencies_ghz)]
    return patterns_of(result, jobs, phi_deg, span_deg, points, grid, on_progress, checked_terms(terms), through_peak)


def patterns_of(
    result: Result,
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
    antenna = result.antenna
    _refuse_bad_angles(phi_deg, span_deg, points, grid)
    result.beam.refuse_for_noise(frequency for _, frequency in jobs)
    beamwidths = np.array([antenna.geometry.beamwidth_deg(frequency) for _, frequency in jobs])
    span = common_span_deg(antenna, jobs, through_peak) if span_deg is None else span_deg
    across = span / beamwidths.min()
    theta = np.linspace(-span, span, points or 200 * int(np.clip(math.ceil(across / 12), 2, 100)) + 1)
    uv = np.sin(np.radians(min(span, 90))) * np.linspace(-1, 1, points or 100 * int(np.clip(across / 12, 2, 6)) + 1)
    phi = np.array(list(dict.fromkeys(phi_deg)), float)
    if (values := len(jobs) * (len(phi) * len(theta) + grid * len(uv) ** 2)) > _MAX_VALUES:
        raise InputError(f"{values} directions in total are more than the limit of {_MAX_VALUES}; ask for fewer")

    patterns, neighbours, cluster = [], Neighbours(antenna, terms), result.design.cluster
    for (one, frequency), share in zip(jobs, split_progress(on_progress, len(jobs)), strict=True):
        started = time.perf_counter()
        solver = field_solver(antenna, one, frequency, terms)
        stages = split_progress(share, 1 + len(phi) + grid)
        found = figures(solver, stages[0], neighbours)
        centre = found.peak_deg if through_peak else (0.0, 0.0)
        cuts = [solver.field(_cut(centre, cut, theta), stage) for cut, stage in zip(phi, stages[1:], strict=False)]
        field = on_grid(solver, uv, stages[-1]) if grid else None
        band = [own for other, own in jobs if other is one]
        of_band = [*cluster.band_notes(one, band), *map(one.named, one.placement_notes)]
        patterns.append(
            Pattern(
                frequency_ghz=frequency,
                **vars(found),
                terms=terms,
                method=one.method,
                cut_centre_deg=centre,
                error_db=float(dbi(np.array(solver.error))),
                seconds=time.perf_counter() - started,
                beam=one.name,
                polarization=one.polarizations[0],
                feed_polarization=one.feed.polarization,
                phi_deg=phi,
                theta_deg=theta,
                cuts=np.reshape(cuts, (len(phi), len(theta), 2)),
                uv=uv if grid else None,
                grid=field,
                warnings=tuple(dict.fromkeys([*failure_warnings(result), *beam_warnings(solver, span), *of_band])),
            )
        )
    return patterns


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
    if not from_anywhere and (scan := abs(scan_deg(antenna, beam))) > beamwidth_deg:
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


def on_grid(solver: FieldSolver, uv: Array, on_progress: Progress) -> Array:
    u, v, visible = visible_points(uv)
    field = np.zeros((*visible.shape, 2), complex)
    if len(u):
        field[visible] = solver.field(np.column_stack([u, v, np.sqrt(np.abs(1 - u * u - v * v))]), on_progress)
    return field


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
