"""The antenna, with its feed and some rays: in section, and in three dimensions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from reflector_cli.analysis.rays.rays import onward, trim_subreflector
from reflector_cli.antenna.arrays import Array, full_turn, length, unit
from reflector_cli.antenna.mirrors.mirror import Mirror
from reflector_cli.antenna.result import Result
from reflector_cli.views.canvas import BLUE, GREEN, ORANGE, VERMILION, legend_below, panels

# Toward the eye, in the beam's frame: in front of the dish, to one side and a little above.
_EYE = unit(np.array([0.3, -0.8, 0.6]))
_METALS = "#dfe4ea", "#d9b8cf"

# Outlines (n, k, 3), with their face and edge colours (n, 4) and their line width.
_Pieces = tuple[Array, Array, Array, float]


def ray_paths(result: Result, rho: Array, phi: Array) -> Array:
    """Corners (rays, mirrors + 2, 3) of rays through the first mirror's (ρ, φ): the feed, each hit, and a point beyond.

    A subreflector's rays that miss the main reflector are left out.
    """
    feed, (first, *others) = result.beam.feed.position_m, trim_subreflector(result.antenna.mirrors)
    rays = onward(first.on(rho, phi), others, feed)
    lands = np.abs(result.antenna.mirrors[-1].locate(rays.position_m)) < 1.02
    legs = np.maximum(length(rays.position_m - feed), length(rays.position_m - rays.hits[0].position_m))
    end = rays.position_m + 1.15 * legs[lands].max(initial=0) * rays.reflected
    return np.stack(np.broadcast_arrays(feed, *(hit.position_m for hit in rays.hits), end), axis=-2)[lands]


def _feeds_m(result: Result) -> Array:
    """The position (n, 3) of every feed. Rays are drawn only for the first beam."""
    return np.array([feed.position_m for feed in result.design.cluster.horns.feeds])


def _legs(result: Result) -> list[tuple[str, str]]:
    """The colour and name of each leg of a ray."""
    return [(ORANGE, "feed's rays"), *((GREEN, "between") for _ in result.antenna.mirrors[1:]), (BLUE, "reflected")]


def geometry_figure(result: Result) -> Figure:
    figure, ((axes,),) = panels(1, 1, 7, 5)
    draw_geometry(axes, result)
    legend_below(figure, axes)
    return figure


def draw_geometry(axes: Axes, result: Result) -> None:
    """The section through the xz-plane. Rays that leave that plane are projected onto it."""
    sides = np.array([0, np.pi])
    paths = ray_paths(result, np.linspace(0, 1, 6), sides)
    for leg, (colour, name) in enumerate(_legs(result)):
        x, _, z = _apart(paths[:, leg : leg + 2]).T
        axes.plot(x, z, color=colour, linewidth=0.7, label=name)
    for mirror, name in zip(result.antenna.mirrors, result.antenna.geometry.labels, strict=True):
        x, _, z = _apart(mirror.on(np.linspace(0, 1, 60), sides).position_m.swapaxes(0, 1)).T
        axes.plot(x, z, color="black" if mirror is result.antenna.mirrors[-1] else "0.45", linewidth=2.5, label=name)
    axes.plot(*_feeds_m(result).T[::2], "o", color=VERMILION, label="feed")
    axes.set(xlabel="x (m)", ylabel="z (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid()


def _apart(lines: Array) -> Array:
    """Lines (n, k, 3) as one, with gaps between them."""
    return np.concatenate([lines, np.full_like(lines[:, :1], np.nan)], axis=1).reshape(-1, 3)


def solid_figure(result: Result) -> Figure:
    """A parallel projection with x″ up. Facets and short lengths of ray are painted together, the farthest first."""
    right = unit(np.cross([1, 0, 0], _EYE))
    camera = np.array([right, np.cross(_EYE, right), _EYE]) @ result.antenna.beam_frame
    figure, ((axes,),) = panels(1, 1, 7, 5.2)
    axes.set_position((0.02, 0.08, 0.96, 0.9))
    pieces = []
    for mirror, name in zip(result.antenna.mirrors, result.antenna.geometry.labels, strict=True):
        metal = _METALS[mirror is not result.antenna.mirrors[-1]]
        pieces += _facets(mirror, metal, camera[2])
        axes.fill([], [], facecolor=metal, edgecolor="black", label=name)
    paths = ray_paths(result, np.array([0.0, 1.0]), full_turn(12))[11:]
    for leg, (colour, name) in enumerate(_legs(result)):
        pieces.append(_strokes(np.linspace(paths[:, leg], paths[:, leg + 1], 17, axis=1), colour, 0.8))
        axes.plot([], [], color=colour, label=name)

    flat = [
        (outline, face, edge, width)
        for outlines, faces, edges, width in pieces
        for outline, face, edge in zip(outlines @ camera.T, faces, edges, strict=True)
    ]
    # A line that lies on a surface is painted after it.
    lift = 0.04 * np.ptp(result.antenna.mirrors[0].rim_m(36), axis=0).max()
    flat.sort(key=lambda piece: piece[0][:, 2].mean() + lift * (len(piece[0]) == 2))
    outlines, faces, edges, widths = zip(*flat, strict=True)
    shapes = [outline[:, :2] for outline in outlines]
    axes.add_collection(PolyCollection(shapes, closed=False, facecolors=faces, edgecolors=edges, linewidths=widths))
    axes.plot(*camera[:2] @ _feeds_m(result).T, "o", color=VERMILION, markersize=8, label="feed")
    _draw_frame(axes, camera @ result.antenna.beam_frame.T, np.concatenate(shapes))
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    legend_below(figure, axes)
    return figure


def _facets(mirror: Mirror, colour: str, eye: Array) -> list[_Pieces]:
    """The surface, shaded by its slant to the eye, and its rim."""
    phi = np.append(np.union1d(full_turn(60), mirror.corners % (2 * np.pi)), 2 * np.pi)
    points = mirror.on(np.linspace(0, 1, 11), phi)
    at = points.position_m
    quads = np.stack([at[:-1, :-1], at[1:, :-1], at[1:, 1:], at[:-1, 1:]], axis=2).reshape(-1, 4, 3)
    slant = np.abs(unit(points.normal[:-1, :-1] + points.normal[1:, 1:]) @ eye).reshape(-1, 1)
    faces = np.column_stack([(0.5 + 0.5 * slant) * to_rgb(colour), np.ones(len(quads))])
    return [(quads, faces, faces * [0.92, 0.92, 0.92, 1], 0.5), _strokes(at[-1:], "black", 1.2)]


def _strokes(lines: Array, colour: str, width: float) -> _Pieces:
    """The segments of lines (n, k, 3)."""
    segments = np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 3)
    return segments, np.zeros((len(segments), 4)), np.tile([*to_rgb(colour), 1], (len(segments), 1)), width


def _draw_frame(axes: Axes, camera: Array, drawn: Array) -> None:
    """The beam's axes, of a round length that gives the scale, to the left of all that is `drawn` (n, 2)."""
    size = float(f"{np.ptp(drawn, axis=0).max() / 8:.1g}")
    origin = drawn.min(axis=0) + size * np.array([-1.4, 1])
    for name, arm in zip("xyz", size * camera[:2].T, strict=True):
        axes.plot(*np.transpose([origin, origin + arm]), color="0.3", linewidth=1)
        x, y = origin + arm + 0.2 * size * arm / max(np.hypot(*arm), 1e-9)
        axes.text(x, y, f"{name}″", ha="center", va="center")
    axes.update_datalim([origin - 1.4 * size])
    axes.text(origin[0], origin[1] - 1.4 * size, f"arms of {size:g} m", ha="center", va="center", fontsize=9)
