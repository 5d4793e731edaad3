"""The section of a horn as it is made. Points are complex, radius + i·z, in metres."""

import numpy as np
import shapely

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.numerics.arrays import Array, xy_pairs

_SAME = 1e-5  # of the guide's radius: a corner that is nearer than this to a straight line is no corner
_MITRE = 2.0  # in thicknesses; a sharper corner of the outside is cut off


def given_metal(wall: Wall) -> tuple[Array, Array]:
    """The part that is a sheet, from the guide's back; and the corners of the part that is solid. Either may be empty.

    The guide has the length that was given, and is open at its back.
    """
    back_m, near_m = wall.given[0].imag, _SAME * wall.radius_m
    points = wall.outline[1:] + 1j * (back_m - wall.back_m) * (wall.outline[1:].imag <= wall.back_m + 10 * near_m)
    if not wall.is_solid:
        return points, points[:0]
    if (start := int(np.abs(points[:-1] - points[-1]).argmin())) and points[start] == points[-1]:
        return points[: start + 1], points[start:-1]
    closed = shapely.make_valid(shapely.Polygon(xy_pairs(np.r_[1j * back_m, points])))
    bore = shapely.box(-1, points.imag.min() - 1, wall.radius_m, back_m + near_m)
    return points[:0], _corners(closed.difference(bore), wall.radius_m)


def horn_section(wall: Wall, thickness_m: float) -> Array:
    """Its corners, clockwise from the back of the bore. Only a sheet gets the thickness, on its outer side."""
    sheet, solid = given_metal(wall)
    if not len(sheet):
        return solid
    # A sheet that ends on solid metal runs on beneath it, or else the two might share only a corner.
    line = np.r_[sheet, [sheet[-1] + thickness_m * np.exp(1j * np.angle(sheet[-1] - sheet[-2]))] * bool(len(solid))]
    sides = shapely.linestrings(np.stack([xy_pairs(line[:-1]), xy_pairs(line[1:])], axis=1))
    style = {"cap_style": "flat", "join_style": "mitre", "mitre_limit": _MITRE}
    band = shapely.union_all(shapely.buffer([shapely.LineString(xy_pairs(line)), *sides], thickness_m, **style))
    # No tool could cut a groove in the outside that is much narrower than the wall.
    band = band.union(band.buffer(thickness_m / 4, **style).buffer(-thickness_m / 4, **style))
    metal = band.intersection(_behind(sheet, 10 * (thickness_m + np.abs(sheet).max())))
    whole = metal.union(shapely.Polygon(xy_pairs(solid))) if len(solid) else metal
    return _corners(whole, wall.radius_m)


def _behind(sheet: Array, far_m: float) -> shapely.Polygon:
    """The sheet's outer side. It ends level with the last point if it can, so that no metal is ahead of the lip."""
    last, first = sheet[-1], sheet[0]
    for tail in ([last + far_m], [last + 1j * far_m, last + far_m * (1 + 1j)]):
        side = shapely.Polygon(xy_pairs(np.r_[sheet, tail, last.real + far_m * (1 - 1j), first.real - 1j * far_m]))
        if side.is_valid:
            return side
    raise InputError("the profile ends inside the horn, so its outer side is not clear. Continue it along the outside")


def _corners(metal: shapely.Geometry, radius_m: float) -> Array:
    """From the back of the bore, which has this radius. Any closed void is filled."""
    near_m, pieces = _SAME * radius_m, sorted(shapely.get_parts(metal), key=lambda piece: -piece.area)
    if sum(piece.area for piece in pieces[1:]) > _SAME * pieces[0].area:
        raise InputError("the wall would not be one piece; use another `thickness_mm`")
    ring = shapely.orient_polygons(shapely.Polygon(pieces[0].exterior).simplify(near_m), exterior_cw=True).exterior
    corners = shapely.get_coordinates(ring)[:-1] @ [1, 1j]
    is_bore = np.abs(corners.real - radius_m) <= 10 * near_m
    return np.roll(corners, -int(np.where(is_bore, corners.imag, np.inf).argmin()))
