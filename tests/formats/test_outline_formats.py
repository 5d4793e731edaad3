"""Each format of outline: its dialects, its limits, and damage."""

import random
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from reflector_cli import InputError
from reflector_cli.formats.regions.read import companion_files
from tests.outline_files import (
    WGS_84,
    WRITERS,
    box,
    coordinates,
    geojson,
    kml,
    kml_document,
    land_of,
    shapefile_parts,
    table_of,
    zipped,
)

SQUARE = {"Goiás": [[box(3, 4, 14, 13)]]}
EVERY = WRITERS | {"csv": lambda _: {"land.csv": b"name,lat,lon\na,4,3\na,4,14\na,13,14\nb,20,3\nb,20,9\nb,25,3\n"}}
STARS = st.lists(st.floats(4, 9), min_size=6, max_size=12)


def star(radii):
    points = np.array(radii) * np.exp(2j * np.pi * np.arange(len(radii)) / len(radii))
    return [[float(point.real), float(point.imag)] for point in [*points, points[0]]]


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=12)
@given(radii=STARS, way=st.sampled_from([1, -1]))
def test_every_format_keeps_names_pieces_holes_and_an_island_in_a_lake(form, radii, way):
    polygons = [[star(radii)[::way], box(-2, -2, 2, 2)], [box(-1, -1, 1, 1)], [box(20, 0, 21, 1)]]
    files = WRITERS[form]({"Other": [[box(30, 0, 40, 9)]], "Goiás": polygons})
    assert land_of(files, ["GOIÁS"]).equals(shapely.MultiPolygon([(rings[0], rings[1:]) for rings in polygons]))


@settings(max_examples=25)
@given(
    radii=STARS,
    headings=st.sampled_from(
        [("lon", "lat"), ("Longitude [deg]", "Latitude [deg]"), ("LNG", "LAT"), ("lon_e", "lat_n")]
    ),
    way=st.sampled_from([1, -1]),
    delimiter=st.sampled_from(",;\t "),
)
def test_a_csv_takes_its_order_from_its_headings(radii, headings, way, delimiter):
    text = "\n".join(delimiter.join(map(str, row[::way])) for row in [headings, *star(radii)])
    assert table_of({"land.csv": text.encode()}).points.tolist() == star(radii)


def test_outlines_in_one_csv_are_kept_apart():
    assert land_of(EVERY["csv"](None)).area == 49.5 + 15
    assert land_of(EVERY["csv"](None), ["b"]).area == 15
    rows = "\n".join(f"{index},{x},{y}" for index, (x, y) in enumerate(box(0, 0, 2, 2) + box(5, 5, 6, 6)))
    assert land_of({"land.csv": f"id,lon,lat\n{rows}".encode()}).area == 5


@settings(max_examples=20)
@given(radii=STARS, seed=st.integers(0, 999), error=st.sampled_from([0, 1e-6]))
def test_loose_segments_in_any_order_are_joined(radii, seed, error):
    ring, chance = np.array(star(radii)), random.Random(seed)
    segments = [[ring[i], ring[i + 1] + error][:: chance.choice([1, -1])] for i in range(len(radii))]
    chance.shuffle(segments)
    marks = [f"<Placemark><LineString>{coordinates(segment)}</LineString></Placemark>" for segment in segments]
    assert land_of({"a.kml": kml_document("".join(marks))}).hausdorff_distance(shapely.Polygon(ring)) <= 2 * error
    with pytest.raises(InputError, match="lines do not close"):
        land_of({"a.kml": kml_document("".join(marks[1:]))})


def test_an_open_line_may_lie_inside_a_contour_but_not_outside():
    def with_line(points):
        lines = "".join(f"<LineString>{coordinates(line)}</LineString>" for line in (box(0, 0, 4, 4), points))
        return {"a.kml": kml_document(f"<Placemark><MultiGeometry>{lines}</MultiGeometry></Placemark>")}

    assert "open lines" in table_of(with_line([[1, 1], [2, 2]])).note
    with pytest.raises(InputError, match="lines do not close"):
        table_of(with_line(box(-1, -1, 5, 5)[:-1]))


def test_nested_contours_are_warned_of_and_can_be_chosen():
    marks = (
        f'<Placemark><ExtendedData><Data name="eirp"><value>{level}</value></Data></ExtendedData>'
        f"<LineString>{coordinates(box(-size, -size, size, size))}</LineString></Placemark>"
        for level, size in (("50.0", 1), ("46.0", 3))
    )
    files = {"beam.kml": kml_document("".join(marks))}
    assert "1 of its 2 outlines lie within others" in table_of(files).note
    assert (land_of(files).area, land_of(files, ["EIRP=50"]).area) == (36, 4)


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("Москва", lambda land: shapefile_parts(land, "cp1251") | {"land.CPG": b"ANSI 1251\r\n"}),
        ("Goiás", lambda land: shapefile_parts(land, "cp1252")),
        ("L’Šibenik", lambda land: shapefile_parts(land, "cp1252")),
        ("Łódź", shapefile_parts),
        ("Москва", lambda land: shapefile_parts(land, "cp866") | {"land.cpg": b"OEM 866"}),
        ("Москва", lambda land: shapefile_parts(land, "iso8859-5") | {"land.cpg": b"28595"}),
        ("能登", lambda land: {"a.json": geojson(land).decode().replace("登", "登表").encode("cp932")}),
        ("Москва", lambda land: {"a.kml": kml(land).decode().replace("UTF-8", "windows-1251").encode("cp1251")}),
        ("Goiás", lambda land: {"a.txt": kml(land).decode().encode("utf-16")}),
    ],
)
def test_names_are_read_in_the_files_encoding(name, files):
    assert land_of(files({name: [[box(3, 4, 14, 13)]]}), [name.replace("登", "登表")]).area == 99


def test_a_shapefile_has_companions_and_may_have_deleted_records():
    files = shapefile_parts({"gone": [[box(20, 0, 21, 1)]], **SQUARE})
    files["land.dbf"] = files["land.dbf"].replace(b" gone", b"*gone")
    assert land_of(files).area == 99
    assert companion_files(Path("land.shp")) == [Path("land.dbf"), Path("land.prj")]
    Path("land.prj").unlink()
    assert "no .prj" in table_of({"land.shp": files["land.shp"]}).note


def with_prj(text):
    return shapefile_parts(SQUARE) | {"land.prj": text.encode()}


REFUSED = {
    "coordinate system that is not understood": lambda: with_prj(f'PROJCS["UTM_32N",{WGS_84},UNIT["Meter",1]]'),
    ".prj that is not understood": lambda: with_prj("metres"),
    "site grid, which is not a map of the Earth": lambda: with_prj('LOCAL_CS["site grid",UNIT["Meter",1]]'),
    "shape 1 cannot be read": lambda: {
        "a.shp": (shp := shapefile_parts(SQUARE)["land.shp"])[:152] + b"\x7f" * 4 + shp[156:]
    },
    "do not belong together": lambda: shapefile_parts(SQUARE) | {"land.dbf": shapefile_parts({})["land.dbf"]},
    "Pseudo-Mercator, but seems to be in degrees": lambda: {
        "a.json": b'{"crs": {"properties": {"name": "EPSG:3857"}},' + geojson(SQUARE)[1:]
    },
    "GIMS": lambda: {"a.txt": b"[FormatInfo]\nformat_ver=1\n"},
    "damaged GeoPackage": lambda: {"a.gpkg": b"SQLite format 3\0"},
    "TopoJSON": lambda: {"a.json": b'{"arcs": [], "objects": {}}'},
    "spreadsheet": lambda: {"a.xlsx": zipped({"a.xml": b""})},
    "name the .shp": lambda: {"a.dbf": b"\3"},
    "name them lon and lat": lambda: {"a.csv": b"x,y\n0,0\n1,0\n1,1\n"},
    "'b' is on fewer than 3 consecutive rows": lambda: {
        "a.csv": EVERY["csv"](None)["land.csv"].replace(b"a,4,3", b"b,4,3")
    },
    "no header": lambda: {"a.csv": b"0,0\n1,0\n1,1\n"},
    "NetworkLink": lambda: {"a.kml": kml_document("<NetworkLink/>")},
    "position '3,5,4,5,0'": lambda: {"a.kml": kml(SQUARE).replace(b"3,4", b"3,5,4,5")},
    "XML entity": lambda: {"a.kml": b'<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>'},
    "2 outlines": lambda: {"a.zip": zipped({"a.shp": b"", "b.shp": b""})},
    "64 MiB, once unzipped": lambda: {"a.kmz": zipped({"doc.kml": bytes(2**26 + 1)})},
    "limit of 4000000 XML tags": lambda: {"a.kmz": zipped({"doc.kml": kml_document("<a/>" * 4_000_000)})},
    "limit of 200000 points": lambda: {"a.kml": kml(SQUARE).replace(b"3,4,0 ", b"3,4,0 " * 200_000)},
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_not_read_is_refused_by_name(words):
    with pytest.raises(InputError, match=words):
        table_of(REFUSED[words]())


@pytest.mark.parametrize("form", EVERY)
@settings(max_examples=30)
@given(
    which=st.integers(0, 3),
    share=st.floats(0, 1),
    length=st.sampled_from([0, 1, 4, 10**6]),
    junk=st.sampled_from([b"", b"\0", b"\xff" * 4, b"\x7f\xff\xff\xff", b",", b"<", b"nan", b"1e999", b"\n", b'"']),
)
def test_a_damaged_outline_gives_degrees_or_a_refusal(form, which, share, length, junk):
    files = EVERY[form]({"a": [[box(3, 4, 14, 13), box(5, 5, 6, 6)]]})
    name = list(files)[which % len(files)]
    start = int(share * len(files[name]))
    files[name] = files[name][:start] + junk + files[name][start + length :]
    try:
        assert np.abs(land_of(files).bounds).max() <= 360
    except InputError as error:
        assert error.problems[0].startswith(("is ", "has ", "holds ", "line ", "the polygon "))
