"""The antenna, with its feed and some rays: in section, and in three dimensions."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from reflector_cli.design.result import Result
from reflector_cli.hardware.feeds.clearance import wall_points_m
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.obstacles import DiscMirror, Strut
from reflector_cli.numerics.arrays import Array, dot, full_turn, length, unit
from reflector_cli.solvers.rays.passing import meets_hull
from reflector_cli.solvers.rays.rays import onward, trim_subreflector
from reflector_cli.study.study import study_of
from reflector_cli.views.plots.canvas import BLUE, GREEN, ORANGE, VERMILION, panels, with_legend
from reflector_cli.views.plots.horn_plot import draw_horn, horn_outside, metal_horns, shroud_points_m
from reflector_cli.views.plots.shadow_plot import strut_outline

# Toward the eye, in the beam's frame: in front of the dish, to one side and a little above.
_EYE = unit(np.array([0.3, -0.8, 0.6]))
_METALS = "#dfe4ea", "#d9b8cf"
_STRUT, _PALE_STRUT, _BODY = "#7a6a53", "#d6cfc4", "#f0b48a"
_SHROUD, _LINING, _SIDES = "#44546a", "#a9c4a0", 24
# A shaped dual sends rays to the very edge of its hole and of its shadow. Within this share of an edge, a ray passes.
_GRAZING = 0.98


class _Piece(NamedTuple):
    """A facet with corners (k, 3), or a short line if it has only two."""

    corners: Array
    face: ColorType
    edge: ColorType
    width: float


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


def drawn_paths(result: Result, rho: Array, phi: Array) -> Array:
    """`ray_paths`, each cut short at the hole, a feed's body or the subreflector. Its later corners are NaN."""
    paths, mirrors = ray_paths(result, rho, phi), result.antenna.mirrors
    found, last = study_of(result).obstacles(result.beam), len(mirrors)
    paths[np.abs(mirrors[-1].locate(paths[:, last])) < _GRAZING * mirrors[-1].hole, -1] = np.nan
    for leg in range(1, last + 1):
        in_the_way: list[Mirror] = [body.disc for body in found.bodies]
        in_the_way += [mirrors[0]] if found.has_subreflector and leg == last else []
        for metal in in_the_way:
            live = np.flatnonzero(np.isfinite(paths[:, leg + 1, 0]))
            starts, legs = paths[live, leg], paths[live, leg + 1] - paths[live, leg]
            near = meets_hull(metal, starts, unit(legs))
            if not near.any():
                continue
            live, starts, legs = live[near], starts[near], legs[near]
            hits = metal.meet(starts, unit(legs)).position_m
            share = dot(hits - starts, legs) / dot(legs, legs)
            stops = (share > 0) & (share < 1) & (np.abs(metal.locate(hits)) < _GRAZING)
            paths[live[stops], leg + 1], paths[live[stops], leg + 2 :] = hits[stops], np.nan
    return paths


def _bodies(result: Result) -> list[DiscMirror]:
    """Those whose size the spec gives, and any other that is in the beam's way. A horn of metal is drawn as itself."""
    horns = result.design.cluster.horns
    every, is_disc = horns.bodies(result.beam), [not feed.metal for feed in horns.feeds]
    given = [every.disc(int(index)) for index in np.flatnonzero(every.is_given & (every.radii_m > 0) & is_disc)]
    return given + [body.disc for body in study_of(result).obstacles(result.beam).bodies if body.size != "given"]


def _feeds_m(result: Result) -> Array:
    """The position (n, 3) of every feed. Rays are drawn only for the first beam."""
    return np.array([feed.position_m for feed in result.design.cluster.horns.feeds])


def _legs(result: Result) -> list[tuple[str, str]]:
    """The colour and name of each leg of a ray."""
    return [(ORANGE, "feed's rays"), *((GREEN, "between") for _ in result.antenna.mirrors[1:]), (BLUE, "reflected")]


def geometry_figure(result: Result) -> Figure:
    figure, ((axes,),) = panels(1, 1, 7, 5)
    draw_geometry(axes, result)
    return with_legend(figure)


def draw_geometry(axes: Axes, result: Result) -> None:
    """The section through the xz-plane. Struts, and rays that leave that plane, are projected onto it."""
    sides = np.array([0, np.pi])
    paths = drawn_paths(result, np.linspace(0, 1, 6), sides)
    for leg, (colour, name) in enumerate(_legs(result)):
        x, _, z = _apart(paths[:, leg : leg + 2]).T
        axes.plot(x, z, color=colour, linewidth=0.7, label=name)
    for mirror, name in zip(result.antenna.mirrors, result.antenna.geometry.labels, strict=True):
        x, _, z = _apart(mirror.on(np.linspace(mirror.hole, 1, 60), sides).position_m.swapaxes(0, 1)).T
        axes.plot(x, z, color="black" if mirror is result.antenna.mirrors[-1] else "0.45", linewidth=2.5, label=name)
    for strut in study_of(result).obstacles(result.beam).struts:
        # One that is out of the plane seems to end in the air, so it is pale.
        is_cut = max(abs(strut.foot_m[1]), abs(strut.top_m[1])) < strut.radius_m
        colour, name = (_STRUT, "struts") if is_cut else (_PALE_STRUT, "struts, projected")
        axes.fill(
            *strut_outline(strut, np.eye(3)[:, ::2]).T, color=colour, linewidth=0.5, label=name, zorder=1 + is_cut / 2
        )
    for body in _bodies(result):
        x, _, z = body.on(np.ones(1), sides).position_m[0].T
        axes.plot(x, z, color=VERMILION, linewidth=2.5, solid_capstyle="butt", label="feed's body")
    for feed in metal_horns(result):
        across = unit(np.cross([0, 1, 0], feed.frame[2]))
        draw_horn(axes, feed, feed.origin_m[::2], np.array([across, feed.frame[2]])[:, ::2], VERMILION, label="horn")
    if walls := shroud_points_m(result, sides):
        x, _, z = _apart(walls[0].swapaxes(0, 1)).T
        axes.plot(x, z, color=_SHROUD, linewidth=2.5, solid_capstyle="butt", label="shroud")
        for side in range(len(sides) if walls[1:] else 0):
            axes.fill(*np.r_[walls[0][:, side], walls[1][::-1, side]].T[::2], color=_LINING, label="absorber")
    axes.plot(*_feeds_m(result).T[::2], "o", color=VERMILION, markersize=3 if metal_horns(result) else 6, label="feed")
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
    pieces, bodies = [], _bodies(result)
    for mirror, name in zip(result.antenna.mirrors, result.antenna.geometry.labels, strict=True):
        metal = _METALS[mirror is not result.antenna.mirrors[-1]]
        pieces += _facets(mirror, metal, camera[2])
        axes.fill([], [], facecolor=metal, edgecolor="black", label=name)
    for body in bodies:
        pieces += _facets(body, _BODY, camera[2])
        axes.fill([], [], facecolor=_BODY, edgecolor="black", label="feed's body")
    for feed in metal_horns(result):
        pieces += _turned(wall_points_m(feed, horn_outside(feed), _SIDES), _BODY, camera[2])
        axes.fill([], [], facecolor=_BODY, edgecolor="black", label="horn")
    walls = shroud_points_m(result, full_turn(60))
    for ends, colour, name in zip(walls, (_METALS[0], _LINING), ("shroud", "absorber"), strict=False):
        # It is pale, so that the feed and the rays show through it.
        pieces += _turned(np.linspace(ends[0], ends[1], 5), colour, camera[2], 0.3)
        axes.fill([], [], facecolor=colour, alpha=0.5, edgecolor="black", label=name)
    for strut in study_of(result).obstacles(result.beam).struts:
        pieces += _rod(strut, camera[2])
        axes.fill([], [], color=_STRUT, label="struts")
    # A smooth centre has one ray, but a tip sends one along each radial.
    paths = drawn_paths(result, np.array([0.0, 1.0]), full_turn(12))[0 if result.antenna.mirrors[0].has_tip else 11 :]
    for leg, (colour, name) in enumerate(_legs(result)):
        pieces += _strokes(np.linspace(paths[:, leg], paths[:, leg + 1], 17, axis=1), colour, 0.8)
        axes.plot([], [], color=colour, label=name)

    # A line that lies on a surface is painted after it.
    lift = 0.04 * np.ptp(result.antenna.mirrors[0].rim_m(36), axis=0).max()
    pieces.sort(key=lambda piece: (piece.corners @ camera[2]).mean() + lift * (len(piece.corners) == 2))
    corners, faces, edges, widths = zip(*pieces, strict=True)
    shapes = [one @ camera[:2].T for one in corners]
    axes.add_collection(PolyCollection(shapes, closed=False, facecolors=faces, edgecolors=edges, linewidths=widths))
    # A smaller mark leaves a body visible.
    axes.plot(
        *camera[:2] @ _feeds_m(result).T,
        "o",
        color=VERMILION,
        markersize=4 if bodies or metal_horns(result) else 8,
        label="feed",
    )
    _draw_frame(axes, camera @ result.antenna.beam_frame.T, np.concatenate(shapes))
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    return with_legend(figure)


def _facets(mirror: Mirror, colour: str, eye: Array) -> list[_Piece]:
    """The surface, shaded by its slant to the eye, and its edges."""
    phi = np.append(np.union1d(full_turn(60), mirror.corners % (2 * np.pi)), 2 * np.pi)
    points = mirror.on(np.linspace(mirror.hole, 1, 11), phi)
    quads = _quads(at := points.position_m)
    slant = np.abs(unit(points.normal[:-1, :-1] + points.normal[1:, 1:]) @ eye).reshape(-1, 1)
    faces = (0.5 + 0.5 * slant) * to_rgb(colour)
    facets = [_Piece(quad, face, 0.92 * face, 0.5) for quad, face in zip(quads, faces, strict=True)]
    return facets + _strokes(at[[0, -1] if mirror.hole else [-1]], "black", 1.2)


def _turned(rings: Array, colour: str, eye: Array, alpha: float = 1.0) -> list[_Piece]:
    """The surface through rings (n, m, 3), and its two ends."""
    at = np.concatenate([rings, rings[:, :1]], axis=1)
    quads = _quads(at)
    slant = np.abs(unit(np.cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1])) @ eye)[:, None]
    faces = np.column_stack([(0.5 + 0.5 * slant) * to_rgb(colour), np.full(len(quads), alpha)])
    facets = [_Piece(quad, face, face, 0.5 * (alpha == 1)) for quad, face in zip(quads, faces, strict=True)]
    return facets + _strokes(at[[0, -1]], "0.2", 0.6)


def _quads(at: Array) -> Array:
    return np.stack([at[:-1, :-1], at[1:, :-1], at[1:, 1:], at[:-1, 1:]], axis=2).reshape(-1, 4, 3)


def _rod(strut: Strut, eye: Array) -> list[_Piece]:
    """Short lengths of a strip that faces the eye."""
    along = np.linspace(strut.foot_m, strut.top_m, 25)
    aside = np.cross(strut.top_m - strut.foot_m, eye)
    aside *= strut.radius_m / max(float(length(aside)), 1e-12)
    quads = np.stack([along[:-1] - aside, along[1:] - aside, along[1:] + aside, along[:-1] + aside], axis=1)
    return [_Piece(quad, _STRUT, _STRUT, 0.6) for quad in quads]


def _strokes(lines: Array, colour: str, width: float) -> list[_Piece]:
    """The segments of lines (n, k, 3), without those that are NaN."""
    segments = np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 3)
    return [_Piece(one, "none", colour, width) for one in segments if np.isfinite(one).all()]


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
