"""Shapefiles and GeoPackages, which GDAL reads.

GDAL picks a driver by a file's name and first bytes, and some drivers follow references to other files or to URLs.
So it is never given a user's path: only a copy, under a name of ours, whose first bytes have been checked.
"""

import re
import sqlite3
import struct
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely
from pyogrio import errors, raw

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.formats.regions.features import Feature, Layer, Source, plain_properties
from reflector_cli.formats.regions.systems import in_degrees
from reflector_cli.formats.text import text_of
from reflector_cli.requirements.coverage.geometry import containment
from reflector_cli.spec.tables import Rings

_MAX_LAYERS = 200  # GDAL lists them all again to read each one
_SHP_HEADER_BYTES = 100
_EMPTY_SHAPE_BYTES = 80  # a record of up to this length has no room for a ring or a line
_POINT_BYTES = 64  # more than a point takes, with its height, its measure and its share of a header
# With no .cpg, byte 29 of the .dbf names a language. GDAL takes these for Latin-1.
_LANGUAGES = {
    b"\0": "cp1252",
    b"\x57": "cp1252",
    b"\x7d": "cp1255",
    b"\x7e": "cp1256",
    b"\4": "mac_roman",
    b"\x97": "mac_latin2",
}


def read_shapefile(source: Source) -> Layer:
    files = {extension: content for extension, content in source.companions if content.strip()}
    records = _records(source.content)
    source.check_point_limit(len(source.content) // _POINT_BYTES)
    # The index is made afresh, because people often leave the .shx behind.
    header = source.content[:24] + struct.pack(">i", 50 + 4 * len(records)) + source.content[28:_SHP_HEADER_BYTES]
    files |= {".shp": source.content, ".shx": header + (np.array(records) // 2).astype(">i4").tobytes()}
    if ".dbf" in files and (count := int.from_bytes(files[".dbf"][4:8], "little")) != len(records):
        raise InputError(f"has {len(records)} shapes, but its .dbf has {count} records; they do not belong together")
    # A .cpg may give the language's code, which GDAL looks for only in the .dbf.
    if ".dbf" in files and (language := re.match(rb"(?i)\s*ldid/(\d{1,3})", files.get(".cpg", b""))):
        files[".dbf"] = files[".dbf"][:29] + bytes([int(language[1]) % 256]) + files[".dbf"][30:]
    code_page = _code_page(files.get(".dbf", b""), files.pop(".cpg", b""))
    if ".prj" in files:
        files[".prj"] = text_of(files[".prj"]).strip().encode()
    with _copied(files, "shapefile") as stem:
        features, system = _read(source, stem.with_suffix(".shp"), code_page=code_page)
    for index, feature in features.items():
        # GDAL gives no error for a shape that it cannot read.
        if records[index][1] > _EMPTY_SHAPE_BYTES and feature.is_empty:
            raise InputError(f"is a shapefile whose .shp is damaged (shape {index + 1} cannot be read)")
        feature.polygons = _nested([ring for rings in feature.polygons for ring in rings])
    # GDAL knows only Esri's forms of a .prj. PROJ reads the newer WKT too.
    system = system or files.get(".prj", b"").decode()
    if system and not re.match(r"\w+(:|\s*\[)", system):
        raise InputError(f"has a .prj that is not understood: {system[:90]!r}")
    note = "has no .prj beside it, so it is assumed to be in longitude and latitude"
    return Layer(
        in_degrees([*features.values()], system), bool(system), () if system or not source.on_earth else (note,)
    )


def read_geopackage(source: Source) -> Layer:
    """Every layer, each in its own coordinate system. A feature has the name of its layer as a property."""
    if not source.content.startswith(b"SQLite format 3\0"):
        raise InputError("is not a GeoPackage: it does not start with a database's header")
    files = {".gpkg": source.content, **dict(source.companions)}
    # SQLite is not given this journal to roll back, because it can name other files to delete.
    if any(files.pop(".gpkg-journal", b"")[:8]):
        raise InputError("has an unfinished edit in its -journal file; open and close it in the program that wrote it")
    features, notes, on_earth = [], [], False
    with _copied(files, "GeoPackage") as stem:
        layers, views = _layers_and_views(path := stem.with_suffix(".gpkg"))
        if len(layers) > _MAX_LAYERS:
            raise InputError(f"has {len(layers)} layers; the limit is {_MAX_LAYERS}")
        for name in layers:
            own, system = _read(source, path, name)
            for feature in own.values():
                feature.properties.setdefault("layer", name)
            # GDAL gives no error for a shape that it cannot read.
            if (lost := _stored_shapes(path, name) - sum(not one.is_empty for one in own.values())) > 0:
                raise InputError(f'is a damaged GeoPackage: {lost} of the shapes in its layer "{name}" cannot be read')
            with prefixed(f'layer "{name}"'):
                features += in_degrees([*own.values()], system)
            on_earth |= bool(system)
            if source.on_earth and not system:
                notes.append(f'its layer "{name}" has no coordinate system, so longitude and latitude are assumed')
    if views and not layers:
        raise InputError(f"has only views ({', '.join(views)}), which are not read; save one as a layer")
    if (missing := sum(feature.is_empty for feature in features)) == len(features):
        raise InputError("is a GeoPackage with no shape that can be read")
    if missing:
        notes.append(f"{missing} of its {len(features)} features have no shape")
    if views:
        notes.append(f"its views are not read: {', '.join(views)}")
    if len(layers) > 1 and source.whole:
        notes.append(f'all its layers are used ({", ".join(layers)}); for one, write select = "layer={layers[0]}"')
    return Layer(features, on_earth, tuple(notes))


@contextmanager
def _copied(files: dict[str, bytes], kind: str) -> Iterator[Path]:
    """Writes files, given by extension, to a scratch folder. Gives their path without an extension."""
    # GDAL warns of what it mends, such as rings that are open or run the wrong way round.
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        stem = Path(folder, "outline")
        for extension, content in files.items():
            stem.with_suffix(extension).write_bytes(content)
        try:
            yield stem
        except errors.CRSError as error:
            raise InputError(f"has a coordinate system that is not understood ({str(error)[:80]})") from error
        except (errors.DataSourceError, errors.DataLayerError, sqlite3.Error, UnicodeError) as error:
            raise InputError(f"is a damaged {kind} ({str(error).replace(str(stem), '')[:80]})") from error


def _read(
    source: Source, path: Path, layer: str | None = None, code_page: str | None = None
) -> tuple[dict[int, Feature], str | None]:
    """A layer's features by their numbers, and its coordinate system if it has one."""

    def decoded(value: Any) -> Any:
        return value.encode("latin-1").decode(code_page, "replace") if code_page and isinstance(value, str) else value

    # Latin-1 hands over the bytes as they are. pyogrio would fail on a letter that a field's width has cut in two.
    about, numbers, shapes, columns = raw.read(
        path, layer, encoding=code_page and "ISO-8859-1", force_2d=True, return_fids=True, datetime_as_string=True
    )
    source.check_point_limit(sum(len(shape or b"") for shape in shapes) // _POINT_BYTES)
    values = dict(zip(map(decoded, about["fields"]), map(_values, columns, about["dtypes"]), strict=True))
    features = {}
    for row, number in enumerate(numbers):
        features[number] = Feature(plain_properties({key: decoded(column[row]) for key, column in values.items()}))
        _add_geometry(features[number], shapely.from_wkb(shapes[row], on_invalid="fix"))
    # A GeoPackage's layer must have a system, so there are placeholders for none.
    return features, None if "Undefined" in (about["crs"] or "")[:20] else about["crs"]


def _values(column: Any, kind: str) -> list[Any]:
    """pyogrio gives a column of whole numbers that has a gap as floats, with NaN in the gap."""
    if column.dtype.kind != "f":
        return list(column)
    return [None if np.isnan(value) else value.astype(kind) for value in column]


def _add_geometry(feature: Feature, shape: Any) -> None:
    if shape is None or shape.is_empty:
        return
    if shape.geom_type == "Polygon":
        feature.polygons.append([shapely.get_coordinates(ring) for ring in shapely.get_rings(shape)])
    elif shape.geom_type == "LineString":
        feature.lines.append(shapely.get_coordinates(shape))
    elif shape.geom_type in ("Point", "MultiPoint"):
        feature.others.add(shape.geom_type.lower())
    else:
        for part in shape.geoms:
            _add_geometry(feature, part)


def _layers_and_views(path: Path) -> tuple[list[str], list[str]]:
    """The names of a GeoPackage's layers. Views are deleted from it, because a view is a query that may never end."""
    with closing(sqlite3.connect(path)) as database:
        views = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'view'")]
        for name in views:
            database.execute(f"DROP VIEW {_quoted(name)}")
        if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise InputError("is a damaged GeoPackage")
        # GDAL reads only as many features as this table counts, and other writers do not update it.
        database.execute("DROP TABLE IF EXISTS gpkg_ogr_contents")
        if not database.execute("PRAGMA table_info(gpkg_contents)").fetchall():
            raise InputError("is an SQLite database, but not a GeoPackage; export it as one, as with QGIS or ogr2ogr")
        query = "SELECT table_name FROM gpkg_contents WHERE data_type = 'features' ORDER BY rowid"
        names = [str(name) for (name,) in database.execute(query)]
    return [name for name in names if name not in views], [name for name in names if name in views]


def _stored_shapes(path: Path, layer: str) -> int:
    """How many of a layer's shapes are neither null nor marked as empty, by bit 4 of their fourth byte."""
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT column_name FROM gpkg_geometry_columns WHERE lower(table_name) = lower(?)"
        return sum(
            not (head and head[:2] == b"GP" and head[-1] & 0x10)
            for (column,) in database.execute(query, [layer]).fetchall()
            for (head,) in database.execute(
                f"SELECT substr(CAST({_quoted(column)} AS BLOB), 1, 4) FROM {_quoted(layer)} "
                f"WHERE {_quoted(column)} IS NOT NULL"
            )
        )


def _quoted(name: object) -> str:
    """As an identifier in SQL."""
    return '"{}"'.format(str(name).replace('"', '""'))


def _records(content: bytes) -> list[tuple[int, int]]:
    """The start and the length of each record of a .shp, in bytes."""
    if not content.startswith((9994).to_bytes(4, "big")):
        raise InputError("is not a shapefile: it does not start with a shapefile's header")
    records, place, end = [], _SHP_HEADER_BYTES, 2 * int.from_bytes(content[24:28], "big")
    if len(content) < max(place, end):
        raise InputError("is a shapefile that is cut short")
    while place < end and (length := 2 * int.from_bytes(content[place + 4 : place + 8], "big")) >= 4:
        records.append((place, length))
        place += 8 + length
    if place != end or content[end:].strip(b"\0"):
        raise InputError("is a shapefile whose .shp is damaged (its records do not add up to its length)")
    return records


def _code_page(table: bytes, label: bytes) -> str | None:
    """The encoding of a .dbf, given its .cpg. None leaves it to GDAL, which knows most of dBase's language codes."""
    name = re.sub(r"^(ansi|oem)\s*", "", label[:40].decode("ascii", "ignore").strip().lower())
    # Windows numbers the parts of ISO 8859 from 28591.
    name = re.sub(r"^(8859-?|2859)", "iso8859-", name)
    with suppress(LookupError, ValueError):
        name = f"cp{name}" if name.isdigit() else name
        b"\xff".decode(name, "replace")  # fails unless Python knows it as an encoding of text
        return name
    # Many writers use UTF-8 without saying so.
    start = int.from_bytes(table[8:10], "little")
    headings = b"".join(table[place : place + 11].partition(b"\0")[0] for place in range(32, start - 1, 32))
    with suppress(UnicodeError):
        (headings + table[start:]).decode()
        return "utf-8"
    return _LANGUAGES.get(table[29:30])


def _nested(rings: Rings) -> list[Rings]:
    """Group rings into polygons with holes by containment. GDAL goes by their direction, which some writers ignore."""
    if len(rings) < 2:
        return [[ring] for ring in rings]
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
