"""Each simulator's export, and tables as people write them."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reflector_cli import InputError, synthesize
from reflector_cli.numerics.frames import direction
from tests.cases import log_r_gap, shared, with_coverage
from tests.feed_files import QUANTITIES, WHOLE_THETA, cosine, cst, csv, cut, ffd, ffe, ffs, long_report, wide_report
from tests.formats.test_parsers import COARSE, EDITS, damaged
from tests.hardware.test_feeds import BEAM, from_file, lopsided

HALF_TURN = np.arange(-90, 91, 30.0)
LEFT, ONE = ("Left", "Right"), {10: lopsided}
WITH_PHASE = {
    "cut": ("a.txt", lambda: cut(lopsided, icomp=2)),
    "ffd": ("a.dat", lambda: ffd(lopsided)),
    "cst": ("a.txt", lambda: cst(lopsided)),
    "cst ludwig, volts": ("a.txt", lambda: cst(lopsided, ("Horiz", "Verti"), "V")),
    "cst hands on ludwig, ratios": ("a.txt", lambda: cst(lopsided, LEFT, "")),
    "cst hands on theta-phi": ("a", lambda: cst(lopsided, LEFT, on_theta_phi=True)),
    "cst negative theta": ("a.txt", lambda: cst(lopsided, theta=WHOLE_THETA[:-1], phi=HALF_TURN)),
    "cst theta to 358": ("a.txt", lambda: cst(lopsided, theta=WHOLE_THETA[:-1] + 180, phi=HALF_TURN + 90)),
    "ffs": ("a.txt", lambda: ffs(ONE)),
    "ffe": ("a.ffe", lambda: ffe(ONE)),
    "long re, im": ("a.csv", lambda: long_report(ONE, "re, im")),
    "long circular": ("a.csv", lambda: long_report(ONE, "circular", WHOLE_THETA, HALF_TURN)),
    "wide ludwig": ("a.csv", lambda: wide_report(ONE, "ludwig")),
}
WITHOUT_PHASE = {
    "long dB": ("a.csv", lambda: long_report(ONE)),
    "long ratio": ("a.csv", lambda: long_report(ONE, "ratio")),
    "wide two gains": ("a.csv", lambda: wide_report(ONE, "two gains", WHOLE_THETA, HALF_TURN)),
}


@pytest.fixture(scope="module")
def lopsided_dish(tmp_path_factory):
    return synthesize(from_file(str(tmp_path_factory.mktemp("feed") / "a.cut"), cut(lopsided)))


@pytest.mark.parametrize("form", [*WITH_PHASE, *WITHOUT_PHASE])
def test_one_lopsided_feed_in_every_format_and_basis_gives_one_dish(lopsided_dish, form):
    name, write = (WITH_PHASE | WITHOUT_PHASE)[form]
    asked = from_file(name, write())
    assert log_r_gap(synthesize(asked), lopsided_dish) < 1e-5
    if form in WITH_PHASE:
        toward = direction(np.array([0, 0.2, 0.4, 0.5]), np.array([0, 1.0, 2.5, 5.0]))
        np.testing.assert_allclose(*(d.feed.components(toward, 0) for d in (asked, lopsided_dish.design)), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "keys", "down_db"),
    [
        ("pattern_CP_2.92GHz.txt.gz", {}, (0.82, 1.69)),
        ("sample_antenna.ffd.gz", {"frequency_ghz": 3.15}, (1.89, 2.32)),
        ("exportelement_1.ffd.gz", {"phase_centre_m": [-0.280, 0.066, 0]}, (0.62, 1.60)),
    ],
)
@pytest.mark.slow
def test_the_sample_exports_have_their_known_tapers(name, keys, down_db):
    asked = with_coverage(BEAM, model="table", file=str(shared(f"samples/feeds/{name}")), **keys)
    # The array element's figures are from its peak, and the others' from the axis.
    found = asked.beam.illumination.rim_taper_db if "phase_centre_m" in keys else under_axis_db(asked)
    assert found == pytest.approx(down_db, abs=0.01)


def under_axis_db(asked):
    level = 10 * np.log10(asked.feed.power(asked.geometry.grid(4, 72).directions))
    return level[0, 0] - level[-1].max(), level[0, 0] - level[-1].min()


def test_a_measured_sphere_that_is_covered_twice_keeps_the_first_covering_and_warns():
    asked = with_coverage(BEAM, model="table", file=str(shared("samples/feeds/sample_antenna.ffd.gz")), set=5)
    # The raw rows of φ = 0 to 165° give this; with the second covering they reach 2.51.
    assert under_axis_db(asked) == pytest.approx((2.13, 2.43), abs=0.01)
    assert "some directions twice" in asked.notes[0]


def test_a_table_of_phi_does_not_turn_with_the_polarization():
    feeds = [from_file("a.csv", long_report(ONE), polarization=sense).feed for sense in ("x", "y", "rhcp")]
    toward = direction(0.4, np.arange(6.0)) @ feeds[0].frame
    for feed in feeds[1:]:
        np.testing.assert_allclose(feed.power(toward), feeds[0].power(toward))


@pytest.mark.parametrize(
    "header",
    [
        "Theta (deg),Realized Gain (dBi)",
        "Elevation,Magnitude [dB]",
        "θ (°),dB(DirTotal)_1 []",
        "theta,gain\ndeg,dBi",
        '"Theta"[deg],"Phi = 40 deg [dBi]"',
        "angle,Gain 12 GHz (dB)",
        "theta,co_db",
    ],
)
def test_headings_as_people_write_them(header):
    assert from_file("a.csv", csv(header)).beam.illumination.rim_taper_db == pytest.approx((11.994, 11.994), abs=1e-3)


def test_what_a_file_holds_and_is_not_used_gets_a_warning():
    assert 'not used: "S21 angle"' in from_file("a.csv", csv("theta,gain_db,S21 angle", (9.6, 3))).notes[0]
    assert 'not used: "xpol_db"' in from_file("a.csv", csv("theta,gain_db,xpol_db", (9.6, 30))).notes[0]
    assert (
        "This is ignored: the pattern's own origin"
        in from_file("a.ffs", ffs(theta=COARSE).replace("\n1 0 0\n", "\n0 1 0\n")).notes[0]
    )


def test_a_heading_may_fix_phi_or_name_the_phi_component():
    planes = from_file("a.csv", csv("theta,gain_phi0_db,gain_phi_90_db", (12, 8)))
    assert planes.beam.illumination.rim_taper_db == pytest.approx((9.995, 14.993), abs=1e-3)
    with pytest.raises(InputError, match=r"only part of a pattern \(phi\)"):
        from_file("a.csv", csv("theta,GainPhi 90 GHz (dB)"))


def test_a_design_variable_makes_sets():
    rows = [f"{length},{row}" for length, n in ((5, 4), (6, 9.6)) for row in csv("", (n,)).split()]
    text = "\n".join(["L1 [mm],Theta [deg],dB(GainTotal) []", *rows])
    with pytest.raises(InputError, match=r"2 sets \(1: L1 \[mm\] = 5; 2: L1 \[mm\] = 6\)"):
        from_file("a.csv", text)
    assert from_file("a.csv", text, set=2).beam.illumination.rim_taper_db[0] == pytest.approx(11.994, abs=1e-3)


SMALL = {"theta": COARSE, "phi": [0, 90, 180, 270]}
FILES = {
    "a.txt": cst(**SMALL),
    "a.ffs": ffs({10: cosine, 12: cosine}, **SMALL),
    "a.ffe": ffe({10: cosine, 12: cosine}, **SMALL),
    "long.csv": long_report({10: cosine, 12: cosine}, "circular", **SMALL),
    "wide.csv": wide_report({10: cosine, 12: cosine}, **SMALL),
}


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.gxt", "[FormatInfo]\n", "GIMS.*export"),
        ("a.out", "  NUMERICAL ELECTROMAGNETICS CODE\n", "NEC.*export"),
        ("a.txt", "NAME panel\nHORIZONTAL 360\n0 0\n", "MSI.*export"),
        ("a.txt", FILES["a.txt"].replace("Theta [deg.]  Phi  ", "Elev. [deg.]  Azim."), "Ludwig-2"),
        ("a.txt", FILES["a.txt"].replace("(Theta)", "(Cross)").replace("(Phi  )", "(Copol)"), "does not define"),
        ("a.txt", FILES["a.txt"].rsplit("\n", 3)[0], "cut short"),
        ("a.ffe", FILES["a.ffe"].replace("Spherical", "Cartesian"), "Cartesian"),
        ("a.ffe", FILES["a.ffe"].replace("#Result", "#Incident Wave Direction: (0,0)\n#Result"), "RCS"),
        ("a.ffe", FILES["a.ffe"].replace("Samples: 4", "Samples: 400000"), "limit"),
        ("a.ffe", ffe(theta=COARSE[6:]), "include the feed's axis"),
        ("a.ffs", FILES["a.ffs"].replace("\n4 19\n", "\n400000 19\n"), "limit"),
        ("a.ffs", FILES["a.ffs"].replace("\n4 19\n", "\n19 4\n"), "φ must come before θ"),
        ("a.csv", "azimuth,elevation,gain_db\n0,0,0\n", "azimuth and elevation"),
        ("a.csv", csv("theta,gain_db,freq", (9.6, 1)), "without a unit"),
        ("a.csv", csv("theta,gain_db,gain (dBi)", (9.6, 8)), "keep one"),
        ("a.csv", csv("theta,e_db,h_db,e_phase", (9.6, 8, 1)), "does not pair"),
        ("a.csv", csv("theta,GainTotal"), "does not say dB"),
        ("a.csv", "theta,phi,gain_db\n" + "0,0,0\n" * 250_001, "limit"),
        ("a.cut", cut(phi=[0, 45]) + cut(lopsided, phi=[45, 90]), "from the cut at 45°"),
    ],
    ids=lambda value: value if 3 < len(value) < 30 else "",
)
def test_what_is_not_read_is_named(name, text, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        from_file(name, text)


def fields(name, content):
    Path(name).write_bytes(content)
    tables = with_coverage({"alpha_c_deg": 8}, model="table", file=name).tables
    return {table.frequency_ghz: table.field for table in (tables.feed, *(tables.feed_band or ()))}


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
@settings(max_examples=3)
@given(
    case=st.sampled_from([str, str.upper, str.lower]),
    line_end=st.sampled_from(["\r\n", "\r", "\r\n\r\n", " \n"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_an_export_saved_another_way_gives_the_same_field(name, case, line_end, encoding, pack):
    content = pack(case(FILES[name]).replace("\n", line_end).encode(encoding))
    np.testing.assert_equal(fields(name, content), fields(name, FILES[name].encode()))


@pytest.mark.slow
@settings(max_examples=6)
@given(quantity=st.sampled_from(sorted(QUANTITIES)), seed=st.integers(0, 1000))
def test_a_reports_rows_and_columns_may_come_in_any_order(quantity, seed):
    text, random = long_report({10: cosine, 12: cosine}, quantity, **SMALL), np.random.default_rng(seed)
    cells = random.permutation([line.split(",") for line in text.splitlines()], axis=1)
    shuffled = "\n".join(",".join(row) for row in [cells[0], *random.permutation(cells[1:])])
    np.testing.assert_equal(fields("a.csv", shuffled.encode()), fields("a.csv", text.encode()))


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
@settings(max_examples=20)
@given(edits=EDITS)
def test_a_damaged_export_gives_a_finite_field_or_an_error_that_names_it(name, edits):
    try:
        found = fields(name, damaged(FILES[name].encode(), edits))
    except InputError as error:
        assert name in str(error)
    else:
        assert all(np.isfinite(field).all() for field in found.values())
