"""The antenna temperature, G/T, its goal, and refining for it."""

from pathlib import Path

import numpy as np
import pytest

from reflector_cli import check, pattern, refine, tolerance, with_goals, write_report, write_result
from reflector_cli.figures import sphere
from reflector_cli.figures.noise.temperature import up_axis
from reflector_cli.figures.sphere import spiral
from reflector_cli.numerics.frames import frame_about
from reflector_cli.shaping.refinement.surfaces import Surfaces
from tests.cases import CASES, CONFIGS, JOBS, json_lines, run
from tests.gradients import assert_gradient_matches
from tests.noisy import ELEVATIONS_DEG, mean_temperatures, offset_dish, reference_dish, textbook_power, whole_power
from tests.symmetric import dual, front_fed, made

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TABLE = {"noise__elevations_deg": ELEVATIONS_DEG, "noise__sky_file": str(CASES / "sky.csv")}


def noise_of(result, **options):
    return pattern(result, phi_deg=(), points=2, **options)[0].noise


def kelvins(result, **options):
    return [one.antenna_k for one in noise_of(result, **options)]


def test_the_spiral_integrates_smooth_functions_and_a_narrow_beam():
    directions, solid_angles = spiral(0.2)
    assert solid_angles.sum() == pytest.approx(4 * np.pi)
    assert solid_angles @ np.exp(3 * directions[:, 0]) == pytest.approx(4 * np.pi * np.sinh(3) / 3, rel=1e-4)
    assert solid_angles @ np.exp(4e5 * (directions[:, 2] - 1)) == pytest.approx(2 * np.pi / 4e5, rel=1e-3)


def test_summing_the_directions_near_the_beam_apart_changes_no_temperature(monkeypatch):
    together = kelvins(made(offset_dish(), analysis__frequencies_ghz=5))
    monkeypatch.setattr(sphere, "_MIN_NEAR_SHARE", 0)
    assert kelvins(made(offset_dish(), analysis__frequencies_ghz=5)) == pytest.approx(together, abs=0.002)


def test_a_sky_of_one_temperature_gives_that_temperature():
    """Also where blockage makes the radiated power differ from the feed's, and a loss at 290 K then changes nothing."""
    Path("warm.csv").write_text("elevation_deg,kelvin\n-90,290\n90,290\n")
    spec = dual("cassegrain", 0.5, 0.2, 0.1, 12, 25, 8, shaped=False)
    result = made(spec, noise__elevations_deg=[0, 90], noise__sky_file="warm.csv", feed__loss_db=1, noise__receiver_k=7)
    level, high = noise_of(result)
    assert [level.antenna_k, high.antenna_k, level.system_k, high.system_k] == pytest.approx([290, 290, 297, 297])
    assert level.ground_k == pytest.approx(145, abs=0.5)


@pytest.mark.slow
def test_the_reference_dish_agrees_with_a_textbook_sum_both_ways_up():
    directions, power = textbook_power()
    for up, sign in ((None, 1), ("-x", -1)):
        result = made(reference_dish(**({"up": up} if up else {})))
        assert kelvins(result) == pytest.approx(mean_temperatures(directions, power, [sign, 0, 0]), abs=0.3)
    assert kelvins(result)[:3] == pytest.approx([45.72, 36.08, 28.52], abs=0.3)  # from another direct integral


@pytest.mark.slow
@pytest.mark.parametrize("method", ["po", "full-wave"])
def test_a_blocked_antenna_agrees_with_its_whole_integral(method):
    struts = {"struts__count": 3, "struts__diameter_m": 0.02} if method == "po" else {}
    result = made(dual("gregorian", 0.5, 0.2, 0.12, 12, 25, 10, shaped=False), noise__up="+y", **TABLE, **struts)
    expected = mean_temperatures(*whole_power(result, 10, 160, method=method), [0, 1, 0])
    assert kelvins(result, method=method) == pytest.approx(expected, abs=0.1)
    assert np.abs(np.subtract(kelvins(result, terms="po,edge,feed"), expected)).max() > 1


@pytest.mark.slow
@pytest.mark.parametrize("key", ["steer_deg", "feed__shift_m"])
def test_an_elevation_is_that_of_the_beam(key):
    result = made(
        reference_dish(), analysis__frequencies_ghz=7, **{f"beams__b__{key}": [-6, 0] if "deg" in key else [0.05, 0, 0]}
    )
    (one,) = pattern(result, beam="b", phi_deg=(), points=2)
    assert abs(one.peak_deg[0]) > 3
    up, _, beam = frame_about(complex(*one.peak_deg))
    expected = mean_temperatures(*whole_power(result, 7, 150, beam="b"), up, beam=beam)
    assert [noise.antenna_k for noise in one.noise] == pytest.approx(expected, abs=0.1)


def test_by_default_the_feed_is_below_the_dish_or_the_fan_beam_is_above_its_horizon():
    def up(spec, **changes):
        result = made(spec, noise__elevations_deg=10, **changes)
        return up_axis(result.antenna.mirrors[-1], result.beam)

    assert [up(offset_dish(), reflector__offset_m=offset) for offset in (0.42, -0.42, 0)] == ["+x", "-x", "+x"]
    fan = CONFIGS / "cosecant2.toml"
    assert [up(fan, coverage__horizon_deg=horizon) for horizon in (-14, 14)] == ["+x", "-x"]


def test_the_figures_are_referred_to_the_receivers_input():
    write_result(made(offset_dish(5, receiver_k=60), feed__loss_db=0.5, reflector__surface_rms_mm=1), "a.h5")
    (line,), passed = json_lines(run("pattern", "a.h5", "--json")), 10**-0.05
    assert [one["elevation_deg"] for one in line["noise"]] == ELEVATIONS_DEG
    for one in line["noise"]:
        assert one["sky_k"] + one["ground_k"] == pytest.approx(one["antenna_k"])
        assert one["system_k"] == pytest.approx(passed * one["antenna_k"] + (1 - passed) * 290 + 60)
        assert one["g_over_t_db"] == pytest.approx(line["gain_dbi"] - 10 * np.log10(one["system_k"]))
        wavelength_m = 0.299792458 / 5
        assert one["ae_over_t_m2_k"] == pytest.approx(10 ** (one["g_over_t_db"] / 10) * wavelength_m**2 / (4 * np.pi))
    assert "the Sun and the Galaxy's plane are left out" in run("pattern", "a.h5").stdout
    partial = run("pattern", "a.h5", "--json", "--terms", "po")
    assert json_lines(partial)[0]["noise"] == [] and "the noise is not computed" in partial.stderr


@pytest.mark.slow
def test_the_goal_is_judged_at_its_worst_elevation_and_frequency():
    goals = {"goals__all__g_over_t_db": 10, "goals__own__g_over_t_db": 10, "goals__own__elevations_deg": [40, 90]}
    result = made(offset_dish(receiver_k=30), analysis__frequencies_ghz=[6, 5], feed__loss_db=0.1, **goals)
    found = {one.elevation_deg: one for one in noise_of(result, frequencies_ghz=5)}
    for margin, elevations in zip(check(result).goals, (ELEVATIONS_DEG, [40, 90]), strict=True):
        worst = min((found[one] for one in elevations), key=lambda one: one.g_over_t_db)
        assert (margin.frequency_ghz, margin.elevation_deg) == (5, worst.elevation_deg)
        assert [margin.margin_db, margin.system_k] == pytest.approx([worst.g_over_t_db - 10, worst.system_k], abs=0.005)
        assert "rain, clouds, the Sun" in " ".join(margin.notes)
    write_report(result, "a.html")
    assert "G/T of at least 10 dB/K, at elevations of 40° and 90°" in Path("a.html").read_text(encoding="utf-8")


def test_the_yield_of_g_over_t_follows_the_trials_gain():
    result = made(offset_dish(5, elevations_deg=[30], receiver_k=50))
    result = with_goals(result, {"goals.a.g_over_t_db": noise_of(result)[0].g_over_t_db - 0.2})
    (study,) = tolerance(result, surface_rms_mm=1.1, correlation_mm=80, trials=100)
    assert 0.2 < study.share_met < 0.8
    assert study.share_met == pytest.approx((study.losses_db < check(result).goals[0].margin_db).mean(), abs=0.02)


def test_a_pointing_error_raises_the_noise_too():
    result = made(
        offset_dish(5, elevations_deg=[4]),
        coverage__pointing_error_deg=1,
        goals__a__g_over_t_db=0,
        goals__a__elevations_deg=5,
    )
    assert check(result).goals[0].system_k == pytest.approx(noise_of(result)[0].system_k)


@pytest.mark.parametrize(("elevation_deg", "is_noted"), [(14, False), (20, True)])
def test_a_radar_that_is_tilted_from_its_horizon_has_a_note(elevation_deg, is_noted):
    changes = {"coverage__horizon_deg": -14, "analysis__frequencies_ghz": 1, "goals__a__g_over_t_db": -10}
    (margin,) = check(made(CONFIGS / "cosecant2.toml", noise__elevations_deg=elevation_deg, **changes)).goals
    assert ("tilted to each elevation, from the 14°" in " ".join(margin.notes)) == is_noted


def test_causes_are_given_only_where_they_apply():
    result = made(offset_dish(5, elevations_deg=[90], receiver_k=20))
    found_db = noise_of(result)[0].g_over_t_db

    def judged(more_db):
        return check(with_goals(result, {"goals.a.g_over_t_db": found_db + more_db})).goals[0].cause or ""

    assert "the ground gives" in judged(0.5)
    assert judged(3) == ""
    assert "no aperture of this size" in judged(6)


def test_the_noise_by_full_wave_lies_within_the_uncertainty_of_physical_optics():
    spec = front_fed(0.4, 0.16, 11, 10, body_m=0.06, ideal=True) | {"goals": {"a": {"g_over_t_db": 0}}}
    result = made(spec, noise__elevations_deg=30)
    by_optics, true = (check(result, method=method).goals[0] for method in ("po", "full-wave"))
    assert true.uncertainty_db < abs(by_optics.margin_db - true.margin_db) < by_optics.uncertainty_db


@pytest.fixture(scope="module")
def wideband():
    return made(JOBS / "wideband.toml", analysis__frequencies_ghz=0.8, noise__elevations_deg=[90, 45])


def test_the_gradient_includes_the_spillovers_noise(wideband):
    surfaces = Surfaces(with_goals(wideband, {"goals.a.g_over_t_db": 23}))
    assert_gradient_matches(surfaces, surfaces.projected(8), (0.8,), 0.01, 4e-4, 5e-3)


@pytest.mark.slow
def test_refine_gives_up_gain_to_meet_g_over_t(wideband):
    (for_gain,) = pattern(refine(wideband), phi_deg=(), points=2)
    wanted_db = for_gain.noise[0].g_over_t_db + 0.2
    result = refine(with_goals(wideband, {"goals.a.g_over_t_db": wanted_db, "goals.a.elevations_deg": 90}))
    (quiet,) = pattern(result, phi_deg=(), points=2)
    assert quiet.noise[0].g_over_t_db >= wanted_db
    assert quiet.gain_dbi < for_gain.gain_dbi
