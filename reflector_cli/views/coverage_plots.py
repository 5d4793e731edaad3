"""The beam close over its coverage, on the ground where that is land; and how a refinement climbed."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.analysis.waves.survey import survey
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.regions import Geo, rings_of
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.mirrors.mirror import Mirror
from reflector_cli.antenna.result import Refinement
from reflector_cli.views.canvas import BLUE, legend_below, panels
from reflector_cli.views.levels import draw_levels
from reflector_cli.views.scale import FREE, Scale

_LEAST_RANGE_DB, _MOST_RANGE_DB = 16, 60


def coverage_figure(
    design: Design, surfaces: Mapping[str, Sequence[Mirror]], frequency_ghz: float, scale: Scale = FREE
) -> Figure:
    """A panel for each named surface, all on one colour scale."""
    radiators = {name: Radiator(design, surface, frequency_ghz) for name, surface in surfaces.items()}
    beamwidth_deg = next(iter(radiators.values())).beamwidth_deg
    shape = design.shape
    rings = rings_of(shape.land) if isinstance(shape, Geo) else shape.edges(beamwidth_deg / 8)
    x, y = _window(np.concatenate(rings), 0 if isinstance(shape, Geo) else beamwidth_deg)
    view_deg = np.add.outer(1j * y, x)
    hidden = np.zeros(view_deg.shape, bool)
    stretch = 1.0
    if isinstance(shape, Geo):
        hidden, view_deg = ~shape.view.sees(view_deg), shape.view.view_deg(view_deg)
        stretch = 1 / np.cos(np.radians(y.mean()))

    slope = stretch * np.ptp(y) / np.ptp(x)
    is_fan = not isinstance(shape, Geo) and not 1 / 3 < slope < 3
    width = 4.6 if len(surfaces) > 1 else 6.4
    height = float(np.clip((width - 1) * slope, 2.2, 4.6)) + 1
    figure, (row,) = panels(1, len(surfaces), width, height, bars=len(surfaces))
    extremes = {name: survey(radiator) for name, radiator in radiators.items()}
    top = np.ceil(max(found.peak_dbi for found in extremes.values()) + 0.01)
    depth = top - np.floor(min(found.min_coverage_dbi for found in extremes.values())) + 3
    ends = scale.ends(top - np.clip(depth, _LEAST_RANGE_DB, _MOST_RANGE_DB), top)
    for axes, (name, radiator) in zip(row, radiators.items(), strict=True):
        levels = np.ma.masked_array(dbi(radiator.field(direction_of_view(view_deg))[..., 0]), hidden)
        draw_levels(axes, x, y, levels, *ends, scale.top_dbi is None)
        least = extremes[name].min_coverage_dbi
        if levels.min() < least < levels.max():
            axes.contour(x, y, levels, [least], colors="black", linewidths=1.3, linestyles="dashed")
        for index, ring in enumerate(rings):
            axes.plot(ring.real, ring.imag, color="red", linewidth=1.2, label=None if index else "coverage")
        axes.plot([], [], "--", color="black", linewidth=1.3, label="contour of the least directivity")
        axes.set(aspect="auto" if is_fan else stretch, title=f"{name}{frequency_ghz:g} GHz, at least {least:.2f} dBi")
        _label(axes, isinstance(shape, Geo))
    legend_below(figure, row[0])
    return figure


def _window(points: Array, least_margin: float) -> tuple[Array, Array]:
    margin = max(0.15 * max(np.ptp(points.real), np.ptp(points.imag)), least_margin)
    x, y = (np.linspace(part.min() - margin, part.max() + margin, 241) for part in (points.real, points.imag))
    return x, y[np.abs(y) < 90]


def _label(axes: Axes, on_ground: bool) -> None:
    if not on_ground:
        axes.set(xlabel="α″ cos β″ (°)", ylabel="α″ sin β″ (°)")
        return
    axes.set(xlabel="longitude (° east)", ylabel="latitude (° north)")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{180 - (180 - value) % 360:g}".replace("-", "−")))


def climb_figure(refinement: Refinement) -> Figure:
    figure, ((axes,),) = panels(1, 1, 7, 3.8)
    axes.plot(
        np.arange(1, len(refinement.history_dbi) + 1), refinement.history_dbi, color=BLUE, label="over the stations"
    )
    axes.axhline(refinement.worst_against_target_dbi_before, color="black", linestyle=":", label="before")
    axes.axhline(
        refinement.worst_against_target_dbi, color="black", linestyle="--", linewidth=1, label="after, judged afresh"
    )
    axes.set(xlabel="evaluation", ylabel="worst against the target (dBi)")
    axes.grid()
    legend_below(figure, axes)
    return figure
