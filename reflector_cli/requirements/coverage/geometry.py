"""Converts a table of polygons to valid shapely geometry, and clips it to a box."""

import re
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array
from reflector_cli.spec.tables import RegionTable, Rings

# A repair may change a polygon's area by this fraction of its own area or, for a small island, of the total area.
# Real borders change by less than 1e-9, whereas corners in the wrong order change it by a whole lobe.
_MAX_OWN_CHANGE, _MAX_TOTAL_CHANGE = 1e-3, 1e-6
WHOLE_TURN_DEG = 359.999  # an edge that spans more longitude runs from one side of a world map to the other


class _LazyShapely:
    """Imports shapely on first use, so that a design with no polygons does not wait for it to load."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("shapely"), name)


shapely = _LazyShapely()


def valid_geometry(table: RegionTable) -> tuple[Any, list[str]]:
    """The table's polygons as one valid geometry, and a warning if any had to be repaired."""
    parts, notes = _valid_parts(table.polygons())
    return shapely.union_all(parts), notes


def polygons_in(geometry: Any) -> list[Any]:
    """A geometry's polygons, without the lines and points that clipping and repair leave."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == "Polygon" and part.area > 0]


def clipped(polygons: Sequence[Rings], box_deg: Sequence[float]) -> tuple[list[Rings], list[str]]:
    """The parts inside [west, south, east, north], in the box's own longitudes, and a warning of any repair.

    The box runs eastward from `west`, across 180° if `east` is less than `west`.
    """
    west, south, east, north = box_deg
    east += 360 * np.ceil((west - east) / 360) * (east < west)
    near = []
    for rings in map(without_seam, polygons):
        (left, bottom), (right, top) = rings[0].min(axis=0), rings[0].max(axis=0)
        if bottom < north and top > south:
            turns = range(int(np.floor((west - right) / 360)) + 1, int(np.ceil((east - left) / 360)))
            near += [[ring + np.array([360 * turn, 0]) for ring in rings] for turn in turns]
    parts, notes = _valid_parts(near)
    kept = polygons_in(shapely.intersection(parts, shapely.box(west, south, east, north))) if parts else []
    return [[halved(shapely.get_coordinates(ring)) for ring in shapely.get_rings(part)] for part in kept], notes


def halved(ring: Array) -> Array:
    """A ring (n, 2) with corners added along each edge of 180° of longitude or more, to make it unambiguous."""
    while len(long := np.flatnonzero(np.abs(np.roll(ring, -1, axis=0)[:, 0] - ring[:, 0]) >= 180)):
        ring = np.insert(ring, long + 1, (ring[long] + np.roll(ring, -1, axis=0)[long]) / 2, axis=0)
    return ring


def containment(polygons: Sequence[Rings]) -> list[tuple[int, int]]:
    """Pairs (outer, inner) of polygons where the middle of the smaller lies in the larger. They may be invalid."""
    drawn = [[ring for ring in without_seam(rings) if len(ring) > 2] for rings in polygons]
    shapes = np.array([shapely.Polygon(rings[0], rings[1:]) if rings else None for rings in drawn])
    areas, middles = shapely.area(shapes), shapely.point_on_surface(shapes)
    trees = (shapely.STRtree(shapely.transform(middles, np.array([turn, 0.0]).__add__)) for turn in (-360, 0, 360))
    pairs = np.hstack([tree.query(shapes, predicate="contains") for tree in trees])
    return [(outer, inner) for outer, inner in pairs.T.tolist() if areas[outer] > areas[inner]]


def without_seam(rings: Rings) -> Rings:
    """A polygon whose longitudes do not jump where it crosses 180°. Each edge takes the shorter way round."""
    outside, *holes = map(_continuous, rings)
    middle = (outside[:, 0].min() + outside[:, 0].max()) / 2
    return [outside, *(hole - [360 * np.round((hole[:, 0].mean() - middle) / 360), 0] for hole in holes)]


def _continuous(ring: Array) -> Array:
    closed = np.vstack([ring, ring[:1]])
    steps = np.diff(closed[:, 0])
    if np.abs(steps).max() <= 180:
        return ring
    closed[1:, 0] -= 360 * np.cumsum(np.round(steps / 360))
    circles_a_pole = abs(closed[-1, 0] - closed[0, 0]) > 180
    # World maps draw Antarctica, or a belt, with an edge along the whole width of the map.
    if np.abs(steps).max() > WHOLE_TURN_DEG and (circles_a_pole or np.ptp(closed[:, 0]) < 1e-3):
        return ring
    pole = np.copysign(90, ring[:, 1].mean())
    return np.vstack([closed, [[closed[-1, 0], pole], [closed[0, 0], pole]]]) if circles_a_pole else closed


def _valid_parts(polygons: Sequence[Rings]) -> tuple[list[Any], list[str]]:
    for ring in (ring for rings in polygons for ring in rings):
        if len(np.unique(ring @ [1, 1j])) < 3:
            raise InputError(f"has a ring with fewer than 3 corners, at ({ring[0, 0]:g}, {ring[0, 1]:g})")
    parts = [shapely.Polygon(rings[0], rings[1:]) for rings in polygons]
    total, places, change = sum(part.area for part in parts), [], 0.0
    for index, part in enumerate(parts):
        if part.is_valid:
            continue
        fault, _, place = shapely.is_valid_reason(part).partition("[")
        near = ", ".join(f"{float(word):.6g}" for word in re.findall(r"[^\s\]]+", place))
        parts[index] = repaired = shapely.MultiPolygon(polygons_in(shapely.make_valid(part)))
        # Before repair, a lobe that runs the wrong way round has a negative area.
        if repaired.is_empty or abs(repaired.area - part.area) > max(
            _MAX_OWN_CHANGE * repaired.area, _MAX_TOTAL_CHANGE * total
        ):
            fault = "crosses itself" if "intersection" in fault else f"is not valid ({fault.lower()})"
            raise InputError(f"the polygon {fault} near ({near}); list the corners in order round it, each once")
        places.append(near)
        change += abs(repaired.area - part.area)
    if not places:
        return parts, []
    where = f"({places[0]}), and {len(places) - 1} more" if len(places) > 1 else f"({places[0]})"
    return parts, [f"repaired a ring that touches itself near {where}; the area changed by {change:.2g} square degrees"]
