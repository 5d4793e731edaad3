"""Projected outlines, GeoPackages, and what GDAL is allowed to open. The projections here are by formula."""

import gzip
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

from reflector_cli import InputError, load_design
from reflector_cli.formats.parsed import Parsed
from reflector_cli.formats.regions import read
from reflector_cli.formats.regions.choose import choose_region
from reflector_cli.formats.table_files import read_tables
from reflector_cli.requirements.coverage.geometry import valid_geometry
from tests.cases import CASES, CONFIGS
from tests.outline_files import WGS_84, box, geojson, geopackage, land_of, shapefile_parts, table_of, zipped

RADIUS_M, FLATTENING = 6378137, 1 / 298.257223563
UTM_32N = (
    f'PROJCS["WGS_1984_UTM_Zone_32N",{WGS_84},PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],'
    'PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",9.0],PARAMETER["Scale_Factor",0.9996],'
    'PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]]'
)
RINGS = [box(6, 44, 13, 53), box(8, 46, 9, 47)]
LAND = shapely.Polygon(RINGS[0], RINGS[1:])


def mercator(points):
    longitude, latitude = np.radians(points).T
    return (RADIUS_M * np.c_[longitude, np.arctanh(np.sin(latitude))]).tolist()


def utm(points, meridian_deg=9):
    """Krüger's series in the third flattening n, to n²."""
    (longitude, latitude), n = np.radians(np.subtract(points, [meridian_deg, 0])).T, FLATTENING / (2 - FLATTENING)
    e = 2 * np.sqrt(n) / (1 + n)
    t = np.sinh(np.arctanh(np.sin(latitude)) - e * np.arctanh(e * np.sin(latitude)))
    z = np.arctan2(t, np.cos(longitude)) + 1j * np.arctanh(np.sin(longitude) / np.hypot(1, t))
    z += (n / 2 - 2 * n**2 / 3) * np.sin(2 * z) + 13 / 48 * n**2 * np.sin(4 * z)
    z *= 0.9996 * RADIUS_M / (1 + n) * (1 + n**2 / 4)
    return np.c_[500_000 + z.imag, z.real].tolist()


def drawn(project, rings=RINGS):
    dense = (shapely.get_coordinates(shapely.LineString(ring).segmentize(0.05)) for ring in rings)
    return {"a": [[project(ring) for ring in dense]]}


def with_crs(crs, features):
    return {"a.json": json.dumps({"crs": crs, **json.loads(geojson(features))}).encode()}


def named(name):
    return {"type": "name", "properties": {"name": name}}


def with_prj(text, features):
    return shapefile_parts(features) | {"land.prj": text.encode()}


def shifted(east_deg, scale):
    return drawn(lambda ring: ((ring - [east_deg, 0]) * scale).tolist())


SAME_LAND = {
    "shapefile": lambda: with_prj(UTM_32N, drawn(utm)),
    "zipped shapefile": lambda: {"a.zip": zipped(with_prj(UTM_32N, drawn(utm)))},
    "feet": lambda: with_prj(
        UTM_32N.replace('"Meter",1.0', '"Foot",0.3048').replace("500000.0", str(500_000 / 0.3048)),
        drawn(lambda ring: np.divide(utm(ring), 0.3048).tolist()),
    ),
    "GeoPackage": lambda: {"a.gpkg": geopackage({"land": (32632, drawn(utm))})},
    "zipped GeoPackage": lambda: {"a.zip": zipped({"a.gpkg": geopackage({"land": (3857, drawn(mercator))})})},
    "URN": lambda: with_crs(named("urn:ogc:def:crs:EPSG:6.6:32632"), drawn(utm)),
    "code": lambda: with_crs({"type": "EPSG", "properties": {"code": 3857}}, drawn(mercator)),
    "Esri's code": lambda: with_crs(named("EPSG:102100"), drawn(mercator)),
    "WKT": lambda: with_crs(named(UTM_32N), drawn(utm)),
    "northing first": lambda: {"a.gpkg": geopackage({"land": (3044, drawn(utm))})},
    "latitude first": lambda: {"a.gpkg": geopackage({"land": (4258, {"a": [RINGS]})})},
    "from Paris": lambda: with_prj(WGS_84.replace('"Greenwich",0.0', '"Paris",2.33722917'), shifted(2.33722917, 1)),
    "grads from Paris": lambda: with_crs(named("EPSG:4807"), shifted(2.33722917, 10 / 9)),
    "projected from Lisbon": lambda: with_prj(
        UTM_32N.replace('"Greenwich",0.0', '"Lisbon",-9.13190611').replace('Meridian",9.0', 'Meridian",18.13190611'),
        drawn(utm),
    ),
}


@pytest.mark.parametrize("form", SAME_LAND)
def test_any_coordinate_system_gives_the_same_land(form):
    assert land_of(SAME_LAND[form]()).hausdorff_distance(LAND) < 1e-5


def test_a_projection_whose_globe_counts_grads_from_paris():
    """The origin of Lambert zone II is at 52 grads north, on the meridian of Paris."""
    table = table_of(with_crs(named("EPSG:27572"), {"a": [[box(600_000, 2_200_000, 610_000, 2_210_000)]]}))
    assert table.points[0] == pytest.approx([2.33722917, 46.8])


def test_a_long_edge_is_straight_on_its_own_map():
    corners = box(200_000, 5e6, 800_000, 6e6)
    land = land_of(with_crs(named("EPSG:32632"), {"a": [[corners[:-1]]]}))
    back = shapely.Polygon(utm(shapely.get_coordinates(land.segmentize(0.02))))
    assert back.hausdorff_distance(shapely.Polygon(corners)) < 20


def test_no_crack_opens_between_projected_neighbours():
    a, b = [311_111.1, 5_012_345.6], [687_654.3, 5_987_654.3]
    land = land_of(with_crs(named("EPSG:32632"), {"a": [[[a, b, [2e5, 6e6]]]], "b": [[[b, a, [8e5, 5e6]]]]}))
    assert land.geom_type == "Polygon" and not land.interiors


def test_a_projected_outline_may_cross_180_degrees():
    files = with_crs(named("EPSG:32660"), drawn(lambda ring: utm(ring, 177), [box(176, 4, 182, 9)]))
    assert land_of(files).hausdorff_distance(shapely.box(176, 4, 182, 9)) < 1e-5 and not table_of(files).note


def test_each_layer_has_its_own_system_and_can_be_chosen():
    files = {"a.gpkg": geopackage({"north": (32632, drawn(utm)), "south": (4326, {"b": [[box(0, 0, 2, 2)]]})})}
    assert land_of(files).area == pytest.approx(LAND.area + 4)
    assert 'layers are used (north, south); for one, write select = "layer=north"' in table_of(files).note
    assert land_of(files, ["layer=south"]).area == land_of(files, ["b"]).area == 4


@pytest.mark.parametrize("name", ["a.gpkg", "link.gpkg", "a.gpkg.gz", "a.zip"])
def test_edits_that_are_still_in_a_geopackages_journal_are_read(name):
    Path("a.gpkg").write_bytes(geopackage({"land": (4326, {"a": [[box(0, 0, 2, 2)]], "b": [[box(5, 5, 8, 8)]]})}))
    with closing(sqlite3.connect("a.gpkg")) as editor:
        editor.executescript("PRAGMA journal_mode = wal; UPDATE land SET name = 'a'")
        Path("link.gpkg").symlink_to("a.gpkg")
        Path("a.gpkg.gz").write_bytes(gzip.compress(Path("a.gpkg").read_bytes()))
        Path("a.zip").write_bytes(zipped({one: Path(one).read_bytes() for one in ("a.gpkg", "a.gpkg-wal")}))
        table = choose_region(read.read_features(Path(name)), ["a"], None)
    assert valid_geometry(table)[0].area == 4 + 9


def test_a_point_that_rounding_puts_off_a_world_map_is_kept():
    edge_m = 2 * np.sqrt(2) * 6378137  # of Mollweide's ellipse, on the equator
    ring = [[0.9 * edge_m, 0], [edge_m * (1 + 1e-12), 0], [0.9 * edge_m, 1e6]]
    assert land_of(with_crs(named("ESRI:54009"), {"a": [[ring]]})).bounds[::2] == pytest.approx((162, 180))


def test_a_view_is_not_run():
    endless = """
        DROP TABLE slow;
        CREATE VIEW slow AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)
            SELECT i AS fid, geom FROM n, land"""
    table = table_of({"a.gpkg": geopackage({"land": (4326, {"a": [RINGS]}), "slow": (4326, {})}, endless)})
    assert table.note == "its views are not read: slow"


def with_second_shape(value):
    features = {"a": [[box(0, 0, 2, 2)]], "b": [[box(5, 5, 8, 8)]]}
    return {"a.gpkg": geopackage({"land": (4326, features)}, f"UPDATE land SET geom = {value} WHERE name = 'b'")}


@pytest.mark.parametrize("value", ["substr(geom, 1, 40)", "zeroblob(99)", "x''", "'POLYGON'"])
def test_a_geopackage_with_a_damaged_shape_is_refused(value):
    with pytest.raises(InputError, match='damaged GeoPackage: 1 of the shapes in its layer "land" cannot be read'):
        table_of(with_second_shape(value))


@pytest.mark.parametrize("value", ["NULL", "x'47500011e6100000010600000000000000'"], ids=["null", "empty"])
def test_a_feature_may_have_no_shape(value):
    table = table_of(with_second_shape(value))
    assert valid_geometry(table)[0].area == 4
    assert "1 of its 2 features have no shape" in table.note
    with pytest.raises(InputError, match='select = "b" matches only features that have no shape'):
        table_of(with_second_shape(value), ["a", "b"])


def test_a_stale_count_of_features_loses_none():
    sql = "CREATE TABLE gpkg_ogr_contents (table_name, feature_count); INSERT INTO gpkg_ogr_contents VALUES ('land', 1)"
    features = {"a": [[box(0, 0, 2, 2)]], "b": [[box(5, 5, 8, 8)]]}
    assert land_of({"a.gpkg": geopackage({"land": (4326, features)}, sql)}).area == 4 + 9


def test_an_unfinished_edit_is_refused():
    Path("a.gpkg").write_bytes(with_second_shape("geom")["a.gpkg"])
    with closing(sqlite3.connect("a.gpkg", isolation_level=None)) as editor:
        editor.executescript("PRAGMA journal_mode = persist; UPDATE land SET name = 'c'")
        assert len(read.read_features(Path("a.gpkg")).features) == 2  # a finished journal may stay beside it
        editor.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE land SET geom = zeroblob(1000000)")
        with pytest.raises(InputError, match="unfinished edit"):
            read.read_features(Path("a.gpkg"))


def test_whole_numbers_stay_whole_beside_a_gap():
    sql = "ALTER TABLE land ADD zone INTEGER; UPDATE land SET zone = 7 WHERE name = 'a'"
    Path("a.gpkg").write_bytes(geopackage({"land": (4326, {"a": [RINGS], "b": [RINGS]})}, sql))
    assert [one.properties.get("zone") for one in read.read_features(Path("a.gpkg")).features] == ["7", None]


REFERENCE = b'<OGRVRTDataSource><OGRVRTLayer name="b"><SrcDataSource>b.json</SrcDataSource></OGRVRTLayer>'
REFUSED = [
    ("declares no coordinate system", lambda: {"a.shp": shapefile_parts(drawn(utm))["land.shp"]}),
    ("declares no coordinate system", lambda: {"a.json": geojson(drawn(utm))}),
    ('layer "land": .* declares no coordinate system', lambda: {"a.gpkg": geopackage({"land": (-1, drawn(utm))})}),
    ("declares degrees", lambda: shapefile_parts(drawn(utm))),
    ("EPSG:999999, which is not known", lambda: with_crs(named("EPSG:999999"), drawn(utm))),
    ("not known", lambda: with_crs(named("SIRGAS 2000 / UTM zone 23S"), drawn(utm))),
    ("off the Earth", lambda: with_crs(named("EPSG:3035"), {"a": [[box(5e7, 5e7, 6e7, 6e7)]]})),
    ("far too long", lambda: with_crs(named("EPSG:3857"), {"a": [[box(0, 0, 1e11, 1e11)]]})),
    ("not a GeoPackage", lambda: {"a.gpkg": geopackage({}, "DROP TABLE gpkg_contents")}),
    ("201 layers", lambda: {"a.gpkg": geopackage({f"a{n}": (4326, {}) for n in range(201)})}),
    ("limit of 200000 points", lambda: {"a.gpkg": geopackage({"a": (4326, {"a": [[RINGS[0] * 170_000]]})})}),
    *(
        ("no Polygon", lambda name=name: {name: REFERENCE + b"</OGRVRTDataSource>", "b.json": geojson({"a": [RINGS]})})
        for name in ("a.vrt", "a.shp", "a.gpkg")
    ),
]


@pytest.mark.parametrize(("words", "files"), REFUSED)
def test_refusals(words, files):
    with pytest.raises(InputError, match=words):
        table_of(files())


def test_a_path_that_means_something_to_gdal_is_only_a_path():
    Path("b.zip").write_bytes(zipped(shapefile_parts({"a": [RINGS]})))
    with pytest.raises(InputError, match="no such file"):
        read.read_features(Path("/vsizip/b.zip/land.shp"))
    assert land_of({"b.zip!a.gpkg": geopackage({"land": (4326, {"a": [RINGS]})})}).equals(LAND)


def test_projs_network_is_turned_off():
    pyproj.network.set_network_enabled(True)
    table_of(SAME_LAND["URN"]())
    assert not pyproj.network.is_network_enabled()


def test_geojson_in_degrees_loads_neither_gdal_nor_proj():
    code = (
        "import sys, reflector_cli as r; r.load_design(sys.argv[1]); assert not {'pyogrio', 'pyproj'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code, CONFIGS / "geo.toml"], check=True)


def test_a_file_is_parsed_once_for_many_goals_and_again_when_it_changes(monkeypatch):
    (path := Path("a.json").resolve()).write_bytes(geojson({"a": [[box(3, 4, 14, 13)]]}))
    goals = {f"goals.{name}.{key}": value for name in "gh" for key, value in (("select", "a"), ("min_dbi", 1))}
    keys = {"coverage.file": str(path), "coverage.select": "a", "analysis.frequencies_ghz": 6}
    spec, parsed, calls, parse = load_design(CASES / "geo.toml", keys | goals).spec, Parsed(), [], read._parse
    monkeypatch.setattr(read, "_parse", lambda source: calls.append(source) or parse(source))
    for _ in range(2):
        read_tables(spec, Path(), parsed=parsed)
    assert len(calls) == 1
    path.write_bytes(geojson({"a": [[box(3, 4, 9, 9)]]}))
    assert read_tables(spec, Path(), parsed=parsed).region.points.max() == 9
