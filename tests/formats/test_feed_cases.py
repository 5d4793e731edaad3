"""Small feed files that are easy to misread, and files of several frequencies."""

import numpy as np
import pytest

from reflector_cli import InputError, load_design, pattern, read_result, synthesize, write_result
from reflector_cli.numerics.frames import direction
from reflector_cli.shaping.refinement.field import SeriesField, View
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.solvers.currents import Sampling
from tests.cases import CASES, far_field_only, optics, run
from tests.textbook import cosine_exponent, physical_optics_dbi


def case(name, band=(), **keys):
    changes = {f"feed.{key}": value for key, value in {"file": name, **keys}.items()}
    return load_design(CASES / "feed.toml", changes | {"analysis.frequencies_ghz": list(band)})


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("cst-farfield.txt", {}),
        ("hfss-report.csv", {}),
        ("hfss-one-trace.csv", {}),
        ("realized-gain.csv", {}),
        ("amplitude.csv", {}),
        ("repeated-phi.cut", {}),
        ("origin-4-wavelengths-behind.ffd", {"phase_centre_m": 0.099931}),
    ],
)
def test_each_form_of_the_good_feed_is_read(name, keys):
    asked = case(name, **keys)
    assert asked.beam.illumination.rim_taper_db == pytest.approx((10, 10), abs=0.01)
    captured = 1 - np.cos(np.radians(30)) ** (2 * cosine_exponent(10, 30) + 1)
    assert asked.beam.illumination.spillover_db == pytest.approx(-10 * np.log10(captured), abs=0.002)
    assert not any("phase centre" in note for note in asked.notes)


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("three-freq.ffd", {"set": 1, "frequency_ghz": 14}, "conflicts"),
        ("three-freq.ffd", {"frequency_ghz": 13}, "1: 10 GHz; 2: 12 GHz; 3: 14 GHz"),
        ("db-down-to-40.csv", {}, "Is the sign right"),
        ("origin-4-wavelengths-behind.ffd", {}, r"Set feed.phase_centre_m = \[0.0, 0.0, 0.0999"),
    ],
)
def test_a_doubtful_file_is_refused(name, keys, words):
    with pytest.raises(InputError, match=words):
        case(name, **keys)


@pytest.mark.parametrize("name", ["freq-keyword.ffd", "three-freq.ffd"])
@pytest.mark.parametrize(
    ("keys", "taper_db"),
    [
        ({"set": 1}, 7.5),
        ({"set": 2}, 10),
        ({"frequency_ghz": 14}, 12.5),
        ({}, 10),
        ({"band": [9, 9.5, 12.5]}, 7.5),
    ],
)
def test_synthesis_takes_the_set_named_or_the_middle_of_the_band(name, keys, taper_db):
    assert case(name, **keys).beam.illumination.rim_taper_db == pytest.approx((taper_db, taper_db), abs=0.01)


@pytest.mark.slow
def test_a_tables_phase_defocuses_the_beam():
    asked = case("with-phase.csv")
    assert "defocuses" in asked.notes[0]
    result = synthesize(asked)
    (beam,) = pattern(far_field_only(result), [12], phi_deg=[], terms=["po"])
    # The file's phase is that of a source two wavelengths ahead of its origin. The lowest level is on the contour.
    edge = direction(np.radians(8), np.radians(np.arange(0, 181, 2)))
    expected = physical_optics_dbi(result, 12, edge, cosine_exponent(10, 30), ahead_wavelengths=2).min()
    assert beam.min_coverage_dbi == pytest.approx(expected, abs=0.01)
    assert case("with-phase.csv", polarization="y").feed.polarization == "y"


@pytest.mark.slow
def test_synth_prints_what_it_took():
    outcome = run("synth", CASES / "feed.toml", "--set", "feed.file=two-planes-with-phase.csv", "-o", "a.h5")
    for words in ("table, with phase", "not known", "x, from feed.polarization", "dBi at its peak", "λ from"):
        assert words in outcome.stdout
    assert case("two-planes-with-phase.csv").feed.phase_centre.wavelengths == pytest.approx((0, 0, 2), abs=0.01)


def test_two_planes_of_phi_keep_their_own_tapers():
    asked = case("theta-phi-gain.csv")
    power = asked.feed.power(asked.geometry.grid(4, 8).directions)
    assert 10 * np.log10(power[0, 0] / power[-1, [0, 2]]) == pytest.approx([15, 10], abs=0.01)


@pytest.mark.slow
def test_physical_optics_and_refine_take_each_frequencys_own_pattern_from_the_result():
    write_result(synthesize(case("three-freq.ffd")), "band.h5")
    result, top = read_result("band.h5"), case("three-freq.ffd", set=3)
    near, far = pattern(result, [13.9, 11], phi_deg=[])
    assert near.spillover_db == pytest.approx(top.beam.illumination.spillover_db, abs=1e-9)
    assert not any("no pattern near" in warning for warning in near.warnings)
    assert "no pattern near 11 GHz" in far.warnings[0]

    own, same = (optics(result, 14, beam=design.beam) for design in (result.design, top))
    sampling, axis = Sampling(40, 80), np.array([[0, 0, 1.0]])
    np.testing.assert_allclose(own.field_with(sampling, axis, True), same.field_with(sampling, axis, True), atol=1e-9)
    surfaces = Surfaces(result)
    coefficients = surfaces.projected(4)
    views = [View(solver, np.zeros(1, complex)) for solver in (own, same)]
    beams = SeriesField(views, surfaces.series, coefficients, surfaces.free(4))(coefficients).levels
    np.testing.assert_allclose(*(beam.dbi[:, 0] for beam in beams), atol=1e-4)


def test_with_set_one_pattern_serves_every_frequency():
    asked = case("three-freq.ffd", band=[14], set=1)
    assert asked.feed.at(14) is asked.feed
    assert asked.tables.feed_band is None
    assert not asked.notes
