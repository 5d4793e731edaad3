"""A picture for each goal, at the frequency where its margin is smallest."""

import numpy as np
from matplotlib.figure import Figure

from reflector_cli.analysis.waves.solver import FieldSolver
from reflector_cli.analysis.waves.solvers import field_solver
from reflector_cli.analysis.waves.survey import survey
from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.beam import Beam
from reflector_cli.antenna.goals.goal import Goal, Margin
from reflector_cli.antenna.goals.regions import Outside
from reflector_cli.views.canvas import BLUE, VERMILION, drawable, legend_below, panels
from reflector_cli.views.chart import chart_for
from reflector_cli.views.levels import draw_levels
from reflector_cli.views.overlays import draw_limit, limit_dbi, mark_worst
from reflector_cli.views.scale import FREE, Scale


def goal_figure(antenna: Antenna, beam: Beam, goal: Goal, margin: Margin, scale: Scale = FREE) -> Figure:
    """A map; or a cut through the worst point, for a region that can reach round the sphere."""
    solver = field_solver(antenna, beam, margin.frequency_ghz)
    region = goal.region(margin.frequency_ghz)
    if isinstance(region, Outside):
        return _cut(solver, goal, margin, region.to_deg, scale)
    return _map(solver, goal, margin, scale)


def _title(goal: Goal, margin: Margin) -> str:
    return f"{drawable(goal.name)}: {drawable(str(goal), 66 - len(drawable(goal.name)))}, {margin.frequency_ghz:g} GHz"


def _map(solver: FieldSolver, goal: Goal, margin: Margin, scale: Scale) -> Figure:
    chart = chart_for(solver.beam, solver.beamwidth_deg, [goal.region(margin.frequency_ghz).outline(np.inf)])
    figure, ((axes,),) = panels(1, 1, 6.4, chart.height(6.4), bars=1)
    demand, worst = goal.demand, solver.levels_dbi(complex(*margin.view_deg))
    values, floor, top = demand.picture(chart.levels_dbi(solver), worst, margin.margin_db)
    # The user's scale is in dBi, so it applies only to a map of the co-polar level.
    ends = (*scale.ends(floor, top), scale.top_dbi is None) if demand.co_polar_sense else (floor, top, False)
    draw_levels(axes, chart.x, chart.y, values, *ends, demand.label)
    chart.finish(axes, [goal], [margin], margin.frequency_ghz)
    axes.set_title(_title(goal, margin), parse_math=False)
    legend_below(figure, axes)
    return figure


def _cut(solver: FieldSolver, goal: Goal, margin: Margin, to_deg: float, scale: Scale) -> Figure:
    worst = complex(*margin.view_deg)
    reach = min(to_deg, max(2 * abs(worst), 40 * solver.beamwidth_deg))
    theta = np.union1d(np.linspace(0, reach, max(int(8 * reach / solver.beamwidth_deg), 600)), abs(worst))
    view_deg = theta * np.exp(1j * np.angle(worst))
    co, cross = solver.levels_dbi(view_deg).T
    at_worst = co[np.searchsorted(theta, abs(worst))]

    figure, ((axes,),) = panels(1, 1, 10, 4)
    axes.plot(theta, co, color=BLUE, linewidth=1, label="co-polar")
    if goal.demand.co_polar_sense:
        coverage_dbi = survey(solver).min_coverage_dbi if goal.demand.needs_coverage else 0.0
        draw_limit(axes, goal, theta, limit_dbi(goal, margin.frequency_ghz, view_deg, coverage_dbi))
    else:
        axes.plot(theta, cross, color=VERMILION, linewidth=1, label="cross-polar")
    floor = 5 * np.floor(min(at_worst, at_worst + margin.margin_db, np.median(co) + 10, co.max() - 20) / 5) - 20
    axes.set(xlim=(0, theta[-1]), ylim=scale.ends(floor, 5 * np.ceil(co.max() / 5 + 0.2)), ylabel="directivity (dBi)")
    axes.set_xlabel(f"angle (°) from the beam's axis, toward φ = {np.angle(worst, deg=True):z.1f}°".replace("-", "−"))
    axes.set_title(_title(goal, margin), parse_math=False)
    mark_worst(axes, margin, complex(abs(worst), at_worst))
    axes.grid()
    legend_below(figure, axes)
    return figure
