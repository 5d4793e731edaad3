"""The aperture seen along the beam, with its hole and the shadows of whatever stands in front of it."""

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from reflector_cli.design.result import Result
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.obstacles import Strut
from reflector_cli.numerics.arrays import Array, dot, full_turn, length
from reflector_cli.solvers.rays.rays import onward, trim_subreflector
from reflector_cli.study.study import study_of
from reflector_cli.views.plots.canvas import BLUE, ORANGE, VERMILION, panels, with_legend

# Rays are traced on these rings and radials. They are then interpolated to about one for each pixel round the rim.
_RINGS, _RADIALS, _BETWEEN = 97, 360, 4


def has_shadow(result: Result) -> bool:
    return bool(result.antenna.mirrors[-1].hole or study_of(result).obstacles(result.beam))


def shadow_figure(result: Result) -> Figure:
    antenna, found = result.antenna, study_of(result).obstacles(result.beam)
    main, plane = antenna.mirrors[-1], antenna.beam_frame[:2].T
    figure, ((axes,),) = panels(1, 1, 7, 5.6)
    rim = Polygon(main.rim_m(360) @ plane, facecolor="#dfe4ea", edgecolor="black", label="aperture")
    axes.add_patch(rim)
    # A strut that stands on the rim lies outside the rays to the dish.
    if inner := [one for one in found.struts if np.abs(main.locate(one.foot_m[None]))[0] < 0.999]:
        _draw_strut_shadows(axes, result, inner, rim)
    hole = main.on(np.array([main.hole]), full_turn(180)).position_m[0] @ plane
    if main.hole:
        axes.fill(*hole.T, color="white", linewidth=0)
    for strut in found.struts:
        axes.fill(*strut_outline(strut, plane).T, color=BLUE, linewidth=0.4, label="struts, in the plane wave")
    if found.has_subreflector:
        axes.fill(*_outline(antenna.mirrors[0], plane).T, color="#c79bb8", linewidth=0, label="subreflector")
    for body in found.bodies:
        axes.fill(*_outline(body.disc, plane).T, color=VERMILION, linewidth=0.4, label="feed's body")
    if main.hole:
        # It is often behind the subreflector, so it is hatched over that.
        axes.fill(*hole.T, facecolor="none", edgecolor="black", linewidth=0.8, hatch="////", label="hole")
    axes.use_sticky_edges = False
    axes.set(xlabel="x″ (m)", ylabel="y″ (m)", title="the aperture and its shadows, seen along the beam")
    axes.set_aspect("equal", adjustable="datalim")
    return with_legend(figure)


def strut_outline(strut: Strut, plane: Array) -> Array:
    """The corners (4, 2) of a strut, projected on the plane whose axes are the columns of `plane` (3, 2)."""
    foot, top = strut.foot_m @ plane, strut.top_m @ plane
    heading = np.arctan2(*(top - foot)[::-1])
    aside = strut.radius_m * np.array([-np.sin(heading), np.cos(heading)])
    return np.array([foot - aside, top - aside, top + aside, foot + aside])


def _outline(mirror: Mirror, plane: Array) -> Array:
    """(n, 2). A deep mirror can be wider than its rim."""
    points = mirror.on(np.linspace(0, 1, 9)[1:], full_turn(120)).position_m.reshape(-1, 3) @ plane
    return points[scipy.spatial.ConvexHull(points, qhull_options="QJ").vertices]


def _draw_strut_shadows(axes: Axes, result: Result, struts: list[Strut], rim: Polygon) -> None:
    landings_m, gaps_m = strut_gaps_m(result, struts)
    if gaps_m.min() >= 0:
        return
    x, y, _ = np.moveaxis(landings_m @ result.antenna.beam_frame.T, -1, 0)
    axes.contourf(x, y, gaps_m, [2 * gaps_m.min(), 0], colors=[ORANGE]).set_clip_path(rim)
    source = "subreflector" if result.antenna.mirrors[1:] else "feed"
    axes.fill([], [], color=ORANGE, label=f"struts, in the wave from the {source}")


def strut_gaps_m(result: Result, struts: list[Strut]) -> tuple[Array, Array]:
    """Where rays land on the main reflector (n, m, 3), and by how much each clears the struts on its way there."""
    feed_m, (first, *others) = result.beam.feed.position_m, trim_subreflector(result.antenna.mirrors)
    rays = onward(first.on(np.linspace(0, 1, _RINGS), full_turn(_RADIALS)), others, feed_m)
    starts = _finer(rays.hits[-2].position_m) if others else feed_m
    ends = _finer(rays.position_m)
    return ends, np.min([_distances_m(starts, ends, strut) - strut.radius_m for strut in struts], axis=0)


def _finer(points: Array) -> Array:
    """Rings of points (n, m, 3), with more between them, and closed."""
    between = np.linspace(points, np.roll(points, -1, axis=1), _BETWEEN, endpoint=False, axis=2)
    return np.concatenate([between.reshape(len(points), -1, 3), points[:, :1]], axis=1)


def _distances_m(starts: Array, ends: Array, strut: Strut) -> Array:
    """The least distance between each segment (..., 3) and the strut's axis."""
    ray, rod, apart = ends - starts, strut.top_m - strut.foot_m, starts - strut.foot_m
    rays, both, rods, on_ray, on_rod = dot(ray, ray), ray @ rod, rod @ rod, dot(ray, apart), apart @ rod
    # The nearest points of the two lines. Each is then moved in turn, to stay on its segment.
    along = np.clip((both * on_rod - rods * on_ray) / np.maximum(rays * rods - both**2, 1e-30), 0, 1)
    up = np.clip((on_rod + along * both) / rods, 0, 1)
    along = np.clip((up * both - on_ray) / rays, 0, 1)
    return length(apart + along[..., None] * ray - up[..., None] * rod)
