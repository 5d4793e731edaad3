"""Formats of outline that are not read, so that an error can name them and say what to export instead."""

import re

from reflector_cli.common.errors import InputError

_CONVERT = "export it as GeoJSON, KML, a GeoPackage or a shapefile, as with QGIS or ogr2ogr"
_CORNERS = "export one contour as KML, or as a CSV of lon, lat"
# A format's name, its extensions, a pattern for the start of its text, and the remedy.
_FORMATS = [
    ("an ITU GIMS contour file (.gxt)", ".gxt", r"\A\s*\[(FormatInfo|GeoMain)\]", _CORNERS),
    ("TopoJSON", ".topojson", r'\A\s*\{(?s:.*)"type"\s*:\s*"Topology"', _CONVERT),
    ("Esri JSON", "", r'\A\s*\{(?s:.*)"(geometryType"\s*:\s*"esri|rings"\s*:\s*\[\s*\[\s*\[)', _CONVERT),
    ("GML", ".gml", r"\A\s*<(?!(?s:.*)<kml)(?s:.*)opengis\.net/gml", _CONVERT),
    ("GPX", ".gpx", r"<gpx[\s>]", _CONVERT),
    ("OpenStreetMap data", ".osm .pbf", r"<osm[\s>]", _CONVERT),
    ("a web page, not the file itself", ".html .htm", r"\A\s*<(!doctype html|html)", "download the raw file"),
    ("well-known text (WKT)", ".wkt", r"\A[^{<]*\bPOLYGON ?[ZM]* ?\(\(|\A[^{<]*MULTIPOLYGON ?[ZM]* ?\(\(", _CONVERT),
    ("a MapInfo file", ".mif .mid", r"\A!table", _CONVERT),
    ("a FlatGeobuf file", ".fgb", r"\Afgb\x03", _CONVERT),
    ("a Parquet file", ".parquet .geoparquet", r"\APAR1", _CONVERT),
    ("an Esri or Access database", ".gdb .gdbtable .mdb", "", _CONVERT),
    ("a drawing", ".dxf .dwg .svg", r"<svg[\s>]", _CONVERT),
    ("a picture", ".tif .tiff .png .jpg .jpeg .pdf", "", "trace the outline, and save it as GeoJSON or KML"),
    ("a spreadsheet", ".xlsx .xls .ods", "", "save it as CSV"),
    ("a 7z, RAR or tar archive", ".7z .rar .tar .tgz", "", "unpack it first"),
    ("a shapefile's companion", ".shx .dbf .prj .cpg", "", "name the .shp"),
]


def refuse_unread(extension: str, start: str, is_known: bool = False) -> None:
    """Refuse a format by how its text starts, or by its extension unless the content `is_known` to be supported."""
    for name, extensions, pattern, remedy in _FORMATS:
        if (not is_known and extension in extensions.split()) or (pattern and re.search(pattern, start, re.IGNORECASE)):
            raise InputError(f"is {name}, which is not read; {remedy}")
