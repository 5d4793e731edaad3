"""The same named polygons, written in each format of outline."""

import json
import sqlite3
import struct
import zipfile
from contextlib import closing
from io import BytesIO
from pathlib import Path

import shapefile
import shapely

from reflector_cli.formats.regions.choose import choose_region
from reflector_cli.formats.regions.read import read_features
from reflector_cli.requirements.coverage.geometry import valid_geometry

WGS_84 = (
    'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],'
    'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
)


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(features):
    members = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "MultiPolygon", "coordinates": polygons}}
        for name, polygons in features.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": members}, ensure_ascii=False).encode()


def coordinates(points):
    return f"<coordinates>\n {' '.join(f'{x},{y},0' for x, y in points)}\n</coordinates>"


def kml_document(body):
    return f'<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>'.encode()


def kml(features):
    def polygon(rings):
        sides = ["outerBoundaryIs"] + ["innerBoundaryIs"] * len(rings)
        parts = (
            f"<{s}><LinearRing>{coordinates(ring)}</LinearRing></{s}>" for s, ring in zip(sides, rings, strict=False)
        )
        return f"<Polygon>{''.join(parts)}</Polygon>"

    marks = (
        f'<Placemark><ExtendedData><SchemaData><SimpleData name="name">{name}</SimpleData></SchemaData></ExtendedData>'
        f"<MultiGeometry>{''.join(map(polygon, polygons))}</MultiGeometry></Placemark>"
        for name, polygons in features.items()
    )
    return kml_document(f"<Document><Folder><name>All</name>{''.join(marks)}</Folder></Document>")


def shapefile_parts(features, encoding="utf-8"):
    streams = {name: BytesIO() for name in ("shp", "shx", "dbf")}
    with shapefile.Writer(**streams, encoding=encoding) as writer:
        writer.field("name", "C", 40)
        for name, polygons in features.items():
            writer.poly([list(ring) for rings in polygons for ring in rings])
            writer.record(name)
    return {f"land.{name}": stream.getvalue() for name, stream in streams.items()} | {"land.prj": WGS_84.encode()}


def geopackage(layers, sql=""):
    """From the standard, without GDAL. `layers` gives each name its EPSG code, or -1 for none, and its features."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("""
            PRAGMA application_id = 1196444487; PRAGMA user_version = 10200;
            CREATE TABLE gpkg_spatial_ref_sys (srs_name, srs_id INTEGER PRIMARY KEY, organization,
                organization_coordsys_id, definition, description);
            CREATE TABLE gpkg_contents (table_name, data_type, identifier, description, last_change,
                min_x, min_y, max_x, max_y, srs_id);
            CREATE TABLE gpkg_geometry_columns (table_name, column_name, geometry_type_name, srs_id, z, m);
        """)
        for layer, (code, features) in layers.items():
            system = "Undefined Cartesian SRS" if code < 0 else "a system", code, "NONE" if code < 0 else "EPSG", code
            database.execute("REPLACE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, 'undefined', '')", system)
            database.execute("INSERT INTO gpkg_contents (table_name, data_type) VALUES (?, 'features')", [layer])
            database.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', 'GEOMETRY', ?, 0, 0)", [layer, code])
            database.execute(f"CREATE TABLE {layer} (fid INTEGER PRIMARY KEY, geom GEOMETRY, name TEXT)")
            for name, polygons in features.items():
                shape = shapely.MultiPolygon([(rings[0], rings[1:]) for rings in polygons])
                blob = b"GP\0\1" + struct.pack("<i", code) + shape.wkb
                database.execute(f"INSERT INTO {layer} (geom, name) VALUES (?, ?)", [blob, name])
        database.executescript(sql)
        database.commit()
        return database.serialize()


def zipped(files):
    stream = BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return stream.getvalue()


# Each gives files by name, the one that a spec names first.
WRITERS = {
    "geojson": lambda features: {"land.json": geojson(features)},
    "kml": lambda features: {"land.kml": kml(features)},
    "kmz": lambda features: {"land.kmz": zipped({"doc.kml": kml(features), "files/icon.png": b"x"})},
    "shapefile": shapefile_parts,
    "geopackage": lambda features: {"land.gpkg": geopackage({"land": (4326, features)})},
    "zipped shapefile": lambda features: {
        "land.zip": zipped({"__MACOSX/._land.shp": b"x"} | {f"a/{k}": v for k, v in shapefile_parts(features).items()})
    },
}


def table_of(files, select=None, box_deg=None):
    for name, content in files.items():
        Path(name).write_bytes(content)
    return choose_region(read_features(Path(next(iter(files))), whole=not (select or box_deg)), select, box_deg)


def land_of(files, select=None, box_deg=None):
    return valid_geometry(table_of(files, select, box_deg))[0]
