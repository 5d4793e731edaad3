"""What a verdict must not depend on, and what it must."""

from functools import cache, reduce
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reflector_cli import (
    check,
    compare,
    load_design,
    pattern,
    read_result,
    refine,
    synthesize,
    tolerance,
    with_feed,
    with_goals,
    write_result,
)
from tests.cases import json_lines, over_aperture, run
from tests.defects import profile, targets
from tests.dishes import BOX, DUAL

CONE = {
    "feed": {"n": 9.6, "theta_0_deg": 50, "theta_c_deg": 30},
    "coverage": {"shape": "pencil"},
    "reflector": {"diameter_m": 1},
}
SPECS = {"pencil": over_aperture(), "box": over_aperture(BOX), "cone": CONE, "dual": DUAL}


def stop_at_once(*_):
    return True


@cache
def antenna(name):
    if name == "refined":
        return refine(antenna("box"), on_step=lambda share, _: share > 0.05)
    return synthesize(load_design(SPECS[name], {"analysis.frequencies_ghz": 4}))


def changed(result, overrides):
    return (with_feed if next(iter(overrides)).startswith("feed.") else with_goals)(result, overrides)


def figures(verdict):
    return verdict.passed, verdict.min_coverage_dbi, {one.name: one.margin_db for one in verdict.goals}


def test_a_goal_that_is_added_under_another_feed_is_judged():
    result = with_goals(with_feed(antenna("pencil"), {"feed.edge_taper_db": 20}), {"goals.g.min_dbi": 60})
    verdict = check(result)
    assert not verdict.passed and verdict.goals[0].margin_db == pytest.approx(
        pattern(result)[0].peak_dbi - 60, abs=0.01
    )
    assert tolerance(result, feed_shift_mm=1, trials=20)[0].share_met == 0


def test_check_takes_the_feed_keys_that_pattern_takes():
    write_result(antenna("pencil"), "a.h5")
    feed = ["--set", "feed.shift_m=[0.05,0,0]", "--set", "feed.edge_taper_db=20", "--json"]
    (beam,), outcome = (
        json_lines(run("pattern", "a.h5", *feed)),
        run("check", "a.h5", *feed, "--set", "goals.g.min_dbi=30"),
    )
    (line,) = json_lines(outcome)
    assert outcome.exit_code == 1 and line["goals"][0]["margin_db"] == pytest.approx(
        beam["min_coverage_dbi"] - 30, abs=0.01
    )
    assert line["spillover_db"] < check(antenna("pencil")).spillover_db - 0.2
    assert "only a goal would judge the changed one" in run("check", "a.h5", *feed).stdout


@pytest.mark.parametrize("is_released", [False, True])
def test_another_pointing_error_is_no_damage_but_a_false_claim_is(is_released):
    write_result(antenna("refined"), "a.h5")
    if is_released:
        with h5py.File("a.h5", "r+") as file:
            del file["refinement"].attrs["pointing_error_deg"], file["refinement"].attrs["goal_details"]
            file.attrs["format_version"] = 2
    wider = ["a.h5", "--set", "coverage.pointing_error_deg=0.5", "--json"]
    (line,), (beam,) = json_lines(run("check", *wider)), json_lines(run("pattern", *wider))
    assert line["passed"] and line["min_coverage_dbi"] == pytest.approx(beam["min_coverage_dbi"], abs=1e-6)
    assert line["min_coverage_dbi"] < antenna("refined").refinement.min_coverage_dbi - 0.3
    assert "damaged" not in run("check", "a.h5", "--rim-tolerance", 0).stdout
    with h5py.File("a.h5", "r+") as file:
        file["refinement"].attrs["min_coverage_dbi"] += 0.2
    assert "damaged" in json_lines(run("check", *wider))[0]["advice"]


@pytest.mark.slow
@pytest.mark.parametrize("stored", [True, False])
def test_refining_at_one_frequency_takes_none_away_from_a_goal(stored):
    # 1 m gives at most 26.4 dBi at 2 GHz.
    goal, start = {"goals.g.min_dbi": 28}, with_goals(antenna("pencil"), {"analysis.frequencies_ghz": [2, 3.5]})
    write_result(with_goals(start, goal) if stored else start, "a.h5")
    outcome = run("refine", "a.h5", "-o", "b.h5", "--freq", 3.5, *([] if stored else ["--set", "goals.g.min_dbi=28"]))
    (margin,) = check(read_result("b.h5")).goals
    assert outcome.exit_code == 1 and "still apply at the spec's 2 GHz" in outcome.stderr
    assert margin.margin_db < 0 and margin.frequency_ghz == 2


def test_a_goal_with_a_level_for_each_station_prints_those_levels():
    Path("s.csv").write_text("name,x_deg,y_deg,max_dbi\nhub,0,0,40\nspur,9,0,45\n")
    write_result(with_goals(antenna("pencil"), {"goals.g.stations": "s.csv", "goals.g.max_dbi": 0}), "a.h5")
    printed = run("check", "a.h5", "--verbose").stdout
    assert "directivity ≤ 40 dBi" in printed and 'station "hub"' in printed and "40 to 45 dBi, set for each" in printed
    assert run("report", "a.h5").exit_code == 0
    assert "at most 0 dBi" not in printed + Path("a.html").read_text(encoding="utf-8")


OVERRIDES = st.fixed_dictionaries(
    {"goals.g.min_dbi": st.floats(18, 32)},
    optional={
        "goals.x.xpd_db": st.floats(10, 30),
        "feed.edge_taper_db": st.floats(6, 20),
        "feed.polarization": st.sampled_from(["y", "rhcp"]),
        "feed.shift_m": st.floats(-0.03, 0.03).map(lambda x: [x, 0, 0]),
        "coverage.pointing_error_deg": st.floats(0, 1),
        "analysis.frequencies_ghz": st.sampled_from([[3], [3, 5]]),
    },
)
NAMES = st.sampled_from(["pencil", "box", "refined"])


@pytest.mark.slow
@settings(max_examples=12)
@given(NAMES, OVERRIDES.flatmap(lambda found: st.tuples(*[st.permutations(list(found.items()))] * 2)))
def test_the_order_of_overrides_never_changes_a_verdict(name, orders):
    one, other = (figures(check(reduce(changed, (dict([pair]) for pair in order), antenna(name)))) for order in orders)
    write_result(antenna(name), "a.h5")
    settings = [word for key, value in orders[0] for word in ("--set", f"{key}={value}")]
    (line,) = json_lines(run("check", "a.h5", "--json", *settings))
    assert one[0] == other[0] == line["passed"] and one[1] == pytest.approx(other[1]) == line["min_coverage_dbi"]
    assert one[2] == pytest.approx(other[2]) == {goal["name"]: goal["margin_db"] for goal in line["goals"]}


STATION = st.tuples(st.floats(-4, 4), st.floats(-4, 4), st.floats(5, 32))


def with_stations(result, key, rows):
    Path("s.csv").write_text("x_deg,y_deg,level\n" + "".join("{:.4f},{:.4f},{:.2f}\n".format(*row) for row in rows))
    return with_goals(result, {f"goals.g.{key}": 0, "goals.g.stations": "s.csv"})


@pytest.mark.slow
@settings(max_examples=20)
@given(
    name=st.sampled_from(["pencil", "box"]),
    key=st.sampled_from(["min_dbi", "max_dbi", "isolation_db", "xpd_db"]),
    error_deg=st.sampled_from([0, 0.6]),
    rows=st.lists(STATION, min_size=1, max_size=3),
    more=st.lists(STATION, min_size=1, max_size=12),
    spread=st.sampled_from([0, 0.05, 1]),
    frequency=st.floats(3, 5),
)
def test_more_goals_frequencies_or_stations_never_raise_a_margin(name, key, error_deg, rows, more, spread, frequency):
    start = with_goals(antenna(name), {"coverage.pointing_error_deg": error_deg})
    before = check(result := with_stations(start, key, rows))
    crowd = [(rows[0][0] + spread * x, rows[0][1] + spread * y, level) for x, y, level in more]
    for larger in (
        with_stations(start, key, crowd + rows),
        with_goals(result, {}, [frequency]),
        with_goals(result, {"goals.easy.min_dbi": -100}),
    ):
        after = check(larger)
        # The field is interpolated on a map that depends on the stations, to about −80 dB of its peak.
        assert after.goals[0].margin_db <= before.goals[0].margin_db + 0.02 and after.passed <= before.passed


def test_a_strict_station_is_not_lost_among_lenient_ones_in_the_same_place():
    rows = [(0, 0, 5)] * 20 + [(0, 0, 50)] + [(0, 0, 5)] * 20
    assert check(with_stations(antenna("pencil"), "min_dbi", rows)).goals[0].station_level == 50


def measured(result, random):
    index = int(random.integers(len(result.antenna.mirrors)))
    disc, mirror = targets("random", 150, random), result.antenna.mirrors[index]
    points, heights = mirror.at(np.abs(disc), np.angle(disc)), profile("round panel", 0.1, disc - 0.3, random)[0]
    errors = 2e-3 * heights + 1e-4 * random.normal(size=150)
    np.savetxt("t.txt", (points.position_m + errors[:, None] * points.normal) @ result.design.beam_frame.T)
    return compare(result, "t.txt", part=result.design.geometry.parts[index])


STEPS = {
    "measure": measured,
    "refine": lambda result, _: refine(result, [3], on_step=stop_at_once),
    "refine for another feed": lambda result, _: refine(with_feed(result, {"feed.tilt_deg": 3}), on_step=stop_at_once),
    "pointing error": lambda result, random: with_goals(result, {"coverage.pointing_error_deg": random.uniform(0, 1)}),
    "band": lambda result, _: with_goals(result, {"analysis.frequencies_ghz": [3.5], "goals.g.min_dbi": 20}),
}


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "name"), list(enumerate([*SPECS, "refined"])))
def test_a_file_just_written_is_never_called_damaged(seed, name):
    random, result = np.random.default_rng(seed), antenna(name)
    for step in random.permutation(list(STEPS))[: 3 if name == "dual" else None]:
        write_result(STEPS[step](result, random), "a.h5")
        verdict = check(result := read_result("a.h5"))
        assert "damaged" not in (verdict.advice or ""), (step, verdict.failures)
