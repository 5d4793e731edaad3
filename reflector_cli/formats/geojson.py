"""The polygons of a GeoJSON text."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.spec import MAX_POLYGON_POINTS
from reflector_cli.antenna.tables import RegionTable

_MEMBERS = {"featurecollection": "features", "geometrycollection": "geometries"}
_WITHOUT_AREA = {"point", "multipoint", "linestring", "multilinestring"}


def read_geojson(text: str) -> RegionTable:
    # Each position opens a bracket, so this refuses a huge file before it is parsed.
    if text.count("[") > 2 * MAX_POLYGON_POINTS:
        raise InputError(f"has more than the limit of {MAX_POLYGON_POINTS} points; simplify the outline")
    try:
        document = json.loads(text)
        geometries = list(_geometries(document))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from error
    crs = json.dumps(_members(document).get("crs") or "CRS84")
    if not re.search(r"CRS:?84|4326|4258|4269|4674|4283", crs, re.IGNORECASE):
        raise InputError(f"has the coordinate system {crs[:90]}; it must be longitude and latitude in WGS 84")

    polygons = [coordinates for kind, coordinates in geometries if kind == "polygon"]
    others = sorted({kind for kind, _ in geometries} - {"polygon"})
    if not polygons:
        raise InputError("holds no Polygon or MultiPolygon" + f", only: {', '.join(others)}" * bool(others))
    rings = [(index, _ring(ring)) for index, polygon in enumerate(polygons) for ring in _filled_list(polygon)]
    sizes = [len(ring) for _, ring in rings]
    if sum(sizes) > MAX_POLYGON_POINTS:
        raise InputError(f"has {sum(sizes)} points, past the limit of {MAX_POLYGON_POINTS}; simplify the outline")
    return RegionTable(
        points=np.concatenate([ring for _, ring in rings]),
        ring=np.repeat(np.arange(len(rings)), sizes),
        polygon=np.array([index for index, _ in rings]),
        note=f"only its polygons are covered, not its: {', '.join(others)}" if others else None,
    )


def _members(node: Any) -> dict[str, Any]:
    if not isinstance(node, dict):
        raise InputError(f"is not GeoJSON: it has {json.dumps(node)[:40]} where an object with a type belongs")
    return {key.lower(): value for key, value in node.items()}


def _filled_list(value: Any) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise InputError(f"is not valid GeoJSON: it has {json.dumps(value)[:40]} where a list of items belongs")
    return value


def _geometries(node: Any) -> Iterator[tuple[str, Any]]:
    members = _members(node)
    kind = str(members.get("type")).strip().lower()
    if kind in _MEMBERS:
        for child in _filled_list(members.get(_MEMBERS[kind])):
            yield from _geometries(child)
    elif kind == "feature" and "geometry" in members:
        if members["geometry"] is not None:
            yield from _geometries(members["geometry"])
    elif members.get("coordinates") == []:
        return
    elif kind == "multipolygon":
        yield from (("polygon", polygon) for polygon in _filled_list(members.get("coordinates")))
    elif kind == "polygon" or kind in _WITHOUT_AREA:
        yield kind, members.get("coordinates")
    else:
        raise InputError(
            f"has an object of type {json.dumps(members.get('type'))[:40]}; it must be a Polygon, a MultiPolygon, a "
            "Feature with a geometry, or a FeatureCollection"
        )


def _ring(ring: Any) -> Array:
    for position in _filled_list(ring):
        is_pair = isinstance(position, list) and len(position) in (2, 3, 4)
        if not (is_pair and all(type(value) in (int, float) and abs(value) <= 360 for value in position[:2])):
            raise InputError(f"has the position {json.dumps(position)[:50]}; it must be two numbers, in degrees")
    return np.array([position[:2] for position in ring], float)
