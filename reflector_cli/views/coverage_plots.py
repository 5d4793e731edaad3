"""The beam close over its coverage, on the ground where that is land; and how a refinement climbed."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from reflector_cli.analysis.waves.radiator import Radiator
from reflector_cli.analysis.waves.survey import survey
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.goals.goal import Margin
from reflector_cli.antenna.mirrors.mirror import Mirror
from reflector_cli.antenna.result import Refinement
from reflector_cli.views.canvas import BLUE, legend_below, panels
from reflector_cli.views.chart import Chart
from reflector_cli.views.levels import draw_levels
from reflector_cli.views.overlays import goals_at
from reflector_cli.views.scale import FREE, Scale

_LEAST_RANGE_DB, _MOST_RANGE_DB = 16, 60
# The map widens for a goal within this many times the coverage's reach. A further one has only its own picture.
_NEAR = 2


def coverage_figure(
    design: Design,
    surfaces: Mapping[str, Sequence[Mirror]],
    frequency_ghz: float,
    scale: Scale = FREE,
    margins: Sequence[Margin] = (),
) -> Figure:
    """A panel for each named surface, all on one colour scale. `margins` are those of the last."""
    radiators = {name: Radiator(design, surface, frequency_ghz) for name, surface in surfaces.items()}
    beamwidth_deg = next(iter(radiators.values())).beamwidth_deg
    goals = [goal for goal in goals_at(design, frequency_ghz) if not goal.has_own_region]
    outlines = [goal.region(frequency_ghz).outline(np.inf) for goal in goals]
    near = [one for one in outlines if np.abs(one).max() < _NEAR * np.abs(design.coverage.outline(np.inf)).max()]
    chart = Chart(design, beamwidth_deg, near)
    x, y, width = chart.x, chart.y, 4.6 if len(surfaces) > 1 else 6.4
    figure, (row,) = panels(1, len(surfaces), width, chart.height(width), bars=len(surfaces))
    extremes = {name: survey(radiator) for name, radiator in radiators.items()}
    top = np.ceil(max(found.peak_dbi for found in extremes.values()) + 0.01)
    depth = top - np.floor(min(found.min_coverage_dbi for found in extremes.values())) + 3
    if near and any(goal.demand.weights.co < 0 for goal in goals):
        # A level that is held down lies among the sidelobes.
        depth = max(depth, 36)
    ends = scale.ends(top - np.clip(depth, _LEAST_RANGE_DB, _MOST_RANGE_DB), top)
    for axes, (name, radiator) in zip(row, radiators.items(), strict=True):
        levels = chart.levels_dbi(radiator)[..., 0]
        draw_levels(axes, x, y, levels, *ends, scale.top_dbi is None)
        least = extremes[name].min_coverage_dbi
        if levels.min() < least < levels.max():
            axes.contour(x, y, levels, [least], colors="black", linewidths=1.3, linestyles="dashed")
        chart.finish(axes, goals, margins if axes is row[-1] else (), frequency_ghz)
        axes.plot([], [], "--", color="black", linewidth=1.3, label="contour of the least directivity")
        axes.set_title(f"{name}{frequency_ghz:g} GHz, at least {least:.2f} dBi")
    legend_below(figure, row[-1])
    return figure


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
