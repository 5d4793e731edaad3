"""What lies over a map or a cut: the borders in the coverage's file, and the goals. Points are complex."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from reflector_cli.design.beam import Beam
from reflector_cli.formats.csv_text import listed
from reflector_cli.formats.regions.store import unpack
from reflector_cli.numerics.arrays import Array, xy_pairs
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.demand import NO_LIMIT_DB
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.requirements.goals.regions import Outside, Places
from reflector_cli.requirements.target import Target
from reflector_cli.spec.tables import MapTable
from reflector_cli.views.plots.canvas import RoundTicks, drawable
from reflector_cli.views.plots.labels import label_point
from reflector_cli.views.words.phrases import margin_text

# Takes points to a map's own coordinates; NaN where the map cannot show them.
Projection = Callable[[Array], Array]

GAP = complex(np.nan, np.nan)
# This colour is unlike any of viridis, and unlike the coverage's red.
GOAL_COLOUR = "#ff3df5"
_MAX_LEFT_OFF = 3  # any more are only counted
_MAX_RINGED = 60  # with more stations, the circles of their pointing error would hide the beam


def draw_coverage(axes: Axes, rings: Sequence[Array]) -> None:
    for ring in rings:
        axes.plot(ring.real, ring.imag, "-" if len(ring) > 1 else "+", color="red", linewidth=1.2, label="coverage")


def draw_borders(axes: Axes, beam: Beam, project: Projection) -> None:
    """`project` takes the coverage's own coordinates."""
    if beam.tables.map is None or not len(places := _borders(beam.tables.map)):
        return
    seen = np.isfinite(places) & beam.shape.sees(np.nan_to_num(places))
    line = np.full(places.shape, GAP)
    line[seen] = project(places[seen])
    # A dark edge keeps a white line visible on the lightest colours too.
    edged = [withStroke(linewidth=1.3, foreground="0.25", alpha=0.5)]
    axes.plot(line.real, line.imag, color="white", linewidth=0.6, path_effects=edged, gid="borders", label="borders")


def _borders(table: MapTable) -> Array:
    """As one line with gaps. A file of one polygon holds nothing but the coverage."""
    features = unpack(table).features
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
    """Each goal's region, and its worst point if that is at this frequency. `project` takes view angles.

    A line on the map names whatever is off it.
    """
    left_off = []
    for goal in goals:
        region = goal.region(frequency_ghz)
        is_shown = _is_inside(axes, project(landmarks_of(region)))
        if is_shown.any() or not isinstance(region, Places):
            draw_region(axes, region, project, spacing_deg)
        if not is_shown.all():
            left_off.append(f"{'part of ' * bool(is_shown.any())}goal {drawable(goal.name, 16)}")
    names = {goal.name for goal in goals}
    shown = [margin for margin in margins if margin.name in names and margin.frequency_ghz == frequency_ghz]
    places = [complex(project(np.array([complex(*margin.view_deg)]))[0]) for margin in shown]
    for margin, at in zip(shown, places, strict=True):
        mark_worst(axes, margin, at, places)
        if not _is_inside(axes, np.array([at]))[0]:
            left_off.append(f"worst point of {drawable(margin.name, 16)}")
    if left_off:
        text = "\n".join(["Off this map:", listed(left_off[:_MAX_LEFT_OFF], len(left_off)).replace(", ", ",\n")])
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}
        axes.text(0.02, 0.02, text, transform=axes.transAxes, va="bottom", size=8, bbox=box, parse_math=False, zorder=6)


def landmarks_of(region: Region) -> Array:
    """The view angles that a map must hold to show a region. Of one that reaches round the sphere, its inner edge."""
    return (region.inner if isinstance(region, Outside) else region).outline(np.inf)


def _is_inside(axes: Axes, places: Array) -> Array:
    shares = (axes.transScale + axes.transLimits).transform(xy_pairs(places))
    return (np.abs(shares - 0.5) <= 0.5 + 1e-6).all(axis=1)


def draw_region(axes: Axes, region: Region, project: Projection, spacing_deg: float) -> None:
    if isinstance(region, Places):
        places = project(region.view_deg)
        # Together they cover about the same small part of the map, however many there are.
        size = float(np.clip(30 / np.sqrt(len(places)), 0.5, 4.5))
        style = {"color": GOAL_COLOUR, "mec": "black", "mew": 0.5 if size > 3 else 0, "ms": size}
        axes.plot(places.real, places.imag, "o", label="goal's stations", **style)  # type: ignore[arg-type]
        if len(places) > _MAX_RINGED:
            return
    if rings := [project(ring) for ring in region.edges(spacing_deg) if len(ring) > 1]:
        # Dashed, so that the coverage's outline shows through where it is the region too.
        line = joined(rings)
        axes.plot(line.real, line.imag, color=GOAL_COLOUR, linewidth=1.3, dashes=(3, 1), label="goal's region")


def mark_worst(axes: Axes, margin: Margin, at: complex, others: Sequence[complex] = ()) -> None:
    """`others` are the panel's other worst points, which the label must not hide."""
    if not _is_inside(axes, np.array([at]))[0]:
        return
    style = {"color": "white", "markeredgecolor": "black", "markersize": 8, "zorder": 7, "clip_on": False}
    axes.plot(at.real, at.imag, "X", label="worst point", **style)  # type: ignore[arg-type]
    text = f"{drawable(margin.name)}: margin " + f"{margin_text(margin)} dB".replace("-", "−")
    label_point(axes, text, at, GOAL_COLOUR, [one for one in others if np.isfinite(one)])


def heading(beam: Beam, frequency_ghz: float) -> str:
    """For a picture: the frequency, with the beam's name and co-polar sense if the spec has several."""
    sense = f" ({beam.polarizations[0]})" if len(beam.spec.feed.polarizations) > 1 else ""
    return (f"beam {drawable(beam.name, 12)}, " if beam.is_one_of_several else "") + f"{frequency_ghz:g} GHz{sense}"


def margins_of(beam: Beam, margins: Sequence[Margin]) -> list[Margin]:
    """Those that were judged in this beam and polarisation, and have a place in its pattern."""
    return [one for one in margins if one.at_deg and (one.beam, one.polarization) == (beam.name, beam.polarizations[0])]


def mask_limits_dbi(goal: Goal, frequency_ghz: float, view_deg: Array, peak_dbi: float) -> Array:
    """A mask's co-polar and cross-polar limits (..., 2); NaN where it has none."""
    limits = goal.limit_db(view_deg, frequency_ghz)
    is_limited = goal.region(frequency_ghz).covers(view_deg)[..., None] & (limits < NO_LIMIT_DB)
    return np.where(is_limited, limits + (peak_dbi if goal.demand.reference else 0), np.nan)


def draw_limit(axes: Axes, goal: Goal, theta_deg: Array, levels_dbi: Array, index: int = 0) -> None:
    # matplotlib drops a label that starts with an underscore, so the name never comes first.
    label, style = f"limit of goal {drawable(goal.name)}{goal.demand.variant}", ("-", "-.", ":")[index % 3]
    axes.plot(theta_deg, levels_dbi, style, color=GOAL_COLOUR, linewidth=1.3, label=label, zorder=2.2)


def draw_mask(axes: Axes, goal: Goal, theta_deg: Array, limits_dbi: Array, index: int = 0) -> None:
    """The cross-polar limit is drawn only if it differs from the co-polar one."""
    co, cross = limits_dbi.T
    draw_limit(axes, goal, theta_deg, co, index)
    if np.isfinite(cross).any() and not np.array_equal(co, cross, equal_nan=True):
        label = f"cross-polar limit of goal {drawable(goal.name)}"
        axes.plot(theta_deg, cross, color="black", linewidth=1.1, label=label, zorder=2.2)


def show_elevation(axes: Axes, target: Target, to_x_deg: Callable[[Array], Array]) -> None:
    """Labels the horizontal axis with it, if the target has a horizon. `to_x_deg` is linear, and gives view angles."""
    ends = np.array(axes.get_xlim())
    if (elevations := target.elevation_deg(to_x_deg(ends))) is None:
        return
    ticks, order = RoundTicks(7).tick_values(elevations.min(), elevations.max()), np.argsort(elevations)
    labels = [f"{tick:zg}".replace("-", "−") for tick in ticks]
    axes.set_xticks(np.interp(ticks, elevations[order], ends[order]), labels)
    axes.set(xlabel="elevation (°)", xlim=ends[order])
