"""Reading the polygons from the file that a coverage names."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.common.spelling import folded
from reflector_cli.formats.parsed import Parsed
from reflector_cli.formats.regions.archive import unzip
from reflector_cli.formats.regions.choose import choose_region, named, select_advice
from reflector_cli.formats.regions.corners import read_corners
from reflector_cli.formats.regions.features import COMPANIONS, Layer, Source
from reflector_cli.formats.regions.geojson import read_geojson
from reflector_cli.formats.regions.kml import read_kml
from reflector_cli.formats.regions.store import pack
from reflector_cli.formats.regions.unread import refuse_unread
from reflector_cli.formats.text import read_bytes
from reflector_cli.requirements.coverage.long_edges import Way
from reflector_cli.requirements.coverage.sight import box_advice, unseen
from reflector_cli.spec.model import CoverageSpec
from reflector_cli.spec.tables import MapTable, RegionTable


def _read_shapefile(source: Source) -> Layer:
    from reflector_cli.formats.regions import gdal  # slow to load

    return gdal.read_shapefile(source)


def _read_geopackage(source: Source) -> Layer:
    from reflector_cli.formats.regions import gdal

    return gdal.read_geopackage(source)


# Each reader, a pattern for how its files start, and their extensions. The content has priority over the extension.
_READERS: list[tuple[Callable[[Source], Layer], str, tuple[str, ...]]] = [
    (_read_shapefile, r"'\n.{0,20}\x03", (".shp",)),
    (_read_geopackage, "SQLite format 3", (".gpkg",)),
    (read_kml, r"\s*<[?!\w]", (".kml",)),
    (read_geojson, r"\s*\{", (".geojson", ".json")),
    (read_corners, r"(?!)", (".csv", ".tsv")),
]


def read_region(path: Path, coverage: CoverageSpec, parsed: Parsed) -> tuple[RegionTable, MapTable | None]:
    """The coverage's polygons; and the file's features, if there is any choice among them."""
    on_earth = coverage.shape == "geo"
    layer = read_features(path, on_earth, whole=not (coverage.select or coverage.box_deg), parsed=parsed)
    # A satellite sees under 180° of longitude, so without a box a longer edge can only mean the short way round.
    way: Way = "straight" if not on_earth else "likelier" if coverage.box_deg else "shorter"
    table = choose_region(layer, coverage.select, coverage.box_deg, way)
    # The coverage would refuse this land too, but the features' names are known only here.
    satellite_deg = coverage.satellite_longitude_deg
    if satellite_deg is not None and (where := unseen(satellite_deg, table.points @ [1, 1j])):
        raise InputError(f"has land at {where}{_advice(layer, table, coverage, satellite_deg)}")
    has_choice = len(layer.features) > 1 or coverage.box_deg
    return table, pack(layer, table) if has_choice else None


def _advice(layer: Layer, table: RegionTable, coverage: CoverageSpec, satellite_deg: float) -> str:
    choice = "" if coverage.select else select_advice(layer.features)
    # A user who selects Denmark wants a box round Denmark, although Greenland matches too and is larger.
    own = [] if coverage.box_deg else named(layer.features, coverage.select or [])
    polygons = [polygon for feature in own for polygon in feature.polygons]
    is_part = 0 < len(polygons) < len(table.polygons())
    region = RegionTable.of_polygons(polygons) if is_part else table
    box = box_advice(region, satellite_deg, is_part or bool(coverage.box_deg))
    return f"{choice}{box}; {table.note}" if table.note else f"{choice}{box}"


def read_features(path: Path, on_earth: bool = True, whole: bool = False, parsed: Parsed | None = None) -> Layer:
    """All of a file's features, in longitude and latitude or else in view angles.

    `whole` says that all will be used, so that a file with too many points is refused before it is parsed.
    """
    content, companions = read_bytes(path), {}
    for companion in companion_files(path):
        with prefixed(companion.name):
            companions[companion.suffix.lower()] = read_bytes(companion)
    extension = Path(path.name.lower().removesuffix(".gz")).suffix
    layer = (parsed or Parsed()).once(_parse, Source(extension, content, tuple(companions.items()), on_earth, whole))
    if layer.on_earth and not on_earth:
        raise InputError(
            'is in longitude and latitude, but shape = "polygon" needs view angles; '
            'set shape = "geo", with satellite_longitude_deg'
        )
    return layer


def companion_files(path: Path) -> list[Path]:
    """The `COMPANIONS` of this file that exist."""
    # SQLite keeps its journals beside the file that a link leads to.
    if (target := Path(os.path.realpath(path))).suffix.lower() == ".gpkg":
        path = target
    stem, dot, extension = folded(path.name).removesuffix(".gz").rpartition(".")
    if not (suffixes := COMPANIONS.get(dot + extension)):
        return []
    try:
        # Files from Windows come in any letter case. An exact match, which sorts last, is preferred.
        siblings = sorted(path.parent.iterdir(), key=lambda other: (other.stem == path.name[: len(stem)], other.name))
    except (OSError, ValueError):
        return []
    found = {folded(other.name): other for other in siblings}
    return [found[stem + suffix] for suffix in suffixes if stem + suffix in found]


def _parse(source: Source) -> Layer:
    if source.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        refuse_unread(source.extension, "")
        extension, content, companions = unzip(source.content, [extensions for *_, extensions in _READERS])
        source = Source(extension, content, tuple(companions.items()), source.on_earth, source.whole)
    # Without byte-order marks and zeros, every encoding starts as ASCII does.
    start = source.content[:4000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    by_content = [reader for reader, pattern, _ in _READERS if re.match(pattern, start, re.DOTALL)]
    by_name = [reader for reader, _, extensions in _READERS if source.extension in extensions]
    # A description in a valid KML, GeoJSON or GeoPackage may quote another format, so such files skip this check.
    if not (by_content and re.search(r'^SQLite|<(\w+:)?kml\b|"type"\s*:\s*"Feature', start)):
        refuse_unread(source.extension, start, is_known=by_content == [read_geojson])
    return [*by_content, *by_name, read_corners][0](source)
