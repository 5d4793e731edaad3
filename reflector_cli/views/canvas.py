"""What all the plots share: figures that need no display, colours, and saving."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from reflector_cli.views.png import png_of

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"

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
    "text.hinting": "no_hinting",
    "contour.algorithm": "serial",
    "grid.alpha": 0.3,
}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows this, even if pyplot has never been imported."""
        return render(self, dpi=round(self.dpi))


class RoundTicks(MaxNLocator):
    """Multiples of 1, 2 or 5, and none past the ends: matplotlib would build those, only to hide them."""

    def __init__(self, most_steps: int) -> None:
        super().__init__(most_steps, steps=[1, 2, 5, 10])

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        if isinstance(self.axis, XAxis) and self.axis.get_tick_space() < 7:
            # A narrow map has room for three labels, which need finer steps to stand apart.
            ticks = MaxNLocator(2, steps=[1, 2, 3, 4, 5, 6, 8, 10]).tick_values(vmin, vmax)
        else:
            ticks = super().tick_values(vmin, vmax)
        slack = 1e-9 * (vmax - vmin)
        return [tick for tick in ticks if vmin - slack <= tick <= vmax + slack]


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
    figure = _Figure(figsize=(width * columns + _BAR * bars, height * rows + _LEGEND * legend))
    whole_width, whole_height = figure.get_size_inches()

    def panel(row: int, column: int) -> Axes:
        left = column * width + _BAR * max(column - (columns - bars), 0) + _LEFT
        bottom = whole_height - (row + 1) * height + _BELOW
        across, up = width - _LEFT - _RIGHT, height - _ABOVE - _BELOW
        axes = figure.add_axes((left / whole_width, bottom / whole_height, across / whole_width, up / whole_height))
        axes.xaxis.set_label_coords(0.5, 0, offset_copy(axes.transAxes, figure, y=-0.3))
        axes.yaxis.set_label_coords(0, 0.5, offset_copy(axes.transAxes, figure, x=-0.55))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(RoundTicks(7))
        return axes

    return figure, [[panel(row, column) for column in range(columns)] for row in range(rows)]


def share_y(row: list[Axes]) -> None:
    """For panels on one vertical scale, which only the first need name."""
    for axes in row[1:]:
        axes.set_ylabel("")
        axes.tick_params(labelleft=False)


def legend_below(figure: Figure, *panels: Axes) -> None:
    """Outside the panels, where it can hide no curve."""
    named = {label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    # Entries that would run off the figure take a second row.
    is_long = sum(0.065 * len(label) + 0.55 for label in named) > figure.get_figwidth()
    columns, pad = (-(-len(named) // 2), 0.0) if is_long else (len(named), 0.5)
    legend = figure.legend(
        named.values(), named.keys(), loc="lower center", ncols=columns, frameon=False, fontsize=9, borderaxespad=pad
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def drawable(name: str, longest: int = 24) -> str:
    """A user's name, cut short, with a box for each letter that the font lacks. Draw it with `parse_math` off."""
    font = get_font(findfont("DejaVu Sans"))
    name = name if len(name) <= longest else name[: longest - 1] + "…"
    return "".join(letter if font.get_char_index(ord(letter)) else "□" for letter in name)


def render(figure: Figure, kind: str = "png", dpi: int = 130) -> bytes:
    """The bytes of a PNG or SVG, the same from run to run."""
    with default_style():
        if kind == "png":
            figure.set_dpi(dpi)
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            return png_of(np.asarray(canvas.buffer_rgba()), dpi)
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, dpi=dpi, metadata={"Date": None})
    return buffer.getvalue()
