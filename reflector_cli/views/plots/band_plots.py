"""The gain, and each goal's margin, against frequency."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reflector_cli.design.beam import Beam
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.views.goal_figures import Judged, by_goal, worst_of_each_goal
from reflector_cli.views.plots.canvas import BLUE, GREEN, VERMILION, drawable, panels, with_legend
from reflector_cli.views.words.phrases import margin_text, status_text

_COLUMNS, _MAX_PANELS = 3, 12
_OTHERS: dict[str, Any] = {"color": "0.65", "linewidth": 0.8, "zorder": 1.9, "label": "other beams and polarisations"}


def band_figures(beams: Sequence[Beam], margins: Sequence[Margin]) -> list[partial[Figure]]:
    """None, unless a goal has several frequencies."""
    if not any(one.band[1:] for one in margins):
        return []
    judged = by_goal(beams, margins)
    drawings = [
        partial(_draw_gain, judged),
        *(partial(_draw_margin, one, judged) for one in worst_of_each_goal(beams, margins)),
    ]
    return [partial(_figure, drawings[start : start + _MAX_PANELS]) for start in range(0, len(drawings), _MAX_PANELS)]


def _figure(drawings: Sequence[partial[None]]) -> Figure:
    columns = 2 if len(drawings) in (1, 2, 4) else _COLUMNS
    figure, grid = panels(math.ceil(len(drawings) / columns), columns, 10.2 / columns, 2.9)
    for index, axes in enumerate(axes for row in grid for axes in row):
        if index >= len(drawings):
            axes.remove()
            continue
        drawings[index](axes)
        axes.set_xlabel("frequency (GHz)")
        axes.ticklabel_format(useOffset=False)
        axes.grid()
    return with_legend(figure)


def _runs(one: Judged) -> Iterator[Array]:
    """(4, n) for each of its bands: frequency, margin, uncertainty and gain."""
    points = np.array([[at.frequency_ghz, at.margin_db, at.uncertainty_db, at.gain_dbi] for at in one[2].band])
    for low, high in one[1].bands_ghz:
        yield points[(low <= points[:, 0]) & (points[:, 0] <= high)].T


def _draw_gain(judged: Sequence[Judged], axes: Axes) -> None:
    # Goals that share a band are sampled at different frequencies.
    curves: dict[tuple[Beam, float, float], dict[float, float]] = defaultdict(dict)
    for one in judged:
        for frequency, *_, gain in _runs(one):
            curves[one[0], frequency[0], frequency[-1]].update(zip(frequency, gain, strict=True))
    for curve in curves.values():
        axes.plot(*np.transpose(sorted(curve.items())), ".-", color=GREEN, linewidth=1.2, markersize=4)
    axes.set(
        ylabel="gain (dBi)", title="peak gain" + (", of each beam" if len({one[0].name for one in judged}) > 1 else "")
    )


def _draw_margin(worst: Judged, judged: Sequence[Judged], axes: Axes) -> None:
    _, goal, margin = worst
    for frequency, margin_db, uncertainty_db, _ in _runs(worst):
        ends = margin_db - uncertainty_db, margin_db + uncertainty_db
        if len(frequency) > 1:
            axes.fill_between(frequency, *ends, color=BLUE, alpha=0.25, linewidth=0, label="uncertainty")
        else:
            axes.vlines(frequency, *ends, color=BLUE, alpha=0.25, linewidth=8, label="uncertainty")
        axes.plot(frequency, margin_db, ".-", color=BLUE, linewidth=1.2, markersize=4, label="margin")
    axes.axhline(0, color=VERMILION, linewidth=1.2, label="the goal")
    axes.set_ylim(axes.get_ylim())  # a beam with far more margin would flatten the worst
    for other in (one for one in judged if one[1].name == goal.name and one[2] is not margin):
        for frequency, margin_db, *_ in _runs(other):
            axes.plot(frequency, margin_db, "-" if len(frequency) > 1 else ".", **_OTHERS)
    title = f"{drawable(goal.name, 12)}: {status_text(margin)}, {margin_text(margin).replace('-', '−')}"
    axes.set_title(title, parse_math=False, fontsize=10)
    axes.set_ylabel("margin (dB)")
