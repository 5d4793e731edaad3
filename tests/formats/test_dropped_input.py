"""Every row and column of a user's file is used, or is named in a warning."""

import json
import unicodedata
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import InputError, check, load_design, read_result, synthesize, with_goals, write_result
from reflector_cli.formats.spec_toml import parse_document, parse_value
from reflector_cli.formats.stations import read_stations
from reflector_cli.formats.surfaces.points import read_points
from reflector_cli.spec.model import GoalSpec
from reflector_cli.views.words.sentences import sentences
from tests.cases import CASES, FAULTS, over_aperture, run
from tests.dishes import DUAL

FILES = CASES / "files"


@pytest.fixture(scope="module")
def geo():
    return synthesize(load_design(FILES / "geo.toml"))


def judged(result, **goal):
    return check(with_goals(result, {f"goals.g.{key}": value for key, value in goal.items()})).goals[0]


def stations(text, **demand):
    return read_stations("g", GoalSpec(stations="s.csv", **(demand or {"min_dbi": 10})), text, True)


@pytest.mark.parametrize(("name", "station", "level"), [("min-gain.csv", "A", 45), ("hash-name.csv", "#2 site", 50)])
def test_a_stations_own_level_is_judged(geo, name, station, level):
    margin = judged(geo, stations=str(FILES / name), min_dbi=10)
    assert margin.margin_db < -10 and (margin.station, margin.station_level) == (station, level)


def test_an_unused_column_is_named_by_the_command_that_reads_it(geo):
    Path("s.csv").write_text("name,lon,lat,required\nA,60,10,45\n")
    write_result(geo, "a.h5")
    outcome = run("check", "a.h5", "--set", "goals.g.stations=s.csv", "--set", "goals.g.min_dbi=10")
    assert 'station "A"' in outcome.stdout and 'not used: "required"' in outcome.stderr


@pytest.mark.parametrize(
    ("text", "longitudes", "note"),
    [
        ('name,lon,lat\n"Cape\nTown",1,5\nB,2,6\n', [1, 2], None),
        ('name,"Longitude\n(deg)",lat\nA,1,5\n', [1], None),
        ('name,lon,lat\n"#1",1,5\n# checked in May\nB,2,6\n', [1, 2], None),
        ("name,lon,lat\nA,1,5\nname,lon,lat\nB,2,6\n", [1, 2], None),
        ("name,lon,lat\n#1,1,5\n#2,2,6\n", [1, 2], "line 2 (#1,1,5), line 3"),
        ("name,lon,lat\n#A1 HQ,1,5\nB,2,6\n", [1, 2], "line 2"),
        ("name,lon,lat\nA,1,5\n# B,2,6\n", [1], "comments and not used: line 3"),
        ("lon,lat\n1,5\n#2,6\n", [1], "comments and not used: line 3"),
        ("A,1,5\nname,lon,lat\nB,2,6\n", [2], "above the header and are not used: line 1"),
        ('lon,lat,remark\n1,5,"\n2,6,"\n3,7,new\n', [1, 2, 3], '"remark"'),
        ("name,lon,lat\nA,1,5\n#3 site,2,6,spare\n#4,3,\n", [1], "line 3 (#3 site,2,6,spare), line 4"),
        ("Cape Town;18,4;-33,9\nname,lon,lat\nB,2,6\n", [2], "above the header"),
        (
            'name,lon,lat\nA,1,5\n"B\nC,3,7",2,6\n',
            [1, 2],
            "inside a quoted cell that starts on an earlier line: line 4",
        ),
        ("lon,lat,lon_min,lon_max\n1,5,30,40\n", [1], '"lon_min", "lon_max"'),
        ("lon,EW,lat\n20,West,5\n0,,6\n", [-20, 0], None),
        ("lon,,lat\n1,9,5\n", [1], "column 2"),
    ],
)
def test_no_station_is_dropped_in_silence(text, longitudes, note):
    table = stations(text)
    assert table.places[:, 0].tolist() == longitudes and (note in table.note if note else table.note is None)


def test_an_error_after_a_cell_with_a_line_break_names_the_files_own_line():
    with pytest.raises(InputError, match="line 4: latitude"):
        stations('name,lon,lat\n"Cape\nTown",1,5\nB,2,x\n')


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# lon lat\n30 -20\n# lat lon\n45 8\n", "line 3 is a second header"),
        ("lon,EW,lat\n20,W,5\n9,,6\n", "line 3: longitude"),
        ("lon,EW,lat\n20,W,5\n9,O,6\n", "line 3: longitude"),
        ("name,lon,lat\nA,1,5\nTotal,1,5\nTotal,1,5\n", "line 4 is marked 'Total'"),
        ("lon,lat,Level (%)\n1,5,50\n", "this goal takes one level"),
    ],
)
def test_a_list_whose_meaning_is_in_doubt_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        stations(text)


def test_a_stations_level_keeps_to_the_range_of_the_goals_own():
    with pytest.raises(InputError, match="line 3: isolation_db = -27: must be from 0"):
        stations("lon,lat,isolation_db\n1,5,20\n2,6,-27\n", isolation_db=20)


def test_degrees_minutes_and_seconds(geo):
    assert judged(geo, stations=str(FILES / "degrees-minutes.csv"), min_dbi=10).at_deg == (60.25, 10.5)
    for cell in ("0°30'36\"S", "-0 30 36", "S 0° 30.6′", "0.51S", "-0:30:36", "0d30m36sS", "0,51° s", "0º30’36”S"):
        assert stations(f"lon;lat\n1;{cell}\n").places[0, 1] == pytest.approx(-0.51), cell
    apart = stations("lat_deg,lat_min,lat_sec,NS,lon_deg,lon_min,EW\n0,30,36,S,60,15,W\n")
    assert apart.places[0] == pytest.approx([-60.25, -0.51]) and apart.note is None


@pytest.mark.parametrize("cell", ["10°75'N", "10°30'E", "-10°30'S", "10.5°30'N", "103000N", '5°15"', "N10S"])
def test_an_angle_that_is_in_doubt_is_refused(cell):
    with pytest.raises(InputError, match="line 2: latitude"):
        stations(f"lon;lat\n1;{cell}\n")


@pytest.mark.parametrize(
    ("text", "xs", "note"),
    [
        ('name,x,y,z\n"P\n1",1.5,2,3\nP2,4,5,6\n', [1.5, 4], None),
        ("x y z\n0 1.5 2.5 3.5\n1 4.5 5.5 6.5\n", [1.5, 4.5], None),
        ("name,x,y,z\n#1,1.5,2,3\n#2,4,5,6\n", [1.5, 4], "line 2"),
        ("name,x,y,z\n#1,1.5,2,3\nP2,4,5,6\nP3,7,8,9\n", [1.5, 4, 7], "read as rows"),
        ("x,y,z\n#1.5,2,3\n4,5,6\n7,8,9\n", [4, 7], "comments and not used: line 2"),
        ("P1,1.5,2,3\nmax,4,5,6\nP3,7,8,9\n", [1.5, 7], "totals and not used: line 2"),
        ("name,x,y,z\nP1,n/a,n/a,n/a\nP2,4,5,6\nP3,7,8,9\n", [4, 7], "are not used: line 2"),
        ("P1,n/a,n/a,n/a\nP2,4,5,6\nP3,7,8,9\n", [4, 7], "line 1"),
        ("Temp,x,y,z\n20.5,1.5,2,3\n20.7,4,5,6\n", [1.5, 4], 'not used: "Temp"'),
        ("A list\n3\n1.5 2 3\n4 5 6\n", [1.5, 4], "seems to declare 3 points"),
        ("P1,1.5,2,3,0.1\nP2,4,5,6,0.1\n", [1.5, 4], "not used: column 5"),
    ],
)
def test_no_point_is_dropped_in_silence(text, xs, note):
    listed = read_points(text)
    assert listed.points[:, 0].tolist() == xs and (note in listed.notes[0] if note else not listed.notes)


@pytest.mark.parametrize(
    "text", ["x,y,z\n1,5,2,25,3,5\n4,5,5,25,6,5\n", "P1,1.5,2,3\nP2,4,5,6\nP,3,7,8,9\n", "1.5;2;3\n1,100;5;6\n"]
)
def test_points_whose_numbers_may_have_shifted_are_refused(text):
    with pytest.raises(InputError, match=r"line [23] has"):
        read_points(text)


@pytest.mark.parametrize("label", ["", "P,"])
def test_a_word_in_the_first_row_does_not_shift_the_columns(label):
    with pytest.raises(InputError, match="line 1 should contain x, y and z"):
        read_points("".join(f"{label}{x},2.5,3.5,0.02\n" for x in ("NaN", 4.5, 7.5)))


@pytest.mark.parametrize("separator", [";", "\t", " ", "|"])
@pytest.mark.parametrize(("wide", "decimals"), [("1,200", ".0"), ("1.200", ",0"), ("1,200", ".000"), ("1.200", "")])
def test_a_separator_for_thousands_is_refused_by_its_line(separator, wide, decimals):
    rows = ["x_mm;y_mm;z_mm", "-400;-50#;0#", f"{wide};-50#;0#", f"{wide};50#;0#", "-400;50#;0#"]
    Path("a.csv").write_text(text := "\n".join(rows).replace("#", decimals).replace(";", separator))
    with pytest.raises(InputError, match=f"line 3 has {wide}, which could mean 1200 or 1.2;"):
        load_design(over_aperture(rim_file="a.csv"))
    with pytest.raises(InputError, match=f"line 3 has {wide}"):
        read_points(text)


def test_thousands_are_refused_only_where_they_are_read_and_in_doubt():
    with pytest.raises(InputError, match="line 3 has 1,200"):
        load_design(FAULTS / "thousands-rim.toml")
    assert read_points("x;y;z;count\n1,200;0,5;300;1.200\n400;2;3;7\n").points[0].tolist() == [1.2, 0.5, 300]


def test_a_row_of_units_gives_a_point_lists_unit():
    assert read_points("x,y,z\nmm,mm,mm\n1.5,2,3\n4,5,6\n").unit == "mm"


GRID = "".join(f"{x},{y},0,{x}\n" for x in (-9, 0, 9) for y in (-9, 0, 9))


@pytest.mark.parametrize(
    ("text", "spec"),
    [
        ("theta_deg,max_dbi,spare\n5,20,1\n180,0,2\n", over_aperture() | {"goals": {"g": {"mask": "a.csv"}}}),
        ("x_m,y_m,spare\n0.1,0,1\n1,-0.5,2\n1,0.5,3\n", over_aperture(rim_file="a.csv")),
        ("x_deg,y_deg,spare\n-3,0,1\n3,-2,2\n3,2,3\n", over_aperture({"shape": "polygon", "file": "a.csv"})),
        (f"x_deg,y_deg,gain_db,spare\n{GRID}", over_aperture({"alpha_c_deg": 4, "density": "table", "file": "a.csv"})),
        ("s,power_db,spare\n0,0,1\n1,-3,2\n", DUAL | {"illumination": {"file": "a.csv"}}),
        (
            "theta_deg,gain_db,spare\n" + "".join(f"{t},{-t * t / 150},7\n" for t in range(0, 91, 5)),
            over_aperture(feed={"model": "table", "file": "a.csv"}),
        ),
    ],
    ids=["mask", "rim", "corners", "density", "illumination", "feed"],
)
def test_every_kind_of_table_names_a_column_that_it_does_not_use(text, spec):
    Path("a.csv").write_text(text)
    notes = load_design(spec, {"analysis.frequencies_ghz": 6}).notes
    assert any("a.csv" in note and 'not used: "spare"' in note for note in notes)


BAND = [[-100, 33], [100, 33], [100, 60], [-100, 60]]


@pytest.mark.parametrize(
    "region",
    [
        {"file": str(FILES / "wide-band.geojson")},
        {"points": BAND},
        {"points": [[-140, 33], [140, 33], [140, 60], [0, 60], [-140, 60]]},
        {"file": str(FILES / "wide-band.geojson"), "box_deg": [-95, 0, 95, 70]},
    ],
    ids=["file", "points", "one long edge", "box"],
)
@pytest.mark.slow
def test_an_edge_over_180_degrees_long_is_straight(geo, region):
    result = with_goals(geo, {f"goals.g.{key}": value for key, value in (region | {"max_dbi": 15}).items()})
    assert check(result).goals[0].margin_db == pytest.approx(-14.93, abs=0.01)
    assert "straight on the map" in " ".join(sentences(result.design.notes))


@pytest.mark.slow
def test_an_edge_across_the_antimeridian_takes_the_short_way_with_a_warning():
    ring = [[170, -20], [-170, -20], [-170, -5], [170, -5]]
    Path("a.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    keys = {"coverage.file": str(Path("a.json").resolve()), "coverage.satellite_longitude_deg": 180}
    design = load_design(FILES / "geo.toml", keys | {"goals.g.points": ring, "goals.g.min_dbi": 20})
    assert design.beam.shape.land.area == 300 and sum("short way round, 20° long" in note for note in design.notes) == 2
    assert design.beam.goals[0].region(12).drawn().area == pytest.approx(design.beam.shape.drawn().area, rel=1e-3)


def test_a_row_of_means_is_no_corner_of_an_outline():
    corners = "A,58,8\nB,62,8\nC,62,12\nD,58,12\n"
    Path("a.csv").write_text(f"name,lon,lat\n{corners}Average,60,10\n")
    keys = {"coverage.file": str(Path("a.csv").resolve())}
    with pytest.raises(InputError, match="line 6 is marked 'Average'"):
        load_design(FILES / "geo.toml", keys)
    Path("a.csv").write_text("name,lon,lat\nTotal,58,8\nTotal,62,8\nTotal,62,12\nTotal,58,12\n")
    assert load_design(FILES / "geo.toml", keys).beam.shape.land.area == 16


def test_the_advised_box_leaves_the_island_out():
    keys = {"coverage.file": "islands.geojson", "coverage.satellite_longitude_deg": 156}
    box = json.loads(load_design(FILES / "geo.toml", keys).notes[0].partition("box_deg = ")[2].partition("]")[0] + "]")
    boxed = load_design(FILES / "geo.toml", keys | {"coverage.box_deg": box})
    assert box[0] > 132 and boxed.beam.shape.land.area >= 80 and not any("distant" in note for note in boxed.notes)


def test_a_dbfs_language_driver_names_its_code_page():
    design = load_design(FILES / "geo.toml", {"coverage.file": "code-page-101.zip", "coverage.select": "Зона"})
    assert design.beam.shape.land.area == 400


def feed(name):
    return load_design(FILES / "feed.toml", {"feed.file": str(Path(name).resolve())})


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("dB10(rETotal)", 0.5),
        ("dB20(rETotal)", 1),
        ("dB20(GainTotal)", 2),
        ("dB(rETotal)", 1),
        ("dB10normalize（rETotal）", 0.5),
        ("D B10Normalize(R Etotal)", 0.5),
        ("dB10_rETotal_", 0.5),
        ("dB10(mag(rETotal))", 0.5),
        ("dB20_GainTotal", 2),
        ("gain dB 20", 1),
    ],
)
def test_hfss_decibels_are_10_or_20_log_of_any_quantity(heading, factor):
    rows = "".join(f"{theta},{-factor * min(theta**2 / 90, 80)}\n" for theta in range(0, 181, 5))
    Path("a.csv").write_text(f'"Theta [deg]","{heading} []"\n{rows}', encoding="utf-8")
    assert feed("a.csv").beam.illumination.rim_taper_db == pytest.approx((10, 10), abs=0.01)


@pytest.mark.parametrize(
    ("name", "sense"), [("good.csv", "x"), ("db10-of-field.csv", "x"), ("hands-on-theta-phi.csv", "rhcp")]
)
def test_each_form_of_one_feed(name, sense):
    design = feed(FILES / name)
    assert (
        design.beam.illumination.rim_taper_db == pytest.approx((10, 10), abs=0.01) and design.feed.polarization == sense
    )
    assert not design.notes


def test_hands_on_theta_and_phi_are_known_when_the_axis_is_listed_once():
    header, first, *rows = (FILES / "hands-on-theta-phi.csv").read_text().splitlines()
    Path("a.csv").write_text("\n".join([header, first, *(row for row in rows if row.split(",")[1] != "0")]))
    assert feed("a.csv").beam.illumination.rim_taper_db == pytest.approx((10, 10), abs=0.01)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ((FILES / "bare-gain.csv").read_text(), '"gain_total" must name its unit'),
        ("Winkel,gain_db\n0,0\n5,-1\n", '"Winkel" is not known'),
        ("theta;phase_deg\n0;0\n5;1\n", "no column of a level"),
        ("theta,dB20normalize(rEL3X),dB20normalize(rEL3Y)\n0,0,-9\n5,-1,0\n", "normalising one to its own peak"),
        ("theta,dB20normalize(rEL3X),dB20(rEL3Y)\n0,0,-9\n5,-1,0\n", "normalising one to its own peak"),
        ("theta,dB20normalize_rEL3X,dB20normalize_rEL3Y\n0,0,-9\n5,-1,0\n", "normalising one to its own peak"),
        ("theta,dB20_rEL3X,dB_GainL3Y\n0,0,-9\n5,-1,0\n", "on different scales"),
        ("theta,dB20(rEL3X),dB(GainL3Y)\n0,0,-9\n5,-1,0\n", "on different scales"),
        ("theta,gain_db\nHz,V\n0,0\n5,-1\n", r'"theta \[Hz\]" is not known'),
    ],
)
def test_a_feeds_header_that_is_not_understood_is_not_called_missing(text, words):
    Path("a.csv").write_text(text)
    with pytest.raises(InputError, match=words) as raised:
        feed("a.csv")
    assert "no header" not in str(raised.value)


def test_a_gain_with_its_unit_takes_its_frequency_from_a_column_of_mhz():
    Path("a.csv").write_text((FILES / "bare-gain.csv").read_text().replace("gain_total", "gain_total [dB]"))
    assert feed("a.csv").feed.file_facts.frequency_ghz == 1.296


def test_cuts_that_are_shortened_to_the_shortest_are_named():
    rows = (f"{t},{phi},{-t * t / 90}\n" for phi, end in ((0, 180), (90, 70)) for t in range(0, end + 1, 5))
    Path("a.csv").write_text("theta,phi,gain_db\n" + "".join(rows))
    assert "its rows beyond 70° are not used" in feed("a.csv").notes[0]


@pytest.mark.parametrize("name", ["two-counts.rim", "two-pairs-a-line.rim"])
def test_a_grasp_rim_as_it_is_found(name):
    points = load_design(FILES / "rim.toml", {"reflector.rim_file": name}).tables.rim.points
    assert len(points) == 24 and np.abs(points @ [1, 1j] - 0.7) == pytest.approx(0.6, abs=1e-4)


@pytest.mark.parametrize("name", ["polar.rim", "radii.rim"])
def test_a_polar_rim_is_refused_as_one(name):
    with pytest.raises(InputError, match="is a polar rim"):
        load_design(FILES / "rim.toml", {"reflector.rim_file": name})


def test_names_may_differ_in_letter_case_or_unicode_form():
    composed, apart = (unicodedata.normalize(form, "Café") for form in ("NFC", "NFD"))
    Path(apart).mkdir()
    Path(apart, "SITES.CSV").write_text("Ｘ_deg,Ｙ_deg\n0,0\n", encoding="utf-8")
    goals = {composed: {"min_dbi": 1, "stations": f"{composed}/sites.csv"}, "b": {"min_dbi": 2}, "B": {"xpd_db": 3}}
    changes = {f"goals.{apart.upper()}.min_dbi": 7, "goals.B.xpd_db": 9, "analysis.frequencies_ghz": 6}
    write_result(synthesize(load_design(over_aperture() | {"goals": goals}, changes)), "a.h5")
    found = [(goal.name, goal.demand.value) for goal in read_result("a.h5").design.beam.goals]
    assert found == [(composed, 7), ("b", 2), ("B", 9)]


def test_a_gap_between_an_outlines_rows_is_named():
    Path("a.csv").write_text("lon,lat\n40,10\n50,10\n60,10\n\n60,30\n50,30\n40,30\n")
    design = load_design(FILES / "geo.toml", {"coverage.file": str(Path("a.csv").resolve())})
    assert "one outline, across the gap before line 6" in design.notes[0]


def test_an_outlines_name_may_change_its_case_from_row_to_row():
    Path("a.csv").write_text("name,lon,lat\nIsle,40,10\nISLE,60,10\nisle,60,30\nBay,40,31\nBay,41,31\nBay,41,32\n")
    keys = {"coverage.file": str(Path("a.csv").resolve()), "coverage.select": "isle"}
    assert load_design(FILES / "geo.toml", keys).beam.shape.land.area == 200


@pytest.mark.parametrize("text", ["{} = 1", "[{}]", "feed = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a.", '"a" . '])
def test_a_long_dotted_key_is_refused_before_it_is_parsed(text, part, monkeypatch):
    monkeypatch.setattr("tomllib.loads", None)
    Path("a.toml").write_text("# a comment\n" + text.format(part * 100_000 + "a"))
    outcome = run("synth", "a.toml")
    assert outcome.exit_code == 2 and "line 2 has a key of more than 16 parts" in outcome.stderr


def test_dots_in_values_and_comments_are_no_key():
    dots = "a." * 40
    assert parse_document(f'# {dots}\nfile = \'{dots}\'\nnote = """\n{dots}"""\nn = {[1.5] * 40}')["file"] == dots
    assert parse_value(dots) == dots


def test_a_file_of_unknown_keys_gets_a_short_error():
    Path("a.toml").write_text("k" * 100_000 + " = 1\n" + "".join(f"key{n} = 1\n" for n in range(5000)))
    outcome = run("synth", "a.toml")
    assert outcome.exit_code == 2 and len(outcome.stderr) < 10_000
