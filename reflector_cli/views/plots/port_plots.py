"""The return loss against frequency."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.solution import dbi
from reflector_cli.verdict.port_band import PortCurve
from reflector_cli.views.plots.canvas import BLUE, GREEN, ORANGE, VERMILION, drawable, panels, with_legend
from reflector_cli.views.plots.overlays import draw_limit, mark_worst

_SIZE = 10, 3.8  # inches
_RANGE_DB = 25  # above the worst level. A perfect match has no upper end
_COLOURS = BLUE, VERMILION, GREEN, ORANGE


def port_figure(curves: Sequence[PortCurve]) -> Figure:
    """The worst beams and polarisations have colours. The worst of all has its horn's own curve too."""
    figure, ((axes,),) = panels(1, 1, *_SIZE)
    beams = [*dict.fromkeys(one.beam for one in sorted(curves, key=lambda one: one.return_loss_db.min()))]
    colours, limits = dict(zip(beams, _COLOURS, strict=False)), dict[object, Goal]()
    shown_db = [one.return_loss_db for one in curves]
    for beam, at, levels_db in curves:
        name = [f"beam {drawable(beam.name, 12)}"] * beam.is_one_of_several
        name += [f"{beam.feed.polarization} feed"] * bool(beam.ports[1:])
        label = (", ".join(name) or "in the antenna") if beam in colours else "others"
        colour, order = colours.get(beam, "0.7"), 3 - beams.index(beam) / len(beams)
        axes.plot(at, levels_db, ".-", color=colour, linewidth=1.2, markersize=4, label=label, zorder=order)
        if beam is beams[0]:
            own = [port.reflection for one in at.tolist() if (port := beam.feed.at(one).port)]
            shown_db.append(alone_db := -dbi(np.array(own)))
            axes.plot(at, alone_db, "--" if len(at) > 1 else "o", color="0.3", label="the horn alone")
        limits |= {(goal.name, goal.bands_ghz): goal for goal in beam.goals if not goal.demand.is_of_field}
    for index, goal in enumerate(limits.values()):
        _draw_goal(axes, goal, index)
    _finish(axes, np.concatenate(shown_db), [*limits.values()])
    return with_legend(figure)


def return_loss_cut(goal: Goal, margin: Margin) -> Figure:
    """What was judged, so with any roughness. The caller adds the title and the legend."""
    figure, ((axes,),) = panels(1, 1, *_SIZE)
    points = np.array(
        [(one.frequency_ghz, one.margin_db + goal.demand.value, one.uncertainty_db) for one in margin.band]
    )
    for low, high in goal.bands_ghz:
        at, levels_db, doubts_db = points[(low <= points[:, 0]) & (points[:, 0] <= high)].T
        shade = axes.fill_between if len(at) > 1 else axes.vlines
        shade(at, levels_db - doubts_db, levels_db, color=BLUE, alpha=0.25, lw=8 * (len(at) < 2), label="uncertainty")
        axes.plot(at, levels_db, ".-", color=BLUE, linewidth=1.2, markersize=4, label="return loss")
    _draw_goal(axes, goal)
    _finish(axes, np.r_[points[:, 1], points[:, 1] - points[:, 2]], [goal])
    mark_worst(axes, margin, complex(margin.frequency_ghz, margin.margin_db + goal.demand.value))
    return figure


def _draw_goal(axes: Axes, goal: Goal, index: int = 0) -> None:
    for low, high in goal.bands_ghz:
        spread = 0.002 * low * (low == high)  # or else a single frequency would not be seen
        draw_limit(axes, goal, np.array([low - spread, high + spread]), np.full(2, goal.demand.value), index)


def _finish(axes: Axes, levels_db: Array, goals: Sequence[Goal]) -> None:
    shown = [levels_db.min(), min(levels_db.max(), levels_db.min() + _RANGE_DB), *(one.demand.value for one in goals)]
    axes.set(ylim=(min(shown) - 2, max(shown) + 2), xlabel="frequency (GHz)", ylabel="return loss (dB)")
    axes.set_xlim(axes.get_xlim())
    axes.ticklabel_format(useOffset=False)
    axes.grid()
