"""Ripple, relative sidelobes and beamwidth; the regions `line` and `within_deg`; and the target's shape."""

from pathlib import Path

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    load_design,
    pattern,
    read_result,
    refine,
    synthesize,
    tolerance,
    with_feed,
    write_result,
)
from reflector_cli.numerics.frames import from_centre
from tests.cases import JOBS, direct_dbi, json_lines, over_aperture, run

HALF_POWER_DB = 10 * np.log10(2)


def dish(goals, coverage=None, **reflector):
    tables = {"goals": goals, "analysis": {"frequencies_ghz": 6}}
    return synthesize(load_design(over_aperture(coverage, focal_length_m=1.0, offset_m=0.7, **reflector) | tables))


def co_dbi(result, view_deg, frequency=6, sampling=(24, 60)):
    return direct_dbi(result, frequency, np.ravel(view_deg) + 0j, sampling=sampling)[:, 0]


def width_deg(offsets, levels_dbi):
    return np.ptp(offsets[levels_dbi >= levels_dbi.max() - HALF_POWER_DB])


@pytest.mark.slow
@pytest.mark.parametrize("shift_m", [0, 0.15], ids=["on the axis", "scanned"])
def test_a_pencil_beams_sidelobes_and_widths_are_those_of_a_direct_sum(shift_m):
    goals = {"lobes": {"sidelobe_db": -20}, "x": {"max_beamwidth_x_deg": 3.4}, "y": {"max_beamwidth_y_deg": 4}}
    result = with_feed(dish(goals, diameter_m=[1, 0.8]), {"feed.shift_m": [shift_m, 0, 0]})
    lobes, x, y = check(result).goals
    axis = np.linspace(-16, 8, 4801)
    peak_deg = axis[(along := co_dbi(result, axis)).argmax()]
    across = np.linspace(-4, 4, 1601)
    assert abs(peak_deg) > 40 * shift_m and x.value == pytest.approx(width_deg(axis, along), abs=0.01)
    assert y.value == pytest.approx(width_deg(across, co_dbi(result, peak_deg + 1j * across)), abs=0.02)
    assert (x.margin_db, y.margin_db) == pytest.approx(20 * np.log10([3.4 / x.value, 4 / y.value]))

    # The highest local maximum of a map, other than the peak.
    view = peak_deg + np.add.outer(np.linspace(-9, 9, 91), 1j * np.linspace(-0.2, 9, 47))
    levels = co_dbi(result, view).reshape(view.shape)
    around = np.lib.stride_tricks.sliding_window_view(levels, (3, 3)).max(axis=(2, 3))
    second = np.sort(around[around == levels[1:-1, 1:-1]])[-2] - along.max()
    assert lobes.value >= second - 0.05 and lobes.margin_db == pytest.approx(-20 - lobes.value)
    assert lobes.value == pytest.approx(co_dbi(result, complex(*lobes.view_deg))[0] - along.max(), abs=0.02)
    (figures,) = pattern(result, phi_deg=[])
    assert figures.sidelobe_db == pytest.approx(second, abs=0.1)
    assert co_dbi(result, complex(*figures.sidelobe_deg))[0] - along.max() == pytest.approx(second, abs=0.1)


def test_ripple_is_relative_to_the_density_on_a_line_and_in_a_circle():
    goals = {
        "all": {"ripple_db": 3},
        "line": {"ripple_db": 3, "line": [[-6, 0], [0, 0], [0, 3]]},
        "disc": {"min_dbi": 0, "within_deg": 2.5},
    }
    result = dish(goals, {"alpha_c_deg": 8, "edge_taper_db": -4})
    whole, line, disc = check(result).goals
    unit = np.outer(np.linspace(0, 1, 41), np.exp(1j * np.linspace(0, np.pi, 61))).ravel()
    path = np.r_[np.linspace(-6, 0, 200), np.linspace(0, 3j, 100)]
    for margin, view in ((whole, 8 * unit), (line, path)):
        shape_db = 4 * (np.tan(np.radians(np.abs(view) / 2)) / np.tan(np.radians(4))) ** 2
        assert margin.value == pytest.approx(np.ptp(co_dbi(result, view) - shape_db), abs=0.03) == 3 - margin.margin_db
    assert disc.margin_db == pytest.approx(co_dbi(result, 2.5 * unit).min(), abs=0.02)
    assert check(result).shape_error_db == pytest.approx(whole.value, abs=0.03)


@pytest.mark.slow
def test_a_tolerance_study_judges_each_new_demand():
    def goals(ripple, lobes, width):
        return {
            "r": {"ripple_db": ripple, "within_deg": 1},
            "s": {"sidelobe_db": lobes},
            "w": {"max_beamwidth_x_deg": width},
        }

    found = np.array([margin.value for margin in check(dish(goals(1, -20, 3))).goals])
    for change, share in ((0.1, 1), (-0.1, 0)):
        (study,) = tolerance(dish(goals(*(found + change))), surface_rms_mm=0.002, correlation_mm=200, trials=10)
        assert study.goal_yields == dict.fromkeys("rsw", share)


@pytest.mark.slow
def test_a_radar_meets_its_five_goals_and_a_direct_sum_confirms_them():
    write_result(synthesize(load_design(JOBS / "radar.toml")), "start.h5")
    outcome = run("refine", "start.h5", "-o", "radar.h5", "--json")
    (line,), result = json_lines(outcome), read_result("radar.h5")
    assert outcome.exit_code == 0 and len(line["goals"]) == 5 and line["symmetry"] == "xz"
    assert outcome.stderr.count("100%") == 1
    assert line["band"][0]["shape_error_db"] < 3.5 < line["band"][0]["shape_error_db_before"]

    def levels(view_deg):
        return co_dbi(result, view_deg, 2.8, sampling=(70, 170))

    x, y = np.linspace(-15.5, 15.5, 311), np.linspace(-1, 1, 401)
    peak_dbi = (fan := levels(x)).max()
    assert peak_dbi >= 35.5 and np.ptp(fan + 20 * np.log10(np.sin(np.radians(x + 19.5)))) <= 2.5
    widest_deg = max(width_deg(y, levels(from_centre(1j * y, one))) for one in (x[fan.argmax()], *x[::31]))
    (azimuth,) = (goal for goal in line["goals"] if goal["name"] == "azimuth")
    assert 1.45 >= widest_deg == pytest.approx(azimuth["value"], abs=0.03)
    assert levels(np.linspace(-30, -19.5, 100)).max() <= peak_dbi - 20
    assert levels(np.add.outer(x[::4], 1j * np.linspace(2.2, 7, 33))).max() <= peak_dbi - 25


def isoflux(columns="theta_deg,gain_db", **goals):
    """The gain makes up for the range from a low orbit."""
    theta = np.arange(0, 64.0, 2)
    cos, sin = np.cos(np.radians(theta)), np.sin(np.radians(theta))
    gain_db = 20 * np.log10((1.1 * cos - np.sqrt(1 - (1.1 * sin) ** 2)) / 0.1)
    np.savetxt("range.csv", np.c_[theta, gain_db], delimiter=",", header=columns, comments="")
    coverage = {"alpha_c_deg": 62, "density": "table", "file": "range.csv"}
    feed = {"model": "gaussian", "edge_taper_db": 12, "polarization": "lhcp", "body_m": 0}
    spec = over_aperture(coverage, feed, diameter_m=0.3, focal_length_m=0.1, offset_m=0)
    return load_design(spec | {"goals": goals, "analysis": {"frequencies_ghz": 8.2}}), theta, gain_db


def test_a_radial_table_is_the_same_all_round_and_is_saved():
    design, theta, gain_db = isoflux()
    write_result(synthesize(design), "a.h5")
    Path("range.csv").unlink()
    result = read_result("a.h5")
    shape_db = result.beam.target.shape_db(np.outer([1, 1j, np.exp(4j)], theta))
    np.testing.assert_allclose(shape_db, np.tile(gain_db, (3, 1)), atol=0.01)
    assert check(result).passed


@pytest.mark.parametrize(
    ("rows", "words"),
    [("0,0\n5,1\n", "does not cover"), ("3,0\n9,1\n", "does not cover"), ("-9,0\n0,0\n9,1\n", "different")],
)
def test_a_radial_table_that_does_not_define_the_shape_is_refused(rows, words):
    Path("r.csv").write_text("theta_deg,gain_db\n" + rows)
    with pytest.raises(InputError, match=words):
        dish({}, {"alpha_c_deg": 8, "density": "table", "file": "r.csv"})


@pytest.mark.slow
def test_a_round_dish_stays_round_works_from_its_own_curvature_and_shows_that_its_shape_is_lost():
    start = synthesize(isoflux(ar={"xpd_db": 15.3})[0])
    result, radius_m = refine(start), check(start).min_curvature_radius_m
    verdict, claims = check(result), result.refinement
    assert claims.symmetry == "rotational" and np.ptp(result.r_m, axis=1).max() < 1e-7
    assert radius_m < 0.15 and claims.curvature_limit_m == pytest.approx(radius_m)
    assert verdict.min_curvature_radius_m >= radius_m and "its own radius is used" in " ".join(result.notes)
    assert verdict.goals[0].margin_db > check(start).goals[0].margin_db + 1
    assert verdict.shape_rms_db > 1 and "shape_not_limited" in [one.kind for one in verdict.assumptions]


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"ripple_db": 1}, "needs a region"),
        ({"sidelobe_db": 25}, "negative"),
        ({"max_beamwidth_x_deg": 2, "within_deg": 3}, "takes no region"),
        ({"min_dbi": 2, "line": [[1, 1], [1, 1]]}, "no length"),
        ({"min_dbi": 2, "line": [[1, 1]]}, "2 to 10000 points"),
        ({"sidelobe_db": -20, "within_deg": 9, "to_deg": 20}, "to_deg"),
    ],
)
def test_a_goal_with_no_meaning_is_refused(goal, words):
    with pytest.raises(InputError, match=words):
        dish({"g": goal})


@pytest.mark.parametrize(
    "coverage",
    [
        {"shape": "polygon", "points": [[-3, -3], [3, -3], [3, 3], [0.3, 0.2], [0, 3], [-0.4, 0], [-3, 2]]},
        {"shape": "ellipse", "alpha_c_deg": [4, 2]},
    ],
    ids=["bays", "ellipse"],
)
def test_no_part_of_a_shaped_main_beam_is_called_a_sidelobe(coverage):
    result = dish({"lobes": {"sidelobe_db": -18, "to_deg": 25}}, coverage)
    (margin,), (figures,) = check(result).goals, pattern(result, phi_deg=[])
    assert figures.sidelobe_db - 0.001 <= margin.value < -18


def test_the_top_of_a_ring_of_sidelobes_is_found():
    spec = over_aperture(diameter_m=0.9, clearance_m=0.08) | {"analysis": {"frequencies_ghz": 14.25}}
    result = synthesize(load_design(spec | {"goals": {"ring": {"max_dbi": 0, "outside_deg": 2.1, "to_deg": 4}}}))
    ring = np.outer(np.linspace(2.1, 2.9, 81), np.exp(1j * np.linspace(0, np.pi, 61)))
    assert check(result).goals[0].margin_db == pytest.approx(-co_dbi(result, ring, 14.25, (30, 72)).max(), abs=0.005)


@pytest.mark.slow
def test_a_beam_that_is_wider_than_its_map_has_its_whole_width():
    result = with_feed(
        dish({"y": {"max_beamwidth_y_deg": 3, "frequencies_ghz": 15}}), {"feed.shift_m": [0.42, 0, -0.53]}
    )
    (margin,), across = check(result).goals, np.linspace(-20, 20, 401)
    levels = co_dbi(result, from_centre(1j * across, complex(*margin.view_deg)), 15, (80, 160))
    assert margin.value > 14  # the map reaches 6λ/D to each side
    assert margin.value == pytest.approx(width_deg(across, levels), rel=0.03)
