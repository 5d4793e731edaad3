"""A cause is given only where it applies, and advice only where it works."""

import re

import pytest

from reflector_cli import check, load_design, pattern, refine, synthesize, with_feed, with_goals
from tests.cases import CASES, VERDICTS
from tests.dishes import BOX, dish

ASIDE = [[3.5, -1], [5, -1], [5, 1], [3.5, 1]]
BEHIND = {"goals.g.max_dbi": -2, "goals.g.outside_deg": 90}


@pytest.fixture(scope="module")
def shaped():
    return dish(BOX, changes={"analysis.frequencies_ghz": 6})


def verdict_of(result, **goal):
    return check(with_goals(result, {f"goals.g.{key}": value for key, value in goal.items()}))


@pytest.mark.slow
def test_the_ceiling_explains_only_a_goal_that_is_over_it(shaped):
    goals = {"under.min_dbi": 27, "over.min_dbi": 32, "spot.min_dbi": 34, "spot.points": ASIDE}
    result = refine(with_goals(shaped, {f"goals.{k}": v for k, v in goals.items()}), on_step=lambda *_: True)
    assert [one.cause for one in result.refinement.goals] == ["refine was stopped early"] * 3
    under, over, spot = margins = check(result).goals
    assert max(one.margin_db for one in margins) < 0 and 27 < result.refinement.ceiling_dbi < 32
    assert under.cause is None and spot.cause is None
    assert f"more than {result.refinement.ceiling_dbi:.2f} dBi over the whole coverage" in over.cause


def test_refine_is_not_advised_for_a_goal_that_no_aperture_meets(shaped):
    # (πD/λ)² is 35.97 dBi.
    verdict = verdict_of(shaped, min_dbi=36.1, points=ASIDE)
    assert "35.97 dBi in any direction" in verdict.goals[0].cause and verdict.advice is None
    assert "reflector refine" in verdict_of(shaped, min_dbi=27).advice


def test_an_upper_bound_inside_the_coverage_is_not_blamed_on_the_beams_slope(shaped):
    (inside,), (beside,) = verdict_of(shaped, max_dbi=20).goals, verdict_of(shaped, max_dbi=10, points=ASIDE).goals
    assert inside.margin_db < 0 and inside.cause is None
    assert "slope of the main beam, 0.5° from the coverage" in beside.cause
    assert "is in the coverage" in verdict_of(shaped, isolation_db=3).goals[0].cause


def test_a_sidelobe_is_not_blamed_on_the_beams_slope():
    # The first sidelobe of this 20 λ dish is near 4.6°, which is 1.6 λ/D.
    result = dish(feed={"model": "gaussian", "edge_taper_db": 3}, changes={"analysis.frequencies_ghz": 6})
    (margin,) = verdict_of(result, max_dbi=0, points=[[4.3, 0], [4.5, 0], [4.4, 0.1]]).goals
    assert margin.margin_db < 0 and margin.cause is None


def test_depolarisation_is_named_only_for_a_linear_feed(shaped):
    assert "depolarises a linear feed" in verdict_of(shaped, xpd_db=25).goals[0].cause
    (margin,) = verdict_of(with_feed(shaped, {"feed.polarization": "rhcp"}), xpd_db=90).goals
    assert margin.margin_db < 0 and margin.cause is None


@pytest.fixture(scope="module")
def vsat():
    return synthesize(load_design(CASES / "plain-vsat.toml", {"analysis.frequencies_ghz": 4}))


@pytest.mark.slow
def test_a_taper_that_is_advised_works(vsat):
    result = with_goals(vsat, BEHIND)
    taper_db = float(re.search(r"feed\.edge_taper_db=(\d+)", check(result).advice)[1])
    assert check(with_feed(result, {"feed.edge_taper_db": taper_db})).passed


@pytest.mark.slow
def test_the_advice_gives_the_figures_of_the_larger_horn():
    result = synthesize(load_design(VERDICTS / "taper-advice.toml"))
    taper_db, margin_db, _, level_dbi = map(float, re.findall(r"\d+\.?\d+", check(result).advice))
    changed = with_feed(result, {"feed.edge_taper_db": taper_db})
    assert check(changed).passed and check(changed).goals[0].margin_db == pytest.approx(margin_db, abs=0.005)
    assert pattern(changed, phi_deg=[])[0].min_coverage_dbi == pytest.approx(level_dbi, abs=0.005)


@pytest.mark.parametrize(
    "goals",
    [{"goals.g.mask": "itu-s465"}, BEHIND | {"goals.gain.min_dbi": 32.7}],
    ids=["no taper is enough", "it would cost another goal"],
)
@pytest.mark.slow
def test_no_taper_is_advised_where_none_works(vsat, goals):
    verdict = check(with_goals(vsat, goals))
    assert len(verdict.failures) == 1 and "spillover" in verdict.goals[0].cause
    assert verdict.advice is None and "taper" not in verdict.failures[0]


@pytest.mark.slow
def test_a_false_lobe_of_a_feed_with_no_near_field_is_named_and_not_blamed_on_the_rim():
    """With the rim 60 dB down, whatever lies in the shadow is the model's error."""
    result = dish(feed={"edge_taper_db": 60}, changes={"analysis.frequencies_ghz": 6})
    (margin,) = (verdict := verdict_of(result, max_dbi=0, outside_deg=120)).goals
    false_dbi = float(re.search(r"false field of about (\S+) dBi", margin.cause)[1])
    assert verdict.advice is None and false_dbi == pytest.approx(-margin.margin_db, abs=1.5)
