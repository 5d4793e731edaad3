"""A picture for each goal, in the beam and polarisation, and at the frequency where its margin is smallest."""

import numpy as np
from matplotlib.figure import Figure

from reflector_cli.design.beam import Beam
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.requirements.goals.regions import Outside, Path
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.beamwidth import BeamwidthJudge
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.judges.kinds import judge_of
from reflector_cli.verdict.judges.mask import MaskJudge
from reflector_cli.views.plots.canvas import drawable, panels, with_legend
from reflector_cli.views.plots.chart import chart_for
from reflector_cli.views.plots.goal_cuts import beamwidth_cut, line_cut, mask_cuts, outward_cut
from reflector_cli.views.plots.levels import draw_levels
from reflector_cli.views.plots.overlays import draw_region, heading, mark_worst
from reflector_cli.views.plots.port_plots import return_loss_cut
from reflector_cli.views.scale import FREE, Scale

_MAX_BEYOND_DB = 20  # the scale goes no further than this past the limit and the worst point


def goal_figure(study: Study, beam: Beam, goal: Goal, margin: Margin, scale: Scale = FREE) -> Figure:
    """A map; or a cut, for a region that is a line or can reach round the sphere. Return loss has a curve."""
    judge = judge_of(study, goal := goal.clause_of(margin), study.field(beam, margin.frequency_ghz))
    if not goal.demand.is_of_field:
        figure = return_loss_cut(goal, margin)
    elif isinstance(judge, MaskJudge):
        figure = mask_cuts(judge, margin, scale)
    elif isinstance(judge, BeamwidthJudge):
        figure = beamwidth_cut(judge, margin)
    elif isinstance(judge.region, Outside):
        figure = outward_cut(judge, judge.region, margin, scale)
    elif isinstance(judge.region, Path):
        figure = line_cut(judge, margin, scale)
    else:
        figure = _map(judge, margin, scale)
    name, where = drawable(goal.name) + (f" ({margin.way})" if margin.way else ""), heading(beam, margin.frequency_ghz)
    room = int(11.5 * figure.get_figwidth()) - len(name) - len(where)
    demand = drawable(str(goal) if len(str(goal)) <= room else str(goal).partition(", ")[0], room)
    figure.axes[0].set_title(f"{name}: {demand}, {where}", parse_math=False)
    return with_legend(figure)


def _map(judge: Judge, margin: Margin, scale: Scale) -> Figure:
    solution, demand, region = judge.solution, judge.demand, judge.region
    chart = chart_for(judge.beam, solution.beamwidth_deg, [region.outline(np.inf)])
    figure, ((axes,),) = panels(1, 1, 6.4, chart.height(6.4), bars=1)
    values = judge.shown(chart.view_deg, chart.levels_dbi(judge.field))
    limits = np.unique([demand.shown_limit(limit, judge.reference_dbi) for limit in judge.goal.limits(margin)])
    floor, top = _ends(judge, margin, limits)
    # The user's scale is in dBi, so it applies only to a map of the directivity.
    ends = scale.ends(floor, top) if demand.shows_directivity else (floor, top)
    draw_levels(axes, chart.x, chart.y, values, *ends, False, demand.label)
    if len(crossed := limits[(limits > values.min()) & (limits < values.max())]):
        axes.contour(chart.x, chart.y, values, crossed, colors="black", linewidths=1.8, linestyles="solid")
        unit = "dBi" if demand.shows_directivity else demand.unit
        texts = ", ".join(f"{limit:z.4g}" for limit in crossed).replace("-", "−")
        axes.plot([], [], color="black", linewidth=1.8, label=f"the goal's level, {texts} {unit}")
    chart.finish(axes, [], [], margin.frequency_ghz)
    # The judge's region may depend on the field, which the goal's own does not.
    draw_region(axes, region, chart.project, solution.beamwidth_deg / 8)
    mark_worst(axes, margin, complex(chart.project(np.array([complex(*margin.view_deg)]))[0]))
    return figure


def _ends(judge: Judge, margin: Margin, limits: Array) -> tuple[float, float]:
    """A scale for the values in the region, with the limit and the worst point well inside it."""
    low, high = judge.region.bounds_deg()
    spacing_deg = max(judge.solution.beamwidth_deg / 3, abs(high - low) / 150)
    view_deg = np.append(judge.region.stations(spacing_deg), complex(*margin.view_deg))
    values = judge.shown(view_deg, judge.field.map.levels_dbi(view_deg))
    wanted = np.append(limits, values[-1])
    floor = np.clip(np.percentile(values, 2), wanted.min() - _MAX_BEYOND_DB, wanted.min())
    top = np.clip(values.max(), wanted.max(), wanted.max() + _MAX_BEYOND_DB)
    spare = max(0.2 * (top - floor), 0.5)
    return float(np.floor(floor - spare)), float(np.ceil(top + spare))
