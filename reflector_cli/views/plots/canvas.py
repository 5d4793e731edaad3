"""What all the plots share: figures that need no display, colours, and saving."""

import io
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from reflector_cli.numerics.arrays import Array
from reflector_cli.views.plots.panel import PanelAxes, StampRenderer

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
    "legend.loc": "lower center",
    "legend.frameon": False,
    "legend.borderaxespad": 0,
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
    """Panels that are each `width` × `height` inches. A row has room for `bars` colour bars: one, or one for each."""
    figure = _Figure(figsize=(width * columns + _BAR * bars, height * rows + _LEGEND * legend))
    FigureCanvasAgg(figure)  # or else each text that is measured makes a renderer of its own
    set_margins(figure, _LEFT, _RIGHT + _BAR * (bars > 0), _BELOW + _LEGEND * legend, _ABOVE)
    between = _LEFT + _RIGHT + _BAR * (bars > 1)
    figure.subplots_adjust(wspace=between / (width - _LEFT - _RIGHT), hspace=height / (height - _ABOVE - _BELOW) - 1)
    grid = figure.subplots(rows, columns, squeeze=False, subplot_kw={"axes_class": PanelAxes})
    for axes in grid.flat:
        place_axis_labels(axes, below=0.3, left=0.55)
        axes.xaxis.set_major_locator(RoundTicks(7))
        axes.yaxis.set_major_locator(RoundTicks(7))
    return figure, grid.tolist()


def set_margins(figure: Figure, left: float, right: float, below: float, above: float) -> None:
    """In inches."""
    width, height = figure.get_size_inches()
    figure.subplots_adjust(left / width, below / height, 1 - right / width, 1 - above / height)


def place_axis_labels(axes: Axes, below: float, left: float) -> None:
    """In inches from the panel."""
    axes.xaxis.set_label_coords(0.5, 0, offset_copy(axes.transAxes, axes.figure.figure, y=-below))
    axes.yaxis.set_label_coords(0, 0.5, offset_copy(axes.transAxes, axes.figure.figure, x=-left))


def share_y(grid: list[list[Axes]]) -> None:
    """For rows that are each on one vertical scale, which only their first panel need name."""
    for axes in (axes for row in grid for axes in row[1:]):
        axes.set_ylabel("")
        axes.tick_params(labelleft=False)


def with_legend(figure: Figure, *panels: Axes) -> Figure:
    """Of `panels`, or else of them all. It is below them, where it can hide no curve."""
    fit_legend(figure, legend_entries(*panels or figure.axes), 2, fontsize=9)
    return figure


def legend_entries(*panels: Axes) -> dict[str, Artist]:
    """One for each label, however many lines have it."""
    return {label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}


def fit_legend(figure: Figure, named: Mapping[str, Artist], most_rows: int, **style: Any) -> int:
    """In as few rows as the figure's width allows. Returns their number, or 0 if even `most_rows` are too wide."""
    for rows in range(1, most_rows + 1):
        figure.legends.clear()
        legend = figure.legend(named.values(), named.keys(), ncols=math.ceil(len(named) / rows), **style)
        for text in legend.get_texts():
            text.set_parse_math(False)
        if legend.get_window_extent().width <= figure.bbox.width:
            return rows
    return 0


def drawable(name: str, longest: int = 24) -> str:
    """A user's name, cut short, with a box for each letter that the font lacks. Draw it with `parse_math` off."""
    font = get_font(findfont("DejaVu Sans"))
    name = name if len(name) <= longest else name[: longest - 1] + "…"
    return "".join(letter if font.get_char_index(ord(letter)) else "□" for letter in name)


def render(figure: Figure, kind: str = "png", dpi: int = 130, comment: str | None = None) -> bytes:
    """The bytes of a PNG or SVG, the same from run to run. A PNG's `comment` comes straight after its header."""
    if kind == "png":
        return png_of(pixels_of(figure, dpi), dpi, comment)
    with default_style():
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=dpi, metadata={"Date": None})
    return buffer.getvalue()


def pixels_of(figure: Figure, dpi: int) -> Array:
    """(rows, columns, RGBA)."""
    own_dpi, figure.dpi = figure.dpi, dpi
    try:
        renderer = StampRenderer(*figure.canvas.get_width_height(physical=True), dpi)
        with default_style():
            figure.draw(renderer)
    finally:
        figure.dpi = own_dpi
    return np.asarray(renderer.buffer_rgba())


def png_of(pixels: Array, dpi: int, comment: str | None = None) -> bytes:
    """It releases the interpreter, and reads none of matplotlib's settings."""
    image, texts = Image.frombytes("RGB", pixels.shape[1::-1], pixels.data, "raw", "RGBX"), PngInfo()
    if comment is not None:
        texts.add_text("Comment", comment)
    # Flat colours compress well at a low level, and higher ones are slower.
    image.save(buffer := io.BytesIO(), "png", dpi=(dpi, dpi), pnginfo=texts, compress_level=2)
    return buffer.getvalue()
