"""Sidelobe masks: each segment of each envelope, the cross-polar field, the cuts and the allowances."""

from functools import cache
from math import log10
from pathlib import Path

import h5py
import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    far_field,
    load_design,
    pattern,
    read_result,
    refine,
    synthesize,
    tolerance,
    with_feed,
    with_goals,
    write_result,
)
from tests.cases import FAULTS, JOBS, direct_dbi, json_lines, over_aperture, run

NONE = np.inf  # no limit
GHZ_PER_WAVELENGTH = 0.299792458  # for a dish of 1 m


def slope(level, theta):
    return level - 25 * log10(theta)


def mask_goal(frequency, diameter_m=1, **keys):
    (goal,) = load_design(
        over_aperture(diameter_m=diameter_m, offset_m=0.52)
        | {"goals": {"m": keys}, "analysis": {"frequencies_ghz": frequency}}
    ).beam.goals
    return goal


def assert_limits(goal, phi_deg, expected, component=0):
    """On both sides of the axis."""
    (frequency,) = goal.frequencies_ghz
    for turn in (phi_deg, phi_deg + 180):
        view_deg = np.array([*expected]) * np.exp(1j * np.radians(turn))
        limits = goal.limit_db(view_deg, frequency)[:, component]
        found = np.where(goal.region(frequency).covers(view_deg) & (limits < 500), limits, NONE)
        np.testing.assert_allclose(found, [*expected.values()], atol=1e-6)


S465_FAR = {27: slope(32, 27), 47.9: slope(32, 47.9), 48.1: -10, 179: -10}
S1855_MIDDLE = {9.3: slope(32, 9.3), 30.1: slope(32, 30.1)}


@pytest.mark.parametrize("component", [0, 1], ids=["co", "cross"])
@pytest.mark.parametrize(
    ("mask", "wavelengths", "phi_deg", "expected"),
    [
        ("itu-s465", 200, 10, {0.99: NONE, 1.01: slope(32, 1.01)} | S465_FAR),
        ("itu-s465", 60, 10, {1.66: NONE, 1.67: slope(32, 1.67)}),
        ("ITU-S465", 20, 10, {4.35: NONE, 4.36: slope(32, 4.36)}),
        ("itu-s580", 200, 70, {1.01: slope(29, 1.01), 19.9: slope(29, 19.9), 20.1: -3.5, 26.2: -3.5} | S465_FAR),
        # Along the arc, across it, and half-way in sin²ψ.
        ("itu-s1855", 100, 90, {0.99: NONE, 1.01: slope(29, 1.01), 6.9: slope(29, 6.9), 7.1: 7.9, 9.1: 7.9}),
        ("itu-s1855", 100, 0, {2: slope(32, 2), 6.9: slope(32, 6.9), 8.1: 9.4, 47: slope(32, 47), 49: -10, 179: -10}),
        ("itu-s1855", 100, 45, {2: slope(30.5, 2), 8.1: 8.65} | S1855_MIDDLE),
        ("itu-s1855", 30, 90, {3.2: NONE, 3.22: slope(29, 3.22), 30.3: -5, 69: -5, 71: 0, 179: 0} | S1855_MIDDLE),
    ],
)
def test_each_segment_of_the_itu_masks(mask, wavelengths, phi_deg, expected, component):
    assert_limits(mask_goal(wavelengths * GHZ_PER_WAVELENGTH, mask=mask), phi_deg, expected, component)


ALONG = {2.1: slope(29, 2.1), 6.9: slope(29, 6.9), 7.1: 8, 9.1: 8, 9.3: slope(32, 9.3), 19: slope(32, 19)}
ACROSS = {2.9: NONE, 3.1: slope(32, 3.1), 8: slope(32, 8), 19: slope(32, 19)}
OTHER_FAR, KU_FAR = {20: slope(32, 20), 47.9: slope(32, 47.9), 48.1: -10, 179: -10}, {19.2: 0, 179: 0}
FROM_1_5 = {1.4: NONE, 1.6: slope(29, 1.6)}
KA_ACROSS = {3.4: NONE, 3.6: slope(32, 3.6), 6.9: slope(32, 6.9), 7.1: 10.9, 9.1: 10.9, 9.3: slope(35, 9.3)}


@pytest.mark.parametrize(("arc_plane", "arc_deg"), [(None, 90), ("x", 0)])
@pytest.mark.parametrize(
    ("frequencies", "along", "across", "cross_from_deg"),
    [
        ([6, 11.6, 12.3, 13.9, 14.6, 27.4], FROM_1_5 | ALONG | OTHER_FAR, ACROSS | OTHER_FAR, (1.8, 3)),
        ([11.7, 12.2, 14, 14.5], FROM_1_5 | ALONG | KU_FAR, ACROSS | KU_FAR, (1.8, 3)),
        ([24.75, 25.25, 27.5, 30], {1.9: NONE} | ALONG | KU_FAR, KA_ACROSS | {19: slope(35, 19), 19.2: 3}, (2, 2)),
    ],
    ids=["other", "Ku", "Ka"],
)
def test_each_segment_of_the_fcc_mask(frequencies, along, across, cross_from_deg, arc_plane, arc_deg):
    for frequency in frequencies:
        goal = mask_goal(frequency, mask="fcc-25.209", **({"arc_plane": arc_plane} if arc_plane else {}))
        for phi_deg, co, first in zip((arc_deg, arc_deg + 90), (along, across), cross_from_deg, strict=True):
            assert_limits(goal, phi_deg, co)
            cross = {first - 0.05: NONE, first + 0.05: slope(19, first + 0.05), 6.9: slope(19, 6.9), 7.1: NONE}
            assert_limits(goal, phi_deg, cross, component=1)


@pytest.mark.parametrize(
    ("frequency", "diameter_m", "keys", "start_deg"),
    [
        (12, 0.5, {}, 2.5),
        (8, 0.75, {}, 2.5),
        (14, 0.4283, {}, 4.35),
        (12, 0.5, {"receiving": False}, 4.35),
        (14, 0.5, {"receiving": True}, 2.5),
        (12, 0.9, {}, 2.29),
    ],
)
def test_s465_starts_at_2_5_degrees_for_a_small_receiving_dish(frequency, diameter_m, keys, start_deg):
    goal = mask_goal(frequency, diameter_m, mask="itu-s465", **keys)
    assert_limits(goal, 10, {start_deg - 0.01: NONE, start_deg + 0.01: slope(32, start_deg + 0.01)})


@pytest.mark.parametrize("frequency", [14, 29])
def test_an_asymmetric_antenna_has_the_strictest_fcc_envelope_at_its_greatest_skew(frequency):
    a_1 = FROM_1_5 | ALONG | OTHER_FAR
    across = ACROSS | KU_FAR if frequency == 14 else KA_ACROSS
    fixed, skewed, adjusted = (
        mask_goal(frequency, [0.6, 1], mask="fcc-25.209", **keys) for keys in ({}, {"skew_deg": 30}, {"skew_deg": 0})
    )
    assert_limits(fixed, 0, a_1)
    assert fixed.demand.allowance(0) == fixed.demand.allowance(90)
    for phi_deg in (60, 120):
        assert_limits(skewed, phi_deg, a_1)
    for goal in (skewed, adjusted):
        assert_limits(goal, 0, across)
    for goal in (fixed, skewed, adjusted):
        assert_limits(goal, 90, ALONG | KU_FAR | (FROM_1_5 if frequency == 14 else {1.9: NONE}))


def test_the_wide_plane_of_an_elliptical_dish_counts_in_its_margin():
    goals = {"f": {"mask": "fcc-25.209", "to_deg": 7, "frequencies_ghz": 14}}
    result = synthesize(load_design(over_aperture(diameter_m=[0.4, 0.8], offset_m=0.3) | {"goals": goals}))
    theta = np.r_[np.linspace(-7, -1.5, 100), np.linspace(1.5, 7, 100)]
    expected = np.min(29 - 25 * np.log10(np.abs(theta)) - direct_dbi(result, 14, theta + 0j)[:, 0])
    assert check(result).goals[0].margin_db == pytest.approx(expected, abs=0.1)


def test_a_table_may_limit_the_cross_polar_field_and_join_its_rows_in_log_angle():
    Path("m.csv").write_text("theta_deg,max_dbi,cross_dbi\n1,29,19\n10,4,-6\n10,0,\n100,-10,\n")
    straight, logarithmic = (mask_goal(10, mask="m.csv", log_angle=flag) for flag in (False, True))
    assert_limits(straight, 30, {0.9: NONE, 5.5: 16.5, 55: -5, 101: NONE})
    assert_limits(straight, 30, {5.5: 6.5, 55: -5}, component=1)
    assert_limits(logarithmic, 30, {3: slope(29, 3), 1000**0.5: -5})
    assert_limits(logarithmic, 30, {3: slope(19, 3)}, component=1)


@pytest.mark.parametrize(
    "header",
    [
        (FAULTS / "mask-headings.csv").read_text().partition("\n")[0],
        "Angle off boresight [°],Max gain (dBi)",
        "θ (degrees),Co-polar envelope dBi",
        "off_axis_deg,Gain limit in dBi",
    ],
)
def test_a_masks_headings_as_people_type_them(header):
    Path("m.csv").write_text(f"{header},Cross-polar envelope (dBi)\n3,20,9\n10,7,2\n", encoding="utf-8")
    for component, expected in enumerate([{6.5: 13.5}, {6.5: 5.5}]):
        assert_limits(mask_goal(10, mask="m.csv"), 0, expected, component)


def test_a_mask_with_several_planes_asks_for_a_goal_for_each():
    with pytest.raises(InputError, match=r'column "plane" .* one goal for each plane, .* planes_deg'):
        mask_goal(10, mask=str(FAULTS / "mask-planes.csv"))


def vsat(**changes):
    return synthesize(load_design(JOBS / "circular-vsat.toml", changes))


def cut_dbi(result, frequency, theta_deg, phi_deg):
    """(2, n): co-polar and cross-polar."""
    return 20 * np.log10(np.abs(far_field(result, frequency, theta_deg, phi_deg)) + 1e-12)


@pytest.mark.slow
def test_spillover_in_the_other_hand_breaks_a_mask():
    (margin,) = check(result := vsat(**{"analysis.frequencies_ghz": 6})).goals
    co, cross = cut_dbi(result, 6, np.arange(95, 150, 0.2)[:, None], np.arange(-1, 1, 0.1))
    assert margin.margin_db == pytest.approx(-10 - cross.max(), abs=0.05) and co.max() < -10 < cross.max() - 10
    assert margin.component == "cross" and "spillover" in margin.cause


@pytest.mark.slow
def test_the_fcc_allows_spillover_up_to_6_db_and_the_line_says_how_much_is_used():
    fcc = {"feed.polarization": "y", "goals.sidelobes.mask": "fcc-25.209"}
    write_result(result := vsat(**fcc), "a.h5")
    excess_db = cut_dbi(result, 14.25, np.arange(95, 120, 0.05), 0)[0].max()
    (line,) = json_lines(run("check", "a.h5", "--json"))
    (use,) = (use for use in line["goals"][0]["allowances"] if use["kind"] == "spillover")
    assert line["passed"] and use["used_db"] == pytest.approx(excess_db, abs=0.02) and 0 < excess_db < 6
    assert line["goals"][0]["margin_db"] == pytest.approx(6 - excess_db, abs=0.02)
    assert f"{use['used_db']:.2f} dB of the 6 dB allowed for spillover" in run("check", "a.h5", "-v").stdout
    assert run("check", "a.h5", "--set", "goals.sidelobes.allow_db=0").exit_code == 1
    assert not check(vsat(**fcc, **{"feed.edge_taper_db": 5})).passed


@cache
def small():
    return synthesize(load_design(over_aperture() | {"analysis": {"frequencies_ghz": 6}}))


def flat_margin(level_dbi, **keys):
    """Against one level from 10° to 60°."""
    Path("flat.csv").write_text(f"theta_deg,max_dbi\n10,{level_dbi}\n60,{level_dbi}\n")
    keys = {f"goals.m.{key}": value for key, value in {"mask": "flat.csv", **keys}.items()}
    result = with_goals(small(), keys)
    return result, check(result).goals[0]


@pytest.mark.parametrize(("allow_db", "percent"), [(30, 10), (30, 40), (2, 40), (3, 100)])
def test_an_allowance_is_a_share_of_the_angles_in_each_cut(allow_db, percent):
    side = np.linspace(10, 60, 4001)
    cuts = [cut_dbi(small(), 6, np.r_[-side, side], phi).max(axis=0) for phi in (30, 90)]
    by_share = [np.percentile(cut, 100 - percent) if percent < 100 else -np.inf for cut in cuts]
    highest = max(cut.max() for cut in cuts)
    _, margin = flat_margin(-15, planes_deg=[30, 90], allow_db=allow_db, allow_percent=percent)
    assert margin.margin_db == pytest.approx(-15 - max(*by_share, highest - allow_db), abs=0.1)
    for use, cut in zip(sorted(margin.allowances, key=lambda use: use.plane_deg), cuts, strict=True):
        assert (use.used_db, use.used_percent) == pytest.approx((cut.max() + 15, 100 * np.mean(cut > -15)), abs=0.3)


def test_only_the_named_cuts_are_judged_and_the_file_keeps_every_option():
    side = np.linspace(10, 60, 2001)
    result, margin = flat_margin(0, planes_deg=90)
    assert margin.margin_db == pytest.approx(-cut_dbi(small(), 6, np.r_[-side, side], 90).max(), abs=0.03)
    assert flat_margin(0)[1].margin_db < margin.margin_db - 0.1
    write_result(result, "a.h5")
    assert check(read_result("a.h5")).goals[0].margin_db == pytest.approx(margin.margin_db, abs=1e-6)
    with h5py.File("a.h5") as file:
        assert file.attrs["format_version"] == 4


@pytest.mark.slow
def test_a_tolerance_study_keeps_the_allowance():
    plain = flat_margin(0, planes_deg=90)[1].margin_db
    for percent, share_met in ((30, 1), (0, 0)):
        result, _ = flat_margin(round(-plain - 1, 2), planes_deg=90, allow_db=6, allow_percent=percent)
        assert tolerance(result, surface_rms_mm=0.001, correlation_mm=200, trials=10)[0].share_met == share_met


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mask": "itu-s580", "allow_db": 3}, "needs allow_percent"),
        ({"mask": "itu-s580", "allow_percent": 3}, "needs allow_db"),
        ({"max_dbi": 3, "planes_deg": [0]}, "only to a goal with mask"),
        ({"mask": "fcc-25.209", "arc_plane": "z"}, "arc_plane"),
        ({"mask": "itu-s580", "within_deg": 3}, "takes no region"),
        ({"mask": "zero.csv", "log_angle": True}, "above 0"),
        ({"mask": "alone.csv"}, "limits no range"),
    ],
)
def test_options_that_cannot_be_judged_are_refused(keys, words):
    Path("zero.csv").write_text("theta_deg,max_dbi\n0,40\n10,0\n")
    Path("alone.csv").write_text("theta_deg,max_dbi,cross_dbi\n1,40,\n5,20,3\n10,0,\n")
    with pytest.raises(InputError, match=words):
        mask_goal(10, **keys)


@cache
def ku_dish():
    dish = over_aperture(diameter_m=0.9, clearance_m=0.08) | {"analysis": {"frequencies_ghz": 14.25}}
    return synthesize(load_design(dish | {"goals": {"f": {"mask": "fcc-25.209", "to_deg": 7}}}))


def along_the_arc_db(result, through_deg):
    """The co-polar margin from 1.5° to 7°, in a cut parallel to y."""
    theta = np.r_[np.linspace(-7, -1.5, 500), np.linspace(1.5, 7, 500)]
    return np.min(29 - 25 * np.log10(np.abs(theta)) - direct_dbi(result, 14.25, through_deg + 1j * theta)[:, 0])


@pytest.mark.slow
def test_a_mask_follows_a_scanned_beam():
    result = with_feed(ku_dish(), {"feed.shift_m": [0.009, 0, 0.0084]})
    (margin,), peak_deg = check(result).goals, complex(*pattern(result, phi_deg=[])[0].peak_deg)
    assert along_the_arc_db(result, 0) > 0 > margin.margin_db and "from the beam's peak" in margin.details[0]
    assert margin.margin_db == pytest.approx(along_the_arc_db(result, peak_deg), abs=0.05)
    all_round = {"goals.f.mask": "itu-s465", "goals.f.to_deg": 20}
    scanned = with_feed(with_goals(ku_dish(), all_round), {"feed.shift_m": [0, 0.03, 0]})
    (margin,), peak_deg = check(scanned).goals, complex(*pattern(scanned, phi_deg=[])[0].peak_deg)
    ring = np.outer(np.linspace(2, 6, 81), np.exp(1j * np.linspace(0, 2 * np.pi, 90))).ravel()
    expected = np.min(32 - 25 * np.log10(np.abs(ring)) - direct_dbi(scanned, 14.25, peak_deg + ring).max(axis=1))
    assert abs(peak_deg) > 2 and margin.margin_db == pytest.approx(expected, abs=0.1)


@pytest.mark.slow
def test_refine_does_not_meet_a_mask_by_a_notch_along_its_cut():
    result = refine(ku_dish())
    (margin,) = result.refinement.goals
    assert along_the_arc_db(ku_dish(), 0) < -4 and margin.margin_db >= 0
    assert min(along_the_arc_db(result, aside) for aside in (-0.25, 0.25)) > -0.3


def test_a_small_squint_leaves_the_choice_of_pointing_in_the_uncertainty():
    Path("slope.csv").write_text("theta_deg,max_dbi\n7,30\n12,-10\n")
    goals = {"m": {"mask": "slope.csv", "planes_deg": [0]}}
    result = synthesize(load_design(over_aperture() | {"goals": goals, "analysis": {"frequencies_ghz": 4}}))
    theta, found = np.r_[np.linspace(-12, -7, 200), np.linspace(7, 12, 200)], []
    for shift_m in (-0.003, 0.003):
        moved = with_feed(result, {"feed.shift_m": [shift_m, 0, 0]})
        (margin,), peak_deg = check(moved).goals, pattern(moved, phi_deg=[])[0].peak_deg[0]
        levels = (
            np.max(20 * np.log10(np.abs(far_field(moved, 4, theta + centre, 0))), axis=0) for centre in (0, peak_deg)
        )
        by_axis, by_peak = (np.min(30 - 8 * (np.abs(theta) - 7) - one) for one in levels)
        found.append(sum(one.values["db"] for one in margin.doubts if one.kind == "pointed_by_peak"))
        assert [margin.margin_db, found[-1]] == pytest.approx([by_axis, max(by_axis - by_peak, 0)], abs=0.03)
    assert max(found) > 0.1


@pytest.mark.slow
def test_an_allowance_is_counted_in_the_cuts_along_the_ridges_of_struts():
    spec = over_aperture(feed={"model": "horn", "edge_taper_db": 12}, diameter_m=0.6, focal_length_m=0.25, offset_m=0)
    goal = {"mask": "itu-s465", "allow_db": 20, "allow_percent": 25, "to_deg": 30}
    spec |= {"struts": {"count": 4, "diameter_m": 0.02, "rotation_deg": 35}, "analysis": {"frequencies_ghz": 12}}
    goals = {"round": goal, "cuts": goal | {"planes_deg": [*range(0, 180, 2)]}}
    all_round, in_cuts = check(synthesize(load_design(spec | {"goals": goals}))).goals
    assert all_round.margin_db <= in_cuts.margin_db + 0.05
