"""The outline of a set of points: in a plane, or as the feed sees them."""

from typing import NamedTuple

import numpy as np
import scipy

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array, angle_between, unit, xy_pairs
from reflector_cli.numerics.frames import frame_toward
from reflector_cli.numerics.grid import MAX_CONE_DEG
from reflector_cli.numerics.hull import hull_corners

# The outermost points lie on a curve if they are within this fraction of its radius. A file's rounding is less.
ON_THE_CURVE = 1e-3
_MAX_STEP_DEG = 25  # between those points, round the centre. With fewer, the rim may be meant as a polygon
# An outline bends inward only along a smooth row of points: at least so many, with no larger turn at any of them.
_MIN_ROW, _MAX_TURN_DEG, _STRAIGHT_DEG = 3, 15, 0.5
_SLIVER_DEG = 130  # the triangles between such a row and the convex hull have a wider angle than this


class Cone(NamedTuple):
    """The directions within `half_angle` (radians) of a unit `axis` (3,). The rim is that circle, or else a polygon.

    Its `corners` are x/z + i·y/z in the axis's frame, anticlockwise, so a side is straight as the feed sees it.
    """

    axis: Array
    half_angle: float
    corners: Array | None


def ellipse_round(xy: Array) -> tuple[float, ...] | None:
    """The centre's x and y and the two semi-axes, if the outermost of the complex points lie on an upright ellipse."""
    if len(hull := xy[hull_corners(xy)]) < 360 / _MAX_STEP_DEG:
        return None
    middle, size = hull.mean(), np.abs(hull - hull.mean()).max()
    x, y = xy_pairs((hull - middle) / size).T
    xx, yy, by_x, by_y = np.linalg.lstsq(np.column_stack([x * x, y * y, x, y]), np.ones(len(x)), rcond=None)[0]
    if min(xx, yy) <= 0:
        return None
    centre = np.array([-by_x / xx, -by_y / yy]) / 2
    axes = np.sqrt((1 + np.array([xx, yy]) @ centre**2) / [xx, yy])
    if not _is_on_circle((np.column_stack([x, y]) - centre) / axes @ [1, 1j]):
        return None
    axes = np.full(2, axes.mean()) if np.ptp(axes) < ON_THE_CURVE * axes.mean() else axes
    return tuple(np.r_[centre * size + [middle.real, middle.imag], axes * size].round(7).tolist())


def cone_round(rays: Array, axis: Array | None = None) -> Cone:
    """For unit vectors (n, 3). The cone is about their middle, unless `axis` is given."""
    middle = rays.mean(axis=0)
    middle = unit(middle) if middle.any() else rays[0]
    # The points may be denser on one side, so the first guess can be far from the middle.
    for step in range(2, 60):
        if (rays @ middle).min() > np.cos(np.radians(MAX_CONE_DEG)):
            break
        middle = unit(middle + rays[(rays @ middle).argmin()] / step)
    else:
        raise InputError(f"its points lie more than {MAX_CONE_DEG}° round the feed on every side")
    if len(hull := rays[hull_corners(_chart(rays, middle))]) < 3:
        raise InputError("its points lie on one line, as the feed sees them")
    # A circle of directions lies in a plane.
    normal = np.linalg.svd(hull - hull.mean(axis=0), full_matrices=False)[2][2]
    centre = _snapped(normal * np.sign(normal @ middle)) if axis is None else axis
    angles = angle_between(hull, centre)
    if angles.max() < np.pi / 2 and _is_on_circle(angles / angles.mean() * np.exp(1j * np.angle(_chart(hull, centre)))):
        return Cone(centre, float(angles.mean()), None)

    if axis is None:
        chart = _chart(hull, middle)
        areas = (chart.conj() * np.roll(chart, -1)).imag
        centroid = areas @ (chart + np.roll(chart, -1)) / (3 * areas.sum())
        axis = _snapped(unit(np.array([centroid.real, centroid.imag, 1])) @ frame_toward(middle))
    if (half_angle := float(angle_between(hull, axis).max())) > np.radians(MAX_CONE_DEG):
        raise InputError(
            f"its points lie up to {np.degrees(half_angle):.0f}° round the feed; {MAX_CONE_DEG}° is the limit"
        )
    return Cone(axis, half_angle, _polygon(_chart(rays, axis)))


def _snapped(axis: Array) -> Array:
    """Without what rounding has added, so that a plane of symmetry stays one."""
    return unit(np.where(np.abs(axis) < 1e-5, 0, axis))


def _chart(rays: Array, axis: Array) -> Array:
    local = rays @ frame_toward(axis).T
    return local @ [1, 1j, 0] / local[:, 2]


def _is_on_circle(points: Array) -> bool:
    angles = np.sort(np.angle(points, deg=True))
    return (
        np.abs(np.abs(points) - 1).max() < ON_THE_CURVE
        and np.diff(angles, append=angles[0] + 360).max() <= _MAX_STEP_DEG
    )


def _polygon(points: Array) -> Array:
    """The convex hull's corners, and any smooth row of points that bends inward between two of them."""
    triangles = scipy.spatial.Delaunay(xy_pairs(points)).simplices.tolist()
    on_left = {(one[k], one[k - 2]): one[k - 1] for one in triangles for k in range(3)}

    def row_between(start: int, end: int) -> list[int]:
        row, ahead = [start], [end]
        while ahead:
            apex = on_left.get((row[-1], ahead[-1]))
            sides = points[[row[-1], ahead[-1]]] - points[apex or 0]
            if apex is not None and abs(np.angle(sides[0] * sides[1].conj(), deg=True)) > _SLIVER_DEG:
                ahead.append(apex)
            else:
                row.append(ahead.pop())
        steps = np.diff(points[row])
        turns = np.angle(steps[1:] / steps[:-1], deg=True)
        is_smooth = len(turns) >= _MIN_ROW and turns.min() > -_MAX_TURN_DEG and turns.max() < _STRAIGHT_DEG
        is_outward = (points[row[:-1]].conj() * steps).imag.min() > 0
        return row[:-1] if is_smooth and is_outward else [start]

    hull = hull_corners(points).tolist()
    return points[[index for ends in zip(hull, [*hull[1:], hull[0]], strict=True) for index in row_between(*ends)]]
