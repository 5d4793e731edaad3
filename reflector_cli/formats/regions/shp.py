"""The records of an Esri shapefile: shapes from the .shp, names from the .dbf, and the system from the .prj."""

import codecs
import re
import warnings
from contextlib import suppress
from io import BytesIO
from typing import Any

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.regions.features import Feature, Layer, Source, in_degrees, plain_properties
from reflector_cli.formats.regions.systems import require_degrees_wkt
from reflector_cli.formats.text import text_of
from reflector_cli.requirements.coverage.geometry import containment
from reflector_cli.spec.tables import Rings

COMPANIONS = (".dbf", ".prj", ".cpg")
# Each in its plain, Z and M forms.
_POLYGONS, _LINES = (5, 15, 25), (3, 13, 23)
# With no .cpg, byte 29 of the .dbf may name the code page, by one of dBase's language drivers.
_DRIVERS_OF_CODE_PAGE = {
    "cp437": (1, 9, 11, 13, 15, 17, 21, 24, 25, 27),
    "cp737": (106,),
    "cp850": (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55),
    "cp852": (31, 34, 35, 64, 100, 135),
    "cp857": (107, 136),
    "cp860": (36,),
    "cp861": (103,),
    "cp863": (28, 108),
    "cp865": (8, 23, 102),
    "cp866": (38, 101),
    "cp874": (80, 124),
    "cp932": (19, 123),
    "cp936": (77, 122),
    "cp949": (78, 121),
    "cp950": (79, 120),
    "cp1250": (200,),
    "cp1251": (201,),
    "cp1253": (203,),
    "cp1254": (202,),
    "cp1255": (125,),
    "cp1256": (126,),
    "cp1257": (204,),
    "mac_cyrillic": (150,),
    "mac_latin2": (151,),
    "mac_roman": (4,),
}
_LANGUAGE_DRIVERS = {code: page for page, codes in _DRIVERS_OF_CODE_PAGE.items() for code in codes}


def read_shapefile(source: Source) -> Layer:
    companions = {extension: content for extension, content in source.companions if content.strip()}
    if ".prj" in companions:
        require_degrees_wkt(text_of(companions[".prj"]))
    if not source.content.startswith((9994).to_bytes(4, "big")):
        raise InputError("is not a shapefile: it does not start with a shapefile's header")
    if len(source.content) < max(100, 2 * int.from_bytes(source.content[24:28], "big")):
        raise InputError("is a shapefile that is cut short")
    # With heights, measures and its share of a triangle's header, a point takes under 64 bytes.
    source.check_point_limit(len(source.content) // 64)
    shapes, records = _load(source.content, companions)
    if len(records) != len(shapes):
        raise InputError(
            f"has {len(shapes)} shapes, but its .dbf has {len(records)} records; they do not belong together"
        )
    features = [_feature(shape, record) for shape, record in zip(shapes, records, strict=True) if record is not None]
    has_system, note = ".prj" in companions, "has no .prj beside it, so it is assumed to be in longitude and latitude"
    return Layer(features, on_earth=has_system, notes=(note,) if source.on_earth and not has_system else ())


def _load(content: bytes, companions: dict[str, bytes]) -> tuple[list[Any], list[Any]]:
    """The shapes, and for each its properties, or None if it is marked as deleted."""
    import shapefile

    part = ".shp"
    _require_whole_records(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            shapes = list(shapefile.Reader(shp=BytesIO(content)).iterShapes())
            part = ".dbf"
            return shapes, _records(companions) if part in companions else [{}] * len(shapes)
    # The library can raise any kind of exception for a damaged file.
    except Exception as error:
        raise InputError(f"is a shapefile whose {part} is damaged ({str(error)[:80]})") from error


def _require_whole_records(content: bytes) -> None:
    """The library trusts each record's length, and a negative one would cause an infinite loop."""
    place, end = 100, 2 * int.from_bytes(content[24:28], "big")
    while place < end and (words := int.from_bytes(content[place + 4 : place + 8], "big")) >= 2:
        place += 8 + 2 * words
    if place != end or content[end:].strip(b"\0"):
        raise InputError("is a shapefile whose .shp is damaged (its records do not add up to its length)")


def _records(companions: dict[str, bytes]) -> list[Any]:
    import shapefile

    table = companions[".dbf"]

    def decoded(encoding: str, errors: str) -> list[Any]:
        reader = shapefile.Reader(dbf=BytesIO(table), encoding=encoding, encodingErrors=errors)
        rows = (reader.record(index) for index in range(len(reader)))
        return [None if row is None else row.as_dict() for row in rows]

    if declared := _declared_encoding(companions.get(".cpg", b"")):
        return decoded(declared, "replace")
    with suppress(UnicodeError, shapefile.ShapefileException):
        return decoded("utf-8", "strict")
    return decoded(_LANGUAGE_DRIVERS.get(table[29], "cp1252"), "replace")


def _declared_encoding(content: bytes) -> str | None:
    name = re.sub(r"^(ansi|oem)\s*", "", content[:40].decode("ascii", "ignore").strip().lower())
    if driver := re.fullmatch(r"ldid/(\d+)", name):
        return _LANGUAGE_DRIVERS.get(int(driver[1]))
    # Windows numbers the parts of ISO 8859 from 28591.
    name = re.sub(r"^(8859-?|2859)", "iso8859-", name)
    with suppress(LookupError, ValueError):
        return codecs.lookup(f"cp{name}" if name.isdigit() else name).name
    return None


def _feature(shape: Any, record: dict[str, Any]) -> Feature:
    feature = Feature(plain_properties(record))
    if shape.shapeType in _POLYGONS + _LINES and len(shape.points):
        points, starts = in_degrees(np.array(shape.points, float)[:, :2]), list(shape.parts)
        if starts[:1] != [0] or starts != sorted(starts) or starts[-1] > len(points):
            raise InputError("is a shapefile whose .shp is damaged (a shape's parts are out of order)")
        parts = [part for part in np.split(points, starts[1:]) if len(part)]
        if shape.shapeType in _POLYGONS:
            feature.polygons = _nested(parts)
        else:
            feature.lines = parts
    elif len(shape.points):
        feature.others.add(shape.shapeTypeName.lower())
    return feature


def _nested(rings: Rings) -> list[Rings]:
    """Group rings into polygons with holes by containment, because not all writers follow the rule on orientation."""
    if len(rings) == 1:
        return [rings]
    around: dict[int, list[int]] = {index: [] for index in range(len(rings))}
    for outer, inner in containment([[ring] for ring in rings]):
        around[inner].append(outer)
    depths = {index: len(outers) for index, outers in around.items()}
    polygons: dict[int, Rings] = {}
    for index in sorted(around, key=depths.__getitem__):
        # A ring in a hole is an island, and starts a polygon of its own.
        parent = max(around[index], key=depths.__getitem__, default=-1)
        polygons.setdefault(parent if parent in polygons else index, []).append(rings[index])
    return list(polygons.values())
