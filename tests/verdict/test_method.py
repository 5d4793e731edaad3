"""The default method works harder only where that can decide a goal, and every command makes the same choice."""

import pytest

from reflector_cli import InputError, check, load_design, pattern, refine, synthesize
from tests.cases import VERDICTS, json_lines, run
from tests.symmetric import front_fed, made

RING_FOCUS = VERDICTS / "ring-focus-xpd.toml"


def test_full_wave_decides_a_goal_that_physical_optics_cannot():
    run("synth", RING_FOCUS, "-o", "dish.h5")
    by_optics, by_default = (run("check", "dish.h5", "--json", *more) for more in (["--method", "po"], []))
    assert by_optics.exit_code == by_default.exit_code == 1
    assert json_lines(by_optics)[0]["goals"][0]["status"] == "undecided"
    (verdict,) = json_lines(by_default)
    assert verdict["method"] == json_lines(run("pattern", "dish.h5", "--json"))[0]["method"] == "full-wave"
    assert verdict["goals"][0]["status"] == "missed"
    assert verdict["goals"][0]["margin_db"] == pytest.approx(-9.49, abs=0.1)


def test_physical_optics_is_kept_where_it_decides():
    result = synthesize(load_design(RING_FOCUS, {"goals.xpd.xpd_db": 0, "goals.xpd.within_deg": 0.5}))
    assert check(result).passed and check(result).method == pattern(result)[0].method == "po"


def test_with_no_goal_a_small_mirror_gets_full_wave_unless_terms_are_chosen():
    result = made(front_fed(0.15, 0.06, 12, 10, body_m=0))
    assert check(result).method == pattern(result, method="Auto")[0].method == "full-wave"
    assert pattern(result, terms=["po"])[0].method == pattern(result, [20])[0].method == "po"
    with pytest.raises(InputError, match="auto, po, full-wave"):
        check(result, method="fdtd")


@pytest.mark.slow
def test_what_refine_calls_met_is_met_by_full_wave():
    spec = front_fed(0.45, 0.18, 10, 10, body_m=0.04, ideal=True)
    result = made(spec | {"goals": {"lobes": {"sidelobe_db": -26, "to_deg": 15}}})
    assert check(result).goals[0].status == "missed"
    refined = refine(result)
    assert refined.refinement.goals[0].status == "met"
    assert check(refined).passed and check(refined, method="full-wave").passed
