"""Gain: its losses, its budget and its goal."""

import csv
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import InputError, check, pattern, refine, tolerance, with_goals, write_result
from tests.cases import PAPER, json_lines, over_aperture, run
from tests.references import power_share
from tests.symmetric import dual, front_fed, made

K = 2 * np.pi * 10 / 0.299792458  # at 10 GHz
DISH = over_aperture(diameter_m=0.6, offset_m=0.4) | {"analysis": {"frequencies_ghz": [10]}}


def lines(result, **options):
    (one,) = pattern(result, phi_deg=(), points=2, **options)
    return one, {line.name: line.db for line in one.budget}


@pytest.mark.parametrize("ratio", [0.27, 2.0])
def test_roughness_on_a_paraboloid_follows_the_aperture_integral(ratio):
    """A ray at θ from the axis meets the surface at θ/2, and the aperture's field is cos²θ·cos²(θ/2)."""
    spec = front_fed(0.5, 0.5 * ratio, 0, 10, body_m=0) | {"feed": {"n": 2, "body_m": 0}}
    theta = np.linspace(0, 2 * np.arctan(1 / (4 * ratio)), 5000)
    weights, phase = np.cos(theta) ** 2 * np.tan(theta / 2), 2 * K * 1.5e-3 * np.cos(theta / 2)
    expected_db = 20 * np.log10(np.average(np.exp(-(phase**2) / 2), weights=weights))
    assert lines(made(spec, reflector__surface_rms_mm=1.5))[1]["roughness"] == pytest.approx(expected_db, abs=0.002)


def test_roughness_agrees_with_random_surfaces():
    result = made(over_aperture(diameter_m=0.6, focal_length_m=0.3, offset_m=0.4), reflector__surface_rms_mm=1)
    (study,) = tolerance(result, 10, surface_rms_mm=1, correlation_mm=20, trials=200)
    loss_db = -lines(result, frequencies_ghz=10)[1]["roughness"]
    assert loss_db == pytest.approx(study.mean_loss_db, rel=0.03)
    assert loss_db < 0.8 * 4.343 * (2e-3 * K) ** 2  # the angle of incidence matters here


def test_each_mirror_of_a_dual_has_its_loss():
    result, normal_db = made(dual("cassegrain", 0.6, 0.6, 0.15, 12, 12, 10, shaped=False)), -4.343 * (1e-3 * K) ** 2
    both = lines(with_goals(result, {"reflector.surface_rms_mm": 0.5}), terms="po")[1]
    assert [both["subreflector roughness"], both["main roughness"]] == pytest.approx([normal_db] * 2, rel=0.06)
    one = lines(with_goals(result, {"reflector.surface_rms_mm": 0.5, "subreflector.surface_rms_mm": 0}), terms="po")[1]
    assert (one["subreflector roughness"], one["main roughness"]) == (
        0,
        pytest.approx(both["main roughness"], rel=0.01),
    )
    with pytest.raises(InputError, match="has no subreflector"):
        with_goals(made(DISH), {"subreflector.surface_rms_mm": 1})


@pytest.mark.parametrize(
    "spec", [DISH, PAPER, front_fed(0.6, 0.25, 11, 10, body_m=0.08)], ids=["clear", "shaped", "blocked"]
)
def test_the_budget_adds_up(spec):
    result = made(
        spec, feed__loss_db=0.3, reflector__surface_rms_mm=0.6, analysis__frequencies_ghz=2 if spec is PAPER else 10
    )
    one, budget = lines(result)
    assert sum(budget.values()) == pytest.approx(one.gain_dbi)
    assert one.peak_dbi - one.gain_dbi == pytest.approx(0.3 - budget["mismatch"])
    assert budget["roughness"] < 0 and (budget["mismatch"] < 0) == (spec not in (DISH, PAPER))
    if spec is not PAPER:
        assert budget["ideal aperture"] == pytest.approx(20 * np.log10(0.3 * K), abs=1e-4)
        assert abs(budget["diffraction and direct radiation"]) < 0.05
        assert ("blockage" in budget) == (spec is not DISH)


def test_the_gain_does_not_count_power_that_the_feed_did_not_supply():
    result = made(front_fed(0.6, 0.24, 11, 10.1, body_m=0.08), goals__g__min_gain_dbi=30)
    (one, budget), (margin,) = lines(result), check(result).goals
    assert power_share(result, 10.1, rings=80) == pytest.approx(1, abs=0.01) and budget["mismatch"] < 0
    gain_dbi = one.peak_dbi + budget["mismatch"]
    assert [one.gain_dbi, margin.value, sum(budget.values())] == pytest.approx([gain_dbi] * 3, abs=0.01)
    (missed,) = check(with_goals(result, {"goals.g.min_gain_dbi": budget["ideal aperture"] - 0.1})).goals
    assert missed.margin_db < 0 and "no aperture" not in (missed.cause or "")


def test_without_losses_the_gain_is_the_directivity_and_no_budget_is_printed():
    write_result(made(DISH), "a.h5")
    (line,) = json_lines(run("pattern", "a.h5", "--json"))
    assert (line["gain_dbi"], line["noise"]) == (line["peak_dbi"], [])
    assert "budget" not in run("pattern", "a.h5").stdout
    text = run("pattern", "a.h5", "--set", "feed.loss_db=1").stdout
    assert f"{line['peak_dbi'] - 1:.3f} dBi" in text and "79.4%" in text


def test_a_gain_goal_has_the_losses_of_each_beam():
    goals = {"goals__g__min_gain_dbi": 33, "goals__d__min_dbi": 33}
    result = made(DISH, feed__loss_db=0.5, reflector__surface_rms_mm=0.6, beams__rx__feed__loss_db=2.5, **goals)
    verdict = check(result)
    gain, plain, lossy, *_ = verdict.goals
    assert [plain.margin_db - one.margin_db for one in (gain, lossy)] == pytest.approx([0.5, 2.5], abs=1e-3)
    smooth = check(with_goals(result, {"reflector.surface_rms_mm": 0})).goals[1]
    assert 1 < (plain.margin_db - smooth.margin_db) / lines(result, beam="main")[1]["roughness"] < 1.5
    assert gain.value == pytest.approx(33 + gain.margin_db)
    assert gain.margin_db > 0 > lossy.margin_db and not verdict.passed
    assert not gain.notes and len(result.design.cluster.horns) == 1


def test_a_gain_goal_says_which_losses_are_not_given():
    (margin,) = check(made(DISH, goals__g__min_gain_dbi=30)).goals
    assert ["feed.loss_db" in margin.notes[0], "surface_rms_mm" in margin.notes[1]] == [True, True]


def test_the_apertures_bound_includes_the_losses():
    (margin,) = check(made(DISH, goals__g__min_gain_dbi=35.5, feed__loss_db=1)).goals
    assert "needs a directivity of 36.50 dBi or more" in margin.cause


@pytest.mark.parametrize(("key", "heading"), [("min_gain_dbi", "Gain (dBi)"), ("g_over_t_db", "G/T [dB/K]")])
def test_stations_have_levels_of_their_own(key, heading):
    Path("sites.csv").write_text(f"name,x_deg,y_deg,{heading}\neasy,0,0,1\nhard,0.5,0,50\n")
    result = made(DISH, **{f"goals__g__{key}": 1}, goals__g__stations="sites.csv", noise__elevations_deg=30)
    (margin,) = check(result).goals
    assert (margin.station, margin.margin_db) == ("hard", pytest.approx(margin.value - 50))
    assert "judged as directivity" not in " ".join(margin.notes)


@pytest.mark.slow
def test_refine_and_tolerance_keep_the_losses():
    changes = {"feed__loss_db": 2, "goals__g__min_gain_dbi": 21.5, "goals__g__points": [[3, -1], [5, -1], [5, 1]]}
    start = made(PAPER, analysis__frequencies_ghz=1, **changes)
    assert check(start).goals[0].margin_db < -0.3
    result = refine(start)
    assert 0 <= check(result).goals[0].margin_db < 0.5
    for loss_db, share in ((1, 1), (3, 0)):
        assert (
            tolerance(with_goals(result, {"feed.loss_db": loss_db}), feed_shift_mm=1, trials=20)[0].share_met == share
        )


@pytest.mark.usefixtures("no_workers")
def test_a_sweep_has_columns_for_gain_and_noise():
    options = "--set", "noise.elevations_deg=[10,60]", "--set", "analysis.frequencies_ghz=1", "--jobs", 1
    assert run("sweep", PAPER, "--vary", "feed.loss_db=0,1", "-o", "study", *options).exit_code == 0
    with Path("study/summary.csv").open(encoding="utf-8-sig") as file:
        rows = [*csv.DictReader(file)]
    value = lambda name: np.array([float(row[name]) for row in rows])  # noqa: E731
    assert value("peak_dbi") - value("gain_dbi") == pytest.approx([0, 1], abs=2e-4)
    assert value("g_over_t_db") == pytest.approx(value("gain_dbi") - 10 * np.log10(value("system_k")), abs=2e-4)
    assert value("antenna_k") == pytest.approx(np.maximum(value("antenna_k_el10"), value("antenna_k_el60")))
