"""The figures of a beam, found on a separate map so that they do not depend on the cuts that a user asks for."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.figures.beam_map import (
    SAMPLES_PER_BEAMWIDTH,
    Score,
    Spot,
    Tile,
    best_of,
    co_polar,
    tiles_over,
)
from reflector_cli.figures.search import fine_outline, minimum_in
from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.frames import direction, frame_about, from_centre, view_of
from reflector_cli.requirements.coverage.area import in_box
from reflector_cli.solvers.rays.rays import onward
from reflector_cli.solvers.solver import FieldSolver, dbi
from reflector_cli.solvers.solvers import field_solver
from reflector_cli.solvers.terms import TERMS
from reflector_cli.spec.model import MAIN

# The peak is searched for up to 3 beamwidths from the coverage's box. The fractions are the steps by which release 0.1
# could zoom beyond that, and they keep its figures the same. The search for sidelobes includes the first few of them.
_PEAK_REACH, _SIDELOBE_REACH = 3 + (1 / 3 + 1 / 9 + 1 / 27), 6
HALF_POWER_DB = 10 * np.log10(2)
# A pencil beam's XPD is the minimum inside the contour that is this far below its peak.
_XPD_CONTOUR_DB = 1.0
# A beam that fills its coverage is 6 to 10 dB down on the outline, before it is refined.
_UNFILLED_DB = 13

_Levels = Callable[[Array], Array]


@dataclass(frozen=True)
class Survey:
    """Levels are co-polar unless they say otherwise; pairs are [x, y] in the beam's frame.

    `beamwidth_deg` is None if the power does not fall by half on both sides, and `sidelobe_db` and its direction,
    `sidelobe_deg`, if there is no lobe.
    """

    peak_dbi: float
    peak_cross_dbi: float
    min_coverage_dbi: float
    efficiency: float
    peak_deg: tuple[float, float]
    beamwidth_deg: tuple[float, float] | None
    sidelobe_db: float | None
    min_xpd_db: float
    sidelobe_deg: tuple[float, float] | None


def survey(solver: FieldSolver, on_progress: Progress = None) -> Survey:
    beam, (low, high) = solver.beam, beam_box(solver)
    near, box = (1 + 1j) * _PEAK_REACH * solver.beamwidth_deg, map_box(solver)

    # The box is a whole number of samples wide.
    step = solver.beamwidth_deg / SAMPLES_PER_BEAMWIDTH
    end = low + step * complex(np.ceil((high - low).real / step), np.ceil((high - low).imag / step))

    def near_coverage(part: int) -> Score:
        return lambda view, levels: np.where(in_box(view, low - near, end + near), levels[..., part], -np.inf)

    found, outline = [], fine_outline(solver, beam.coverage)
    for tile in tiles_over(solver, *box, on_progress=on_progress):
        peak = _centred(tile, tile.maximum(near_coverage(0)), solver.beamwidth_deg / 200)
        lobe = tile.maximum(_outside_the_beam(solver, peak), lobes_only=True)
        minima = [minimum_in(tile, beam.coverage, outline, score) for score in (co_polar, _xpd)]
        found.append((peak, tile.maximum(near_coverage(1)), *minima, lobe))
    peak, cross, minimum, min_xpd, lobe = (best_of(list(spots)) for spots in zip(*found, strict=True))

    def levels_toward(directions: Array) -> Array:
        return tile.levels(view_of(directions)) if len(found) == 1 else dbi(solver.field(directions))

    return Survey(
        peak_dbi=peak.value,
        peak_cross_dbi=cross.value,
        min_coverage_dbi=-minimum.value,
        efficiency=float(10 ** (peak.value / 10) / solver.ideal_directivity),
        peak_deg=_pair(peak.view_deg),
        beamwidth_deg=_widths(solver, levels_toward, peak, *box),
        sidelobe_db=lobe.value - peak.value if np.isfinite(lobe.value) else None,
        sidelobe_deg=_pair(lobe.view_deg) if np.isfinite(lobe.value) else None,
        min_xpd_db=_pencil_xpd(solver, levels_toward, peak) if beam.target.is_pencil else -min_xpd.value,
    )


def peak_of(solver: FieldSolver) -> Spot:
    """The highest co-polar level near the coverage."""
    return MainLobe(solver).peak


class MainLobe:
    """A beam's `peak`, and a map of the field round it, between the corners `box`."""

    def __init__(self, solver: FieldSolver) -> None:
        (low, high), near = beam_box(solver), (1 + 1j) * _PEAK_REACH * solver.widest_beamwidth_deg
        self.solver, self.box = solver, (low - near, high + near)
        self._tiles, step_deg = [*tiles_over(solver, *self.box)], solver.beamwidth_deg / 200
        self.peak = best_of(_centred(tile, tile.maximum(co_polar), step_deg) for tile in self._tiles)

    def co_polar_dbi(self, view_deg: Array) -> Array:
        """From the map if it holds all these view angles (...)."""
        tile = next((tile for tile in self._tiles if tile.holds(view_deg).all()), None)
        return (tile.levels(view_deg) if tile else self.solver.levels_dbi(view_deg))[..., 0]


def minimum_levels(
    antenna: Antenna, jobs: Iterable[tuple[Beam, float]], terms: Collection[str] = TERMS
) -> tuple[float, float]:
    """`coverage_minima`, over pairs of a beam and a frequency."""
    solvers = (field_solver(antenna, beam, frequency, terms) for beam, frequency in jobs)
    plain, relative = np.min([*map(coverage_minima, solvers)], axis=0)
    return float(plain), float(relative)


def coverage_minima(solver: FieldSolver) -> tuple[float, float]:
    """The minimum directivity over the coverage: as it is, and relative to the target shape."""
    beam, outline = solver.beam, fine_outline(solver, solver.beam.coverage)
    scores = [co_polar, lambda view, levels: levels[..., 0] - beam.target.shape_db(view)][: 2 - beam.target.is_pencil]
    # On the same map as `survey`, so that `refine`, `check` and `pattern` give the same figure.
    tiles = tiles_over(solver, *map_box(solver))
    found = [[minimum_in(tile, beam.coverage, outline, score).value for score in scores] for tile in tiles]
    plain, relative = -np.max(found, axis=0)[[0, -1]]
    return float(plain), float(relative)


def _pair(view_deg: complex) -> tuple[float, float]:
    return round(view_deg.real, 6) + 0.0, round(view_deg.imag, 6) + 0.0


def _centred(tile: Tile, peak: Spot, step_deg: float) -> Spot:
    """The peak's direction from parabolas through it, since a squint can be much smaller than the last zoom."""
    if not np.isfinite(peak.value):
        return peak
    behind, ahead = tile.levels(peak.view_deg + step_deg * np.array([[-1, -1j], [1, 1j]]))[..., 0]
    shift = (ahead - behind) / np.maximum(2 * (2 * peak.value - ahead - behind), 1e-12)
    return Spot(peak.value, peak.view_deg + step_deg * complex(*shift.clip(-1, 1)))


def _xpd(view_deg: Array, levels_dbi: Array) -> Array:
    return levels_dbi[..., 0] - levels_dbi[..., 1]


def map_box(solver: FieldSolver) -> tuple[complex, complex]:
    (low, high), far = beam_box(solver), (1 + 1j) * _SIDELOBE_REACH * solver.widest_beamwidth_deg
    return low - far, high + far


def scan_deg(antenna: Antenna, beam: Beam) -> complex:
    """How far a feed that is off the focus moves the beam's central ray from its aim, as a view angle."""
    first, *others = antenna.mirrors
    if first.has_tip:
        return _phase_tilt_deg(antenna, beam) - beam.axis_deg
    aimed, moved = (
        view_of(onward(first.on(np.zeros(1), np.zeros(1)), others, start).reflected[0, 0] @ antenna.beam_frame.T)
        for start in (np.zeros(3), beam.feed.position_m)
    )
    return complex(moved - from_centre(np.asarray(beam.target.nominal_deg(aimed)), beam.axis_deg))


def _phase_tilt_deg(antenna: Antenna, beam: Beam) -> complex:
    """A pointed subreflector has no central ray, so this is the plane that fits the aperture's change of path best."""
    if not beam.feed.position_m.any():
        return 0j
    rays = onward(antenna.mirrors[0].quadrature(8, 12)[0], antenna.mirrors[1:])
    roots = np.sqrt(beam.feed.power(rays.launched) * antenna.mirrors[0].solid_angles(8, 12)[1]).reshape(-1, 1)
    places_m, paths_m = rays.position_m @ antenna.beam_frame[:2].T, -rays.launched @ beam.feed.position_m
    tilt = np.linalg.lstsq(roots * places_m.reshape(-1, 2), roots[:, 0] * paths_m.ravel(), rcond=None)[0]
    return complex(*np.degrees(tilt))


def beam_box(solver: FieldSolver) -> tuple[complex, complex]:
    """The coverage's box, extended to where a feed that is off the focus has moved the beam."""
    (low, high), shift = solver.beam.coverage.bounds_deg(), scan_deg(solver.antenna, solver.beam)
    return low + complex(min(shift.real, 0), min(shift.imag, 0)), high + complex(max(shift.real, 0), max(shift.imag, 0))


def misses_coverage(solver: FieldSolver, peak: Spot) -> bool:
    """Whether a contoured beam is too narrow for its coverage, or beside it. The coverage is then not its main beam.

    A surface is shaped for the coverage of a main beam whose feed is at the focus, so that is not tested.
    """
    beam = solver.beam
    if beam.target.is_pencil or (beam.name == MAIN and not beam.feed.position_m.any()):
        return False
    outline = beam.shape.outline(solver.beamwidth_deg)
    shape_db = beam.target.shape_db(outline)
    highest_db = beam.target.shape_db(np.append(outline, beam.shape.stations(solver.beamwidth_deg))).max()
    return bool(np.median(solver.levels_dbi(outline)[:, 0] - shape_db) < peak.value - highest_db - _UNFILLED_DB)


def shaped_for(solver: FieldSolver) -> tuple[Beam, complex]:
    """The beam that the surface was made for, and how far this one is from it. All beams have about its shape."""
    beam = solver.beam
    return beam.cluster.beams[0], beam.axis_deg + scan_deg(solver.antenna, beam)


def _outside_the_beam(solver: FieldSolver, peak: Spot) -> Score:
    """The co-polar level more than half a beamwidth from a pencil beam's peak, or from a shaped beam's contour."""
    is_elsewhere = np.isfinite(peak.value) and misses_coverage(solver, peak)
    like, moved_deg = shaped_for(solver) if is_elsewhere else (solver.beam, 0j)

    def score(view_deg: Array, levels_dbi: Array) -> Array:
        distance_deg = like.target.distance_deg(view_deg - moved_deg, peak.view_deg - moved_deg)
        return np.where(distance_deg > solver.beamwidth_deg / 2, levels_dbi[..., 0], -np.inf)

    return score


def _widths(
    solver: FieldSolver, levels_toward: _Levels, peak: Spot, low: complex, high: complex
) -> tuple[float, float] | None:
    """Between the half-power points nearest the peak, on great circles through it along x and along y."""
    frame, halves = frame_about(peak.view_deg), []
    for phi, room_deg in (
        (0, (high - peak.view_deg).real),
        (np.pi, (peak.view_deg - low).real),
        (np.pi / 2, (high - peak.view_deg).imag),
        (-np.pi / 2, (peak.view_deg - low).imag),
    ):
        # Close steps near the peak, where a pencil beam falls, and wider ones across a broad beam.
        count = int(np.clip(16 * room_deg / solver.beamwidth_deg, 200, 4000))
        theta = room_deg * np.linspace(0, 1, count) ** 1.5
        rays = direction(np.radians(theta), np.array(phi)) @ frame
        drop = peak.value - levels_toward(rays[in_box(view_of(rays), low, high)])[:, 0]
        if not (past := int(np.argmax(drop >= HALF_POWER_DB))):
            return None
        halves.append(float(np.interp(HALF_POWER_DB, drop[past - 1 : past + 1], theta[past - 1 : past + 1])))
    return halves[0] + halves[1], halves[2] + halves[3]


def _pencil_xpd(solver: FieldSolver, levels_toward: _Levels, peak: Spot) -> float:
    """The minimum XPD on radial lines from the peak, out to where each crosses the contour."""
    theta = np.radians(solver.widest_beamwidth_deg) * 2.5 * np.linspace(0, 1, 36) ** 2
    levels = levels_toward(direction(theta, full_turn(36)[:, None]) @ frame_about(peak.view_deg))
    least = np.inf
    for co, cross in levels.transpose(0, 2, 1):
        drop, ratio = np.maximum.accumulate(peak.value - co), 10 ** ((cross - co) / 20)
        # Near its peak the level falls as the angle squared, and the cross-polar field grows as the angle.
        edge = np.interp(np.sqrt(_XPD_CONTOUR_DB), np.sqrt(np.maximum(drop, 0)), ratio)
        least = min(least, -20 * np.log10(ratio[drop <= _XPD_CONTOUR_DB].max(initial=edge)))
    return float(least)
