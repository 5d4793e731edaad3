"""Gregorians and Cassegrains: classical, shaped and refined."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import trimesh

from reflector_cli import InputError, check, export, load_design, pattern, read_result, refine, synthesize, write_result
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.shaping.synthesis.problems import problem_of
from tests.cases import CONFIGS, json_lines, optics, over_aperture, run
from tests.gradients import assert_gradient_matches, assert_jacobian_matches
from tests.random_specs import dual_spec
from tests.references import ATA, ata_fields, power_share

GREGORIAN, CASSEGRAIN = {"eccentricity": 0.45, "foci_distance_m": 0.25}, {"eccentricity": 2.5, "foci_distance_m": 0.35}
BOTH = pytest.mark.parametrize("conic", [GREGORIAN, CASSEGRAIN], ids=["gregorian", "cassegrain"])


def dual(conic=GREGORIAN, coverage=None, feed=None, **tables):
    feed = feed or {"model": "gaussian", "edge_taper_db": 16}
    return over_aperture(coverage, feed, focal_length_m=0.7, offset_m=0.7) | {"subreflector": conic, **tables}


def solved(*arguments, changes=None, **tables):
    return synthesize(load_design(dual(*arguments, **tables), changes))


def test_the_allen_telescopes_tilt_and_cone_follow_from_its_five_numbers():
    geometry = load_design(ATA).geometry
    assert (geometry.axis_tilt_deg, geometry.grid(4, 8).theta_c_deg) == pytest.approx((33, 42), abs=1e-3)


@pytest.mark.slow
def test_the_allen_telescopes_beam_is_grasps():
    rows, theirs, ours = ata_fields(lambda theta: (np.abs(theta) <= 0.8) | (theta == 20) | (theta == 50))
    near = np.abs(rows["theta_deg"]) <= 0.8
    assert abs(20 * np.log10(ours.max() / theirs.max())) < 0.01
    assert np.abs(ours - theirs)[near].max() < 1e-3 * theirs.max()
    assert np.abs(20 * np.log10(ours / theirs)[~near, 0]).max() < 1


@pytest.mark.slow
@BOTH
def test_the_default_tilt_cancels_the_cross_polar_field_and_the_hand_is_kept(conic):
    results = (solved(conic | keys) for keys in ({}, {"axis_tilt_deg": 0}))
    tilted, untilted = (pattern(one, [30], phi_deg=[], terms="po,edge,feed")[0] for one in results)
    assert tilted.min_xpd_db > max(40, untilted.min_xpd_db + 3)
    # The pair is then a front-fed paraboloid, so the ray to the centre is the axis of the cone.
    asked = load_design(dual(conic))
    np.testing.assert_allclose(asked.feed.frame, asked.geometry.grid(4, 8).frame, atol=1e-12)
    (circular,) = pattern(solved(conic, changes={"feed.polarization": "rhcp"}), [15], phi_deg=[])
    assert circular.polarization == "rhcp" and circular.efficiency > 0.6 and circular.spillovers_db["main"] > 0


def test_a_duals_field_carries_the_feeds_power():
    assert power_share(solved(), 20 * SPEED_OF_LIGHT, rings=110) == pytest.approx(1, abs=0.02)


@BOTH
def test_the_fast_path_is_the_direct_sum(conic):
    result = solved(conic, illumination={})
    source, (rho, phi) = (
        optics(result, 40).couplings[0],
        np.random.default_rng(0).random((2, 20)),
    )
    position = result.antenna.mirrors[1].on(rho, 6 * phi).position_m
    direct = source.direct(position)
    assert 0 < np.abs(source.fast(position, rho, 6 * phi) - direct).max() < 1e-3 * np.abs(direct).max()


@pytest.mark.slow
@BOTH
def test_fourth_order_convergence(conic):
    changes = ({"grid.J": J, "reflector.diameter_m": [1, 0.85]} for J in (12, 24, 48))
    coarse, fine, finest = (solved(conic, changes=one, illumination={"psi": 1}) for one in changes)
    errors = [np.abs(one.r_m - finest.r_m[:: 48 // J, :: 48 // J]).max() for one, J in ((coarse, 12), (fine, 24))]
    # For the order p, this ratio is (4ᵖ − 1)/(2ᵖ − 1).
    assert errors[0] / errors[1] > 2**3.7 + 1 and check(fine).passed


@BOTH
def test_the_jacobian_matches_finite_differences(conic):
    asked = load_design(dual(conic, illumination={"psi": 1}), {"reflector.diameter_m": [1, 0.8]})
    assert_jacobian_matches(problem_of(asked).operator(asked.geometry.grid(6, 16)))


@BOTH
def test_the_conic_pair_is_recovered_from_its_own_illumination(conic):
    """The pair acts as a front-fed paraboloid, so a ray at θ lands at s = tan(θ/2)/tan(θ_c/2) with cos⁴(θ/2) of the
    power.
    """
    classical, s = solved(conic, None, {"n": 20}), np.linspace(0, 1, 400)
    theta = 2 * np.arctan(s * np.tan(classical.grid.half_angle / 2))
    power_db = 10 * np.log10(np.cos(theta) ** 40 * np.cos(theta / 2) ** 4)
    np.savetxt("own.csv", np.column_stack([s, power_db]), delimiter=",", header="s,power_db", comments="")
    shaped = solved(conic, None, {"n": 20}, illumination={"file": "own.csv"})
    assert np.abs(shaped.r_m - classical.r_m).max() < 1e-7
    assert np.abs(classical.antenna.mirrors[1].height_m(shaped.heights.position_m)).max() < 1e-7


@pytest.mark.parametrize("dataset", ["surface/position_m", "subreflector/L"])
def test_a_dent_in_either_mirror_fails_the_trace(dataset):
    write_result(solved(illumination={}), "dual.h5")
    assert check(read_result("dual.h5")).passed
    with h5py.File("dual.h5", "r+") as file:
        assert file["subreflector/position_m"].shape == file["surface/position_m"].shape
        file[dataset][6, 10] += np.array([0, 0, 1e-4]) if "position" in dataset else 3e-4
    verdict = check(read_result("dual.h5"))
    assert not verdict.passed and verdict.path_error_mm > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_a_seeded_dual_passes(seed):
    assert check(synthesize(load_design(dual_spec(seed)))).passed


@BOTH
def test_a_coverage_shapes_the_main_reflector_behind_the_conic(conic):
    result = solved(conic, {"shape": "ellipse", "alpha_c_deg": [4, 2.5], "alpha_0_deg": 10})
    write_result(result, "dual.h5")
    assert check(read_result("dual.h5")).passed
    np.testing.assert_allclose(result.r_m, result.design.geometry.conic_r_m(result.grid.directions))


def test_a_front_fed_subreflector_blocks_the_power_that_falls_in_its_shadow():
    result = solved(CASSEGRAIN, changes={"reflector.offset_m": 0}, illumination={"psi": 0})
    verdict, radius_m = check(result), np.abs(result.antenna.mirrors[0].rim_m(4)[:, 0]).max()
    assert verdict.passed and not verdict.warnings
    assert verdict.blocked_percent == pytest.approx(100 * (radius_m / 0.5) ** 2, rel=0.15)
    assert check(solved()).blocked_percent == 0


@pytest.mark.slow
def test_the_example_reaches_its_efficiency_from_synth_alone():
    run("synth", CONFIGS / "gregorian.toml")
    smooth = [f"--set={part}.surface_rms_mm=0" for part in ("reflector", "subreflector")]
    (line,) = json_lines(run("pattern", "outputs/gregorian.h5", *smooth, "--json"))
    assert line["efficiency"] > 0.87 and sum(line["spillovers_db"].values()) == pytest.approx(line["spillover_db"])
    assert np.prod(list(line["efficiency_parts"].values())) == pytest.approx(line["efficiency"], abs=0.01)


def test_the_gradient_by_both_mirrors_matches_differences():
    goals = {"goals": {"g": {"xpd_db": 60}}, "analysis": {"frequencies_ghz": [8]}}
    surfaces = Surfaces(solved(GREGORIAN, {"alpha_c_deg": 3}, **goals))
    assert len(assert_gradient_matches(surfaces, surfaces.projected(8), (8,), 0.3, 1e-5, 3e-3).gradient) == 2


@pytest.mark.slow
def test_refine_raises_a_pencil_beams_efficiency_and_can_keep_the_subreflector():
    start = solved()
    both, main = (refine(start, [9], keep=keep) for keep in (None, "subreflector"))
    assert both.refinement.min_coverage_dbi > main.refinement.min_coverage_dbi + 0.2
    np.testing.assert_array_equal(main.L, start.L)
    write_result(both, "refined.h5")
    assert run("check", "refined.h5").exit_code == 0 and run("report", "refined.h5").exit_code == 0
    assert run("refine", "refined.h5", "-o", "again.h5", "--keep", "main").exit_code == 2


def test_each_part_is_exported_and_the_project_places_both():
    result = solved(illumination={})
    export(result, "small.stl", part="subreflector", units="m")
    assert np.abs(result.antenna.mirrors[0].height_m(trimesh.load("small.stl").vertices)).max() < 1e-6
    files = export(result, "dual.sfc").files
    assert {file.name for file in files} == {
        "dual.sfc",
        "dual.rim",
        "dual.tor",
        "dual-subreflector.sfc",
        "dual-subreflector.rim",
    }
    placed = Path("dual.tor").read_text().partition("subreflector_coor  coor_sys")[2]
    origin, x_axis, y_axis = np.array(re.findall(r"[xyz]: (\S+?)(?: m|,|\))", placed)[:9], float).reshape(3, 3)
    numbers = np.array(Path("dual-subreflector.sfc").read_text().partition("\n")[2].split(), float)
    count = int(numbers[4])
    x, y = (np.linspace(numbers[axis], numbers[axis + 2], count)[count // 3] for axis in (0, 1))
    point = (
        origin
        + x * x_axis
        + y * y_axis
        + numbers[6:].reshape(count, count)[count // 3, count // 3] * np.cross(x_axis, y_axis)
    )
    assert abs(result.antenna.mirrors[0].height_m(point)) < 1e-7


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"subreflector.eccentricity": 1}, "eccentricity = 1"),
        ({"subreflector.eccentricity": 0.1}, "no tilt cancels.*must be from"),
        ({"subreflector.foci_distance_m": 3, "subreflector.eccentricity": 3}, "intersect. Shorten"),
        ({"illumination.psi": 1, "coverage.shape": "circle", "coverage.alpha_c_deg": 3}, "flat phase"),
        ({"reflector.exponent": 4}, "circular or elliptical"),
    ],
)
def test_a_geometry_that_cannot_exist_is_refused_with_the_number_to_change(changes, words):
    with pytest.raises(InputError, match=words):
        load_design(dual(), changes)


def test_a_subreflector_past_the_limit_is_refused_at_once():
    with pytest.raises(InputError, match=r"subreflector .* more than the limit of 200"):
        pattern(solved(), [340])
