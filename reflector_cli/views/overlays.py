"""What lies over a map or a cut: the borders in the coverage's file, and the goals. Points are complex."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.beam import Beam
from reflector_cli.antenna.goals.goal import Goal, Margin
from reflector_cli.antenna.goals.regions import Places
from reflector_cli.antenna.goals.tables import MapTable
from reflector_cli.formats.regions.store import unpack
from reflector_cli.views.canvas import drawable

# Takes points to a map's own coordinates; NaN where the map cannot show them.
Projection = Callable[[Array], Array]

GAP = complex(np.nan, np.nan)
# This colour is unlike any of viridis, and unlike the coverage's red.
_GOAL = "#ff3df5"
_NAME_BOX = {"boxstyle": "square,pad=0.15", "facecolor": "white", "alpha": 0.9, "edgecolor": _GOAL, "linewidth": 0.6}


def draw_coverage(axes: Axes, rings: Sequence[Array]) -> None:
    for index, ring in enumerate(rings):
        style = "-" if len(ring) > 1 else "+"
        axes.plot(ring.real, ring.imag, style, color="red", linewidth=1.2, label=None if index else "coverage")


def draw_borders(axes: Axes, beam: Beam, project: Projection) -> None:
    """`project` takes the coverage's own coordinates."""
    if beam.tables.map is None:
        return
    table = beam.tables.map
    places = _borders(table.packed.astype(np.uint8).tobytes(), table.is_whole)
    if len(places):
        seen = np.isfinite(places) & beam.shape.sees(np.nan_to_num(places))
        line = np.full(places.shape, GAP)
        line[seen] = project(places[seen])
        axes.plot(line.real, line.imag, color="0.85", alpha=0.7, linewidth=0.5, gid="borders")


@lru_cache(maxsize=1)
def _borders(packed: bytes, is_whole: bool) -> Array:
    """As one line with gaps. A file of one polygon holds nothing but the coverage."""
    features = unpack(MapTable(np.frombuffer(packed, np.uint8), is_whole)).features
    shapes = [rings for one in features for rings in (*one.polygons, *([line] for line in one.lines))]
    lines = [line @ [1, 1j] for rings in shapes for line in rings if len(line) > 1]
    return joined(map(_dense, lines)) if len(shapes) > 1 else np.zeros(0, complex)


def _dense(line: Array) -> Array:
    """An edge that is straight on the ground is curved from orbit, so it is divided into steps of about a degree."""
    steps = np.append(0, np.cumsum(np.clip(np.abs(np.diff(line)).round(), 1, 30)))
    return np.interp(np.arange(steps[-1] + 1), steps, line)


def joined(lines: Iterable[Array]) -> Array:
    """As one line, with gaps between them."""
    return np.concatenate([np.zeros(0, complex), *(np.append(line, GAP) for line in lines)])


def draw_goals(
    axes: Axes,
    goals: Sequence[Goal],
    margins: Sequence[Margin],
    frequency_ghz: float,
    project: Projection,
    spacing_deg: float,
) -> None:
    """Each goal's region, and its worst point if that is at this frequency. `project` takes view angles."""
    for goal in goals:
        region = goal.region(frequency_ghz)
        if isinstance(region, Places):
            places = project(region.view_deg)
            axes.plot(places.real, places.imag, "o", color=_GOAL, mec="black", mew=0.5, ms=4.5, label="goal's stations")
        if rings := [project(ring) for ring in region.edges(spacing_deg) if len(ring) > 1]:
            # Dashed, so that the coverage's outline shows through where it is the region too.
            line = joined(rings)
            axes.plot(line.real, line.imag, color=_GOAL, linewidth=1.3, dashes=(3, 1), label="goal's region")
    names = {goal.name for goal in goals}
    for margin in margins:
        if margin.name in names and margin.frequency_ghz == frequency_ghz:
            mark_worst(axes, margin, complex(project(np.array([complex(*margin.view_deg)]))[0]))


def mark_worst(axes: Axes, margin: Margin, at: complex) -> None:
    across, up = axes.transLimits.transform((at.real, at.imag))
    if not (0 <= across <= 1 and 0 <= up <= 1):
        return
    style = {"color": "white", "markeredgecolor": "black", "markersize": 8, "zorder": 7, "clip_on": False}
    axes.plot(at.real, at.imag, "X", label="worst point", **style)  # type: ignore[arg-type]
    axes.annotate(
        f"{drawable(margin.name)}: margin " + f"{margin.margin_db:+.2f} dB".replace("-", "−"),
        (at.real, at.imag),
        (-14 if across > 0.5 else 14, -20 if up > 0.12 else 20),
        textcoords="offset points",
        ha="right" if across > 0.5 else "left",
        va="center",
        fontsize=8,
        bbox=_NAME_BOX,
        arrowprops={"arrowstyle": "-", "color": _GOAL, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 4},
        zorder=6,
        parse_math=False,
    )


def limit_dbi(goal: Goal, frequency_ghz: float, view_deg: Array, coverage_dbi: float = 0.0) -> Array:
    """The co-polar level that would just meet a goal that limits it; NaN outside the goal's region."""
    limit = -goal.margins_db(view_deg, np.zeros(2), coverage_dbi) / goal.demand.co_polar_sense
    return np.where(goal.region(frequency_ghz).covers(view_deg), limit, np.nan)


def draw_limit(axes: Axes, goal: Goal, theta_deg: Array, levels_dbi: Array, index: int = 0) -> None:
    # matplotlib drops a label that starts with an underscore, so the name never comes first.
    label, style = f"limit of goal {drawable(goal.name)}", ("-", "-.", ":")[index % 3]
    axes.plot(theta_deg, levels_dbi, style, color=_GOAL, linewidth=1.3, label=label, zorder=2.2)
