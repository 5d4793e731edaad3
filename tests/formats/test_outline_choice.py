"""Choosing, clipping and repairing outlines, and the advice that goes with them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import shapely

from benchmarks.countries import countries, outcome
from reflector_cli import InputError, check, load_design, read_result, synthesize, write_result
from tests.cases import CASES, shared
from tests.outline_files import box, geojson, land_of, table_of

WORLD = "samples/coverage/ne_110m_admin_0_countries.json.gz"
GOOD = shapely.box(3, 4, 14, 13)


def case(file, slot=10, **keys):
    keys |= {"file": str(file), "satellite_longitude_deg": slot}
    return load_design(CASES / "geo.toml", {f"coverage.{key}": value for key, value in keys.items()})


def written(features):
    Path("land.json").write_bytes(geojson(features))
    return Path("land.json").resolve()


def offered_box(message):
    return json.loads(re.search(r"box_deg = (\[.*?\])", str(message))[1])


@pytest.mark.parametrize(
    "name",
    [
        *(f"{name}.geojson" for name in ("closed-linestring", "crs-7844", "shift-jis", "empty-geometries")),
        *("foreign-member.geojson", "outline.kml", "lonlat.csv"),
    ],
)
def test_other_forms_of_an_outline_give_the_same_land(name):
    design = case(name)
    assert design.beam.shape.land.equals(GOOD)
    assert design.notes == [design.beam.shape.outline_note]


@pytest.mark.parametrize(("name", "area"), [("pinched-ring", 97), ("sliver-loop", 99)])
def test_a_ring_that_touches_itself_is_repaired_with_a_warning(name, area):
    design = case(f"{name}.geojson")
    assert design.beam.shape.land.area == pytest.approx(area, abs=1e-3)
    assert "repaired" in design.notes[0]


@pytest.mark.parametrize("keys", [{}, {"box_deg": [0, 0, 3, 10]}])
def test_a_lopsided_bow_tie_is_not_repaired(keys):
    with pytest.raises(InputError, match="crosses itself"):
        case(written({"a": [[[[0, 0], [10, 5], [10, 4], [0, 10]]]]}), **keys)


@pytest.mark.parametrize("name", ["lonlat-as-polygon.geojson", "outline.kml", "lonlat.csv"])
def test_longitudes_are_not_taken_for_view_angles(name):
    with pytest.raises(InputError, match='shape = "geo"'):
        load_design(CASES / "geo.toml", {"coverage.shape": "polygon", "coverage.file": name})


@pytest.mark.parametrize("select", [["Near"], "near", ["NAME = NEAR"]])
def test_features_are_listed_and_chosen(select):
    with pytest.raises(InputError, match=r'beyond the horizon.*"Near", "Far".*select = \["Near"\]'):
        case("two-countries.geojson")
    assert case("two-countries.geojson", select=select).beam.shape.land.equals(GOOD)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"select": ["Near", "Faar"]}, '"Faar" matches no feature; the nearest names are "Far"'),
        ({"select": "nam=Near"}, 'none has the property "nam"; the nearest are "name"'),
        ({"box_deg": [20, 0, 30, 9]}, "nothing inside"),
        ({"box_deg": [0, 20, 30, 9]}, "south below north"),
    ],
)
def test_a_bad_choice_is_refused_with_the_cause(keys, words):
    with pytest.raises(InputError, match=words):
        case("two-countries.geojson", **keys)


def test_land_past_the_horizon_is_refused_with_a_box_that_works():
    with pytest.raises(InputError, match="beyond the horizon") as refusal:
        case("far-island.geojson", -90)
    design = case("far-island.geojson", -90, box_deg=offered_box(refusal.value))
    assert design.beam.shape.land.equals(shapely.box(-124, 26, -70, 49))


def test_a_far_off_piece_is_named_with_a_box_that_leaves_it_out():
    path = written({"a": [[box(3, 4, 14, 13)], [box(-40, 0, -38, 2)]]})
    note = case(path).notes[0]
    assert "distant piece near (longitude -39.0, latitude 1.0)" in note
    assert case(path, box_deg=offered_box(note)).beam.shape.land.equals(GOOD)


@pytest.mark.parametrize("box_deg", [[175, 0, -175, 20], [175, 0, 185, 20], [-185, 0, -175, 20]])
@pytest.mark.parametrize(
    "polygons",
    [
        [[box(170, -5, -170, 10), box(-178, 1, -177, 2)]],
        [[box(170, -5, 190, 10), box(182, 1, 183, 2)]],
        [[box(170, -5, 180, 10)], [box(-180, -5, -170, 10), box(-178, 1, -177, 2)]],
    ],
)
def test_a_box_may_cross_180_degrees(polygons, box_deg):
    land = case(written({"a": polygons}), 180, box_deg=box_deg).beam.shape.land
    assert land.equals(shapely.box(175, 0, 185, 10) - shapely.box(182, 1, 183, 2))


@pytest.mark.parametrize("ring", [box(-180, -90, 180, -60), [[0, -60], [120, -60], [-120, -60]]])
def test_land_round_a_pole_is_clipped(ring):
    assert land_of({"a.json": geojson({"a": [[ring]]})}, box_deg=[-10, -70, 10, 0]).area == 200


def test_the_limit_on_points_is_on_what_is_chosen(monkeypatch):
    for module in ("choose", "features"):
        monkeypatch.setattr(f"reflector_cli.formats.regions.{module}.MAX_POLYGON_POINTS", 50)
    ring = shapely.get_coordinates(shapely.Point(0, 0).buffer(1, quad_segs=50)).tolist()
    files = {"a.json": geojson({"round": [[ring]], "square": [[box(3, 4, 14, 13)]]})}
    assert len(table_of(files, ["square"]).points) == 5
    with pytest.raises(InputError, match="has 201 points, more than the limit"):
        table_of(files, ["round"])


def test_a_result_holds_only_what_was_chosen():
    path = written({"a": [[box(3, 4, 14, 13)]], "b": [[box(0, 0, 1, 1)]]})
    write_result(synthesize(case(path, select="a", box_deg=[0, 0, 10, 10])), "geo.h5")
    path.unlink()
    design = read_result("geo.h5").design
    assert design.beam.shape.land.equals(shapely.box(3, 4, 10, 10))
    assert np.ptp(design.tables.region.points, axis=0).tolist() == [7, 6]


def test_a_name_that_takes_other_features_too_is_warned_of():
    with pytest.raises(InputError, match="beyond the horizon") as refusal:
        case(shared(WORLD), select="Denmark")
    design = case(shared(WORLD), select="Denmark", box_deg=offered_box(refusal.value))
    assert design.beam.shape.land.equals(case(shared(WORLD), select="NAME=Denmark").beam.shape.land)
    note = design.notes[0]
    assert re.search('also matches "Greenland".*SOVEREIGNT.*"NAME=Denmark"', note)


@pytest.mark.parametrize(
    ("name", "verdict"),
    [("Sudan", "passed"), ("Fiji", "passed"), ("Russia", "passed in the offered box")],
)
def test_countries_of_the_world_file_pass(name, verdict):
    assert outcome(shared(WORLD), (name, countries(shared(WORLD))[name]))[0] == verdict


def test_brazils_states_together_pass():
    design = case(shared("samples/coverage/ne_50m_admin_1_states_provinces.json.gz"), -53, select="admin=Brazil")
    assert design.beam.shape.land.area == pytest.approx(710, rel=0.01)
    assert check(synthesize(design)).passed
