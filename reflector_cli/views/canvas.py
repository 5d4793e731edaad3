"""What all the plots share: figures that need no display, colours, and saving."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"

# Margins in inches. They are fixed, as are the places of titles and labels, since measuring the text to lay it out
# takes longer than drawing it.
_LEFT, _RIGHT, _ABOVE, _BELOW, _BAR, _LEGEND = 0.8, 0.25, 0.38, 0.58, 0.75, 0.35
_STYLE: dict[Any, Any] = {
    "svg.hashsalt": "reflector",
    "axes.titley": 1.0,
    "axes.titlesize": 11,
    "axes.formatter.limits": (-3, 4),
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "grid.alpha": 0.3,
}


@contextmanager
def default_style() -> Iterator[None]:
    """Build figures within this: a user's settings, such as text.usetex, can break them. They return afterwards."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def panels(
    rows: int, columns: int, width: float, height: float, bars: int = 0, legend: bool = True
) -> tuple[Figure, list[list[Axes]]]:
    """A figure of panels that are each `width` × `height` inches. The last `bars` columns get a colour bar's room."""
    figure = Figure(figsize=(width * columns + _BAR * bars, height * rows + _LEGEND * legend))
    whole_width, whole_height = figure.get_size_inches()

    def panel(row: int, column: int) -> Axes:
        left = column * width + _BAR * max(column - (columns - bars), 0) + _LEFT
        bottom = whole_height - (row + 1) * height + _BELOW
        across, up = width - _LEFT - _RIGHT, height - _ABOVE - _BELOW
        axes = figure.add_axes((left / whole_width, bottom / whole_height, across / whole_width, up / whole_height))
        axes.xaxis.set_label_coords(0.5, 0, offset_copy(axes.transAxes, figure, y=-0.3))
        axes.yaxis.set_label_coords(0, 0.5, offset_copy(axes.transAxes, figure, x=-0.55))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        return axes

    return figure, [[panel(row, column) for column in range(columns)] for row in range(rows)]


def colour_bar(axes: Axes, filled: ContourSet, label: str) -> None:
    """Beside the panel, and as tall as its aspect leaves it."""
    figure: Any = axes.figure
    bar = axes.inset_axes((1, 0, 0.04, 1), transform=offset_copy(axes.transAxes, figure, x=0.1))
    low, high = np.asarray(filled.levels)[[0, -1]]
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
    # A tick past an end would be drawn at that end, and misname it.
    ticks = ticks[np.abs(ticks - ticks.clip(low, high)) <= 1e-9 * (high - low)]
    figure.colorbar(filled, cax=bar, label=label, ticks=ticks, spacing="proportional")
    bar.yaxis.set_label_coords(1, 0.5, offset_copy(bar.transAxes, figure, x=0.48))
    bar.xaxis.set_visible(False)


def legend_below(figure: Figure, *panels: Axes) -> None:
    """Outside the panels, where it can hide no curve."""
    named = {label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(named.values(), named.keys(), loc="lower center", ncols=len(named), frameon=False, fontsize=9)


def render(figure: Figure, kind: str = "png", dpi: int = 130) -> bytes:
    """The bytes of a PNG or SVG, the same from run to run."""
    buffer = io.BytesIO()
    options: dict[str, Any] = {"metadata": {"Date": None}} if kind == "svg" else {"pil_kwargs": {"compress_level": 3}}
    with default_style():
        figure.savefig(buffer, format=kind, dpi=dpi, **options)
    return buffer.getvalue()
