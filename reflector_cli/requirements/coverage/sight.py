"""Land that a satellite cannot see, or that lies far from the rest, and the box that would leave it out."""

from contextlib import suppress
from typing import Any

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.geometry import clipped, polygons_in, shapely, valid_geometry
from reflector_cli.requirements.coverage.orbit import SatelliteView
from reflector_cli.spec.tables import RegionTable

# Wider than the straits of an archipelago such as Indonesia or Malaysia; narrower than from Ecuador to the Galápagos.
_FAR_DEG = 7
_REACH_DEG = 80  # a suggested box stays this close to the sub-satellite point, inside the horizon at 81.3°
_MAX_LOST = 0.01  # a box that excludes distant pieces is suggested only if it loses at most this fraction of the rest


def unseen(satellite_deg: float, places: Array) -> str | None:
    """The position of the first complex place that the satellite cannot see, and the reason; None if it sees all."""
    for wrong, why in (
        (np.abs(places.imag) > 90 + 1e-6, "which is not a valid position: the order is [longitude, latitude]"),
        (
            ~SatelliteView(satellite_deg, complex(satellite_deg, 0)).sees(places),
            f"beyond the horizon from coverage.satellite_longitude_deg = {satellite_deg:g} (east is positive)",
        ),
    ):
        if wrong.any():
            place = places[wrong.argmax()]
            return f"longitude {place.real:g}, latitude {place.imag:g}, {why}"
    return None


def box_advice(table: RegionTable, satellite_deg: float, is_clipped: bool) -> str:
    """The end of an error message, which suggests a box round the main visible land area. Empty if there is none."""
    land = None
    # An invalid polygon is reported separately, once all the land is visible.
    with suppress(InputError):
        facing = clipped(table.polygons(), [satellite_deg - 90, -90, satellite_deg + 90, 90])[0]
        if facing and np.abs(table.points[:, 1]).max() <= 90 + 1e-6:
            land = valid_geometry(RegionTable.of_polygons(facing))[0]
    if land is None:
        return ""
    latitudes = np.arange(5.0, _REACH_DEG)
    widths = np.degrees(np.arccos(np.cos(np.radians(_REACH_DEG)) / np.cos(np.radians(latitudes))))
    boxes = list(shapely.box(satellite_deg - widths, -latitudes, satellite_deg + widths, latitudes))
    # A box round whole pieces may have its corners out of sight, which is safe only if all the land is known.
    whole = [part for part in polygons_in(land) if _in_sight(satellite_deg, part)]
    if whole and not is_clipped:
        tight = shapely.box(*_rounded_box(_groups(shapely.MultiPolygon(whole))[0]))
        boxes = [tight, *boxes] if _in_sight(satellite_deg, land & tight) else boxes
    rough = land.simplify(0.02)
    kept = land & max(boxes, key=lambda box: round((rough & box).area, 6))
    if not polygons_in(kept):
        return ""
    return f"; to keep only the main visible area, set {_box_key(_groups(kept)[0])}"


def far_piece_notes(land: Any) -> list[str]:
    """A warning about pieces far from the main land area, since the beam must also cover the sea between them."""
    main, *others = _groups(land)
    if not others:
        return []
    points = [piece.representative_point() for piece in others[:3]]
    places = " and ".join(f"(longitude {_wrapped(point.x):.1f}, latitude {point.y:.1f})" for point in points)
    places += " and elsewhere" if len(others) > 3 else ""
    pieces = "a distant piece" if len(others) == 1 else f"{len(others)} distant pieces"
    fraction = sum(piece.area for piece in others) / land.area
    note = f"has {pieces} near {places}, with {fraction:.1%} of the area, and the beam widens to reach that far"
    if (kept := _without_far_pieces(land, main)) is None:
        return [note]
    lost = 1 - kept.area / main.area
    cost = f", which also leaves out {lost:.2%} of the main area" if lost > 1e-9 else ""
    return [f"{note}; for the main area alone, set {_box_key(kept)}{cost}"]


def _without_far_pieces(land: Any, main: Any) -> Any:
    """The largest part of `main` whose bounding box contains no distant piece; None if too much would be lost."""
    far, kept = land - main, main
    while inside := polygons_in(far & (box := shapely.box(*_rounded_box(kept)))):
        west, south, east, north = box.bounds
        left, bottom, right, top = _rounded_box(inside[0])
        sides = (
            (right, south, east, north),
            (west, top, east, north),
            (west, south, left, north),
            (west, south, east, bottom),
        )
        cuts = [
            shapely.MultiPolygon(polygons_in(kept & shapely.box(*side)))
            for side in sides
            if side[0] < side[2] and side[1] < side[3]
        ]
        before, kept = kept, max(cuts, key=lambda cut: cut.area, default=shapely.MultiPolygon())
        if not (1 - _MAX_LOST) * main.area <= kept.area < before.area:
            return None
    return kept


def _in_sight(satellite_deg: float, land: Any) -> bool:
    return unseen(satellite_deg, shapely.get_coordinates(shapely.segmentize(land, 0.1)) @ [1, 1j]) is None


def _groups(land: Any) -> list[Any]:
    """The land's polygons, gathered into groups that lie far from each other, the largest first."""
    parts = np.array(polygons_in(land))
    if len(parts) == 1:
        return list(parts)
    reaches = shapely.get_parts(
        shapely.union_all(shapely.buffer(shapely.convex_hull(parts), _FAR_DEG / 2, quad_segs=3))
    )
    groups = [shapely.multipolygons(parts[shapely.intersects(reach, parts)]) for reach in reaches]
    return sorted(groups, key=lambda group: -group.area * np.cos(np.radians(group.centroid.y)))


def _rounded_box(land: Any) -> list[float]:
    tenths = np.round(10 * np.array(land.bounds), 6)
    return [*np.floor(tenths[:2]) / 10, *np.ceil(tenths[2:]) / 10]


def _wrapped(longitude: float) -> float:
    return longitude - 360 * round(longitude / 360)


def _box_key(land: Any) -> str:
    west, south, east, north = _rounded_box(land)
    return f"coverage.box_deg = [{_wrapped(west):g}, {south:g}, {_wrapped(east):g}, {north:g}]"
