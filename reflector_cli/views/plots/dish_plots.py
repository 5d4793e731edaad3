"""Where the rays go, the main reflector's shape, and how it was found."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from reflector_cli.design.antenna import Antenna
from reflector_cli.design.result import Result
from reflector_cli.figures.dish import departure_from_quadric_m
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.frames import chart_of, view_of_chart
from reflector_cli.solvers.rays.rays import follow, trim_subreflector
from reflector_cli.views.plots.canvas import BLUE, GREEN, VERMILION, panels, with_legend
from reflector_cli.views.plots.levels import colour_bar
from reflector_cli.views.plots.overlays import draw_coverage, joined


def mapping_figure(result: Result) -> Figure:
    """The first mirror's polar grid, thinned to stay legible, as the feed sees it; and where its rays go."""
    figure, ((feed, beam),) = panels(1, 2, 5.2, 4.8)
    grid, shape = result.antenna.mirrors[0].grid, result.design.beam.shape
    rings = grid.rho if grid.J <= 16 else np.linspace(0, 1, 13)
    radials = full_turn(grid.K if grid.K <= 60 else 54)

    mirrors = trim_subreflector(result.antenna.mirrors)

    def images(rho: Array, phi: Array) -> tuple[Array, ...]:
        rays = follow(mirrors, rho, phi)
        both = rays.launched @ result.design.beam.feed.frame.T, rays.reflected @ result.antenna.beam_frame.T
        return tuple(view_of_chart(chart_of(directions)) for directions in both)

    all_loops = images(rings[1:], np.linspace(0, 2 * np.pi, 361))
    all_spokes = images(np.linspace(0, 1, 60), radials)
    for axes, loops, spokes in zip((feed, beam), all_loops, all_spokes, strict=True):
        net = joined([*loops, *spokes.T])
        axes.plot(net.real, net.imag, color=BLUE, linewidth=0.5)
        axes.plot(spokes[:, 0].real, spokes[:, 0].imag, color=GREEN, linewidth=2, label="rays at φ = 0")
    draw_coverage(beam, shape.edges(np.abs(shape.outline(np.inf)).max() / 50))
    feed.set(aspect="equal", xlabel="θ′ cos φ′ (°)", ylabel="θ′ sin φ′ (°)", title="from the feed")
    beam.set(xlabel="x (°)", ylabel="y (°)", title="after reflection")
    if result.design.beam.target.is_pencil:
        beam.set(xlim=(-1, 1), ylim=(-1, 1), aspect="equal")
    elif max(beam.dataLim.size) > 4 * min(beam.dataLim.size):
        beam.set_title("after reflection, on unequal scales")
    else:
        beam.set_aspect("equal", adjustable="datalim")
    return with_legend(figure)


def departure_figure(result: Result) -> Figure:
    figure, ((axes,),) = panels(1, 1, 5.4, 5, bars=1, legend=False)
    position, departure = departure_from_quadric_m(result.antenna.mirrors[-1], result.antenna.geometry.focus_m)
    _draw_heights(axes, "departure", result.antenna.mirrors[-1], result.antenna.beam_frame, position, departure)
    return figure


def error_figure(result: Result, designed: Antenna) -> Figure:
    """Each mirror as built, along the normal of its design."""
    titles = designed.geometry.of_each_part("error")
    figure, (row,) = panels(1, len(titles), 5.4, 5, bars=len(titles), legend=False)
    for axes, title, built, mirror in zip(row, titles, result.antenna.mirrors, designed.mirrors, strict=True):
        position = built.on(np.linspace(built.hole, 1, 61), np.linspace(0, 2 * np.pi, 241)).position_m
        _draw_heights(axes, title, built, result.antenna.beam_frame, position, mirror.untrimmed.height_m(position))
    return figure


def _draw_heights(axes: Axes, title: str, mirror: Mirror, frame: Array, position: Array, departure: Array) -> None:
    """`position` (n, m, 3) has evenly spaced rings. Any inside the hole count for neither the scale nor the title."""
    x, y, _ = np.moveaxis(position @ frame.T, -1, 0)
    rho = np.abs(mirror.locate(position))
    is_metal = rho > mirror.hole - 1e-6
    worst = 1e3 * np.abs(departure[is_metal]).max()
    departure = np.where(is_metal, departure, departure.clip(-worst / 1e3, worst / 1e3))
    # A paraboloid departs by round-off alone, which is not worth a colour.
    reach = max(worst, 1e-3)
    unit, per_mm = ("mm", 1) if reach > 0.1 else ("µm", 1e3)
    levels = MaxNLocator(21, symmetric=True).tick_values(-reach * per_mm, reach * per_mm)
    filled = axes.contourf(x, y, 1e3 * per_mm * departure.round(10), levels, cmap="RdBu_r")
    axes.plot(x[-1], y[-1], color="black", linewidth=1)
    if mirror.hole:
        edge = mirror.on(np.array([mirror.hole]), full_turn(180)).position_m[0] @ frame[:2].T
        axes.fill(*edge.T, facecolor="white", edgecolor="black", linewidth=1)
    colour_bar(axes, filled, f"toward the front ({unit})")
    rms = 1e3 * np.sqrt(np.average(departure**2, weights=rho * is_metal))
    axes.use_sticky_edges = False
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x″ (m)", ylabel="y″ (m)", title=f"{title}, {rms:.3f} mm rms, {worst:.3f} mm at most")


def history_figure(result: Result) -> Figure:
    figure, ((axes,),) = panels(1, 1, 7, 3.8)
    residual, change, damping = np.maximum([step[:3] for step in result.history], 1e-17).T
    steps = np.arange(1, len(residual) + 1)
    axes.semilogy(steps, residual, "o-", color=BLUE, label="largest residual")
    axes.semilogy(steps, change, "s-", color=VERMILION, markersize=4, label="largest change of ln r")
    axes.semilogy(steps, damping, ":", color="black", label="damping")
    for step, before, after in zip(steps, result.history, result.history[1:], strict=False):
        if (before.J, before.K) != (after.J, after.K):
            axes.axvline(step + 0.5, color=GREEN, linewidth=1, label="finer grid")
    # The usual labels are mathtext, whose parser takes longer to start than this plot does to draw.
    axes.yaxis.set_major_formatter("{x:.0e}")
    axes.set(xlabel="Newton step", ylabel="size (no unit)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.minorticks_off()
    axes.grid()
    return with_legend(figure)
