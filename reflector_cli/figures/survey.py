"""The figures of a beam, found on a separate map so that they do not depend on the cuts that a user asks for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reflector_cli.common.progress import Progress
from reflector_cli.design.beam import Beam
from reflector_cli.figures.beam_map import NOWHERE, Score, Spot, Tile, best_of, co_polar, tiles_over
from reflector_cli.figures.field_map import Box, FieldMap
from reflector_cli.figures.search import fine_outline, minimum_in
from reflector_cli.figures.whereabouts import map_box, misses_coverage, shaped_for
from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.frames import direction, frame_about, view_of
from reflector_cli.requirements.coverage.area import in_box
from reflector_cli.solvers.solution import Solution, error_in_db

# In beamwidths from the coverage's box: the peak is searched for this far out, which is 3 and the reach of three zooms.
_PEAK_REACH = 3 + (1 / 3 + 1 / 9 + 1 / 27)
HALF_POWER_DB = 10 * np.log10(2)
# A pencil beam's XPD is the minimum inside the contour that is this far below its peak.
_XPD_CONTOUR_DB = 1.0

_Levels = Callable[[Array], Array]


@dataclass(frozen=True)
class Survey:
    """Levels are co-polar unless they say otherwise; pairs are [x, y] in the beam's frame.

    `efficiency` is the peak over 4πA/λ².
    `beamwidth_deg` is None if the power does not fall by half on both sides, and `sidelobe_db` and its direction,
    `sidelobe_deg`, if there is no lobe. `error_db` is the numerical error, relative to the peak.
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
    error_db: float


def survey(field: FieldMap, beam: Beam, beam_box: Box, on_progress: Progress = None) -> Survey:
    solution, (low, high) = field.solution, beam_box
    near, box = (1 + 1j) * _PEAK_REACH * solution.beamwidth_deg, map_box(solution, beam_box)

    # The box is a whole number of samples wide.
    step = field.step_deg
    end = low + step * complex(np.ceil((high - low).real / step), np.ceil((high - low).imag / step))

    def near_coverage(part: int) -> Score:
        return lambda view, levels: np.where(in_box(view, low - near, end + near), levels[..., part], -np.inf)

    found, error, outline = [], 0.0, fine_outline(solution, beam.coverage)
    for tile in tiles_over(field, *box, on_progress=on_progress):
        peak = _centred(tile, tile.maximum(near_coverage(0)), solution.beamwidth_deg / 200)
        lobe = tile.maximum(_outside_the_beam(solution, beam, peak), lobes_only=True)
        minima = [minimum_in(tile, beam.coverage, outline, co_polar)]
        minima += [NOWHERE if beam.target.is_pencil else minimum_in(tile, beam.coverage, outline, _xpd)]
        found.append((peak, tile.maximum(near_coverage(1)), *minima, lobe))
        error = max(error, tile.error)
    peak, cross, minimum, min_xpd, lobe = (best_of(list(spots)) for spots in zip(*found, strict=True))

    def levels_toward(directions: Array) -> Array:
        return field.levels_dbi(view_of(directions))

    return Survey(
        peak_dbi=peak.value,
        peak_cross_dbi=cross.value,
        min_coverage_dbi=-minimum.value,
        efficiency=float(10 ** (peak.value / 10) / solution.ideal_directivity),
        peak_deg=_pair(peak.view_deg),
        beamwidth_deg=_widths(solution, levels_toward, peak, *box),
        sidelobe_db=lobe.value - peak.value if np.isfinite(lobe.value) else None,
        sidelobe_deg=_pair(lobe.view_deg) if np.isfinite(lobe.value) else None,
        min_xpd_db=_pencil_xpd(solution, levels_toward, peak) if beam.target.is_pencil else -min_xpd.value,
        error_db=error_in_db(error),
    )


def lobe_box(solution: Solution, beam_box: Box) -> Box:
    """It holds the peak and the main lobe."""
    near = (1 + 1j) * _PEAK_REACH * solution.widest_beamwidth_deg
    return beam_box[0] - near, beam_box[1] + near


def peak_in(field: FieldMap, box: Box) -> Spot:
    step_deg = field.solution.beamwidth_deg / 200
    return best_of(_centred(tile, tile.maximum(co_polar), step_deg) for tile in tiles_over(field, *box))


def coverage_minima(field: FieldMap, beam: Beam, box: Box) -> tuple[float, float]:
    """The minimum directivity over the coverage: as it is, and relative to the target shape.

    `box` is that of `survey`, so that `refine`, `check` and `pattern` give the same figure.
    """
    outline, scores = fine_outline(field.solution, beam.coverage), [co_polar]
    if beam.target.shape_db(beam.coverage.stations(field.step_deg)).any():
        scores.append(lambda view_deg, levels_dbi: levels_dbi[..., 0] - beam.target.shape_db(view_deg))
    tiles = tiles_over(field, *box)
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


def _outside_the_beam(solution: Solution, beam: Beam, peak: Spot) -> Score:
    """The co-polar level more than half a beamwidth from a pencil beam's peak, or from a shaped beam's contour."""
    is_elsewhere = np.isfinite(peak.value) and misses_coverage(solution, beam, peak)
    like, moved_deg = shaped_for(solution, beam) if is_elsewhere else (beam, 0j)

    def score(view_deg: Array, levels_dbi: Array) -> Array:
        distance_deg = like.target.distance_deg(view_deg - moved_deg, peak.view_deg - moved_deg)
        return np.where(distance_deg > solution.beamwidth_deg / 2, levels_dbi[..., 0], -np.inf)

    return score


def _widths(
    solution: Solution, levels_toward: _Levels, peak: Spot, low: complex, high: complex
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
        count = int(np.clip(16 * room_deg / solution.beamwidth_deg, 200, 4000))
        theta = room_deg * np.linspace(0, 1, count) ** 1.5
        rays = direction(np.radians(theta), np.array(phi)) @ frame
        drop = peak.value - levels_toward(rays[in_box(view_of(rays), low, high)])[:, 0]
        if not (past := int(np.argmax(drop >= HALF_POWER_DB))):
            return None
        halves.append(float(np.interp(HALF_POWER_DB, drop[past - 1 : past + 1], theta[past - 1 : past + 1])))
    return halves[0] + halves[1], halves[2] + halves[3]


def _pencil_xpd(solution: Solution, levels_toward: _Levels, peak: Spot) -> float:
    """The minimum XPD on radial lines from the peak, out to where each crosses the contour."""
    theta = np.radians(solution.widest_beamwidth_deg) * 2.5 * np.linspace(0, 1, 36) ** 2
    levels = levels_toward(direction(theta, full_turn(36)[:, None]) @ frame_about(peak.view_deg))
    least = np.inf
    for co, cross in levels.transpose(0, 2, 1):
        drop, ratio = np.maximum.accumulate(peak.value - co), 10 ** ((cross - co) / 20)
        # Near its peak the level falls as the angle squared, and the cross-polar field grows as the angle.
        edge = np.interp(np.sqrt(_XPD_CONTOUR_DB), np.sqrt(np.maximum(drop, 0)), ratio)
        least = min(least, -20 * np.log10(ratio[drop <= _XPD_CONTOUR_DB].max(initial=edge)))
    return float(least)
