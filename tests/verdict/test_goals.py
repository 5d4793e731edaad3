"""Goals: their spec, their margins, and refining for them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    load_design,
    pattern,
    read_result,
    refine,
    synthesize,
    with_goals,
    write_result,
)
from reflector_cli.numerics.frames import direction
from reflector_cli.shaping.refinement.caution import RIVALS
from reflector_cli.shaping.refinement.plan import make_plan
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.solvers.physical_optics import linearized
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.study import Study
from reflector_cli.verdict.method import OF_OPTICS
from tests.cases import CASES, CONFIGS, direct_dbi, direct_minimum, json_lines, optics, over_aperture, run, usa
from tests.gradients import assert_gradient_matches

BOX = {"shape": "polygon", "points": [[-3, -2], [3, -2], [3, 2], [-3, 2]]}
ASIDE = [[7, -2], [10, -2], [10, 2], [7, 2]]


def spec(goals, coverage=BOX, frequencies=(6,)):
    return over_aperture(coverage, focal_length_m=1.0, offset_m=0.7) | {
        "goals": goals,
        "analysis": {"frequencies_ghz": frequencies},
    }


def box(x, y, count=41):
    return np.add.outer(np.linspace(*x, count), 1j * np.linspace(*y, count)).ravel()


def test_every_demands_margin_is_that_of_a_direct_sum():
    Path("cities.csv").write_text("name;y_deg;x_deg;min_dbi\nA;0;0;\nB;1,5;2;26\n")
    Path("mask.csv").write_text("theta_deg,max_dbi\n8,10\n12,0\n")
    goals = {
        "floor": {"min_dbi": 20},
        "cap": {"max_dbi": 5, "points": ASIDE, "frequencies_ghz": [5, 7]},
        "quiet": {"isolation_db": 20, "box_deg": [7, -2, 10, 2]},
        "pure": {"xpd_db": 25},
        "cities": {"min_dbi": 10, "stations": "cities.csv"},
        "envelope": {"mask": "mask.csv"},
        "beyond": {"max_dbi": 12, "outside_deg": 4, "to_deg": 12},
    }
    write_result(synthesize(load_design(spec(goals))), "dish.h5")
    Path("cities.csv").unlink()
    result = read_result("dish.h5")
    inside, ring = direct_dbi(result, 6, box((-3, 3), (-2, 2))), box((-12, 12), (-12, 12), 97)
    aside = {f: direct_dbi(result, f, box((7, 10), (-2, 2), 25))[:, 0].max() for f in (5, 6, 7)}
    around = direct_dbi(result, 6, ring, sampling=(24, 60))[:, 0]
    distance = np.hypot(np.maximum(np.abs(ring.real) - 3, 0), np.maximum(np.abs(ring.imag) - 2, 0))
    expected = [
        inside[:, 0].min() - 20,
        5 - max(aside[5], aside[7]),
        inside[:, 0].min() - aside[6] - 20,
        (inside[:, 0] - inside[:, 1]).min() - 25,
        direct_dbi(result, 6, np.array([2 + 1.5j]))[0, 0] - 26,
        (30 - 2.5 * np.abs(ring) - around)[(np.abs(ring) >= 8) & (np.abs(ring) <= 12)].min(),
        (12 - around)[(distance >= 4) & (np.abs(ring) <= 12)].min(),
    ]
    verdict = check(result)
    np.testing.assert_allclose([margin.margin_db for margin in verdict.goals], expected, atol=0.06)
    assert verdict.goals[1].frequency_ghz == (5 if aside[5] > aside[7] else 7) and verdict.goals[4].at_deg == (2, 1.5)
    assert min(expected) < 0 and not verdict.passed
    assert [one.kind for one in verdict.failures].count("goal_missed") == sum(np.less(expected, 0))


def test_a_pointing_error_grows_the_coverage_and_every_region():
    goals = {"floor": {"min_dbi": 0}, "cap": {"max_dbi": 0, "points": ASIDE}}
    result = synthesize(load_design(spec(goals, BOX | {"pointing_error_deg": 0.5})))
    floor, cap = check(result).goals
    corner = complex(*floor.at_deg)
    assert np.hypot(abs(corner.real) - 3, abs(corner.imag) - 2) == pytest.approx(0.5, abs=0.01)
    assert cap.at_deg[0] < 6.9 and pattern(result)[0].min_coverage_dbi == pytest.approx(floor.margin_db, abs=0.01)


def test_a_mask_is_judged_over_the_whole_sphere_and_spillover_is_named():
    result = synthesize(
        load_design(CASES / "plain-vsat.toml", {"goals.m.mask": "itu-s465", "analysis.frequencies_ghz": 4})
    )
    (margin,) = check(result).goals
    theta, phi = np.arange(50, 180, 0.5)[:, None], np.arange(0, 181, 3)
    field = optics(result, 4).field(direction(np.radians(theta), np.radians(phi)))
    assert margin.margin_db == pytest.approx(-10 - dbi(field[..., 0]).max(), abs=0.1)
    assert np.hypot(*margin.at_deg) > 95 and "spillover" in margin.cause


@pytest.mark.parametrize("kernel", ["fixed", "moving"])
@pytest.mark.parametrize(
    "goal",
    [
        {"min_dbi": 30},
        {"max_dbi": -5, "points": ASIDE},
        {"isolation_db": 30, "points": ASIDE, "frequencies_ghz": [4]},
        {"xpd_db": 30},
        {"mask": "itu-s465", "to_deg": 11},
        {"mask": "fcc-25.209", "to_deg": 11},
        {"ripple_db": 0.5},
        {"ripple_db": 0.5, "line": [[-3, -1], [0, 0], [3, -1]]},
        {"sidelobe_db": -40, "points": ASIDE},
        {"sidelobe_db": -40, "to_deg": 14},
        {"max_beamwidth_x_deg": 2},
        {"max_beamwidth_y_deg": 2},
    ],
    ids=lambda goal: "-".join(goal),
)
def test_every_goals_gradient_matches_differences(goal, kernel, monkeypatch):
    monkeypatch.setattr(linearized, "_MAX_PHASE_SPREAD", float(kernel == "fixed"))
    surfaces = Surfaces(synthesize(load_design(spec({"g": goal}, frequencies=[5]))))
    score = assert_gradient_matches(
        surfaces,
        surfaces.projected(8),
        (5,),
        0.01,
        1e-5,
        3e-3,
        aim_db=15 * next(iter(goal)).startswith(("mask", "max_beamwidth")),
    )
    assert score.merit < score.worst_dbi - 0.5


def test_the_optimiser_sees_a_lobe_between_its_stations_once_the_check_has_found_it():
    start = synthesize(load_design(spec({"quiet": {"max_dbi": 0, "box_deg": [-1.9, -2.1, 2.3, 1.7]}})))
    surfaces, (missed,) = Surfaces(start), check(start).goals
    plan, found = make_plan(surfaces, (6,), [0.1]), []
    for _ in range(2):
        (stations,), study = plan.stations, Study(start)
        scanned = stations.scan(study, study.field(start.beam, 6), True, settled=(*OF_OPTICS, RIVALS))
        found.append(scanned.margins_db["quiet"])
        stations.add(missed)
    assert found[0] - 0.005 > missed.margin_db == pytest.approx(found[1], abs=0.002)


@pytest.mark.slow
def test_refine_takes_a_new_goal_meets_it_and_check_agrees():
    write_result(synthesize(load_design(spec({}))), "dish.h5")
    settings = ["--set", "goals.Quiet.isolation_db=28", "--set", f"goals.quiet.points={ASIDE}"]
    outcome = run("refine", "dish.h5", "-o", "refined.h5", *settings, "--json")
    (line,), (checked,) = json_lines(outcome), json_lines(run("check", "refined.h5", "--json"))
    assert outcome.exit_code == 0 and checked["passed"] and line["goals"] == checked["goals"]
    assert (
        line["goals"][0]["name"] == "Quiet"
        and 0 <= line["goals"][0]["margin_db"] - line["goals"][0]["uncertainty_db"] < 1
    )
    assert line["min_coverage_dbi_before"] < line["min_coverage_dbi"] < line["ceiling_dbi"]
    assert read_result("refined.h5").refinement.goals[0].margin_db == line["goals"][0]["margin_db"]
    assert run("refine", "dish.h5", "-o", "other.h5", "--set", "feed.n=3").exit_code == 2


@pytest.mark.slow
def test_a_goal_that_cannot_be_met_exits_1_with_the_cause_and_no_worse_a_dish():
    start = synthesize(load_design(spec({"next door": {"isolation_db": 30, "box_deg": [3.5, -2, 6, 2]}})))
    write_result(start, "dish.h5")
    outcome = run("refine", "dish.h5", "-o", "refined.h5", "--json")
    assert outcome.exit_code == 1 and '"next door"' in outcome.stderr and "less than a beamwidth" in outcome.stderr
    assert check(start).goals[0].margin_db < json_lines(outcome)[0]["goals"][0]["margin_db"] < 0
    assert run("check", "refined.h5").exit_code == 1
    claims = read_result("refined.h5").refinement
    assert claims.min_coverage_dbi > claims.min_coverage_dbi_before - 3


def test_a_pencil_beams_ceiling_is_the_uniform_aperture():
    result = refine(synthesize(load_design(spec({}, None))), on_step=lambda *_: True)
    assert result.refinement.ceiling_dbi == pytest.approx(20 * np.log10(np.pi * 6 / 0.299792458), abs=1e-3)


@pytest.mark.slow
def test_the_usa_isolates_its_neighbours_chosen_from_the_result_alone():
    write_result(synthesize(load_design(usa())), "usa.h5")
    goal = {"goals.n.select": ["Guatemala", "Honduras", "Nicaragua"], "goals.n.isolation_db": 27}
    result = refine(with_goals(read_result("usa.h5"), goal))
    claims, region = result.refinement, result.design.beam.goals[0].region(12)
    least = direct_minimum(result, [12])
    assert claims.min_coverage_dbi >= 30.75 and least == pytest.approx(claims.min_coverage_dbi, abs=0.05)
    # Diffraction keeps the bound below the directivity of all the power, spread evenly over the coverage.
    uniform_dbi = 10 * np.log10(4 * np.pi / np.radians(np.radians(result.beam.shape.drawn().area)))
    assert least < claims.ceiling_dbi < uniform_dbi and claims.goals[0].margin_db >= 0
    assert least - direct_dbi(result, 12, region.stations(0.03))[:, 0].max() - 27 == pytest.approx(
        claims.goals[0].margin_db, abs=0.05
    )
    assert -93 < claims.goals[0].at_deg[0] < -83 and 10 < claims.goals[0].at_deg[1] < 18


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({}, "has no demand"),
        ({"points": ASIDE}, "has no demand"),
        ({"min_dbi": 1, "xpd_db": 2}, "2 demands"),
        ({"min_dbi": 1, "points": ASIDE, "outside_deg": 2}, "each give a region"),
        ({"min_db": 1}, "goals.g.min_dbi"),
        ({"mask": "itu-s999"}, "built-in masks"),
        ({"mask": "itu-s580", "to_deg": 0.5}, "empty"),
        ({"mask": "itu-s580", "frequencies_ghz": 90}, "more than the limit"),
        ({"max_dbi": 1, "points": [[-60, 0], [-50, 0], [-50, 10]]}, "hidden"),
        ({"max_dbi": 1, "box_deg": [160, 0, 170, 10]}, "box"),
        ({"max_dbi": 1, "outside_deg": 30}, "empty"),
        ({"max_dbi": 1, "stations": "far.csv"}, "beyond the horizon"),
        ({"xpd_db": 1, "stations": "far.csv"}, "this goal takes one level"),
    ],
)
def test_a_goal_that_cannot_be_judged_is_refused(goal, words):
    Path("far.csv").write_text("lat,lon,max_dbi\n0,-30,3\n")
    geo = {"shape": "geo", "file": str(CONFIGS / "australia.geojson"), "satellite_longitude_deg": 156}
    with pytest.raises(InputError, match=words):
        load_design(spec({"g": goal}, geo, [12]))


def test_a_box_cuts_its_land_from_the_result_alone():
    result = synthesize(load_design(CONFIGS / "geo.toml"))
    tasmania = {"goals.island.min_dbi": 20, "goals.island.box_deg": [140, -45, 150, -40]}
    assert check(with_goals(result, tasmania)).goals[0].at_deg[1] < -40
    with pytest.raises(InputError, match="corners as points"):
        with_goals(result, tasmania | {"goals.island.box_deg": [166, -47, 179, -34]})


def test_check_judges_a_goal_set_on_the_command_line_and_says_how_far_a_mask_holds():
    assert run("synth", CASES / "plain-vsat.toml", "--set", "analysis.frequencies_ghz=6", "-o", "a.h5").exit_code == 0
    mask = ["check", "a.h5", "--set", "goals.lobes.mask=itu-s465"]
    near, whole = run(*mask, "--set", "goals.lobes.to_deg=40"), run(*mask)
    assert near.exit_code == 0 and "goal lobes only to 40° (to_deg)" in near.stdout
    assert whole.exit_code == 1 and "spillover" in whole.stdout and "refine" not in whole.stdout


def test_goals_with_no_frequency_are_refused():
    with pytest.raises(InputError, match="has no frequency"):
        load_design(spec({"g": {"min_dbi": 1}}, frequencies=[]))


@pytest.mark.slow
@pytest.mark.usefixtures("no_workers")
def test_a_sweep_varies_a_goal_and_refines_each_design():
    settings = ["--set", "analysis.frequencies_ghz=2", "--vary", "goals.gain.min_dbi=20,40", "--refine", "--json"]
    outcome = run("sweep", CASES / "plain-vsat.toml", *settings, "-o", "study", "--jobs", 1)
    assert outcome.exit_code == 1 and json.loads(outcome.stdout)["statuses"] == {"ok": 1, "failed_check": 1}
    with Path("study/summary.csv").open(encoding="utf-8") as file:
        met, missed = csv.DictReader(file)
    assert float(met["margin_db_gain"]) > 0 > float(missed["margin_db_gain"]) and float(met["ceiling_dbi"]) > 27
    assert "no aperture of this size" in missed["warnings"] and read_result(f"study/{met['file']}").refinement


@pytest.mark.slow
@pytest.mark.parametrize("corners", [[-0.4, 2.6, 0.2, 3.6], [-4.2, -1.9, -2.3, -1.5], [-3.8, -1.2, -1.8, 1.0]])
def test_a_null_between_the_samples_is_found(corners):
    dish = over_aperture(feed={"n": 6, "polarization": "rhcp"}, diameter_m=0.75, offset_m=0.5)
    goals = {"level": {"min_dbi": -12, "box_deg": corners}, "purity": {"xpd_db": 6, "box_deg": corners}}
    result = synthesize(load_design(dish | {"goals": goals, "analysis": {"frequencies_ghz": 10}}))
    co, cross = optics(result, 10).levels_dbi(box(corners[::2], corners[1::2], 301)).T
    for margin, sampled in zip(check(result).goals, (co.min() + 12, (co - cross).min() - 6), strict=True):
        assert margin.margin_db < sampled + 0.01
        assert margin.margin_db > sampled - 0.05 or "has a null" in margin.cause


@pytest.mark.slow
def test_a_deep_isolation_is_met():
    """It is so deep that a coarse sum of the currents is wrong there by most of a dB."""
    box_deg = [[166, -47], [179, -47], [179, -34], [166, -34]]
    goals = {"goals.xpd.xpd_db": 25, "goals.nz.points": box_deg, "goals.nz.isolation_db": 25}
    claims = refine(synthesize(load_design(CONFIGS / "geo.toml", goals))).refinement
    assert min(margin.margin_db for margin in claims.goals) >= 0 and claims.min_coverage_dbi > 30
