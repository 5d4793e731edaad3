"""The figures of a beam, found on a map of its own so that they do not depend on the cuts that a user asks for."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from reflector_cli.analysis.progress import Progress
from reflector_cli.analysis.rays.rays import onward
from reflector_cli.analysis.waves.beam_map import SAMPLES_A_BEAMWIDTH, Score, Spot, Tile, best_of, tiles_over
from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.antenna.arrays import Array, full_turn
from reflector_cli.antenna.coverage.area import in_box
from reflector_cli.antenna.coverage.contours import Contour
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.frames import chart_of_view, direction, frame_about, view_of
from reflector_cli.antenna.mirrors.mirror import Mirror

# How many beamwidths past the coverage's box peaks are sought, and sidelobes.
_PEAK_REACH, _SIDELOBE_REACH = 3 + 13 / 27, 6
_HALF_POWER_DB = 10 * np.log10(2)
# A pencil beam's XPD is taken within this of its peak.
_XPD_CONTOUR_DB = 1.0

_Levels = Callable[[Array], Array]


@dataclass(frozen=True)
class Survey:
    """Levels are co-polar unless they say otherwise; pairs are [x, y] in the beam's frame.

    `beamwidth_deg` is None if the level does not fall by half on both sides, and `sidelobe_db` if there is no lobe.
    """

    peak_dbi: float
    peak_cross_dbi: float
    min_coverage_dbi: float
    efficiency: float
    peak_deg: tuple[float, float]
    beamwidth_deg: tuple[float, float] | None
    sidelobe_db: float | None
    min_xpd_db: float


def target_db(design: Design, view_deg: Array) -> Array:
    """The wanted directivity's height above its lowest point in the true coverage."""
    if design.density is None:
        return np.zeros(view_deg.shape)
    return design.density.height_db(view_deg)


def survey(radiator: Radiator, on_progress: Progress = None) -> Survey:
    design, (low, high) = radiator.design, _beam_box(radiator)
    near, box = (1 + 1j) * _PEAK_REACH * radiator.beamwidth_deg, _map_box(radiator)

    # The box is a whole number of samples wide.
    step = radiator.beamwidth_deg / SAMPLES_A_BEAMWIDTH
    end = low + step * complex(np.ceil((high - low).real / step), np.ceil((high - low).imag / step))

    def near_coverage(part: int) -> Score:
        return lambda view, levels: np.where(in_box(view, low - near, end + near), levels[..., part], -np.inf)

    found, outline = [], _outline(radiator)
    for tile in tiles_over(radiator, *box, on_progress=on_progress):
        peak = _centred(tile, tile.greatest(near_coverage(0)), radiator.beamwidth_deg / 200)
        found.append(
            (
                peak,
                tile.greatest(near_coverage(1)),
                tile.least(design.coverage, outline, lambda view, levels: levels[..., 0]),
                tile.least(design.coverage, outline, lambda view, levels: levels[..., 0] - levels[..., 1]),
                tile.greatest(_outside_the_beam(radiator, peak.view_deg), lobes_only=True),
            )
        )
    peak, cross, least, least_xpd, lobe = (best_of(list(spots)) for spots in zip(*found, strict=True))

    def levels_toward(directions: Array) -> Array:
        return tile.levels(view_of(directions)) if len(found) == 1 else dbi(radiator.field(directions))

    area_m2 = radiator.mirrors[-1].aperture_m2(design.beam_frame)
    return Survey(
        peak_dbi=peak.value,
        peak_cross_dbi=cross.value,
        min_coverage_dbi=-least.value,
        efficiency=float(10 ** (peak.value / 10) * np.pi / (radiator.wavenumber**2 * area_m2)),
        peak_deg=(round(peak.view_deg.real, 6) + 0.0, round(peak.view_deg.imag, 6) + 0.0),
        beamwidth_deg=_widths(radiator, levels_toward, peak, *box),
        sidelobe_db=lobe.value - peak.value if np.isfinite(lobe.value) else None,
        min_xpd_db=-least_xpd.value if design.density else _pencil_xpd(radiator, levels_toward, peak),
    )


def worst_levels(
    design: Design, mirrors: Sequence[Mirror], frequencies_ghz: Iterable[float], terms: Collection[str]
) -> tuple[float, float]:
    """The least directivity over the true coverage and all the frequencies: as it is, and less `target_db`."""
    found = []
    for frequency in frequencies_ghz:
        radiator = Radiator(design, mirrors, frequency, terms)
        outline = _outline(radiator)
        found += [
            (
                tile.least(design.coverage, outline, lambda view, levels: levels[..., 0]).value,
                tile.least(
                    design.coverage, outline, lambda view, levels: levels[..., 0] - target_db(design, view)
                ).value,
            )
            # On the survey's own map, so that `refine`, `check` and `pattern` give one figure.
            for tile in tiles_over(radiator, *_map_box(radiator))
        ]
    plain, against_target = -np.max(found, axis=0)
    return float(plain), float(against_target)


def _centred(tile: Tile, peak: Spot, step_deg: float) -> Spot:
    """A summit's place from parabolas through it, since a squint can be far finer than the last zoom."""
    if not np.isfinite(peak.value):
        return peak
    behind, ahead = tile.levels(peak.view_deg + step_deg * np.array([[-1, -1j], [1, 1j]]))[..., 0]
    shift = (ahead - behind) / np.maximum(2 * (2 * peak.value - ahead - behind), 1e-12)
    return Spot(peak.value, peak.view_deg + step_deg * complex(*shift.clip(-1, 1)))


def _outline(radiator: Radiator) -> Array:
    return radiator.design.coverage.outline(radiator.beamwidth_deg / 16)


def _map_box(radiator: Radiator) -> tuple[complex, complex]:
    (low, high), far = _beam_box(radiator), (1 + 1j) * _SIDELOBE_REACH * radiator.widest_beamwidth_deg
    return low - far, high + far


def _beam_box(radiator: Radiator) -> tuple[complex, complex]:
    """The coverage's box, and its like where a feed that is off the focus has turned the beam."""
    design, (low, high) = radiator.design, radiator.design.coverage.bounds_deg()
    centre = radiator.mirrors[0].on(np.zeros(1), np.zeros(1))
    aimed, turned = (
        view_of(onward(centre, radiator.mirrors[1:], start).reflected[0, 0] @ design.beam_frame.T)
        for start in (np.zeros(3), radiator.feed.position_m)
    )
    shift = complex(turned - (aimed if design.density else 0))
    return low + complex(min(shift.real, 0), min(shift.imag, 0)), high + complex(max(shift.real, 0), max(shift.imag, 0))


def _outside_the_beam(radiator: Radiator, peak_deg: complex) -> Score:
    """The co-polar level more than half a beamwidth from the peak, and from the contour that a shaped beam fills."""
    shape, clear_deg = radiator.design.shape, radiator.beamwidth_deg / 2

    def score(view: Array, levels: Array) -> Array:
        if isinstance(shape, Contour):
            distance = np.degrees(shape.beyond(chart_of_view(view)))
        else:
            distance = np.abs(view - peak_deg)
        return np.where(distance > clear_deg, levels[..., 0], -np.inf)

    return score


def _widths(
    radiator: Radiator, levels_toward: _Levels, peak: Spot, low: complex, high: complex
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
        count = int(np.clip(16 * room_deg / radiator.beamwidth_deg, 200, 4000))
        theta = room_deg * np.linspace(0, 1, count) ** 1.5
        rays = direction(np.radians(theta), np.array(phi)) @ frame
        drop = peak.value - levels_toward(rays[in_box(view_of(rays), low, high)])[:, 0]
        if not (past := int(np.argmax(drop >= _HALF_POWER_DB))):
            return None
        halves.append(float(np.interp(_HALF_POWER_DB, drop[past - 1 : past + 1], theta[past - 1 : past + 1])))
    return halves[0] + halves[1], halves[2] + halves[3]


def _pencil_xpd(radiator: Radiator, levels_toward: _Levels, peak: Spot) -> float:
    """The least XPD on spokes from the peak, out to where each crosses the contour."""
    theta = np.radians(radiator.widest_beamwidth_deg) * 2.5 * np.linspace(0, 1, 36) ** 2
    levels = levels_toward(direction(theta, full_turn(36)[:, None]) @ frame_about(peak.view_deg))
    least = np.inf
    for co, cross in levels.transpose(0, 2, 1):
        drop, ratio = np.maximum.accumulate(peak.value - co), 10 ** ((cross - co) / 20)
        # Near its peak the level falls as the angle squared, and the cross-polar field grows as the angle.
        edge = np.interp(np.sqrt(_XPD_CONTOUR_DB), np.sqrt(np.maximum(drop, 0)), ratio)
        least = min(least, -20 * np.log10(ratio[drop <= _XPD_CONTOUR_DB].max(initial=edge)))
    return float(least)
