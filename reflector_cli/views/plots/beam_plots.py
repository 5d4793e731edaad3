"""The beam: cuts, and u-v maps. With `crop`, a panel zooms in on a beam that would fill little of it.

A pattern has one span for all planes, which is far too wide across a fan.
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from reflector_cli.design.beam import Beam
from reflector_cli.design.result import Result
from reflector_cli.figures.whereabouts import pointing_deg
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import about_centre, direction_of_view, frame_about, view_of
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.requirements.goals.mask import Mask
from reflector_cli.solvers.solution import dbi
from reflector_cli.spec.model import MAIN
from reflector_cli.study.pattern import Pattern, common_span_deg
from reflector_cli.views.plots.canvas import BLUE, VERMILION, panels, share_y, with_legend
from reflector_cli.views.plots.levels import draw_levels
from reflector_cli.views.plots.overlays import (
    GAP,
    draw_borders,
    draw_coverage,
    draw_goals,
    draw_mask,
    heading,
    margins_of,
    mask_limits_dbi,
    show_elevation,
)
from reflector_cli.views.scale import FREE, Scale

# Below this range, a cut would show only the numerical error.
_MAX_CUT_RANGE_DB = 110
_MAX_UNSTRETCHED = 1.7  # a longer map would be too small to read at one scale
_IN_PLANE_DEG = 3  # along a cut this close to the xz-plane, the angle is the elevation to within 0.1°
# A window includes all that is within so many dB of the peak, and so many beamwidths more. It is used only if it is
# smaller than this fraction of the span.
_BEAM_DB, _SIDELOBES, _WORTH_CROPPING = 15, 4, 0.6


def cuts_figure(
    result: Result, patterns: Sequence[Pattern], with_go: bool = True, scale: Scale = FREE, crop: bool = False
) -> Figure:
    """A row of panels for each pattern, three cuts to a row at most."""
    cuts = len(patterns[0].phi_deg)
    columns = min(cuts, 3) if cuts != 4 else 2
    rows = math.ceil(cuts / columns)
    figure, grid = panels(rows * len(patterns), columns, 5.2 if columns > 1 else 10, 3.2 if cuts > 1 else 4)
    for one, places in zip(patterns, np.array(grid).reshape(len(patterns), -1), strict=True):
        own = one.beam_in(result)
        for cut in range(cuts):
            draw_cut(places[cut], own, one, cut, with_go and own.name == MAIN, scale, crop)
        for unused in places[cuts:]:
            unused.set_axis_off()
    share_y(grid)
    return with_legend(figure)


def draw_cut(
    axes: Axes, beam: Beam, one: Pattern, cut: int, with_go: bool = True, scale: Scale = FREE, crop: bool = False
) -> None:
    theta, phi, levels = one.theta_deg, one.phi_deg[cut], dbi(one.cuts[cut])
    if crop:
        outline = direction_of_view(beam.shape.outline(np.inf))
        along = view_of(outline @ frame_about(complex(*one.cut_centre_deg)).T) * np.exp(-1j * np.radians(phi))
        shown = _window(theta, levels[:, 0], along.real, beam.geometry.beamwidth_deg(one.frequency_ghz))
        theta, levels = theta[shown], levels[shown]
    fine = np.linspace(theta[0], theta[-1], 4001)
    view_deg = view_of(one.cut_directions(phi, fine))
    go = beam.target.go_dbi(view_deg, beam.illumination) if with_go else np.array(-np.inf)
    clauses = (clause for goal in beam.goals_at(one.frequency_ghz) for way in goal.ways.values() for clause in way)
    masks = [goal for goal in dict.fromkeys(clauses) if isinstance(goal.demand, Mask)]
    floor, top = scale.ends(*_cut_ends(beam, one, go.max(), masks))
    for index, goal in enumerate(masks):
        own_deg = about_centre(view_deg, _pointing_deg(beam, one))
        limits = mask_limits_dbi(goal, one.frequency_ghz, own_deg, one.peak_dbi)
        if np.isfinite(limits).any():
            draw_mask(axes, goal, fine, limits, index)
    if np.isfinite(go).any():
        axes.plot(fine, np.maximum(go, floor - 10), "--", color="black", linewidth=1, label="geometrical optics")
    elif (is_covered := beam.shape.covers(view_deg)).any():
        axes.fill_between(fine, floor, top, where=is_covered.tolist(), color="0.9", label="coverage")
        if beam.target.has_shape:
            _draw_target(axes, beam, fine, view_deg, is_covered, np.interp(fine, theta, levels[:, 0]))
    thin = 0.6 if np.ptp(theta) > 180 else 1
    axes.plot(theta, levels[:, 0], color=BLUE, linewidth=1.4 * thin, label="co-polar", zorder=2.1)
    axes.plot(theta, levels[:, 1], color=VERMILION, linewidth=thin, label="cross-polar")
    axes.set(xlim=theta[[0, -1]], ylim=(floor, top), title=f"{heading(beam, one.frequency_ghz)}, φ = {phi:g}°")
    centre = "the peak at x = {:z.2f}°, y = {:z.2f}°".format(*one.cut_centre_deg).replace("-", "−")
    origin = centre if any(one.cut_centre_deg) else "the antenna's axis" if beam.axis_deg else "the beam's axis"
    axes.set(xlabel=f"angle (°) from {origin}", ylabel="directivity (dBi)")
    axes.locator_params("y", nbins=8)
    if np.ptp(theta) > 180:
        axes.xaxis.set_major_locator(MultipleLocator(30 if axes.bbox.width > 6 * axes.figure.dpi else 60))
    elif phi % 180 == 0 and abs(one.cut_centre_deg[1]) < _IN_PLANE_DEG:
        show_elevation(axes, beam.target, lambda along: one.cut_centre_deg[0] + np.cos(np.radians(phi)) * along)
    axes.grid()


def _pointing_deg(beam: Beam, one: Pattern) -> complex:
    beamwidth_deg = beam.geometry.beamwidth_deg(one.frequency_ghz)
    return pointing_deg(beam, complex(*(one.peak_deg or (0, 0))), beamwidth_deg)


def _draw_target(axes: Axes, beam: Beam, theta: Array, view_deg: Array, is_covered: Array, co_dbi: Array) -> None:
    """The shape has no level of its own, so it is drawn at the mean level of this cut."""
    shape_db = np.full(len(theta), np.nan)
    shape_db[is_covered] = beam.target.shape_db(view_deg[is_covered])
    level = shape_db + np.nanmean(co_dbi - shape_db)
    axes.plot(theta, level, "--", color="black", linewidth=1, label="target shape, at the cut's mean level")


def _cut_ends(beam: Beam, one: Pattern, go_peak_dbi: float, masks: Sequence[Goal]) -> tuple[float, float]:
    """One scale for all of a frequency's cuts, which includes their sidelobes but not their nulls."""
    levels = one.cuts_dbi
    top = max(one.peak_dbi, levels.max(), go_peak_dbi) + 1
    floor = min(np.percentile(levels[..., 0], 10, axis=1).min() - 5, one.min_coverage_dbi - 10, top - 40)
    if (cross := levels[..., 1].max()) > top - 60:
        floor = min(floor, cross - 10)
    view_deg = np.outer([1, 1j], one.theta_deg)
    limits = (
        goal.limit_db(view_deg, one.frequency_ghz).min() + one.peak_dbi * bool(goal.demand.reference) for goal in masks
    )
    floor = min([floor, beam.target.cut_floor_dbi, *(limit - 5 for limit in limits)])
    return 5 * np.floor(max(floor, top - _MAX_CUT_RANGE_DB) / 5), 5 * np.ceil(top / 5)


def maps_figure(
    result: Result, patterns: Sequence[Pattern], scale: Scale = FREE, crop: bool = False, margins: Sequence[Margin] = ()
) -> Figure:
    """Co-polar and cross-polar maps side by side, a row for each pattern."""
    figure, grid = panels(len(patterns), 2, 4.45, 4.36, bars=2)
    for row, one in zip(grid, patterns, strict=True):
        for part, axes in enumerate(row):
            draw_map(axes, one.beam_in(result), one, part, scale, crop, margins)
    share_y(grid)
    return with_legend(figure)


def _uv(view_deg: Array) -> Array:
    return np.where(np.abs(view_deg) <= 90, direction_of_view(view_deg) @ [1, 1j, 0], GAP)


def draw_map(
    axes: Axes,
    beam: Beam,
    one: Pattern,
    part: int,
    scale: Scale = FREE,
    crop: bool = False,
    margins: Sequence[Margin] = (),
) -> None:
    """`part` is 0 for the co-polar field, and 1 for the cross-polar."""
    assert one.uv is not None and one.grid is not None
    edges = [direction_of_view(edge) for edge in beam.shape.edges(one.theta_deg[-1] / 100)]
    goals = [
        goal
        for goal in beam.goals_at(one.frequency_ghz)
        if goal.demand.is_of_field
        if not goal.has_own_region or (isinstance(goal.demand, Mask) and not _pointing_deg(beam, one))
    ]
    # A worst point is marked on the map of each field that its margin depends on.
    of_both = {goal.name for goal in goals if not goal.demand.co_polar_sense}
    margins = [m for m in margins_of(beam, margins) if m.name in of_both or m.is_cross_polar == part]
    across = up = slice(None)
    if crop:
        regions = [direction_of_view(goal.region(one.frequency_ghz).outline(np.inf)) for goal in goals]
        co, outline = dbi(one.grid[..., 0]), np.concatenate([*edges, *regions])
        beamwidth = 1 / beam.geometry.wavelengths_across(one.frequency_ghz)
        across, up = (_window(one.uv, co.max(axis=axis), outline[:, axis], beamwidth) for axis in (0, 1))
    u, v = one.uv[across], one.uv[up]
    levels = np.ma.masked_array(dbi(one.grid[up, across, part]), np.add.outer(v * v, u * u) > 1 + 1e-12)
    peak = (one.peak_dbi, one.peak_cross_dbi)[part]
    top = 2 * np.ceil(max(peak, levels.data.max()) / 2 + 0.01)
    lowest = top - 30 if part else min(top - beam.target.map_range_db, one.min_coverage_dbi - 10)
    if levels.count() and np.ptp(u) > 1:  # most of a wide span is far below the first sidelobes
        lowest = min(lowest, np.median(levels.compressed()))
    floor = 2 * np.floor(max(lowest, top - 80) / 2)
    draw_levels(axes, u, v, levels if levels.count() else levels.data, *scale.ends(floor, top), scale.top_dbi is None)
    draw_borders(axes, beam, lambda places: _uv(beam.shape.view_of(places)))
    draw_coverage(axes, [edge @ [1, 1j, 0] for edge in edges])
    stretch = max(len(u) / len(v), len(v) / len(u))
    note = f" (stretched {stretch:.1f} times)" if stretch > _MAX_UNSTRETCHED else ""
    axes.set(xlabel="u = sin α″ cos β″" + (note if len(u) < len(v) else ""), aspect="auto" if note else "equal")
    axes.set(ylabel="v = sin α″ sin β″" + (note if len(v) < len(u) else ""))
    draw_goals(axes, goals, margins, one.frequency_ghz, _uv, one.theta_deg[-1] / 100)
    axes.set_title(f"{heading(beam, one.frequency_ghz)}, {('co', 'cross')[part]}-polar, peak {peak:.1f} dBi")
    axes.locator_params(nbins=6)


def has_default_span(result: Result, patterns: Sequence[Pattern]) -> bool:
    """A span that a user chose is shown whole."""
    jobs = [(one.beam_in(result), one.frequency_ghz) for one in patterns]
    spans = (common_span_deg(result.antenna, jobs, moved) for moved in (False, True))
    return patterns[0].theta_deg[-1] in spans


def _window(places: Array, levels_dbi: Array, coverage: Array, beamwidth: float) -> slice:
    """The part of ascending `places` that holds the coverage, the beam and its first sidelobes; in any one unit."""
    wanted = np.concatenate([coverage, places[levels_dbi >= levels_dbi.max() - _BEAM_DB]])
    margin = max(0.2 * np.ptp(wanted), _SIDELOBES * beamwidth)
    first, last = np.searchsorted(places, [wanted.min() - margin, wanted.max() + margin])
    return slice(max(first - 1, 0), last + 1) if 2 < last - first < _WORTH_CROPPING * len(places) else slice(None)
