"""The designs that a search tried: its figure against each varied number, against the goals, and in order."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from reflector_cli.numerics.arrays import Array
from reflector_cli.views.plots.canvas import BLUE, ORANGE, VERMILION, drawable, legend_below, panels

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


def trade_figure(trade: Trade) -> Figure:
    has_goals = bool(np.isfinite(trade.margins_db).any())
    count = len(trade.bounds) + 1 + has_goals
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
    if has_goals:
        axes = every[count - 2]
        axes.axvline(0, color="black", linewidth=0.8)
        _draw(axes, trade, trade.margins_db, "least margin of the goals (dB)")
        axes.set_title(f"margin of the best {trade.margins_db[trade.best]:+.2f} dB")
    axes = every[count - 1]
    _draw(axes, trade, np.arange(len(trade.figures)) + 1.0, "design, in the order tried")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_title(f"figure of the best {trade.figures[trade.best]:.5g}")
    legend_below(figure, *every[:count])
    return figure


def _draw(axes: Axes, trade: Trade, across: Array, name: str) -> None:
    low, high = _scale(trade)
    figures, is_met = trade.figures.clip(low, high), trade.margins_db >= 0
    is_off = (trade.figures < low) | (trade.figures > high)
    met_label = "goals met" if np.isfinite(trade.margins_db).any() else "a design"
    for chosen, colour, label in ((is_met, BLUE, met_label), (trade.margins_db < 0, VERMILION, "a goal missed")):
        face = colour if chosen is is_met else "none"
        for part, marker, text in (
            (chosen & ~is_off, "o", label),
            (chosen & is_off, "v" if trade.sign > 0 else "^", "off the scale"),
        ):
            if part.any():
                axes.plot(
                    across[part], figures[part], marker, color=colour, markerfacecolor=face, markersize=5, label=text
                )
    if (is_bad := np.isnan(figures) & np.isfinite(across)).any():
        place = axes.get_xaxis_transform()
        axes.plot(
            across[is_bad], np.full(is_bad.sum(), _FLOOR), "x", color="grey", transform=place, label="refused or failed"
        )
    if trade.start is not None and np.isfinite(figures[trade.start]):
        style = {"color": "black", "markerfacecolor": "none", "markersize": 10}
        axes.plot(across[trade.start], figures[trade.start], "s", label="the spec's values", **style)  # type: ignore[arg-type]
    axes.plot(
        across[trade.best], figures[trade.best], "*", color=ORANGE, markeredgecolor="black", markersize=15, label="best"
    )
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
