"""The masks of point-to-point links: their rows, planes and polarisations, and the verdicts that they give."""

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    load_design,
    read_result,
    refine,
    synthesize,
    tolerance,
    write_result,
)
from reflector_cli.study.study import study_of
from reflector_cli.verdict.margins import margins_of
from reflector_cli.verdict.ways import best_ways
from tests.cases import direct_dbi, over_aperture, run


def link(mask, band_ghz, polarization="x", offset_m=0.1, diameter_m=0.15, feed=None, **keys):
    return over_aperture(diameter_m=diameter_m, focal_length_m=0.6 * diameter_m, offset_m=offset_m) | {
        "feed": {"model": "gaussian", "edge_taper_db": 14, "ideal": True, "polarization": polarization, **(feed or {})},
        "goals": {"m": {"mask": mask, **keys}},
        "analysis": {"bands_ghz": [band_ghz]},
    }


def goal_of(spec):
    return load_design(spec).beam.goals[0]


def limits(goal, frequency_ghz, theta_deg, phi_deg=90):
    """Co-polar and cross-polar."""
    return goal.limit_db(np.array(theta_deg) * np.exp(1j * np.radians(phi_deg)), frequency_ghz).T


@pytest.mark.parametrize(
    ("name", "frequency", "theta", "co", "cross"),
    [
        (2, 7, [5, 15, 92.5, 180], [26, 16, -9, -20], [10, 5, -15.75, -20]),
        (3, 23, [5, 30, 75, -75, 180], [20, 5, -11.5, -11.5, -23], [-5, -8, -21.538, -21.538, -30]),
        (4, 38, [5, 15, 65, 120], [12, 0.5, -18.5, -24], [-4, -12.5, -21.75, -27]),
        (2, 80, [99.9, 100, 100.1], [-7, -10, -10], [-9.995, -10, -10]),
        (3, 24, [10, 40], [12, 2.143], [-5, -10.333]),  # of two ranges, the lower at each angle
    ],
)
def test_etsi_envelopes(name, frequency, theta, co, cross):
    goal = goal_of(link(f"etsi-class-{name}", [frequency] * 2))
    np.testing.assert_allclose(limits(goal, frequency, theta), [co, cross], atol=1e-3)


@pytest.mark.parametrize(
    ("polarization", "up", "phi", "at_5_deg"),
    [
        ("x", None, 90, [16, 5]),  # 3A
        ("y", None, 90, [20, -2]),  # 3B, horizontal
        (["x", "y"], None, 90, [16, -2]),  # 3B, vertical
        ("x", "+y", 0, [20, -2]),
        ("rhcp", None, 90, [16, -2]),
    ],
)
def test_class_3_follows_the_polarisation_on_the_mount(polarization, up, phi, at_5_deg):
    noise = {"noise": {"elevations_deg": [0], "up": up}} if up else {}
    goal = goal_of(link("etsi-class-3", [38, 38], polarization) | noise)
    assert goal.demand.planes_deg == (phi,)
    np.testing.assert_allclose(limits(goal, 38, 5, phi), at_5_deg, atol=1e-6)


def test_a_symmetric_dish_may_be_mounted_either_way():
    goal = goal_of(link("etsi-class-3", [38, 38], offset_m=0))
    assert goal.demand.planes_deg == (90, 0)
    np.testing.assert_allclose([limits(goal, 38, 5, phi) for phi in (90, 0)], [[16, -2], [20, -2]], atol=1e-6)


@pytest.mark.parametrize(("band", "words"), [([60, 60], "at 60 GHz"), ([46, 72], "for all of 46 to 72 GHz")])
def test_a_frequency_with_no_row_is_refused(band, words):
    with pytest.raises(InputError, match=f"no envelope {words}. It is for 3 to 47 and 71 to 86 GHz"):
        load_design(link("etsi-class-4", band))


def test_a_band_is_judged_at_the_edge_of_a_range():
    goal = goal_of(link("etsi-class-3", [23.5, 24.5]))
    assert 24 in goal.frequencies_ghz
    assert "for its range of 20 to 24 GHz and for its range of 24 to 30 GHz" in str(goal)


def test_etsi_margin_is_that_of_the_azimuth_cut():
    result, theta = synthesize(load_design(link("etsi-class-2", [23, 23], to_deg=40))), np.linspace(5, 40, 351)
    (margin,) = check(result, method="po").goals
    co, cross = direct_dbi(result, 23, 1j * theta).T
    room = (
        np.interp(theta, [5, 10, 20, 50], [20, 12, 10, 2]) - co,
        np.interp(theta, [20, 35, 100], [-5, -7, -25]) - cross,
    )
    assert margin.margin_db == pytest.approx(np.min(room), abs=0.1)
    assert margin.component == "cross"


MIDDLES_DEG = [7, 12, 17, 25, 60, 120, 160]


@pytest.mark.parametrize(
    ("mask", "frequency", "way", "suppression", "sizes"),
    [
        ("a", 6, "A by gain", [25, 29, 33, 36, 42, 55, 55], [38]),
        ("b", 7, "B2 by beamwidth", [15, 20, 23, 28, 29, 60, 60], [4.1, 4.1]),
        ("b", 11, "B2 by gain", [17, 24, 28, 32, 35, 40, 45], [33.5]),
        ("b", 23, "B1 by beamwidth", [17, 24, 24, 29, 29, 40, 50], [3.3, 3.3]),
        ("a", 39, "A by beamwidth", [25, 29, 33, 36, 42, 55, 55], [38]),  # only the gain will do
        ("b", 73, "B1 by gain", [22, 28, 32, 35, 37, 55, 55], [38]),
    ],
)
def test_fcc_rows(mask, frequency, way, suppression, sizes):
    envelope, *others = goal_of(link(f"fcc-101.115-{mask}", [frequency] * 2)).ways[way]
    np.testing.assert_allclose(-limits(envelope, frequency, MIDDLES_DEG)[0], suppression)
    np.testing.assert_allclose(-limits(envelope, frequency, [5, 100])[0], [suppression[0], suppression[5]])
    assert [one.demand.value for one in others] == sizes


def test_fcc_limits_the_cross_polar_field_from_the_axis_above_71_ghz():
    co, cross = limits(goal_of(link("fcc-101.115-a", [71, 86])), 81, [1, 7, 60])
    assert co[0] > 100
    np.testing.assert_allclose(cross, [-21, -35, -47])


@pytest.mark.parametrize("band", [[15, 15], [18.85, 18.85], [21, 23], [11, 18]])
def test_fcc_refuses_other_bands(band):
    with pytest.raises(InputError, match=r"no envelope .* 10\.7 to 11\.7, 17\.7 to"):
        load_design(link("fcc-101.115-b", band))


def fcc(mask="a", diameter_m=0.35, loss_db=0.0, **keys):
    spec = link(f"fcc-101.115-{mask}", [23, 23], "x", 0.65 * diameter_m, diameter_m, {"loss_db": loss_db}, **keys)
    return synthesize(load_design(spec))


def half_power_width(result, axis):
    theta = np.linspace(0, 3, 61)
    sides = (direct_dbi(result, 23, side * axis * theta + 0j)[:, 0] for side in (1, -1))
    return sum(np.interp(3.01, levels.max() - levels, theta) for levels in sides)


def test_fcc_suppression_is_from_the_peak_whatever_the_loss():
    result, theta = fcc(diameter_m=0.6, loss_db=1, to_deg=12, allow_db=0), np.linspace(5, 12, 141)
    levels = direct_dbi(result, 23, 1j * np.append(0, theta))
    expected = (levels[0, 0] - levels[1:].max(axis=1) - np.where(theta < 10, 18, 26)).min()
    study = study_of(result)
    (beam,) = study.beams
    (margin,) = margins_of(study, [(beam, beam.goals[0].ways["A by gain"][0])], 0.9)
    assert margin.margin_db == pytest.approx(expected, abs=0.1)


def test_fcc_takes_the_gain_after_losses_or_else_the_wider_beamwidth():
    clean, lossy = (fcc(loss_db=loss_db, to_deg=30) for loss_db in (0.5, 5))
    (by_gain,), (by_width,) = check(clean).goals, check(lossy).goals
    assert (by_gain.way, by_gain.clause, by_gain.status) == ("A by gain", "min_gain_dbi", "met")
    assert by_gain.margin_db == pytest.approx(direct_dbi(clean, 23, np.zeros(1, complex))[0, 0] - 34, abs=0.02)
    assert (by_width.way, by_width.status) == ("A by beamwidth", "met")
    assert by_width.value == pytest.approx(max(half_power_width(lossy, axis) for axis in (1, 1j)), abs=0.01)
    assert check(fcc(diameter_m=0.22, to_deg=30)).goals[0].status == "missed"


@pytest.mark.parametrize(("b2_in_y", "is_met"), [(1, True), (-1, False)])
def test_fcc_b_needs_one_category_in_every_polarisation(b2_in_y, is_met):
    study = study_of(synthesize(load_design(link("fcc-101.115-b", [23, 23], ["x", "y"], to_deg=10))))
    given = {("x", " (B1)"): -2, ("y", " (B1)"): 3, ("x", " (B2)"): 2, ("y", " (B2)"): b2_in_y}

    def judge(clauses):
        return [
            goal.margin(given.get((beam.feed.polarization, goal.demand.variant), 5), 0j, 23) for beam, goal in clauses
        ]

    ways, margins = best_ways(study, judge)
    assert ways["m"].startswith("B2")
    assert all(one.is_met for one in margins.values()) == is_met


@pytest.mark.slow
def test_fcc_suppression_in_refine_tolerance_and_the_report(tmp_path):
    """The offset dish's cross-polar lobe is too high."""
    start = synthesize(load_design(link("fcc-101.115-a", [73, 73], "x", 0.12, 0.16, {"edge_taper_db": 10}, to_deg=20)))
    (before,) = check(start).goals
    assert (before.status, before.clause, before.component) == ("missed", "mask", "cross")
    write_result(refine(start), tmp_path / "r.h5")
    result = read_result(tmp_path / "r.h5")
    assert check(result).goals[0].is_met
    assert [tolerance(one, surface_rms_mm=1e-4, trials=20)[0].share_met for one in (start, result)] == [0, 1]
    assert run("report", tmp_path / "r.h5").exit_code == 0
    assert "as A by " in (tmp_path / "r.html").read_text()
