"""The pictures of goals that are cuts. The caller adds the title and the legend."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from reflector_cli.figures.survey import HALF_POWER_DB
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import about_centre, from_centre
from reflector_cli.requirements.goals.margin import Margin, Place
from reflector_cli.requirements.goals.regions import Outside
from reflector_cli.verdict.judges.beamwidth import BeamwidthJudge
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.judges.mask import MaskJudge
from reflector_cli.verdict.roughness import roughened
from reflector_cli.views.plots.canvas import BLUE, GREEN, VERMILION, panels
from reflector_cli.views.plots.overlays import (
    GOAL_COLOUR,
    draw_limit,
    draw_mask,
    mark_worst,
    mask_limits_dbi,
    show_elevation,
)
from reflector_cli.views.scale import Scale
from reflector_cli.views.words.phrases import place_text

_MAX_PLANES, _LINEAR_DEG = 4, 10
_WIDTH, _HEIGHT = 10, 3.8  # inches


def mask_cuts(judge: MaskJudge, margin: Margin, scale: Scale) -> Figure:
    """Both sides of the cut through the worst point, and then of the mask's other cuts if it names some."""
    planes = [*dict.fromkeys([worst_plane_deg(judge, margin), *judge.demand.planes_deg])][:_MAX_PLANES]
    figure, rows = panels(len(planes), 1, _WIDTH, _HEIGHT)
    for (axes,), plane in zip(rows, planes, strict=True):
        draw_mask_cut(axes, judge, margin, plane, scale)
    return figure


def worst_plane_deg(judge: MaskJudge, margin: Margin) -> float:
    worst = _worst_deg(judge, margin)
    return min(
        judge.demand.planes_deg,
        key=lambda plane: abs(_along(worst, plane).imag),
        default=(np.angle(worst, deg=True) + 89) % 180 - 89,
    )


def draw_mask_cut(axes: Axes, judge: MaskJudge, margin: Margin, plane_deg: float, scale: Scale) -> None:
    solution, worst = judge.solution, _worst_deg(judge, margin)
    furthest_deg = max([abs(worst), *(abs(use.theta_deg) for use in margin.allowances)])
    reach = min(judge.demand.end_deg, max(2 * furthest_deg, 40 * solution.beamwidth_deg))
    at_deg = _along(worst, plane_deg).real
    theta = np.union1d(_angles(judge, -reach, reach), at_deg)
    view_deg = theta * np.exp(1j * np.radians(plane_deg))
    levels = judge.field.drawn_dbi(from_centre(view_deg, judge.centre_deg))
    limits = mask_limits_dbi(judge.goal, margin.frequency_ghz, view_deg, judge.top_dbi)
    share = judge.study.cluster.spec.analysis.share
    judged = roughened(judge, share).shifted(from_centre(view_deg, judge.centre_deg), levels)[
        :, int(margin.is_cross_polar)
    ]
    at_worst = judged[np.searchsorted(theta, at_deg)]
    _draw_fields(axes, theta, levels, np.nanmin([at_worst, *limits.ravel()]), scale)
    if margin.yield_percent is not None:
        label = f"with roughness, at a yield of {100 * share:g}%"
        axes.plot(theta, judged, color="0.45", linewidth=0.7, zorder=1.9, label=label)
    draw_mask(axes, judge.goal, theta, limits)
    if reach > 2 * _LINEAR_DEG:
        _spread_the_middle(axes, reach)
    _draw_allowances(axes, judge, margin, plane_deg, theta, limits[:, 0])
    origin = "the peak" if judge.centre_deg != judge.beam.axis_deg else "the beam's axis"
    axes.set_xlabel(f"angle (°) from {origin}, in the cut φ = {round(plane_deg, 1):zg}°".replace("-", "−"))
    if plane_deg == worst_plane_deg(judge, margin):
        mark_worst(axes, margin, complex(at_deg, at_worst))


def _worst_deg(judge: MaskJudge, margin: Margin) -> complex:
    return complex(about_centre(np.array(complex(*margin.view_deg)), judge.centre_deg))


def _spread_the_middle(axes: Axes, reach_deg: float) -> None:
    """The first sidelobes would be too narrow to see, so the scale is logarithmic beyond them."""
    axes.set_xscale("symlog", linthresh=_LINEAR_DEG, linscale=0.7)
    is_narrow = axes.bbox.width < 4 * axes.figure.dpi
    ticks = [tick for tick in ((10, 30, 100) if is_narrow else (5, 10, 20, 50, 100, 180)) if tick <= reach_deg]
    ticks = [*(-tick for tick in ticks[::-1]), 0, *ticks]
    axes.set_xticks(ticks, [f"{tick}".replace("-", "−") for tick in ticks])
    axes.set(xlim=(-reach_deg, reach_deg))
    axes.minorticks_off()


def _along(view_deg: complex, plane_deg: float) -> complex:
    return view_deg * np.exp(-1j * np.radians(plane_deg))


def _draw_allowances(
    axes: Axes, judge: MaskJudge, margin: Margin, plane_deg: float, theta: Array, co_dbi: Array
) -> None:
    allowance = judge.demand.allowance(plane_deg)
    if allowance.excess_db and allowance.percent:
        raised = np.where(np.abs(theta) >= allowance.from_deg, co_dbi + allowance.excess_db, np.nan)
        label = f"allowed over {allowance.percent:g}% of the angles"
        axes.plot(theta, raised, ":", color=GOAL_COLOUR, linewidth=1.2, label=label)
    for use in margin.allowances:
        if use.kind == "spillover" and (use.plane_deg, use.frequency_ghz) == (plane_deg, margin.frequency_ghz):
            level = np.interp(use.theta_deg, theta, co_dbi) + use.allowed_db
            axes.plot(use.theta_deg, level, "_", color=GREEN, ms=22, mew=2, label="allowed for spillover")


def outward_cut(judge: Judge, region: Outside, margin: Margin, scale: Scale) -> Figure:
    """From the peak, or else from the axis, through the worst point."""
    beam, worst = judge.beam, complex(*margin.view_deg)
    start = judge.field.pointing_deg if judge.goal.has_own_region and abs(worst) < 60 else beam.axis_deg
    distance = abs(worst - start)
    theta = np.union1d(
        _angles(judge, 0, min(region.to_deg, max(2 * distance, 40 * judge.solution.beamwidth_deg))), distance
    )
    figure = _limited_cut(judge, margin, scale, theta, start + theta * np.exp(1j * np.angle(worst - start)), distance)
    origin, toward = "the peak" if start != beam.axis_deg else "the beam's axis", np.angle(worst - start, deg=True)
    figure.axes[0].set_xlabel(f"angle (°) from {origin}, toward φ = {toward:z.1f}°".replace("-", "−"))
    return figure


def line_cut(judge: Judge, margin: Margin, scale: Scale) -> Figure:
    """Along the goal's line."""
    (view_deg,) = judge.region.edges(judge.solution.beamwidth_deg / 32)
    steps = np.diff(view_deg)
    along, label = np.append(0, np.cumsum(np.abs(steps))), "angle (°) along the goal's line"
    if is_along_x := not steps.imag.any() and abs(np.sign(steps.real).sum()) == len(steps):
        view_deg = np.sort(view_deg)
        along, label = view_deg.real, "x (°)"
    at = along[np.abs(view_deg - complex(*margin.view_deg)).argmin()]
    figure = _limited_cut(judge, margin, scale, along, view_deg, at, is_inside=True)
    figure.axes[0].set_xlabel(label)
    if is_along_x:
        show_elevation(figure.axes[0], judge.beam.target, lambda x_deg: x_deg)
    return figure


def _limited_cut(
    judge: Judge, margin: Margin, scale: Scale, along: Array, view_deg: Array, at: float, is_inside: bool = False
) -> Figure:
    """A limit on the co-polar level is drawn as one. A ripple's floor is drawn too."""
    figure, ((axes,),) = panels(1, 1, _WIDTH, _HEIGHT)
    levels, demand = judge.field.map.levels_dbi(view_deg), judge.demand
    at_worst = levels[np.searchsorted(along, at), 0]
    if not demand.co_polar_sense:
        _draw_fields(axes, along, levels, levels[np.searchsorted(along, at)].min(), scale)
    else:
        limit = levels[:, 0] - judge.margins_db(view_deg, levels) / demand.co_polar_sense
        limit = np.where(is_inside | judge.region.covers(view_deg), limit, np.nan)
        # Nulls may leave the plot, but most of the curve must be in it.
        shown = [at_worst, *limit, np.percentile(levels[:, 0], 30)]
        _draw_fields(axes, along, levels[:, :1], np.nanmin(shown), scale, np.nanmax(shown))
        draw_limit(axes, judge.goal, along, limit)
        if demand.reference == "floor":
            label = "target shape, through the lowest point"
            axes.plot(along, limit - demand.value, "--", color="black", linewidth=1, label=label)
    mark_worst(axes, margin, complex(at, at_worst))
    return figure


def beamwidth_cut(judge: BeamwidthJudge, margin: Margin) -> Figure:
    (low, high), allowed = judge.ends_deg, judge.demand.value
    middle, reach = (low + high) / 2, max(high - low, allowed)
    offsets = _angles(judge, middle - reach, middle + reach)
    figure, ((axes,),) = panels(1, 1, _WIDTH, _HEIGHT)
    levels_db = judge.field.map.levels_dbi(judge.view_deg(offsets))[:, 0] - judge.reference_dbi
    axes.plot(offsets, levels_db, color=BLUE, label="co-polar")
    axes.plot([low, high], [-HALF_POWER_DB] * 2, "|-", color="black", label=f"half-power width, {high - low:.3f}°")
    for side in (-0.5, 0.5):
        axes.axvline(middle + side * allowed, color=GOAL_COLOUR, linewidth=1.3, label=f"allowed width, {allowed:g}°")
    axes.set(xlim=offsets[[0, -1]], ylim=(-15, 1), ylabel=judge.demand.label)
    centre = place_text(Place(judge.centre_deg.real, judge.centre_deg.imag, on_earth=False)).replace("-", "−")
    axes.set_xlabel(f"angle (°) along {'x' if judge.demand.axis == 1 else 'y'}, from {centre}")
    axes.grid()
    return figure


def _angles(judge: Judge, first_deg: float, last_deg: float) -> Array:
    return np.linspace(first_deg, last_deg, max(int(8 * (last_deg - first_deg) / judge.solution.beamwidth_deg), 600))


def _draw_fields(
    axes: Axes, along: Array, levels_dbi: Array, lowest_dbi: float, scale: Scale, highest_dbi: float = -np.inf
) -> None:
    """The co-polar level, and the cross-polar if there is a second column. The scale includes the given levels."""
    for levels, colour, name in zip(levels_dbi.T, (BLUE, VERMILION), ("co-polar", "cross-polar"), strict=False):
        axes.plot(along, levels, color=colour, linewidth=1 if len(along) < 2500 else 0.6, label=name)
    top = max(levels_dbi.max(), highest_dbi)
    spare = float(np.clip(0.4 * (top - lowest_dbi), 1, 20))
    axes.set(xlim=along[[0, -1]], ylim=scale.ends(lowest_dbi - spare, top + spare / 4), ylabel="directivity (dBi)")
    if np.ptp(along) > 150:
        axes.xaxis.set_major_locator(MultipleLocator(30))
    axes.grid()
