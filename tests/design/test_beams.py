"""Several beams from one antenna: steering, interference, and every command."""

import csv
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import tomli_w
from scipy.spatial.transform import Rotation

import reflector_cli as rf
from reflector_cli import InputError, check, far_field, load_design, pattern, read_result, synthesize, write_result
from reflector_cli.jobs import report_patterns
from reflector_cli.jobs.design import with_changes
from reflector_cli.numerics.frames import from_centre
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.solvers.physical_optics.plain_peak import peak_deg
from reflector_cli.solvers.scene import CLEAR_TERMS
from tests import feed_files
from tests.cases import CONFIGS, direct_dbi, json_lines, optics, over_aperture, run, spots
from tests.gradients import assert_gradient_matches
from tests.symmetric import front_fed

DISC = np.outer(np.linspace(0, 1, 16), np.exp(2j * np.pi * np.arange(240) / 240)).ravel()


def small(beams, feed=None, coverage=None, **goals):
    """33 wavelengths across, so that a beamwidth is 1.7°."""
    dish = over_aperture(coverage, feed, focal_length_m=1.2, offset_m=0.8)
    return dish | {"analysis": {"frequencies_ghz": [10]}, "beams": beams, "goals": goals}


def made(*arguments, **goals):
    return synthesize(load_design(small(*arguments, **goals)))


def power(result, view_deg, beam=None, ghz=10):
    """Co-polar and cross-polar."""
    return np.abs(far_field(result, ghz, np.abs(view_deg), np.angle(view_deg, deg=True), beam=beam)) ** 2


@pytest.fixture(scope="module")
def seven():
    return synthesize(load_design(spots(reuse={"ci_db": -5, "within_deg": 0.3})))


def test_each_of_seven_spots_peaks_at_its_aim(seven):
    for beam in seven.beams:
        near = beam.axis_deg + np.add.outer(np.linspace(-0.03, 0.03, 13), 1j * np.linspace(-0.03, 0.03, 13)).ravel()
        assert abs(near[direct_dbi(seven, 19.7, near, beam)[:, 0].argmax()] - beam.axis_deg) <= 0.005


@pytest.mark.slow
def test_interference_agrees_with_runs_that_have_one_further_feed(seven):
    spec = spots()
    alone = {name: synthesize(load_design(spec | {"beams": {name: own}})) for name, own in spec["beams"].items()}
    alone["main"] = synthesize(load_design(spec | {"beams": {}}))
    for beam, margin in zip(seven.beams[:3], check(seven).goals, strict=False):
        view_deg = from_centre(0.3 * DISC, beam.axis_deg)
        each = {name: power(one, view_deg, name, 19.7)[0] for name, one in alone.items()}
        ratios_db = 10 * np.log10(each.pop(beam.name) / sum(each.values()))
        assert (margin.beam, margin.value) == (beam.name, pytest.approx(ratios_db.min(), abs=0.005))
        assert margin.margin_db == pytest.approx(margin.value + 5)
        assert each[margin.interferer][ratios_db.argmin()] > 0.9 * max(one[ratios_db.argmin()] for one in each.values())


@pytest.mark.parametrize(
    ("own", "others", "shares"),
    [("x", "y", [[0, 1]]), ("x", ["x", "y"], [[1, 0], [0, 1]]), ("rhcp", "lhcp", [[0, 1]]), ("y", "y", [[1, 0]])],
)
def test_a_beam_interferes_in_the_polarisation_of_the_other(own, others, shares):
    Path("places.csv").write_text("x_deg,y_deg\n0.3,0.8\n")
    beams = {"next": {"feed": {"shift_m": [0, -0.05, 0], "polarization": others}}}
    goal = {"ci_db": 0, "stations": "places.csv", "beams": "main"}
    result, at = made(beams, {"edge_taper_db": 12, "polarization": own}, reuse=goal), np.array([0.3 + 0.8j])
    ports = [10 ** (direct_dbi(result, 10, at, beam)[0] / 10) for beam in result.beams]
    (margin,) = check(result).goals
    assert margin.value == pytest.approx(10 * np.log10(ports[0][0] / np.vdot(shares, ports[1:])), abs=0.005)


def test_interference_is_the_same_where_its_region_is_too_wide_for_a_map():
    Path("places.csv").write_text("x_deg,y_deg,level\n0.3,0.8,50\n70,0,-150\n")
    result = made({"next": {"steer_deg": [0, 3]}}, reuse={"ci_db": 0, "stations": "places.csv", "beams": ["main"]})
    own, other = (power(result, 0.3 + 0.8j, name)[0] for name in ("main", "next"))
    assert check(result).goals[0].margin_db == pytest.approx(10 * np.log10(own / other) - 50, abs=0.005)


def test_only_beams_of_one_channel_interfere_and_a_lone_beam_is_named():
    beams = {
        "main": {"channel": "Red"},
        "a": {"steer_deg": [2, 0], "channel": 1},
        "b": {"steer_deg": [4, 0], "channel": "red"},
    }
    result = made(beams, reuse={"ci_db": 10})
    verdict = check(result)
    assert [(one.beam, one.interferer) for one in verdict.goals] == [("main", "b"), ("b", "main")]
    assert verdict.goals[0].value == pytest.approx(
        10 * np.log10(power(result, 0j)[0] / power(result, 0j, "b")[0]), abs=0.01
    )
    assert 'no C/I in goal reuse for the beam "a"' in " ".join(verdict.assumptions)


@pytest.mark.slow
@pytest.mark.parametrize("steer_deg", [5 + 4j, -8])
def test_no_placement_nearby_gives_a_steered_beam_more(steer_deg):
    result = made({"a": {"steer_deg": [steer_deg.real, steer_deg.imag]}})
    beam = result.beams[1]
    co, cross = optics(result, 10, beam=beam).levels_dbi(complex(steer_deg))
    assert cross < co - 45
    for step in np.vstack([np.eye(5), -np.eye(5)]) * [0.005, 0.005, 0.02, 0.04, 0.04]:
        frame = beam.feed.frame @ Rotation.from_rotvec(step[3:] @ beam.feed.frame[:2]).as_matrix()
        moved = beam.with_feed(beam.feed.placed(beam.feed.position_m + step[:3] @ beam.feed.frame, frame))
        assert optics(result, 10, beam=moved).levels_dbi(complex(steer_deg))[0] < co + 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"feed.polarization": "rhcp"},
        {"subreflector.eccentricity": 0.45, "subreflector.foci_distance_m": 0.4},
        {"subreflector.eccentricity": 2.2, "subreflector.foci_distance_m": 0.6},
    ],
)
def test_a_squinted_beam_and_the_beam_of_a_dual_peak_at_their_aims(changes):
    result = synthesize(load_design(small({"a": {"steer_deg": [1, -1.5]}}), changes))
    assert pattern(result, beam="a")[0].peak_deg == pytest.approx((1, -1.5), abs=0.01)


@pytest.mark.slow
def test_synth_steers_without_the_compiler():
    horn, dual = {"model": "horn", "edge_taper_db": 12}, {"eccentricity": 2.2, "foci_distance_m": 0.6}
    single = small({"a": {"steer_deg": [1, -1.5]}}, horn)
    Path("single.toml").write_text(tomli_w.dumps(single))
    Path("dual.toml").write_text(tomli_w.dumps(single | {"subreflector": dual}))
    struts = {"struts": {"count": 3, "diameter_m": 0.02, "foot_radius_m": 0.3}, "beams": {"a": {"steer_deg": [9, 0]}}}
    Path("blocked.toml").write_text(tomli_w.dumps(front_fed(0.8, 0.4, 12, 8, body_m=0.05) | struts))
    command = [sys.executable, "-X", "importtime", "-m", "reflector_cli", "synth", *Path().glob("*.toml")]
    log = subprocess.run(command, capture_output=True, text=True).stderr
    assert len([*Path("outputs").glob("*.h5")]) == 3 and ".reception" in log and "numba" not in log


def test_the_peak_that_steering_finds_is_that_of_the_compiled_sums():
    """A small dual, whose rims move the peak."""
    changes = {"subreflector.eccentricity": 0.45, "subreflector.foci_distance_m": 0.4, "feed.polarization": "rhcp"}
    solution = optics(synthesize(load_design(small({}), changes)), 6, CLEAR_TERMS)
    near = (found := peak_deg(solution, 2 - 1j)) + np.linspace(-0.05, 0.05, 5) * np.array([[1], [1j]])
    curvature, slope, _ = np.polyfit(np.linspace(-0.05, 0.05, 5), solution.levels_dbi(near)[..., 0].T, 2)
    assert abs(found) > 0.01 and np.abs(slope / (2 * curvature)).max() < 3e-4


def test_a_beam_that_its_feeds_block_peaks_at_its_aim():
    """Without the feeds' shadows, it would miss by 0.056°."""
    dish = over_aperture(diameter_m=0.75, focal_length_m=0.48, offset_m=0.42)
    changes = {"analysis.frequencies_ghz": 7, "beams.b.steer_deg": [-6, 0]}
    assert pattern(synthesize(load_design(dish, changes)), beam="b")[0].peak_deg == pytest.approx((-6, 0), abs=0.01)


def test_a_beam_behind_struts_peaks_at_its_aim():
    """Without their shadows, it would miss by 0.18°."""
    struts = {"count": 4, "diameter_m": 0.02, "foot_radius_m": 0.45}
    dish = front_fed(1, 0.5, 12, 8, body_m=0) | {"struts": struts, "beams": {"b": {"steer_deg": [3, 3]}}}
    assert pattern(synthesize(load_design(dish)), beam="b")[0].peak_deg == pytest.approx((3, 3), abs=0.02)


@pytest.mark.slow
def test_a_beam_that_a_subreflector_returns_many_times_peaks_at_its_aim():
    """With no round trip, it would miss by 0.16°, and with one by 0.025°."""
    sub = {"kind": "gregorian", "diameter_m": 0.24, "half_angle_deg": 25}
    dish = over_aperture(diameter_m=1.2, focal_length_m=0.45, offset_m=0) | {"subreflector": sub}
    changes = {"analysis.frequencies_ghz": 10, "beams.b.steer_deg": [2.5, 1]}
    assert abs(complex(*pattern(synthesize(load_design(dish, changes)), beam="b")[0].peak_deg) - (2.5 + 1j)) < 0.015


def test_scan_loss_and_crossover_follow_from_the_fields():
    result = made({"a": {"steer_deg": [0, 7]}, "b": {"steer_deg": [0, 9]}})
    main, a, b = pattern(result)
    line = 1j * np.linspace(7, 9, 2001)
    own, other = (10 * np.log10(power(result, line, name)[0]) for name in "ab")
    assert (a.crossover_beam, b.crossover_beam) == ("b", "a")
    assert a.crossover_db == pytest.approx(own[np.abs(own - other).argmin()] - own.max(), abs=0.02)
    assert (main.scan_loss_db, b.scan_loss_db) == (0, pytest.approx(main.peak_dbi - other.max(), abs=0.01))
    assert b.scan_loss_db > a.scan_loss_db > 0.3
    assert pattern(made({}))[0].scan_loss_db is None


def test_regions_about_the_axis_move_with_a_steered_beam_and_places_do_not():
    goals = {
        "near": {"min_dbi": 30, "within_deg": 0.5},
        "fixed": {"min_dbi": 30, "points": [[0, 0], [0.3, 0], [0, 0.3]]},
        "lobes": {"sidelobe_db": -18, "to_deg": 4},
        "outside": {"max_dbi": 25, "outside_deg": 2.5, "to_deg": 4},
    }
    Path("mask.csv").write_text("theta_deg,max_dbi\n2.5,25\n4,25\n")
    result = made({"a": {"steer_deg": [0, 6]}}, mask={"mask": "mask.csv"}, **goals)
    margins = {one.name: one for one in check(result, beam="a").goals}
    assert [name for name, one in margins.items() if one.margin_db < 0] == ["fixed"]
    assert all(abs(complex(*one.view_deg) - 6j) < 4.01 for name, one in margins.items() if name != "fixed")
    ring = np.outer(np.linspace(2.5, 4, 16), np.exp(1j * np.radians(np.arange(0, 360, 2)))).ravel()
    ring_dbi = direct_dbi(result, 10, from_centre(ring, 6j), result.beams[1])
    assert margins["mask"].margin_db == pytest.approx(25 - ring_dbi.max(), abs=0.05)
    assert margins["outside"].margin_db == pytest.approx(margins["mask"].margin_db, abs=0.05)


def test_a_shaped_beam_and_its_coverage_move_together():
    result = made({"a": {"steer_deg": [3, 2]}}, None, {"alpha_c_deg": 5, "psi": 1}, edge={"min_dbi": 15})
    _, moved = check(result).goals
    assert abs(complex(*moved.view_deg) - 3 - 2j) == pytest.approx(5, abs=0.05)
    lattice = np.add.outer(np.linspace(-12, 12, 61), 1j * np.linspace(-12, 12, 61))
    centres = [np.average(lattice, weights=power(result, lattice, name)[0]) for name in ("main", "a")]
    assert abs(centres[1] - centres[0] - 3 - 2j) < 0.15


def test_land_that_a_beam_names_stays_and_inherited_land_moves_as_an_assumption():
    Path("tasmania.csv").write_text("lon,lat\n145,-43\n148,-43\n148,-41\n145,-41\n")
    changes = {"goals.edge.min_dbi": 20, "beams.moved.steer_deg": [0, 1], "beams.isle.steer_deg": [0, 1]}
    changes["beams.isle.coverage.file"] = str(Path("tasmania.csv").resolve())
    write_result(synthesize(load_design(CONFIGS / "geo.toml", changes)), "a.h5")
    Path("tasmania.csv").unlink()
    verdict = check(read_result("a.h5"))
    isle, (moved,) = verdict.goals[2], (one for one in verdict.assumptions if one.kind == "coverage_off_its_land")
    assert moved.values["beams"] == ("moved",)
    assert 144.99 < isle.at_deg[0] < 148.01 and -43.01 < isle.at_deg[1] < -40.99


def test_one_failing_beam_fails_the_antenna_and_beam_says_what_it_leaves_out():
    write_result(made({"off": {"feed": {"shift_m": [0, 0.1, 0]}}}, gain={"min_dbi": 30}), "a.h5")
    whole, one = run("check", "a.h5"), run("check", "a.h5", "--beam", "MAIN", "--json")
    assert whole.exit_code == 1 and 'the goal "gain" is missed' in whole.stdout and "GHz, beam off" in whole.stdout
    assert 'the regions of the beam "off" do not move with feed.shift_m' in whole.stdout
    assert one.exit_code == 0 and json_lines(one)[0]["beams"] == ["main"] and "only_one_beam_judged" in one.stdout
    assert "the nearest is off" in run("pattern", "a.h5", "--beam", "of").stderr
    assert 'no goal for the beam "off"' in run("check", "a.h5", "--set", "goals.gain.beams=[main]").stdout


def test_a_result_keeps_its_feeds_and_their_files():
    Path("other.cut").write_text(feed_files.cut())
    beams = {"a": {"steer_deg": [3, 1]}, "b": {"feed": {"file": "other.cut"}, "analysis": {"frequencies_ghz": 10.5}}}
    write_result(result := made(beams), "a.h5")
    Path("other.cut").unlink()
    with h5py.File("a.h5") as file:
        assert file.attrs["format_version"] == 4
    stored = read_result("a.h5")
    changed = with_changes(stored, {"beams.c.steer_deg": [-3, 0], "goals.g.min_dbi": 30, "goals.g.beams": "c"})
    for name in "ab":
        assert power(changed, 1 + 1j, name) == pytest.approx(power(result, 1 + 1j, name), rel=1e-9)
    assert [(one.beam, one.margin_db > 0) for one in check(changed).goals] == [("c", True)]
    assert pattern(with_changes(stored, {"beams.a.steer_deg": [0, 2]}), beam="a")[0].peak_deg == pytest.approx(
        (0, 2), abs=0.01
    )
    shifted = with_changes(stored, {"feed.shift_m": [0, 0.01, 0]}).beams[1].feed.position_m
    assert shifted - stored.beams[1].feed.position_m == pytest.approx([0, 0.01, 0])


def test_a_band_at_the_same_place_has_the_same_horn_and_one_elsewhere_has_its_own():
    band = {"analysis": {"frequencies_ghz": [14]}}
    result = made({"same": band, "apart": band | {"steer_deg": [5, 0]}}, {"model": "horn", "edge_taper_db": 12})
    main, same, apart = (beam.feed.horn.aperture_m for beam in result.beams)
    assert same == main and apart == pytest.approx(main * 10 / 14, rel=1e-4)
    assert not result.design.cluster.horns.overlaps
    ideal = made({"same": band}, gain={"min_dbi": 30})
    assert [ideal.design.cluster.horns.mid_band_ghz(beam) for beam in ideal.beams] == [12, 12]


@pytest.mark.parametrize(("shift_m", "overlaps"), [(0.069, True), (0.071, False)])
def test_horns_that_overlap_fail(shift_m, overlaps):
    result = made(
        {"a": {"feed": {"shift_m": [0, shift_m, 0]}}}, {"model": "horn", "aperture_m": 0.07}, g={"min_dbi": 0}
    )
    verdict = check(result)
    assert ("overlap" in " ".join(verdict.failures), not verdict.passed) == (overlaps,) * 2


def test_a_feed_in_the_rays_of_another_beam_is_noted():
    verdict = check(made({"a": {"feed": {"shift_m": [0.45, 0, 0]}}}, gain={"min_dbi": 30, "beams": "main"}))
    assert 'strike the feed of the beams "main" and "a"' in " ".join(verdict.warnings)


@pytest.mark.parametrize(
    ("beams", "goals", "words"),
    [
        ({"a": {"reflector": {"diameter_m": 2}}}, {}, "reflector.diameter_m would need another surface"),
        ({"a": {"feed": {"theta_c_deg": 20}}}, {}, "feed.theta_c_deg would need another surface"),
        ({"a": {"coverage": {"alpha_0_deg": 3}}}, {}, "coverage.alpha_0_deg would need another surface"),
        ({"a": {"subreflector": {"eccentricity": 2}}}, {}, "subreflector.eccentricity would need another surface"),
        ({"a": {"shift_m": [0, 0, 0]}}, {}, "the nearest known one is feed.shift_m"),
        ({"a": {"steer": [1, 0]}}, {}, "the nearest known one is beams.a.steer_deg"),
        ({"a": {"steer_deg": 1}}, {}, r"beams.a.steer_deg = 1: must be \[x, y\]"),
        ({"a": {"steer_deg": [1, 0], "feed": {"shift_m": [0, 0, 0]}}}, {}, "each place the feed"),
        ({"a": {"steer_deg": [1, 0], "feed": {"tilt_deg": 3}}}, {}, "feed.tilt_deg each place the feed"),
        ({"a": {"feed": {"edge_taper_db": -3}}}, {}, r"\[beams.a\]: feed.edge_taper_db = -3: must be"),
        ({"a": {"goals": {"g": {"min_dbi": 3}}}}, {}, "a beam has no goals of its own"),
        ({"a": {"coverage": {"shape": "geo", "file": "x", "satellite_longitude_deg": 0}}}, {}, "top-level coverage"),
        ({"main": {"steer_deg": [1, 0]}}, {}, "takes only channel"),
        ({"a": {}, "A": {}}, {}, "only in letter case"),
        ({"=a": {}}, {}, "must start with a letter or a digit"),
        ({"a.b": {"steer_deg": [1, 0]}}, {}, "must start with a letter or a digit"),
        ({"a": 3}, {}, "a beam needs a name"),
        ({"high": {}}, {"g": {"min_dbi": 3, "beams": ["hihg"]}}, 'the nearest is "high"'),
        ({}, {"g": {"ci_db": 3}}, "none of its beams shares a channel"),
        ({"a": {"channel": "red"}}, {"g": {"ci_db": 3}}, "none of its beams shares a channel"),
    ],
)
def test_a_wrong_beam_is_refused_by_its_key(beams, goals, words):
    with pytest.raises(InputError, match=words):
        load_design(small(beams, **goals))


def test_the_beams_of_a_satellite_share_its_pointing():
    with pytest.raises(InputError, match=r"\[beams.a\]: coverage.aim_deg = \[140.0, -30.0\]: would move or turn"):
        load_design(CONFIGS / "geo.toml", {"beams.a.coverage.aim_deg": [140, -30]})


@pytest.mark.slow
def test_files_name_each_beam_and_place_its_feed():
    horn = {"model": "horn", "aperture_m": 0.07, "length_m": 0.12}
    write_result(result := made({"far left": {"steer_deg": [0, -4]}}, horn), "a.h5")
    (line,) = json_lines(run("export", "a.h5", "-o", "a.sfc", "--json"))
    feed, own = line["feeds"][1], result.beams[1].feed
    assert feed["beam"] == "far left" and feed["feed_position"] == pytest.approx(own.position_m)
    block = Path("a.tor").read_text().partition("feed_far_left_1_coor")[2]
    origin, x_axis, y_axis = np.reshape(re.findall(r"[xyz]: (\S+?)[ ,)]", block), (3, 3)).astype(float)
    assert np.cross(x_axis, y_axis) == pytest.approx(own.frame[2])
    assert origin == pytest.approx(own.position_m - own.phase_centre.metres[2] * own.frame[2])
    assert run("pattern", "a.h5", "-o", "a.csv", "-o", "a.png", "-o", "a.cut", "-o", "a.grd").exit_code == 0
    rows = np.genfromtxt("a.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    own_rows = rows[rows["beam"] == "far left"]
    assert own_rows[own_rows["co_dbi"].argmax()]["theta_deg"] == pytest.approx(-4, abs=0.05)


@pytest.mark.slow
def test_copies_of_the_process_write_the_same_report(seven):
    rf.write_result(seven, "a.h5")
    rf.write_report(rf.read_result("a.h5"), "alone.html", title="a.h5")
    command = [sys.executable, "-m", "reflector_cli", "report", "a.h5"]
    outcome = subprocess.run(command, env=os.environ | {"OMP_NUM_THREADS": "3"}, capture_output=True, text=True)
    assert outcome.returncode == 0 and outcome.stderr.count("100%") <= 1
    assert Path("a.html").read_bytes() == Path("alone.html").read_bytes()


@pytest.mark.slow
def test_the_report_covers_every_beam(monkeypatch):
    monkeypatch.setattr(report_patterns, "_MAX_DRAWN", 2)
    beams = {f"b{index}": {"steer_deg": [index, 2], "channel": "<i>"} for index in range(1, 6)}
    rf.write_report(made(beams, reuse={"ci_db": -30, "within_deg": 0.3}), "a.html")
    page = Path("a.html").read_text()
    assert "The contours of all the beams" in page and "<i>" not in page and "To see one, use --beam" in page
    assert all(page.count(f"<td>{name}</td>") == 2 for name in beams)


@pytest.mark.usefixtures("no_workers")
def test_a_sweep_covers_every_beam():
    Path("a.toml").write_text(tomli_w.dumps(small({"high": {}}, reuse={"ci_db": 10})))
    assert run("sweep", "a.toml", "--vary", "beams.high.steer_deg=[1,0],[6,0]", "-o", "s", "--jobs", 1).exit_code == 1
    level, raised = csv.DictReader(Path("s/summary.csv").read_text().splitlines())
    assert (level["status"], raised["status"]) == ("failed_check", "ok")
    assert float(raised["peak_dbi"]) == float(raised["peak_dbi_beam_high"]) < float(raised["peak_dbi_beam_main"])


def test_a_tolerance_study_moves_each_horn_and_its_interference():
    """C/I on the main beam's axis, from the slope of a beam that is 2° away, against runs with that feed moved."""
    result = made({"a": {"feed": {"shift_m": [0, -0.05, 0]}}}, reuse={"ci_db": 0, "beams": "main"})
    ratios_db = [
        check(with_changes(result, {"beams.a.feed.shift_m": [0, y, 0]})).goals[0].value for y in (-0.05, -0.0495)
    ]
    limited = with_changes(result, {"goals.reuse.ci_db": ratios_db[1]})
    for beam in (None, "main"):
        found = rf.tolerance(limited, feed_shift_mm=0.5, trials=600, beam=beam)
        # The limit is one standard deviation below the nominal value.
        assert [one.share_met for one in found] == pytest.approx([0.84] * (1 if beam else 2), abs=0.05)


@pytest.mark.slow
def test_refine_lowers_the_sidelobes_of_the_interfering_beam():
    beams = {"a": {"steer_deg": [0, 4.5], "analysis": {"frequencies_ghz": [10.3]}}}
    start = made(beams, {"edge_taper_db": 8}, reuse={"ci_db": 29, "within_deg": 0.6, "beams": "main"})
    assert check(start).goals[0].margin_db < -2
    write_result(rf.refine(start), "a.h5")
    result = read_result("a.h5")
    own, other = (direct_dbi(result, 10, 0.6 * DISC, beam)[:, 0] for beam in result.beams)
    assert check(result).passed and (own - other).min() >= 29
    assert [(one.beam, one.frequency_ghz) for one in result.refinement.band] == [("main", 10), ("a", 10.3)]
    assert all(one.min_coverage_dbi > one.min_coverage_dbi_before - 0.7 for one in result.refinement.band)
    assert result.beams[1].feed.position_m == pytest.approx(start.beams[1].feed.position_m, abs=1e-12)
    false = replace(result.refinement, min_coverage_dbi=result.refinement.min_coverage_dbi + 0.1)
    assert not check(replace(result, refinement=false)).passed


@pytest.mark.slow
def test_refine_shapes_one_surface_for_two_coverages():
    wide = {"coverage": {"alpha_c_deg": [3, 8], "shape": "ellipse", "pointing_error_deg": 0.2}}
    start = synthesize(load_design(small({"wide": wide}, None, {"alpha_c_deg": 4}), {"analysis.frequencies_ghz": 5}))
    result = rf.refine(start)
    view_deg = 3.2 * DISC.real + 8.2j * DISC.imag
    before, after = (direct_dbi(one, 5, view_deg, one.beams[1])[:, 0].min() for one in (start, result))
    assert after > before + 5 and result.refinement.band[1].min_coverage_dbi == pytest.approx(after, abs=0.1)
    assert check(with_changes(result, {"coverage.pointing_error_deg": 0.5})).passed


def test_synth_prints_each_feed_in_json():
    (line,) = json_lines(run("synth", CONFIGS / "transmit-receive.toml", "--json"))
    main, receive = line["beams"]
    assert main["horn"] == receive["horn"] and line["feed_polarizations"] == ["x"]
    tapers = [one["rim_taper_db"][0] for beam in (main, receive) for one in beam["band"]]
    assert len(tapers) == 4 and tapers == sorted(tapers)


@pytest.mark.slow
def test_a_horn_between_the_mirrors_of_a_dual_fails_the_beam_that_it_hides():
    """Every ray of a Gregorian passes through the focus between its mirrors."""
    dual = {"subreflector.eccentricity": 0.45, "subreflector.foci_distance_m": 0.3}
    horn, goals = {"model": "horn", "aperture_m": 0.12}, {"gain": {"min_dbi": 20, "beams": "main"}}
    focus_m = load_design(small({}, horn), dual).geometry.focus_m
    for shift_m, is_blocked in ((focus_m, True), ([0, 0.3, 0], False)):
        verdict = check(
            synthesize(load_design(small({"b": {"feed": {"shift_m": shift_m}}}, horn, **goals), dual)), beam="main"
        )
        assert (verdict.blocked_percent > 99, verdict.feed_blocked, not verdict.passed) == (is_blocked,) * 3
        assert (verdict.goals[0].uncertainty_db > 1) == is_blocked


def test_a_horn_in_front_of_another_is_noted():
    ahead_m = 0.25 * load_design(small({})).feed.frame[2] + [0, 0.08, 0]
    verdict = check(made({"b": {"feed": {"shift_m": ahead_m}}}, {"model": "horn", "aperture_m": 0.07}))
    assert """the rays of the beam "main" strike the feed of the beam "b" """ in " ".join([*verdict.warnings, ""])


def test_two_ports_and_bands_with_one_aim_are_one_horn():
    beams = {
        "up": {"steer_deg": [0, 4], "feed": {"polarization": "rhcp"}, "analysis": {"frequencies_ghz": 11}},
        "down": {"steer_deg": [0, 4], "feed": {"polarization": "lhcp"}},
    }
    result = made(beams, {"model": "horn", "edge_taper_db": 10}, reuse={"ci_db": 20, "beams": "up"})
    _, up, down = (beam.feed for beam in result.beams)
    assert up.horn == down.horn and up.position_m == pytest.approx(down.position_m, abs=1e-12)
    verdict = check(result)
    assert "overlap" not in str([verdict.warnings, verdict.failures]) and "a perfect polariser" in " ".join(
        verdict.goals[0].notes
    )


def test_a_horn_for_its_own_band_has_its_taper_there():
    own = {"steer_deg": [5, 0], "feed": {"edge_taper_db": 12}, "analysis": {"frequencies_ghz": 20}}
    spec = small({"ka": own}, {"model": "horn", "edge_taper_db": 12, "taper_frequency_ghz": 10})
    main, ka = (beam.feed.horn.aperture_m for beam in load_design(spec).beams)
    assert ka == pytest.approx(main / 2, rel=1e-4)
    with pytest.raises(InputError, match=r'\[goals.g\] needs the beam "ka" at 4 GHz, unless .* another channel'):
        load_design(spec, {"goals.g.ci_db": 3, "goals.g.frequencies_ghz": 4, "goals.g.beams": "main"})


def test_a_peak_that_misses_its_aim_is_noted_by_every_command():
    write_result(made({"far": {"steer_deg": [30, 0]}}, gain={"min_dbi": 0}), "a.h5")
    result = read_result("a.h5")
    (found,), verdict = pattern(result, beam="far"), check(result)
    words = f"it missed by {abs(complex(*found.peak_deg) - 30):.2g}°"
    assert all(words in " ".join(texts) for texts in (found.warnings, verdict.warnings))


def test_the_gradient_of_interference_matches_differences():
    beams = {"a": {"steer_deg": [0, 3]}, "b": {"steer_deg": [3, 0], "feed": {"polarization": "y"}}}
    surfaces = Surfaces(made(beams, reuse={"ci_db": 30, "within_deg": 0.5}))
    assert_gradient_matches(surfaces, surfaces.projected(8), (10.0,), 0.1, step=2e-5, tolerance=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("radius_deg", [1.0, 2.2, 2.6])
def test_a_coverage_that_the_beam_does_not_fill_hides_no_sidelobe(radius_deg):
    own = {"steer_deg": [4, 0], "coverage": {"shape": "circle", "alpha_c_deg": radius_deg}}
    result = made({"a": own}, {"edge_taper_db": 5}, lobes={"sidelobe_db": -20, "to_deg": 8, "beams": "a"})
    ring = np.outer(np.linspace(2.3, 4, 35), np.exp(1j * np.radians(np.arange(0, 360, 3)))).ravel()
    levels = direct_dbi(result, 10, np.append(from_centre(ring, 4), 4), result.beams[1], (24, 60))[:, 0]
    assert check(result).goals[0].value == pytest.approx(levels[:-1].max() - levels[-1], abs=0.05)
    # `pattern` may pass over the highest lobe, which is nearly a shoulder, but it must give the top of a true one.
    (found,) = pattern(result, beam="a")
    near = direct_dbi(result, 10, complex(*found.sidelobe_deg) + 0.2 * DISC[::7], result.beams[1])[:, 0]
    assert found.sidelobe_db == pytest.approx(near.max() - levels[-1], abs=0.1) and found.sidelobe_db > -19


@pytest.mark.slow
def test_a_shaped_beam_that_is_shifted_out_of_its_coverage_is_not_its_own_sidelobe():
    goal = {"sidelobe_db": -10, "to_deg": 25, "beams": "a"}
    result = made({"a": {"feed": {"shift_m": [0, -0.2, 0]}}}, None, {"alpha_c_deg": 4}, lobes=goal)
    (margin,) = check(result).goals
    assert margin.value < -10 and pattern(result, beam="a")[0].sidelobe_db < -10
    assert "does not fill its coverage" in margin.details[-1]


def test_a_beam_whose_goals_are_all_in_another_band_is_named():
    result = made({"rx": {"analysis": {"frequencies_ghz": 10.8}}}, gain={"min_dbi": 30, "frequencies_ghz": 10})
    assert 'no goal within the band of the beam "rx"' in " ".join(check(result).assumptions)


def test_closely_packed_horns_stay_side_by_side():
    """Small horns would gain a little by moving toward the dish, where they would hide the one at the focus."""
    spec = over_aperture(feed={"model": "horn", "aperture_m": 0.058}, diameter_m=1.15, focal_length_m=2.3, offset_m=0.8)
    spec |= {"analysis": {"frequencies_ghz": [12.5]}, "beams": {"side": {"steer_deg": [0, 1.5]}}}
    main, side = (beam.feed for beam in synthesize(load_design(spec)).beams)
    assert abs((side.position_m - main.position_m) @ main.frame[2]) < 0.003
