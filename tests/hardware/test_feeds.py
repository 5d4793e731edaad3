import gzip
import re
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import InputError, check, export, pattern, read_result, synthesize, write_result
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import direction
from tests.cases import far_field_only, log_r_gap, shared, with_coverage
from tests.feed_files import THETA, WHOLE_THETA, cosine, csv, cut, ffd

BEAM = {"alpha_0_deg": -18, "alpha_c_deg": 8, "psi": 0.69}


def from_file(name, text, coverage=BEAM, **feed):
    Path(name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return with_coverage(coverage, model="table", file=name, **feed)


def narrower(theta, phi):
    return tuple(part * np.cos(theta) ** 4 for part in cosine(theta, phi))


DIALECTS = {
    "ludwig": ("a.cut", cut(), {}),
    "theta-phi": ("a.cut", cut(icomp=1), {}),
    "circular basis": ("a.cut", cut(icomp=2), {}),
    "negative theta": ("a.cut", cut(theta=WHOLE_THETA, phi=range(0, 180, 45), icomp=1), {}),
    "no sample on the axis": ("a.cut", cut(theta=np.arange(-179, 180, 2.0), phi=[0, 90], icomp=1), {}),
    "theta to 360": ("a.cut", cut(theta=np.arange(0, 361, 2.0), phi=[0, 60, 120], icomp=1), {}),
    "sphere twice": ("a.cut", cut(theta=WHOLE_THETA, phi=np.arange(8) * 360 / 7, icomp=1, radial=0), {}),
    "champ": ("a.cut", cut(phi=[0, 45, 90], icomp=1, text=""), {}),
    "a little past 180": ("a.cut", cut(theta=np.arange(0, 187, 2.0), phi=[0]), {}),
    "numpy's header": ("a.txt", csv("#,theta_deg,gain_db").replace(",", "\t") + "#revised 2024\n", {}),
    "single cut": ("a.cut", cut(theta=WHOLE_THETA, phi=[0]), {}),
    "conical": ("a.cut", cut(phi=range(0, 361, 30), icomp=1, conical=True), {}),
    "numbers as text": ("a.cut", cut(text="0 1 2 3 3 1 2"), {}),
    "six header fields": ("a.cut", cut().replace(" 3 1 2\n", " 3 1\n"), {}),
    "commas, tabs, CRLF": ("a.cut", cut(text="CST MWS Results:").replace(" ", ",\t").replace("\n", "\r\n"), {}),
    "Fortran exponents": ("a.cut", cut().replace("0.000000000E+00", "0.1234567890-100").replace("E-", "D-"), {}),
    "second set": ("a.CUT.gz", cut(narrower) + cut(), {"set": 2}),
    "ffd": ("a.ffd.gz", ffd(), {}),
    "ffd without frequency": ("a.ffd", ffd(frequencies=()), {}),
    "ffd of two": ("a.ffd", ffd(frequencies=(1e9, 2e9)), {"set": 2}),
    "csv": ("a.csv", csv(), {}),
    "csv of two planes": ("a.csv", csv("theta_deg,e_plane_db,h_plane_db", (9.6, 9.6)), {}),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_cosine_model_in_a_file_gives_the_cosine_models_dish(paper, dialect):
    name, text, keys = DIALECTS[dialect]
    result = synthesize(from_file(name, text, **keys))
    assert log_r_gap(result, paper) < 1e-6
    assert result.design.beam.illumination.spillover_db == pytest.approx(
        paper.design.beam.illumination.spillover_db, abs=1e-4
    )
    assert result.design.beam.illumination.rim_taper_db == pytest.approx((11.994, 11.994), abs=1e-3)
    assert result.spec.feed.polarization == "x"


@pytest.mark.slow
def test_a_result_checks_and_radiates_without_its_files(paper):
    write_result(synthesize(from_file("a.cut", cut())), "horn.h5")
    Path("a.cut").unlink()
    result = read_result("horn.h5")
    assert check(result).passed
    np.testing.assert_allclose(pattern(far_field_only(result), [1.8])[0].cuts, pattern(paper, [1.8])[0].cuts, atol=2e-3)


def lopsided(theta, phi):
    x, _ = cosine(theta, phi)
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    return x * (1 + 0.3 * u + 0.5 * v), x * (0.1j * v + 0.2 * u * v)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.cut", cut(lopsided, icomp=2)),
        ("a.cut", cut(lopsided, WHOLE_THETA, range(0, 180, 20), icomp=1)),
        ("a.cut", cut(lopsided, icomp=1, conical=True)),
        ("a.ffd", ffd(lopsided)),
    ],
    ids=["circular", "folded", "conical", "ffd"],
)
def test_a_lopsided_field_keeps_its_sides_and_phase(name, text):
    asked = from_file(name, text)
    theta, phi = np.array([0, 0.2, 0.4, 0.5]), np.array([0, 1.0, 2.5, 5.0])
    found, written = asked.feed.components(direction(theta, phi), 0), np.transpose(lopsided(theta, phi))
    np.testing.assert_allclose(found / found[0, 0], written / written[0, 0], atol=1e-5)
    assert check(synthesize(asked)).passed


@pytest.mark.parametrize(("jones", "named"), [((0, 1), "y"), ((1, -1j), "rhcp"), ((1, 1j), "lhcp")])
def test_a_table_with_phase_brings_its_own_polarization(jones, named):
    asked = from_file(
        "a.cut", cut(lambda *angles: np.multiply.outer(jones, cosine(*angles)[0]), icomp=2), polarization="x"
    )
    assert asked.spec.feed.polarization == named
    assert "is not used" in asked.notes[0]


@pytest.mark.parametrize(("polarization", "e_plane_phi"), [("x", 0), ("y", np.pi / 2)])
def test_the_e_plane_follows_the_polarization(polarization, e_plane_phi):
    feed = from_file("a.csv", csv("Theta [deg],E-plane (dB),H-plane (dB)", (12, 8)), polarization=polarization).feed
    e, h = feed.power(direction(0.4, e_plane_phi + np.array([0, np.pi / 2])) @ feed.frame)
    assert e / h == pytest.approx(np.cos(0.4) ** 8, rel=1e-4)


@pytest.mark.slow
def test_a_displaced_phase_centre_is_found_and_its_advice_restores_the_beam():
    offset_m = np.array([0.02, -0.01, -0.3])

    def displaced(theta, phi):
        phase = np.exp(2j * np.pi * 1.8 / SPEED_OF_LIGHT * direction(theta, phi) @ offset_m)
        return tuple(part * phase for part in cosine(theta, phi))

    asked = from_file("a.ffd", ffd(displaced, [1.8e9]))
    np.testing.assert_allclose(asked.feed.phase_centre.metres, offset_m, atol=1e-4)
    advised = [float(word) for word in re.search(r"phase_centre_m = \[(.*)\]", asked.notes[0])[1].split(",")]
    mended = from_file("a.ffd", ffd(displaced, [1.8e9]), phase_centre_m=advised)
    assert not mended.notes
    placed = export(synthesize(mended), "dish.sfc", frame="main")
    np.testing.assert_allclose(placed.pattern_origin + offset_m @ mended.feed.frame, 0, atol=1e-4)
    assert f"z: {placed.pattern_origin[2]:.9f} m" in Path("dish.tor").read_text()
    centred = from_file("a.ffd", ffd(cosine, [1.8e9]))
    found = [pattern(synthesize(one), [1.8], phi_deg=[0, 90])[0] for one in (centred, asked, mended)]
    assert "phase centre" in found[1].warnings[0]
    ideal, bad, good = (np.abs(one.cuts) for one in found)
    assert np.abs(good - ideal).max() < 0.01 < 1 < np.abs(bad - ideal).max()


def sideways(theta, phi):
    return tuple(part * np.exp(2j * np.pi * np.sin(theta) * np.cos(phi)) for part in cosine(theta, phi))


def with_null(theta, phi):
    return tuple(part * np.cos(4 * theta) for part in cosine(theta, phi))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.cut", cut(icomp=7), "ratios"),
        ("a.cut", cut(icomp=-3), "frame"),
        ("a.cut", cut(radial=0.5) * 2, "near field"),
        ("a.cut", cut() + cut(), "2 sets.*feed.set"),
        ("a.cut", cut(theta=THETA[:12]), "ends at θ = 22°, inside the cone"),
        ("a.cut", cut(theta=THETA[5:]), "include the feed's axis"),
        ("a.cut", cut(with_null), "null inside the cone"),
        ("a.cut", cut(theta=np.arange(0, 181, 45.0)), "too coarse"),
        ("a.cut", cut()[:-2000], "cut short"),
        ("a.cut", cut().replace(" 3 1 2\n", " 1 1 2\n"), "disagree at θ = 0"),
        (
            "a.cut",
            cut(lambda t, p: (cosine(t, p)[0] * (1 + 3 * t * np.sin(2 * p)), 0 * t), phi=[0, 45, 90]),
            "circular horn",
        ),
        ("a.ffd", ffd(frequencies=(1e9, 1e9)), "2 sets"),
        ("a.ffd", "0 180 5000\n0 360 5000\n1 0 0 0\n", "limit"),
        ("a.csv", csv("theta_rad,gain_db"), "above 720°"),
        ("a.csv", csv("theta_deg,gain"), '"gain" must name its unit'),
        ("a.csv", csv().replace(".", ","), "semicolons"),
        ("a.csv", csv() + "10,0\n", "different gains"),
        ("a.csv", csv().replace("\n4,", "\n4,nan#"), "line 4"),
        ("a.csv", csv().replace("\n4,", "\n#DIV/0!,"), "line 4"),
        ("a.csv", csv() + "-90,-99\n-45,-29\n", "too coarse"),
        ("a.cut", cut(phi=[0, 90, 180]) + cut(theta=np.arange(0, 181, 30.0), phi=[270]), "too coarse"),
        ("a.cut", cut(sideways, phi=range(0, 280, 10)), "gaps of up to 90°"),
        ("a.csv", "site name theta_deg gain_db\nA 0 0\n", "3 values under 4"),
        ("a.xlsx", csv(), "extension"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_a_file_that_cannot_be_a_feed_is_refused_with_the_cause(name, text, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        from_file(name, text)


def test_cuts_too_far_apart_for_their_pattern_warn():
    assert "gaps of up to 45°" in from_file("a.cut", cut(sideways, phi=range(0, 360, 45))).notes[0]


def test_a_pattern_that_stops_early_warns_of_the_missing_power():
    assert "before its power does" in from_file("a.csv", csv(end=40)).notes[0]


@pytest.mark.parametrize(
    ("name", "keys", "peak_dbi", "polarization"),
    [
        ("feeds/ticra_hpol_horn.cut", {"theta_c_deg": 10.7}, 24.96, "x"),
        ("feeds/horn_lens.cut", {"theta_c_deg": 7.6, "set": 1}, 27.4, "x"),
        ("feeds/horn_lens.cut", {"theta_c_deg": 5.3, "set": 7}, 30.1, "x"),
        ("feeds/test.cut.gz", {"theta_c_deg": 49}, 12.25, "lhcp"),
        ("feeds/center_element_rhcp_excited.cut", {"theta_c_deg": 54}, 11.20 - 10 * np.log10(0.973), "rhcp"),
    ],
)
@pytest.mark.slow
def test_each_sample_horn_gives_a_dish_that_passes(name, keys, peak_dbi, polarization):
    asked = with_coverage(BEAM, model="table", file=str(shared(f"samples/{name}")), **keys)
    assert 10 * np.log10(asked.feed.power(asked.geometry.grid(60, 72).directions).max()) == pytest.approx(
        peak_dbi, abs=0.07
    )
    assert asked.feed.polarization == polarization
    assert check(synthesize(asked)).passed


@pytest.mark.slow
def test_grasps_own_bases_all_give_one_field():
    files = [
        shared(f"samples/grasp-paraboloid/polar_{basis}_farfield.cut") for basis in ("linear", "circular", "thetaphi")
    ]
    first, *others = (with_coverage(BEAM, model="table", file=str(f), set=1, theta_c_deg=1).tables.feed for f in files)
    for other in others:
        np.testing.assert_allclose(other.field, first.field, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("feeds/dipole_fdep_1freq.ffd.gz", "null"),
        ("grasp-paraboloid/polar_linear_nearfield.cut", "near field"),
        ("grasp-paraboloid/polar_power_farfield.cut", "ICOMP = 9"),
        ("grasp-paraboloid/conical_thetaphi_farfield.cut", "too coarse"),
    ],
)
@pytest.mark.slow
def test_sample_files_that_are_no_feeds_are_refused(name, words):
    with pytest.raises(InputError, match=words):
        with_coverage(
            BEAM, model="table", file=str(shared(f"samples/{name}")), set=1, theta_c_deg=10 if words == "null" else 5
        )
