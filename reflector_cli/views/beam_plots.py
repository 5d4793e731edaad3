"""The beam: cuts, and u-v maps."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from reflector_cli.analysis.rays.trace import go_log_level
from reflector_cli.analysis.waves.pattern import Pattern
from reflector_cli.analysis.waves.radiator import dbi
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.densities import DB_PER_LOG
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.frames import chart_of_view, direction_of_view
from reflector_cli.views.canvas import BLUE, VERMILION, legend_below, panels

_CUT_RANGE_DB = 55


def go_dbi(design: Design, view_deg: Array) -> Array:
    """The directivity that geometrical optics gives; −inf outside its contour."""
    assert design.density is not None
    chart = chart_of_view(view_deg)
    level = DB_PER_LOG * (go_log_level(design.density, design.light) + design.density.log_shape(chart)[0])
    return np.where(design.density.contour.gauge(chart)[0] <= 1, level, -np.inf)


def cuts_figure(design: Design, patterns: Sequence[Pattern], with_go: bool = True) -> Figure:
    """A row of panels for each frequency, three cuts to a row at most."""
    cuts = len(patterns[0].phi_deg)
    columns = min(cuts, 3) if cuts != 4 else 2
    rows = -(-cuts // columns)
    figure, grid = panels(rows * len(patterns), columns, 5.2 if columns > 1 else 7, 3.1 if cuts > 1 else 4)
    for index, one in enumerate(patterns):
        places = [axes for row in grid[index * rows : (index + 1) * rows] for axes in row]
        for cut in range(cuts):
            draw_cut(places[cut], design, one, cut, with_go)
        for unused in places[cuts:]:
            unused.set_axis_off()
    legend_below(figure, grid[0][0])
    return figure


def draw_cut(axes: Axes, design: Design, one: Pattern, cut: int, with_go: bool = True) -> None:
    theta, phi, levels = one.theta_deg, one.phi_deg[cut], dbi(one.cuts[cut])
    top = 5 * np.ceil(one.peak_dbi / 5 + 0.2)
    if with_go and design.density is not None:
        fine = np.linspace(theta[0], theta[-1], 4001)
        go = np.maximum(go_dbi(design, fine * np.exp(1j * np.radians(phi))), top - 100)
        axes.plot(fine, go, color="black", linewidth=1, linestyle="--", label="geometrical optics")
        top = max(top, 5 * np.ceil(go.max() / 5))
    elif design.density is not None:
        covered = design.shape.covers(theta * np.exp(1j * np.radians(phi)))
        axes.fill_between(theta, top - 100, top, where=covered.tolist(), color="0.9", label="coverage")
    axes.plot(theta, levels[:, 0], color=BLUE, linewidth=1.4, label="PO, co-polar")
    axes.plot(theta, levels[:, 1], color=VERMILION, linewidth=1, label="PO, cross-polar")
    axes.set(xlim=theta[[0, -1]], ylim=(top - _CUT_RANGE_DB, top), title=f"{one.frequency_ghz:g} GHz, φ = {phi:g}°")
    axes.set(xlabel="angle from the beam's axis (°)", ylabel="directivity (dBi)")
    axes.grid(alpha=0.3)


def maps_figure(design: Design, patterns: Sequence[Pattern]) -> Figure:
    """Co-polar and cross-polar maps side by side, a row for each frequency."""
    figure, grid = panels(len(patterns), 2, 5.2, 4.2)
    for row, one in zip(grid, patterns, strict=True):
        for part, axes in enumerate(row):
            draw_map(axes, design, one, part)
    legend_below(figure, grid[0][0])
    return figure


def draw_map(axes: Axes, design: Design, one: Pattern, part: int) -> None:
    assert one.uv is not None and one.grid is not None
    peak = (one.peak_dbi, one.peak_cross_dbi)[part]
    draw_levels(axes, one.uv, one.uv, dbi(one.grid[..., part]), peak)
    for index, edge in enumerate(design.shape.edges(one.theta_deg[-1] / 100)):
        u, v, _ = direction_of_view(edge).T
        axes.plot(u, v, "-" if len(u) > 1 else "+", color="red", linewidth=1.2, label=None if index else "coverage")
    name = ("co-polar", "cross-polar")[part]
    axes.set(xlim=one.uv[[0, -1]], ylim=one.uv[[0, -1]], aspect="equal", xlabel="u = sin α″ cos β″")
    axes.set(ylabel="v = sin α″ sin β″", title=f"{one.frequency_ghz:g} GHz, {name}, peak {peak:.1f} dBi")
    axes.xaxis.set_major_locator(MaxNLocator(5, symmetric=True, steps=[1, 2, 5]))
    axes.yaxis.set_major_locator(MaxNLocator(5, symmetric=True, steps=[1, 2, 5]))


def draw_levels(
    axes: Axes, x: Array, y: Array, levels_dbi: Array, peak_dbi: float, range_db: int = 30, step_db: int = 2
) -> None:
    """Filled contours, with their colour bar."""
    top = step_db * np.ceil(peak_dbi / step_db + 0.01)
    steps = np.arange(top - range_db, top + step_db / 2, step_db)
    filled = axes.contourf(x, y, np.minimum(levels_dbi, top), steps, cmap="viridis", extend="min")
    axes.figure.colorbar(filled, ax=axes, label="directivity (dBi)", ticks=steps[::-2], shrink=0.9)
