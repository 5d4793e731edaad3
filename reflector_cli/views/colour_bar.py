"""A colour bar drawn as shapes beside its panel. matplotlib's own is a second panel, and as slow to make."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.contour import ContourSet
from matplotlib.transforms import offset_copy

from reflector_cli.views.canvas import RoundTicks

# The bar's width and the length of a pointed end, as fractions of the panel.
_WIDTH, _POINT = 0.04, 0.04


def colour_bar(axes: Axes, filled: ContourSet, label: str) -> None:
    """A pointed end stands for the levels beyond it."""
    figure: Any = axes.figure
    levels, beside = np.asarray(filled.levels), offset_copy(axes.transAxes, figure, x=0.1)
    below, above = filled.extend in ("min", "both"), filled.extend in ("max", "both")
    ends = levels[[0, -1]], [_POINT * below, 1 - _POINT * above]
    left, middle, right = 1, 1 + _WIDTH / 2, 1 + _WIDTH
    rungs = [[(left, y), (right, y)] for y in np.interp(levels, *ends)]
    rungs = [[(middle, 0), (middle, 0)]] * below + rungs + [[(middle, 1), (middle, 1)]] * above
    bands = [[*low, *high[::-1]] for low, high in pairwise(rungs)]
    colours = filled.to_rgba(np.asarray(filled.get_array()))
    outline = [rung[0] for rung in rungs] + [rung[1] for rung in rungs[::-1]] + [rungs[0][0]]
    ticks = RoundTicks(6).tick_values(levels[0], levels[-1])
    heights = np.interp(ticks, *ends)
    marks = [[(right, y), (right + _WIDTH / 3, y)] for y in heights]
    for shapes in (
        PolyCollection(bands, facecolors=colours, antialiaseds=False, linewidths=0),
        LineCollection([outline, *marks], colors="black", linewidths=0.8),
    ):
        shapes.set(transform=beside, clip_on=False)
        axes.add_collection(shapes, autolim=False)
    for tick, y in zip(ticks, heights, strict=True):
        text = f"{round(tick, 9):zg}".replace("-", "−")
        axes.text(right + _WIDTH / 2, y, text, transform=beside, va="center_baseline", fontsize=9)
    past_ticks = offset_copy(axes.transAxes, figure, x=0.7)
    axes.text(right, 0.5, label, transform=past_ticks, rotation=90, ha="center", va="center")
