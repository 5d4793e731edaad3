"""Goals mean what a customer means, in `check`, `pattern`, `tolerance` and `refine`."""

import tomllib

import numpy as np
import pytest

from reflector_cli import InputError, check, pattern, refine, tolerance, write_result
from reflector_cli.jobs.design import with_changes
from tests.cases import FAULTS, VERDICTS, direct_dbi, run
from tests.symmetric import made

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def case(name, **changes):
    return made(VERDICTS / f"{name}.toml", **changes)


def worst_in_contour(result, drop_db):
    """The least XPD there, by a direct sum on a fine grid."""
    steps = np.linspace(-1.5, 1.5, 121)
    co, cross = direct_dbi(result, 12, np.add.outer(steps, 1j * steps).ravel(), sampling=(12, 24)).T
    return (co - cross)[co >= co.max() - drop_db].min()


@pytest.fixture(scope="module")
def offset_dish():
    return case("xpd-on-axis")


def test_a_pencil_beams_xpd_holds_within_its_contour(offset_dish):
    assert check(offset_dish).goals[0].margin_db == pytest.approx(-6.87, abs=0.02)
    wider = check(with_changes(offset_dish, {"goals.xpd.within_db": 3})).goals[0]
    assert -0.2 < wider.margin_db + 30 - worst_in_contour(offset_dish, 3) <= 0.01


def test_the_contour_does_not_replace_a_larger_pointing_error_or_a_given_region(offset_dish):
    mispointed = check(with_changes(offset_dish, {"coverage.pointing_error_deg": 1.2})).goals[0]
    co, cross = direct_dbi(offset_dish, 12, 1.2 * np.exp(1j * np.linspace(0, np.pi, 181))).T
    assert mispointed.margin_db + 30 == pytest.approx((co - cross).min(), abs=0.02)
    assert check(with_changes(offset_dish, {"goals.xpd.within_deg": 0.1})).passed


def test_the_axial_ratio_and_the_gain_can_hold_within_a_contour():
    goals = {"goals.ratio.axial_ratio_db": 3, "goals.edge.min_dbi": 30, "goals.edge.within_db": 4}
    result = with_changes(
        case("xpd-on-axis", feed__polarization="rhcp", feed__model="horn", feed__wall="smooth"), goals
    )
    (_, ratio, edge), (found,) = check(result).goals, pattern(result)
    cross = 10 ** (-found.min_xpd_db / 20)
    assert 3 - ratio.margin_db == pytest.approx(20 * np.log10((1 + cross) / (1 - cross)), rel=0.02)
    assert 30 + edge.margin_db == pytest.approx(found.peak_dbi - 4, abs=0.02)
    with pytest.raises(InputError, match="within_db is a region round the peak"):
        with_changes(result, {"goals.lobes.sidelobe_db": -20, "goals.lobes.within_db": 3})


@pytest.mark.parametrize(("xpd_db", "share"), [(22.8, 1), (23.4, 0)])
def test_each_trial_has_its_own_contour(offset_dish, xpd_db, share):
    """A shift of 1 mm moves the beam by a fifth of the contour's radius, but changes its XPD of 23.13 dB little."""
    result = with_changes(offset_dish, {"goals.xpd.xpd_db": xpd_db})
    assert tolerance(result, feed_shift_mm=1, trials=40)[0].share_met == share


def test_a_fan_beams_width_holds_across_its_coverage():
    result, y_deg = case("fan-beamwidth"), np.arange(-5, 5, 0.01)
    cuts = [direct_dbi(result, 2.8, x_deg + 1j * y_deg, sampling=(25, 60))[:, 0] for x_deg in (10, 11, 12, 12.5)]
    widest_deg = max(np.ptp(y_deg[cut >= cut.max() - 3.01]) + 0.01 for cut in cuts)
    (margin,) = check(result).goals
    assert margin.value == pytest.approx(widest_deg, abs=0.03) and margin.margin_db == pytest.approx(-1.9, abs=0.1)
    assert tolerance(result, feed_shift_mm=0.1, trials=20)[0].share_met == 0


def test_ripple_is_that_of_the_worst_pointing_and_not_of_a_longer_line():
    goal = {"goals__r__ripple_db": 5, "goals__r__line": [[-12, 0], [12, 0]]}
    result, x_deg = case("fan-beamwidth", coverage__pointing_error_deg=1, **goal), np.linspace(-12, 12, 121)
    view_deg = x_deg + np.exp(1j * np.linspace(0, np.pi, 9))[:, None]
    errors_db = direct_dbi(result, 2.8, view_deg.ravel(), sampling=(25, 60))[:, 0].reshape(9, -1)
    errors_db += 20 * np.log10(np.sin(np.radians(x_deg + 17.5)))
    assert check(result).goals[1].value == pytest.approx(np.ptp(errors_db, axis=1).max(), abs=0.03)


def test_a_beam_that_a_shifted_feed_moves_takes_its_contour_with_it(offset_dish):
    result = with_changes(offset_dish, {"feed.shift_m": [0, 0.06, 0]})
    assert check(result).goals[0].margin_db + 30 == pytest.approx(pattern(result)[0].min_xpd_db, abs=0.05)


@pytest.mark.slow
def test_ripple_includes_the_pointing_error():
    result = case("ripple-pointing")
    assert check(result).goals[0].margin_db == pytest.approx(-0.73, abs=0.02)
    assert tolerance(result, feed_shift_mm=0.01, trials=20)[0].share_met == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [("fan-beamwidth", {}), ("ripple-pointing", {"analysis__frequencies_ghz": [6], "goals__shape__ripple_db": 2})],
)
def test_refine_meets_them(name, changes):
    result = case(name, **changes)
    assert not check(result).passed and check(refine(result)).passed


def test_every_minimum_finds_a_null():
    """Steps of 0.0005° reach −75 dBi. Each trial has the null somewhere else."""
    result = case("null-in-coverage")
    (found,), (study,) = pattern(result), tolerance(result, feed_shift_mm=2, trials=40)
    assert max(found.min_coverage_dbi, found.min_coverage_gain_dbi, study.nominal_dbi) < -75 and study.share_met == 0
    write_result(result, "a.h5")
    assert "directivity on the axis" not in run("pattern", "a.h5").stdout


def test_each_trial_has_its_own_noise():
    """`check` misses the goal beyond a tilt of 6.56°, so 58% at most meet it. A roll ψ also costs cos²ψ of the gain."""
    result = case("tolerance-noise")
    within, beyond = (check(with_changes(result, {"feed.tilt_deg": tilt})).goals[0] for tilt in (6.5, 6.6))
    assert within.margin_db > 0 > beyond.margin_db
    (x, y, roll), spare_db = np.random.default_rng(1).normal(0, 5, (3, 100_000)), check(result).goals[0].margin_db
    share = np.mean(spare_db * (x * x + y * y) / 6.56**2 - 20 * np.log10(np.cos(np.radians(roll))) < spare_db)
    assert tolerance(result, feed_tilt_deg=5, trials=600)[0].share_met == pytest.approx(share, abs=0.04)


@pytest.mark.parametrize(
    ("changes", "passed"),
    [
        ({}, False),
        ({"beams__second__steer_deg": [0, 0], "beams__second__feed__polarization": "y"}, True),
        ({"beams__second__steer_deg": [0, 4.2]}, True),
        ({"beams__second__steer_deg": [0, 4.2], "feed__body_m": 0.07}, False),
    ],
)
def test_horns_that_overlap_fail(changes, passed):
    verdict = check(case("overlapping-horns", **changes))
    assert verdict.passed == passed and ("overlap" in " ".join(verdict.failures)) != passed


@pytest.mark.parametrize(
    "goal",
    [
        {},
        {"planes_deg": None},
        {"mask": "fcc-25.209", "to_deg": 1.5},
        {"mask": "fcc-25.209", "to_deg": 1.5, "planes_deg": None},
    ],
)
def test_a_mask_that_ends_where_it_starts_is_refused(goal):
    spec = tomllib.loads((FAULTS / "mask-no-range.toml").read_text())
    given = spec["goals"]["sidelobes"] | {"mask": str(FAULTS / "mask.csv")} | goal
    with pytest.raises(InputError, match="its region is empty"):
        made(spec | {"goals": {"sidelobes": {key: value for key, value in given.items() if value}}})
