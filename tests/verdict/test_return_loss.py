"""The goal on return loss."""

import numpy as np
import pytest

from reflector_cli import InputError, check, pattern, tolerance, with_feed
from tests.metal import offset_with_horn, profile, with_horn
from tests.symmetric import front_fed, made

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
