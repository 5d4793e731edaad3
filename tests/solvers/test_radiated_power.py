"""Directivity is relative to the power that is really radiated. The reflection at the feed and roughness are losses."""

import numpy as np
import pytest

from reflector_cli import check, pattern, tolerance
from reflector_cli.jobs.design import with_changes
from reflector_cli.shaping.synthesis.as_built import displaced
from tests.blocked import random_blocked, sphere_integral
from tests.cases import VERDICTS, optics, over_aperture
from tests.symmetric import conic_dual, dual, front_fed, made

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def margin_db(result, **options):
    return check(result, **options).goals[0].margin_db


def mismatch_db(found):
    return next(line.db for line in found.budget if line.name == "mismatch" and line.is_of_gain)


@pytest.mark.parametrize("seed", [0, 1, 9, *(pytest.param(one, marks=pytest.mark.slow) for one in (2, 3, 14))])
def test_the_pattern_integrates_to_one(seed):
    result, is_round = made(random_blocked(seed)), seed % 5 < 4
    assert sphere_integral(result, "po", is_round) == pytest.approx(1, abs=0.03 if result.spec.struts else 0.01)
    assert not is_round or sphere_integral(result, "full-wave") == pytest.approx(1, abs=0.001)


@pytest.mark.slow
def test_it_does_so_with_the_feed_behind_the_hole_and_with_only_a_back_lobe():
    behind = made(dual("cassegrain", 0.9, 0.3, 0.18, 12, 14, 10, False), reflector__hole_m=0.14, feed__model="horn")
    assert sphere_integral(behind) == pytest.approx(1, abs=0.005)
    back_lobe = made(VERDICTS / "back-lobe-feed.toml", analysis__frequencies_ghz=[5.15])
    assert sphere_integral(back_lobe) == pytest.approx(1, abs=0.005)


def test_a_returning_wave_adds_no_power():
    result = made(VERDICTS / "returning-wave.toml")
    assert (margin_db(result), margin_db(result, method="full-wave")) == pytest.approx((-1.50, -1.56), abs=0.02)
    (found,), (study,) = pattern(result), tolerance(result, feed_shift_mm=0.001, trials=20)
    assert (found.peak_dbi, study.nominal_dbi, study.share_met) == pytest.approx((35.5, 35.5, 0), abs=0.02)
    assert sum(line.db for line in found.budget) == pytest.approx(found.gain_dbi)
    assert found.gain_dbi == pytest.approx(found.peak_dbi + mismatch_db(found))


def test_both_methods_meet_the_goal_with_a_small_disc():
    result = made(VERDICTS / "small-feed-disc.toml")
    verdicts = [check(result, method=method) for method in ("po", "full-wave")]
    assert [one.goals[0].margin_db for one in verdicts] == pytest.approx((1.11, 0.99), abs=0.03)
    assert all(one.passed for one in verdicts)


def test_a_band_has_no_false_dip_in_its_middle():
    result = made(VERDICTS / "band-middle.toml", analysis__frequencies_ghz=[8])
    assert margin_db(result) + 36.3 == pytest.approx(37.08, abs=0.03)


@pytest.mark.parametrize("changes", [{}, {"feed__polarization": "rhcp"}])
def test_a_paraboloids_mismatch_is_silvers(changes):
    """Γ = Gλ/4πF. The feed cos²θ has G = 10."""
    spec = front_fed(0.4, 0.16, 0, 10) | {"feed": {"n": 2, "body_m": 0.04}}
    reflection = np.sqrt(1 - 10 ** (mismatch_db(pattern(made(spec, **changes))[0]) / 10))
    assert reflection == pytest.approx(10 * 0.02998 / (4 * np.pi * 0.16), rel=0.05)


def test_a_cassegrains_mismatch_is_near_that_of_a_horn_as_metal():
    """By the method of moments, |S11| swings from 0.21 to 0.36 between 8 and 8.5 GHz."""
    horn = {"model": "horn", "wall": "smooth", "aperture_m": 0.11, "length_m": 0.186, "phase_centre_m": -0.04}
    result = made(conic_dual(front_fed(0.9, 0.33, 12, 8.24), 2, 0.21, 0.04) | {"feed": horn})
    assert 0.21 < np.sqrt(1 - 10 ** (mismatch_db(pattern(result)[0]) / 10)) < 0.36
    assert mismatch_db(pattern(made(over_aperture()), 4)[0]) == 0


def test_a_ray_that_misses_the_main_reflector_does_not_weigh_in_the_roughness():
    """A dimple at the subreflector's centre throws a few rays wide. The others arrive as before."""
    result = made(dual("cassegrain", 0.7, 0.25, 0.15, 12, 25, 10, False), reflector__surface_rms_mm=0.7)
    sub = result.antenna.mirrors[0]
    dimpled = displaced(result, 0, lambda at: -3e-3 * np.exp(-(np.abs(sub.locate(at) / 0.03) ** 2)), True)
    before, after = (optics(one, 10).roughness_db for one in (result, dimpled))
    assert after == pytest.approx(before, rel=0.03)


def test_roughness_lowers_the_directivity_and_helps_no_upper_limit():
    ceilings = {
        "goals.far.max_dbi": 20,
        "goals.far.outside_deg": 4,
        "goals.mask.mask": "fcc-25.209",
        **{f"goals.{name}.to_deg": 10 for name in ("far", "mask")},
    }
    rough = with_changes(made(VERDICTS / "rough-directivity.toml"), ceilings | {"goals.all.min_gain_dbi": 39.3})
    smooth = with_changes(rough, {"reflector.surface_rms_mm": 0})
    found, before = ([one.margin_db for one in check(result).goals] for result in (rough, smooth))
    assert found[0] == pytest.approx(found[3]) and found[0] < -0.78 and found[1] < before[1] and found[2] < before[2]
    assert pattern(rough)[0].peak_dbi == pytest.approx(39.3 - 0.78, abs=0.01)
    (ruined,) = pattern(with_changes(made(VERDICTS / "rough-directivity.toml"), {"reflector.surface_rms_mm": 100}))
    assert -100 < ruined.gain_dbi < 0


@pytest.mark.slow
def test_the_pattern_of_an_offset_dual_with_its_feed_in_the_way_integrates_to_one():
    """Far from the beam's axis, the interference between the bodies changes quickly round that axis."""
    spec = {
        "feed": {"model": "horn", "edge_taper_db": 15, "polarization": "y", "body_m": 0.2},
        "coverage": {"shape": "pencil"},
        "reflector": {"diameter_m": 0.8, "focal_length_m": 0.7, "clearance_m": 0.15},
        "subreflector": {"kind": "gregorian", "diameter_m": 0.3, "half_angle_deg": 25},
        "analysis": {"frequencies_ghz": [10]},
    }
    assert sphere_integral(made(spec), "po", False) == pytest.approx(1, abs=0.002)
