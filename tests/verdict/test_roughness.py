"""Roughness in every goal: the closed form against theory, and against the trials of `tolerance`."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from reflector_cli import check, compare, load_design, read_result, synthesize, tolerance, with_goals, write_result
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.study.study import study_of
from reflector_cli.verdict.roughness import diffuse_of
from reflector_cli.verdict.scatter.odds import DEVIATES, amplitudes
from tests.cases import VERDICTS, json_lines, over_aperture, run
from tests.dishes import BOX, DUAL

FEED = {"model": "gaussian", "edge_taper_db": 14, "ideal": True}
SPECS = {
    "pencil": over_aperture(None, FEED, diameter_m=0.6, offset_m=0.4),
    "shaped": over_aperture(BOX, FEED),
    "dual": DUAL,
}
slow = pytest.mark.slow


@cache
def smooth(name):
    return synthesize(load_design(SPECS[name], {"analysis.frequencies_ghz": [12]}))


def rough(name="pencil", rms_mm=0.4, correlation_m=0.07, changes=None, **goals):
    keys = {f"goals.{goal}.{key}": value for goal, keys in goals.items() for key, value in keys.items()}
    keys |= {"reflector.correlation_m": correlation_m} if correlation_m else {}
    return with_goals(smooth(name), {"reflector.surface_rms_mm": rms_mm, **keys, **(changes or {})})


def margin(result):
    return check(result, method="po").goals[0]


@pytest.mark.parametrize("mean", [0, 0.9, 3.3, 20])
def test_the_quantiles_are_rices(mean):
    found = amplitudes(np.array([mean]), np.ones(1), np.ones(1))[4:-4, 0]
    np.testing.assert_allclose(found, stats.rice.ppf(stats.norm.cdf(DEVIATES[4:-4]), mean), atol=0.06)


def test_the_scatter_is_ruzes_and_holds_the_power_that_the_beam_loses():
    study, k = study_of(rough(rms_mm=0.1, correlation_m=0.03)), 2 * np.pi * 12 / SPEED_OF_LIGHT
    diffuse = diffuse_of(study, optics := study.field(study.beams[0], 12).optics)
    lost = (1 - 10 ** (-optics.roughness_db[0] / 10)) * 10 ** (-study.result.illumination.spillover_db / 10)
    assert diffuse.shares(0).sum() == pytest.approx(lost, rel=0.05)
    # Across the offset. Along it the bumps are seen shorter, by the cosine of the dish's tilt.
    angles = np.array([0, 8, 16])
    ruzes = lost * 0.95 * (k * 0.03) ** 2 * np.exp(-((k * 0.03 * np.sin(np.radians(angles)) / 2) ** 2))
    np.testing.assert_allclose(diffuse.power(1j * angles)[:, 0], ruzes, rtol=0.12)


@pytest.mark.parametrize(
    ("name", "key", "limit", "sign", "more"),
    [
        ("pencil", "min_dbi", 30, 1, {}),
        ("pencil", "min_dbi", 30, 1, {"within_deg": 1}),
        ("pencil", "sidelobe_db", -20, -1, {"to_deg": 15}),
        pytest.param("pencil", "max_dbi", 15, -1, {"outside_deg": 7, "to_deg": 25}, marks=slow),
        pytest.param("shaped", "min_dbi", 20, 1, {}, marks=slow),
        pytest.param("shaped", "ripple_db", 9, -1, {}, marks=slow),
        pytest.param("dual", "min_dbi", 30, 1, {}, marks=slow),
    ],
)
def test_a_goal_that_just_passes_is_met_by_nine_trials_in_ten(name, key, limit, sign, more):
    limit += sign * margin(rough(name, g={key: limit, **more})).margin_db
    assert 0.85 <= tolerance(rough(name, g={key: limit, **more}), trials=400)[0].share_met <= 0.97


@pytest.mark.parametrize("more", [{}, {"planes_deg": [0, 90], "allow_db": 6, "allow_percent": 10}])
def test_a_mask_that_just_passes_holds_in_all_its_directions_together(more):
    def result(level_dbi):
        Path("mask.csv").write_text(f"theta_deg,co_dbi\n6,{level_dbi}\n25,{level_dbi - 12}\n")
        return rough(g={"mask": "mask.csv", **more})

    assert 0.85 <= tolerance(result(15 - margin(result(15)).margin_db), trials=400)[0].share_met <= 0.98


def test_xpd_is_not_charged_with_the_co_polar_scatter():
    before, after = (margin(rough(rms_mm=rms_mm, g={"xpd_db": 20})).margin_db for rms_mm in (0, 0.4))
    assert 0 < before - after < 0.5


def test_bumps_as_wide_as_the_dish_have_their_yield():
    limit_dbi = margin(rough(rms_mm=1, correlation_m=0.6, g={"min_dbi": 0})).margin_db
    (found,) = tolerance(rough(rms_mm=1, correlation_m=0.6, g={"min_dbi": limit_dbi}), trials=400)
    assert 0.86 < found.share_met < 0.995


@slow
def test_without_a_correlation_the_worst_size_counts():
    goal = {"max_dbi": 15, "outside_deg": 9, "to_deg": 15}
    unknown, *given = (margin(rough(correlation_m=size, g=goal)) for size in (None, 0.03, 0.05, 0.12))
    assert unknown.margin_db == pytest.approx(min(one.margin_db for one in given), abs=0.3)
    (found,) = tolerance(rough(correlation_m=None, g=goal), trials=1)
    assert found.correlation_mm == pytest.approx([1e3 * unknown.correlation_m]) and 0.03 < unknown.correlation_m < 0.12


def test_a_coverage_keeps_its_null():
    assert margin(rough(changes={"coverage.pointing_error_deg": 5}, g={"min_dbi": -35})).margin_db < 0


def test_the_yield_is_for_all_the_goals_together():
    gain, lobes = {"min_dbi": 30}, {"max_dbi": 15, "outside_deg": 9, "to_deg": 15}
    gain["min_dbi"] += margin(rough(g=gain)).spare_db - 0.002
    lobes["max_dbi"] -= margin(rough(g=lobes)).spare_db - 0.1
    alone = margin(rough(g=gain))
    assert alone.is_met and 90 <= alone.yield_percent < 93 and margin(rough(g=lobes)).is_met
    with_easy = check(rough(g=gain, easy=lobes | {"max_dbi": 30}), method="po")
    assert with_easy.passed and with_easy.goals[0].margin_db == pytest.approx(alone.margin_db, abs=1e-4)
    together = check(rough(g=gain, h=lobes), method="po")
    assert not together.passed and together.goals[0].margin_db < alone.margin_db
    assert "all the goals together" in together.goals[0].details[-1]


def test_the_trials_roughness_replaces_the_specs():
    goal = {"min_dbi": 35.3}
    found = [
        tolerance(rough(g=goal), trials=40),
        tolerance(rough(rms_mm=0, g=goal), surface_rms_mm=0.4, trials=40),
        tolerance(rough(rms_mm=2, correlation_m=0.5, g=goal), surface_rms_mm=0.4, correlation_mm=70, trials=40),
    ]
    assert len({(one.nominal_dbi, one.mean_loss_db, one.share_met) for (one,) in found}) == 1
    assert margin(rough(rms_mm=0, g=goal)).yield_percent is None


@cache
def designed():
    return synthesize(load_design(VERDICTS / "measured-dish.toml"))


@slow
def test_a_measured_dishs_scatter_is_roughness_unless_it_is_noise():
    """The points have 0.8 mm rms of roughness."""
    write_result(designed(), "d.h5")
    (line,) = json_lines(run("compare", "d.h5", VERDICTS / "rough-points.csv", "-o", "b.h5", "--noise", 0.5, "--json"))
    assert line["roughness_mm"] ** 2 + 0.5**2 == pytest.approx(line["left_out_rms_mm"] ** 2)
    noisy, built = read_result("b.h5"), compare(designed(), VERDICTS / "rough-points.csv")
    expected_db = margin(with_goals(designed(), {"reflector.surface_rms_mm": 0.8})).margin_db
    # Ruze's mean loss alone gives −0.44 dB. Some of the error is in the fitted surface, and so is no longer random.
    assert expected_db < margin(built).margin_db < -0.44
    assert margin(noisy).margin_db > expected_db + 0.3 and "--noise" in " ".join(check(noisy).assumptions)
    # The spec's figure is for the same errors.
    same, rougher = (margin(with_goals(built, {"reflector.surface_rms_mm": one})).margin_db for one in (0.7, 1.2))
    assert same == margin(built).margin_db > rougher
    assert run("compare", "d.h5", VERDICTS / "rough-points.csv", "-o", "c.h5", "--noise", -1).exit_code == 2


@slow
def test_an_imported_surfaces_scatter_is_roughness():
    changes = {"reflector.surface_file": "rough-points.csv"}
    result = synthesize(load_design(VERDICTS / "measured-dish-fixed-feed.toml", changes))
    assert result.provenance.roughness(result.spec).rms_mm == pytest.approx([0.8], abs=0.08)
    assert margin(result).status == "missed"


@slow
def test_what_a_coarse_grid_leaves_out_of_an_imported_surface_counts_as_roughness():
    x, y = np.meshgrid(*[np.linspace(-0.35, 0.35, 60)] * 2)
    z = (x**2 + y**2) / 2.4 - 0.6 + 3e-4 * np.sin(40 * x)
    np.savetxt("a.csv", np.c_[x.ravel(), y.ravel(), z.ravel()], delimiter=",", header="x,y,z", comments="")
    spec = over_aperture() | {"reflector": {"surface_file": "a.csv", "diameter_m": 0.6, "offset_m": 0}}
    write_result(synthesize(load_design(spec, {"grid.J": 4, "grid.K": 12})), "a.h5")
    result = read_result("a.h5")
    assert 0.05 < result.provenance.roughness(result.spec).rms_mm[0] < 0.4
