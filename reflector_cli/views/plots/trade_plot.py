"""The designs that a search tried: its figure against each varied number, against the goals, and in order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from reflector_cli.numerics.arrays import Array
from reflector_cli.views.plots.canvas import BLUE, ORANGE, VERMILION, drawable, panels, with_legend

_COLUMNS = 3
_FLOOR = 0.03  # where marks without a place on the scale stand, as a fraction of the panel's height


@dataclass(frozen=True)
class Trade:
    """`values` is (designs, numbers). `figures` and the least `margins_db` are (designs,), and NaN for a bad point.

    With no goals, the margins are infinite. `sign` is −1 if a lower figure is better. `best` and `start` are indices.
    """

    bounds: dict[str, tuple[float, float]]
    values: Array
    label: str
    sign: int
    figures: Array
    margins_db: Array
    best: int
    start: int | None

    @property
    def has_goals(self) -> bool:
        return bool(np.isfinite(self.margins_db).any())


def trade_figure(trade: Trade) -> Figure:
    count = len(trade.bounds) + 1 + trade.has_goals
    columns = 2 if count in (2, 4) else _COLUMNS
    figure, rows = panels(-(-count // columns), columns, 4.2, 3.2)
    every = [axes for row in rows for axes in row]
    for axes in every[count:]:
        axes.remove()
    for axes, (name, (low, high)), values in zip(every, trade.bounds.items(), trade.values.T, strict=False):
        for end in (low, high):
            axes.axvline(end, color="grey", linestyle=":", label="bounds")
        _draw(axes, trade, values, name)
        axes.set_title(f"best at {values[trade.best]:g}")
    if trade.has_goals:
        axes = every[count - 2]
        axes.axvline(0, color="black", linewidth=0.8)
        _draw(axes, trade, trade.margins_db, "least margin of the goals (dB)")
        axes.set_title(f"margin of the best {trade.margins_db[trade.best]:+.2f} dB")
    axes = every[count - 1]
    _draw(axes, trade, np.arange(len(trade.figures)) + 1.0, "design, in the order tried")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_title(f"figure of the best {trade.figures[trade.best]:.5g}")
    return with_legend(figure)


def _draw(axes: Axes, trade: Trade, across: Array, name: str) -> None:
    """Every design's figure against `across`. One that is off the scale stands at its end."""
    low, high = _scale(trade)
    figures, is_off = trade.figures.clip(low, high), (trade.figures < low) | (trade.figures > high)

    def mark(chosen: Array | int, marker: str, label: str, size: float, **style: Any) -> None:
        if np.isfinite(figures[chosen]).any():
            axes.plot(across[chosen], figures[chosen], marker, markersize=size, label=label, **style)

    met = trade.margins_db >= 0, "goals met" if trade.has_goals else "a design", BLUE, "full"
    missed = trade.margins_db < 0, "a goal missed", VERMILION, "none"
    for chosen, label, colour, fill in (met, missed):
        mark(chosen & ~is_off, "o", label, 5, color=colour, fillstyle=fill)
        mark(chosen & is_off, "v" if trade.sign > 0 else "^", "off the scale", 5, color=colour, fillstyle=fill)
    if len(bad := across[np.isnan(figures) & np.isfinite(across)]):
        place = axes.get_xaxis_transform()
        axes.plot(bad, np.full(len(bad), _FLOOR), "x", color="grey", transform=place, label="refused or failed")
    if trade.start is not None:
        mark(trade.start, "s", "the spec's values", 10, color="black", fillstyle="none")
    mark(trade.best, "*", "best", 15, color=ORANGE, markeredgecolor="black")
    pad = 0.09 * (high - low)
    axes.set_ylim(low - pad, high + pad)
    axes.ticklabel_format(useOffset=False)
    axes.set_xlabel(drawable(name, 44), parse_math=False)
    axes.set_ylabel(drawable(trade.label, 32), parse_math=False)
    axes.grid()


def _scale(trade: Trade) -> tuple[float, float]:
    """A few very poor designs must not flatten the rest."""
    levels = trade.sign * trade.figures[np.isfinite(trade.figures)]
    top, best = levels.max(), trade.sign * trade.figures[trade.best]
    poor = min(np.percentile(levels, 15), best)
    bottom = max(levels.min(), poor - 2 * (top - poor))
    least = 1e-3 * max(abs(top), 1e-3)
    low, high = sorted(trade.sign * np.array([min(bottom, top - least), top]))
    return low, high
