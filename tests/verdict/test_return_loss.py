"""The goal on return loss."""

import csv

import numpy as np
import pytest

from reflector_cli import InputError, check, pattern, tolerance, with_feed, with_goals
from reflector_cli.formats.spec_toml import spec_to_toml
from tests.cases import run
from tests.metal import FLANGED, offset_with_horn, profile, with_horn
from tests.symmetric import dual, front_fed, made

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
def test_a_band_is_judged_at_its_worst_frequency():
    result = with_horn(analysis__frequencies_ghz=[9.5, 10.7], goals__match__return_loss_db=12)
    every = [one.return_loss_db for one in pattern(result, np.linspace(9.5, 10.7, 25), phi_deg=[0], points=3)]
    margin = check(result).goals[0]
    assert margin.value == pytest.approx(min(every), abs=0.05) and margin.value <= min(every) + 0.01
    assert min(every[0], every[-1]) > margin.value + 0.5 and 0 < margin.uncertainty_db < 0.3


def test_a_miss_says_whether_the_horn_or_the_mirrors_reflect():
    """A paraboloid returns Gλ/4πF (Silver, section 12.5)."""
    verdict = check(result := with_horn(goals__match__return_loss_db=20))
    feed, values = result.beam.feed, verdict.goals[0].cause.values
    assert not verdict.passed and verdict.advice is None
    assert values["mirrors_db"] == pytest.approx(
        -20 * np.log10(feed.power(feed.frame[2]) * 0.03 / (4 * np.pi * 0.12)), abs=1.5
    )


def test_physical_optics_and_struts_have_their_error_in_the_uncertainty():
    true = check(result := with_horn(goals__match__return_loss_db=5)).goals[0]
    for other in (
        check(result, method="po").goals[0],
        check(with_feed(result, {"struts.count": 3, "struts.diameter_m": 0.006})).goals[0],
    ):
        assert abs(other.margin_db - true.margin_db) < other.uncertainty_db > true.uncertainty_db


def test_a_feed_that_moves_turns_the_returning_wave():
    """The share of the trials that meet the goal is that of the same shifts, solved by full wave."""
    shifts_m, result = 0.003 * np.array([-1.53, -0.89, -0.49, -0.16, 0.16, 0.49, 0.89, 1.53]), with_horn()
    found = [pattern(with_feed(result, {"feed.shift_m": [0, 0, one]}))[0].return_loss_db for one in shifts_m.tolist()]
    result = with_horn(goals__match__return_loss_db=float(np.median(found)))
    assert tolerance(result, feed_shift_mm=3, trials=400)[0].share_met == pytest.approx(0.5, abs=0.15)


def test_each_beam_has_the_return_loss_of_its_own_horn():
    other = profile([(0.0105, -0.1), (0.0105, -0.03), (0.02, 0)], "other.csv")["file"]
    beams = {"beams__b__feed__file": other, "beams__b__steer_deg": [0, 9], "beams__c__steer_deg": [0, -9]}
    verdict = check(offset_with_horn(goals__match__return_loss_db=10, **beams))
    main, b, c = (one.value for one in verdict.goals)
    assert verdict.passed and abs(main - c) < 1.5 < abs(main - b)


def test_a_formula_has_no_return_loss():
    assert pattern(made(front_fed(0.3, 0.12, 10, 10)))[0].return_loss_db is None
    with pytest.raises(InputError, match="needs a horn as metal"):
        made(front_fed(0.3, 0.12, 10, 10), goals__match__return_loss_db=10)


GOALS = {
    "gain": {"min_gain_dbi": 20},
    "match": {"return_loss_db": 3},
    "wide": {"sidelobe_db": -10, "outside_deg": 25, "to_deg": 80},
}


def flanged(frequency_ghz, **changes):
    goals = {f"goals__{name}__{key}": value for name, goal in GOALS.items() for key, value in goal.items()}
    return check(with_horn(FLANGED, 0.36, 0.135, frequency_ghz, **goals, **changes)).goals


@pytest.mark.parametrize("frequency_ghz", [10.6, *(pytest.param(one, marks=pytest.mark.slow) for one in (10, 10.3))])
def test_a_slight_offset_cannot_better_a_horn_that_reflects_strongly(frequency_ghz):
    """The disc that then stands for the horn gives up to 5 dB more gain."""
    for true, offset in zip(flanged(frequency_ghz), flanged(frequency_ghz, reflector__offset_m=0.001), strict=True):
        assert offset.spare_db < true.margin_db


def test_very_thin_struts_hardly_change_it():
    struts = flanged(10.6, struts__count=3, struts__diameter_m=1e-4)
    for true, held, allowed_db in zip(flanged(10.6), struts, [0.4, 1e-3, 1.5], strict=True):
        assert held.margin_db == pytest.approx(true.margin_db, abs=allowed_db)


def test_struts_cost_a_horn_of_metal_what_they_cost_by_physical_optics():
    bare, held = (
        with_horn(diameter_m=0.6, focal_length_m=0.24, struts__count=n, struts__diameter_m=0.012) for n in (0, 4)
    )
    by_optics, by_full_wave = (
        pattern(bare, method=one)[0].peak_dbi - pattern(held, method=one)[0].peak_dbi for one in ("po", "full-wave")
    )
    assert by_optics > 0.2 and by_full_wave == pytest.approx(by_optics, abs=0.02)


def test_a_small_splash_plate_off_the_axis_is_not_passed_on_physical_optics_alone():
    spec = dual("ring-focus", 0.6, 0.2, 0.075, 0, 55, 10.5, shaped=False)
    spec |= {
        "feed": profile(
            [(0.011, -0.26), (0.011, -0.02), (0.011, 0), (0.018, 0), (0.018, -0.003), (0.0125, -0.003), (0.0125, -0.26)]
        ),
        "goals": {"match": {"return_loss_db": 3}},
    }
    true, shifted = (check(made(spec, reflector__hole_m=0.03, feed__shift_m=[x, 0, 0])).goals[0] for x in (0, 2e-4))
    assert shifted.spare_db < true.margin_db < shifted.margin_db


@pytest.mark.slow
def test_a_sweep_has_the_worst_return_loss_in_the_band(no_workers, tmp_path):
    result = with_horn(analysis__frequencies_ghz=[9.5, 10.7])
    (tmp_path / "a.toml").write_text(spec_to_toml(result.spec))
    assert run("sweep", "a.toml", "--vary", "reflector.diameter_m=0.3", "-o", "study").exit_code == 0
    (row,) = csv.DictReader((tmp_path / "study/summary.csv").read_text().splitlines())
    worst = check(with_goals(result, {"goals.match.return_loss_db": 3})).goals[0].value
    assert float(row["return_loss_db"]) == pytest.approx(worst, abs=0.02) and worst < float(
        row["return_loss_db_9.5ghz"]
    )
