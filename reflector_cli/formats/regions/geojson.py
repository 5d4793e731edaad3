"""The features of a GeoJSON file. GDAL is not used, because loading it would slow the start of `synth`."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.regions.features import Feature, Layer, Source, plain_properties
from reflector_cli.formats.regions.systems import WGS_84, in_degrees
from reflector_cli.formats.regions.unread import refuse_unread
from reflector_cli.formats.text import plain_text, text_of
from reflector_cli.numerics.arrays import Array

# In these code pages a letter's second byte may equal a backslash, which breaks the JSON if read as Western text.
_DOUBLE_BYTE = ("cp932", "gb18030", "cp950")
# EPSG's codes for WGS 84, and for national datums in degrees that lie within metres of it. They need no PROJ.
_IN_DEGREES = "4326 4979 4258 4937 4269 4152 4759 6318 4617 4674 4283 7843 7844 4490 4612 6668 4167 4148 4171 4686 4737"
_ESRI_CODES = range(37_000, 200_000)  # files call these EPSG's too, as in EPSG:102100


def read_geojson(source: Source) -> Layer:
    # Each position opens a bracket, and so does each ring.
    source.check_point_limit(source.content.count(b"[") // 2)
    systems: set[str] = set()
    try:
        features = list(_features(_parse(source.content), systems))
    except RecursionError as error:
        raise InputError("is not valid JSON: it is nested too deeply") from error
    if len(systems) > 1:
        raise InputError(f"has several coordinate systems ({', '.join(sorted(systems))[:90]}); export it in one")
    return Layer(in_degrees(features, min(systems, default=None)), on_earth=bool(systems))


def _parse(content: bytes) -> Any:
    text = text_of(content)
    try:
        return json.loads(text)
    except ValueError as error:
        for code_page in _DOUBLE_BYTE:
            with suppress(ValueError):
                if (other := plain_text(content.decode(code_page))) != text:
                    return json.loads(other)
        raise InputError(f"is not valid JSON: {error}") from error


def _members(node: Any, systems: set[str]) -> tuple[str, dict[str, Any]]:
    """An object's type and members. Keys may be in any letter case, but "type" has priority over "Type"."""
    if not isinstance(node, dict):
        raise InputError(f"is not GeoJSON: it has {json.dumps(node)[:40]} where an object with a type is expected")
    members = {key.lower(): value for key, value in node.items()} | node
    if "arcs" in members and "objects" in members:
        refuse_unread(".topojson", "")
    if members.get("crs"):
        systems.add(_system(members["crs"]))
    return str(members.get("type")).strip().lower(), members


def _system(crs: Any) -> str:
    """The WKT or the code in a `crs` member, which writers give as a name, a number or a link."""
    text = json.dumps(crs, ensure_ascii=False)
    if wkt := re.search(r'"\s*[A-Z]+CR?S\s*\[(?:[^"\\]|\\.)*+"', text):
        return json.loads(wkt[0])
    if re.search(rf"CRS:?8[34]|(?<!\d)({_IN_DEGREES.replace(' ', '|')})(?!\d)", text, re.IGNORECASE):
        return WGS_84
    # A number within a name, as in "SIRGAS 2000", is no code.
    if not (code := re.search(r'(?:^"?|": "?|(?:EPSG|ESRI)[\W\d_]{0,20}?)(?<!\d)(\d{4,6})(?!\d)', text, re.IGNORECASE)):
        raise InputError(f"has the coordinate system {text[:90]}, which is not known; name it as in EPSG:3857")
    return f"{'ESRI' if int(code[1]) in _ESRI_CODES else 'EPSG'}:{code[1]}"


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"is not valid GeoJSON: it has {json.dumps(value)[:40]} where a list of items is expected")
    return value


def _features(node: Any, systems: set[str]) -> Iterator[Feature]:
    kind, members = _members(node, systems)
    if kind == "featurecollection":
        for child in _list(members.get("features")):
            yield from _features(child, systems)
        return
    properties = members.get("properties")
    properties = dict(properties) if isinstance(properties, dict) else {}
    properties.setdefault("id", members.get("id"))
    feature = Feature(plain_properties(properties))
    _add_geometry(feature, node, systems)
    yield feature


def _add_geometry(feature: Feature, node: Any, systems: set[str]) -> None:
    kind, members = _members(node, systems)
    coordinates = members.get("coordinates")
    if kind == "feature" and "geometry" in members:
        if members["geometry"] is not None:
            _add_geometry(feature, members["geometry"], systems)
    elif kind in ("geometrycollection", "featurecollection"):
        for child in _list(members.get("geometries" if kind == "geometrycollection" else "features")):
            _add_geometry(feature, child, systems)
    elif kind in ("polygon", "multipolygon"):
        for polygon in [coordinates] if kind == "polygon" else _list(coordinates):
            rings = [_points(ring) for ring in _list(polygon) if ring != []]
            if rings and _list(polygon)[0] == []:
                raise InputError("has a polygon with holes but no outer ring")
            feature.polygons += [rings] if rings else []
    elif kind in ("linestring", "multilinestring"):
        lines = [coordinates] if kind == "linestring" else _list(coordinates)
        feature.lines += [_points(line) for line in lines if line != []]
    elif kind in ("point", "multipoint"):
        feature.others.update([kind] if coordinates else [])
    elif coordinates != []:
        raise InputError(
            f"has an object of type {json.dumps(members.get('type'))[:40]}; it must be a Polygon, a MultiPolygon, a "
            "Feature with a geometry, or a FeatureCollection"
        )


def _points(ring: Any) -> Array:
    for position in _list(ring):
        is_pair = isinstance(position, list) and len(position) in (2, 3, 4)
        if not (is_pair and all(type(value) in (int, float) and abs(value) < 1e12 for value in position[:2])):
            raise InputError(f"has the position {json.dumps(position)[:50]}; it must be two numbers")
    return np.array([position[:2] for position in ring], float)
