"""Blockage in physical optics, against full-wave references and aperture integrals."""

from dataclasses import replace

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    compare,
    far_field,
    mirror_points,
    pattern,
    read_result,
    refine,
    tolerance,
    with_feed,
    with_goals,
    write_result,
)
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.physical_optics.blockage import patches, round_trips
from reflector_cli.solvers.physical_optics.blockage.cylinder import induced_field_ratios, surface_currents
from tests.cases import CONFIGS, JOBS, optics, over_aperture
from tests.symmetric import REFERENCES, dual, front_fed, gaps_db, horn_cluster, made, planes, reference

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CLEAR = "po,edge,feed"
WAVELENGTH_M = SPEED_OF_LIGHT / 10
RATIOS = {"x": -1.229 + 0.407j, "y": -0.765 - 0.268j}  # for a strut along x, one wavelength thick


@pytest.mark.parametrize("name", REFERENCES)
def test_the_full_wave_references(name):
    (theta, true), result = reference(name), made(REFERENCES[name])
    found = planes(result, theta)
    peak_db, worst_db = gaps_db(found, true)
    assert abs(peak_db) < 0.1 and worst_db < -35
    # No false lobe behind the dish, in any band of 10°.
    for start in range(100, 180, 10):
        band = (theta >= start) & (theta <= start + 10)
        assert 20 * np.log10(found[:, band].max() / true[:, band].max()) < 3
    assert gaps_db(planes(result, theta[:200], terms=CLEAR), true[:, :200])[1] > -27


@pytest.mark.parametrize(("sense", "electric"), [("x", [1, 0, 0]), ("y", [0, 1, 0])])
def test_a_cylinders_currents_give_the_induced_field_ratios(sense, electric):
    ray = np.array([[0, 0, 1.0]])
    normals, current = surface_currents(np.array([1.0, 0, 0]), np.pi, ray, np.cross(ray, electric) + 0j)
    # Over the field of an opening as wide as it: the ratio of circumference to width is π.
    forward = -np.pi / 2 * (current[0] @ electric * np.exp(1j * np.pi * normals[:, 2])).mean()
    assert (forward, induced_field_ratios(np.array(np.pi))["xy".index(sense)]) == pytest.approx(
        [RATIOS[sense]] * 2, abs=1e-3
    )


def added_on_axis(spec, **struts):
    """What two struts along x add to the field, and the aperture's amplitude as a share of that field per m²."""
    plain, (diameter_m, focal_m, _) = made(spec), spec["reflector"].values()
    with_struts = made(spec | {"struts": {"count": 2, "diameter_m": WAVELENGTH_M, **struts}})
    added = (far_field(with_struts, 10, 0, 0)[0] - far_field(plain, 10, 0, 0)[0]) / far_field(
        plain, 10, 0, 0, terms="po"
    )[0]

    def amplitude(radius_m):
        toward = np.column_stack([radius_m, 0 * radius_m, radius_m**2 / (4 * focal_m) - focal_m])
        distance = np.linalg.norm(toward, axis=1)
        return np.sqrt(plain.beam.feed.power(toward / distance[:, None])) / distance

    radius_m = np.linspace(0, diameter_m / 2, 2001)
    return added, lambda at_m: amplitude(at_m) / np.trapezoid(amplitude(radius_m) * 2 * np.pi * radius_m, radius_m)


@pytest.mark.parametrize("sense", "xy")
def test_struts_take_their_shadow_times_the_ratio_from_the_peak(sense):
    # At F/D = 0.25 the struts lie across the beam, in the plane of the rim.
    added, share = added_on_axis(front_fed(2, 0.5, 10, 10, body_m=0.1, polarization=sense))
    x_m = np.linspace(0.05, 1, 500)
    assert added == pytest.approx(2 * RATIOS[sense] * WAVELENGTH_M * np.trapezoid(share(x_m), x_m), rel=0.04)


@pytest.mark.slow
def test_a_foot_inside_the_rim_also_shadows_the_feeds_wave():
    # The formula has no wave that returns from the feed. Such waves go 2F or 4F further, so they cancel in this mean.
    specs = (front_fed(2, 0.8 + step * WAVELENGTH_M / 8, 10, 10, body_m=0.3, polarization="rhcp") for step in range(4))
    added, (share, *_) = zip(*(added_on_axis(spec, foot_radius_m=0.6) for spec in specs), strict=True)
    foot, top = 0.6 + 1j * (0.6**2 / 3.2 - 0.8), 0.15
    axis, inner_m, outer_m = (top - foot) / abs(top - foot), np.linspace(0.15, 0.6, 200), np.linspace(0.6, 1, 200)
    plane = np.mean(induced_field_ratios(np.array(np.pi * abs(axis.real)))) * np.trapezoid(share(inner_m), inner_m)
    dish = outer_m + 1j * (outer_m**2 / 3.2 - 0.8)
    magnified, sines = (dish / axis).imag / (foot / axis).imag, np.abs((dish / axis).imag / np.abs(dish))
    spherical = np.trapezoid(share(outer_m) * magnified * np.mean(induced_field_ratios(np.pi * sines), axis=0), outer_m)
    assert abs(spherical) > 0.5 * abs(plane)
    assert np.mean(added) == pytest.approx(2 * WAVELENGTH_M * (plane + spherical), rel=0.03)


def test_a_strut_is_hidden_only_behind_the_dish():
    result = made(
        front_fed(1, 0.3, 10, 10, body_m=0.1), struts__count=1, struts__diameter_m=0.01, struts__foot_radius_m=0.2
    )
    (rod,) = optics(result, 10).blockage.struts._rods
    assert rod.visible_share(np.array([[0, 0, 1.0], [0, 0, -1.0]])) == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.slow
def test_the_coupling_by_harmonics_is_the_direct_sum(monkeypatch):
    spec, theta = dual("cassegrain", 0.9, 0.32, 0.18, 12, 25, 10, shaped=False), np.arange(-20, 20, 0.5)
    changes = {"feed__shift_m": [0.02, 0.01, 0], "feed__body_m": 0.07, "reflector__hole_m": 0.05}
    fast = planes(made(spec, **changes), theta, terms="blockage")
    monkeypatch.setattr(round_trips, "_ROUND_WAVELENGTHS", 0)
    assert 0 < np.abs(planes(made(spec, **changes), theta, terms="blockage") - fast).max() < 0.01 * fast.max()


def test_many_horns_need_few_samples_on_each(monkeypatch):
    result, theta = made(horn_cluster(7), reflector__diameter_m=0.6, reflector__focal_length_m=0.3), np.arange(0, 90, 2)
    few = planes(result, theta, beam="b0")
    monkeypatch.setattr(round_trips, "_SPARE_RINGS", 35)
    assert 0 < np.abs(planes(replace(result), theta, beam="b0") - few).max() < 3e-4 * few.max()


def test_patches_of_horns_give_the_direct_sum(monkeypatch):
    result, theta = (
        made(horn_cluster(19), reflector__diameter_m=0.8, reflector__focal_length_m=0.6),
        np.arange(0, 90, 2),
    )
    patched = planes(result, theta, beam="b9")
    monkeypatch.setattr(patches, "_MIN_PATCHES", np.inf)
    assert 0 < np.abs(planes(replace(result), theta, beam="b9") - patched).max() < 3e-4 * patched.max()


def test_a_clear_aperture_has_no_blockage_to_compute():
    for result in (made(over_aperture()), made(CONFIGS / "gregorian.toml"), made(front_fed(1, 0.4, 10, 10, body_m=0))):
        assert optics(result, 10).blockage is None


def test_a_subreflector_in_an_offset_beam_casts_its_shadow():
    spec = dual("cassegrain", 1.2, 0.7, 0.3, 12, 20, 10, shaped=False)
    result = made(spec, reflector__hole_m=0, reflector__offset_m=0.35, feed__body_m=0)
    lost = 1 - planes(result, 0)[0, 0] / planes(result, 0, terms=CLEAR)[0, 0]
    assert lost == pytest.approx(check(result).blocked_percent / 100, rel=0.3) and lost > 0.04


def test_the_parts_of_the_efficiency_multiply_to_it():
    (found,) = pattern(made(front_fed(0.6, 0.24, 11, 10, body_m=0.12)), terms="po,feed,blockage")
    parts = found.efficiency_parts
    assert parts.blockage < 0.98 and np.prod([*vars(parts).values()]) == pytest.approx(found.efficiency, rel=0.01)


def test_a_feed_in_the_beam_gets_a_size_and_the_goal_says_so():
    deep = with_goals(made(JOBS / "deep.toml"), {"goals.gain.min_dbi": 30}, 4)
    verdict, size_m = check(deep), deep.beam.feed.diameter_m(4)
    assert "feed_body" in [one.kind for one in verdict.goals[0].doubts] and not verdict.warnings
    assert any("no struts" in note for note in verdict.goals[0].notes)
    told = check(with_feed(deep, {"feed.body_m": size_m, "struts.count": 0})).goals[0]
    assert told.margin_db == pytest.approx(verdict.goals[0].margin_db, abs=1e-6) and "feed_body" not in [
        one.kind for one in told.doubts
    ]


def test_an_assumed_body_has_one_size_over_the_band():
    result = made(front_fed(0.6, 0.24, 11, 4), analysis__frequencies_ghz=[4, 12])
    given = with_feed(result, {"feed.body_m": result.beam.feed.diameter_m(4)})
    assert far_field(result, 12, 3, 0)[0] == pytest.approx(far_field(given, 12, 3, 0)[0], rel=1e-6)


def test_claims_keep_the_body_that_they_were_made_with():
    write_result(refine(made(front_fed(0.5, 0.2, 11, 10))), "a.h5")
    assert check(with_goals(read_result("a.h5"), {"analysis.frequencies_ghz": [3, 10]})).passed


def test_struts_leave_the_phase_centre_clear_where_there_is_no_body():
    struts = {"struts__count": 3, "struts__diameter_m": 0.02}
    none, small = (planes(made(front_fed(0.9, 0.36, 11, 10, body_m=size), **struts), 0)[0, 0] for size in (0, 0.05))
    assert none == pytest.approx(small, rel=0.06)


def test_a_strut_through_another_feed_fails_and_bodies_can_overlap():
    spec = front_fed(0.9, 0.36, 11, 10, body_m=0.05) | {"struts": {"count": 4, "diameter_m": 0.01}}
    spec["beams"] = {"b": {"feed": {"shift_m": [0, 0.06, 0]}}}
    assert 'strut runs through the feed of the beam "b"' in check(made(spec)).failures[0]
    assert check(made(spec, struts__rotation_deg=45)).passed
    assert any("bodies are 100.0 and 100.0 mm" in note for note in made(spec, feed__body_m=0.1).design.notes)


@pytest.mark.parametrize(
    "goal", [{"xpd_db": 55, "within_deg": 0.85}, {"max_dbi": 15.3, "outside_deg": 2.5, "to_deg": 8}]
)
def test_a_verdict_that_the_two_methods_may_differ_on_is_not_passed_by_physical_optics(goal):
    result = made(front_fed(1.2, 0.48, 11, 10, body_m=0.09, ideal=True) | {"goals": {"a": goal}})
    (margin,) = check(result, method="po").goals
    assert abs(margin.margin_db) < margin.uncertainty_db and "--method full-wave" in margin.doubts[0]


@pytest.mark.slow
def test_a_goal_that_only_the_standing_wave_would_meet_is_missed():
    spec = dual("cassegrain", 1.5, 0.55, 0.27, 12, 25, 9.91, shaped=False) | {"goals": {"gain": {"min_dbi": 43}}}
    result = made(spec, reflector__hole_m=0, feed__body_m=0.1)
    (margin,), true_dbi = check(result).goals, 20 * np.log10(planes(result, 0, "full-wave")[0, 0])
    assert 0 > margin.margin_db == pytest.approx(true_dbi - 43, abs=0.5)


@pytest.mark.slow
def test_measured_points_in_the_hole_are_left_out():
    spec = front_fed(0.9, 0.36, 11, 10)
    result, random = made(spec, reflector__hole_m=0.24), np.random.default_rng(0)
    rho = np.r_[np.sqrt(random.uniform(0.072, 1, 900)), random.uniform(0, 0.1, 20)]
    points = mirror_points(result, rho, random.uniform(0, 360, 920))[0] - np.outer(rho < 0.2, [0, 0, 0.02])
    np.savetxt("m.csv", points, delimiter=",", header="x_m,y_m,z_m", comments="")
    built = compare(result, "m.csv").as_built
    assert built.rms_mm < 0.01 and [one.reason for one in built.rejected_targets] == ["in the hole"] * 20
    spec["reflector"] = {"surface_file": "m.csv", "diameter_m": 0.9, "offset_m": 0, "hole_m": 0.24}
    assert planes(made(spec), 0) == pytest.approx(planes(result, 0), rel=2e-3)


def test_a_deep_dish_agrees_with_the_full_wave_solver():
    result, theta = made(front_fed(1, 0.22, 12, 10, body_m=0.06)), np.arange(0, 30, 0.25)
    peak_db, worst_db = gaps_db(planes(result, theta), planes(result, theta, "full-wave"))
    assert abs(peak_db) < 0.1 and worst_db < -35


def test_tolerance_starts_from_the_blocked_level():
    result = made(REFERENCES["front-fed"])
    (found,) = tolerance(result, surface_rms_mm=0.5, correlation_mm=40, trials=100)
    assert found.nominal_dbi == pytest.approx(20 * np.log10(reference("front-fed")[1].max()), abs=0.1)
    # Ruze's formula gives 0.206 dB at normal incidence. The slope of the dish and the wide bumps both lower that.
    assert 0.12 < found.mean_loss_db < 0.21


@pytest.mark.slow
def test_a_feed_behind_the_vertex_needs_a_hole():
    verdict = check(made(JOBS / "feed-behind-vertex.toml"))
    assert not verdict.passed and "reflector.hole_m to 0.072" in verdict.failures[0]
    assert "offset" not in str([verdict.warnings, verdict.failures, verdict.advice])
    assert check(made(JOBS / "feed-behind-vertex.toml", reflector__hole_m=0.072)).passed
    # With a frequency the feed has a width, here 0.21 m, though its rays need only 0.077 m.
    spec = dual("cassegrain", 1.5, 0.55, 0.27, 12, 11, 10, shaped=False)
    assert [check(made(spec, reflector__hole_m=size)).passed for size in (0.08, 0.23)] == [False, True]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"struts__count": 4}, "struts.diameter_m is missing"),
        ({"struts__count": 4, "struts__diameter_m": 40}, "Is it in metres"),
        ({"struts__count": 4, "struts__diameter_m": 0.01, "struts__foot_radius_m": 1}, "must stand on the dish"),
        ({"reflector__hole_m": 100}, "Is it in metres"),
        ({"reflector__hole_m": 0.1, "reflector__diameter_m": [1, 0.8]}, "needs a circular rim"),
        ({"feed__body_m": 80}, "Is it in metres"),
        ({"feed__model": "horn", "feed__aperture_m": 0.06, "feed__body_m": 0.03}, "outer diameter"),
    ],
)
def test_bad_sizes_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        made(front_fed(1, 0.4, 10, 10), **changes)
