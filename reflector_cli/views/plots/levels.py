"""Filled contours, with labelled lines and a colour bar."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from reflector_cli.numerics.arrays import Array
from reflector_cli.views.plots.canvas import RoundTicks
from reflector_cli.views.plots.panel import PanelAxes

_LABEL_BOX = {"boxstyle": "square,pad=0.1", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
# As fractions of the panel: the smallest loop that a label would not hide, and the room that a label needs.
_SMALLEST, _ROOM = 0.1, 0.06
BAR_SHARE = 0.04  # a colour bar's width, as a fraction of its panel's


def draw_levels(
    axes: Axes,
    x: Array,
    y: Array,
    levels_dbi: Array,
    floor: float,
    top: float,
    free_top: bool,
    label: str = "directivity (dBi)",
) -> None:
    """Fill the panel with `levels_dbi` (y, x). Unless `free_top`, the bar says that levels may lie above it."""
    steps = np.asarray(MaxNLocator(22, steps=[1, 2, 5, 10]).tick_values(floor, top))
    slack = 1e-6 * (top - floor)
    inner = steps[(steps > floor + slack) & (steps < top - slack)]
    extend = "min" if free_top else "both"
    filled = axes.contourf(x, y, levels_dbi, [floor, *inner, top], cmap="viridis", extend=extend)
    colour_bar(axes, filled, label)
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    # Counted from the top, since the highest lines are the ones that describe the beam.
    lines = inner[(inner > levels_dbi.min()) & (inner < levels_dbi.max())][::-3][::-1]
    if len(lines):
        _label(axes, axes.contour(x, y, levels_dbi, lines, colors="black", linewidths=0.5, linestyles="solid"))


def colour_bar(axes: Axes, filled: ContourSet, label: str) -> None:
    """An inset, so that it keeps the height of a panel that shrinks to its aspect."""
    figure = axes.figure.figure
    bar = axes.inset_axes(
        (1, 0, BAR_SHARE, 1), transform=offset_copy(axes.transAxes, figure, x=0.1), axes_class=PanelAxes
    )
    figure.colorbar(filled, bar, ticks=RoundTicks(6), spacing="proportional", label=label)
    # As for the panels, no text is measured to place another.
    bar.xaxis.set_visible(False)
    bar.yaxis.set_label_coords(1, 0.5, offset_copy(bar.transAxes, figure, x=0.52))


def _label(axes: Axes, lines: ContourSet) -> None:
    """A label on each level's longest line, clear of the others. `clabel` crowds every sidelobe, and is slow."""
    taken: list[complex] = []
    for level, path in reversed(list(zip(lines.levels, lines.get_paths(), strict=True))):
        pieces = [np.asarray(piece) for piece in path.to_polygons(closed_only=False)]
        if not pieces:
            continue
        longest = max(pieces, key=len)
        places = axes.transLimits.transform(longest) @ np.array([1, 1j])
        from_frame = 0.5 - np.maximum(np.abs(places.real - 0.5), np.abs(places.imag - 0.5))
        room = np.min([1.5 * from_frame, *(np.abs(places - other) for other in taken)], axis=0)
        best = int(room.argmax())
        if room[best] > _ROOM and max(np.ptp(places.real), np.ptp(places.imag)) > _SMALLEST:
            taken.append(places[best])
            text = f"{round(level, 6):zg}".replace("-", "−")
            x, y = longest[best]
            axes.text(x, y, text, fontsize=8, ha="center", va="center", bbox=_LABEL_BOX, zorder=4)
