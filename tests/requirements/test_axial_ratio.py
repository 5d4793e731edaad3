"""The demand axial_ratio_db, against the polarisation ellipse itself."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    far_field,
    load_design,
    plot_goal,
    read_result,
    refine,
    synthesize,
    tolerance,
    with_feed,
    with_goals,
    write_result,
)
from reflector_cli.requirements.goals.axial_ratio import AxialRatio
from reflector_cli.shaping.refinement.surfaces import Surfaces
from tests.cases import over_aperture, run
from tests.gradients import assert_gradient_matches

BOX = {"shape": "polygon", "points": [[-3, -2], [3, -2], [3, 2], [-3, 2]]}


def dish(goal, coverage=BOX, **feed):
    feed = feed or {"edge_taper_db": [8, 16], "polarization": "rhcp"}
    spec = over_aperture(coverage, feed, focal_length_m=1.0, offset_m=0.7)
    return synthesize(load_design(spec | {"goals": {"round": goal}, "analysis": {"frequencies_ghz": 6}}))


def ellipse_ratio_db(co, cross):
    """The longest over the shortest field in one period."""
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 721))
    size = np.abs(np.multiply.outer(co, turn) + np.multiply.outer(cross, turn).conj())
    return 20 * np.log10(size.max(axis=-1) / size.min(axis=-1))


def unbalanced_feed():
    """Its y component is 1 dB weaker than its x component, in every direction."""
    rows = [
        f"{theta},{phi},{level:.8f},0,0,{-level * 10 ** (-1 / 20):.8f}"
        for phi in range(0, 360, 30)
        for theta in range(0, 91, 2)
        if (level := np.cos(np.radians(theta)) ** 14 + 1e-5)
    ]
    fields = np.loadtxt(rows, delimiter=",")
    phi, x, y = np.radians(fields[:, 1]), fields[:, 2], 1j * fields[:, 5]
    along, across = x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi)
    table = np.column_stack([fields[:, :2], along.real, along.imag, across.real, across.imag])
    np.savetxt(
        "horn.csv", table, "%.8g", ",", header="theta_deg,phi_deg,re(Etheta),im(Etheta),re(Ephi),im(Ephi)", comments=""
    )
    return {"model": "table", "file": "horn.csv"}


def test_the_margin_is_that_of_the_worst_ellipse_and_the_line_says_that_the_feed_is_ideal():
    result = dish({"axial_ratio_db": 3})
    view = np.add.outer(np.linspace(-3, 3, 31), 1j * np.linspace(-2, 2, 21))
    worst_db = ellipse_ratio_db(*far_field(result, 6, np.abs(view), np.angle(view, deg=True))).max()
    (margin,) = check(result).goals
    assert worst_db > 0.1 and margin.margin_db == pytest.approx(3 - worst_db, abs=0.002)
    assert "perfect_polariser" in [note.kind for note in margin.notes]
    assert plot_goal(result, "round").axes[0].child_axes[0].get_ylabel() == "axial ratio (dB)"


@pytest.mark.parametrize(("limit_db", "passed"), [(1.1, True), (0.9, False)])
def test_a_paraboloid_keeps_the_axial_ratio_of_its_feed_on_the_axis(limit_db, passed):
    result = dish({"axial_ratio_db": limit_db, "within_deg": 0.01}, {"shape": "pencil"}, **unbalanced_feed())
    verdict = check(result)
    assert verdict.passed == passed and verdict.goals[0].margin_db == pytest.approx(limit_db - 1, abs=0.03)
    assert not any("polariser" in note for note in verdict.goals[0].notes)
    assert passed or ("axial ratio of 1.00 dB on its axis" in verdict.goals[0].cause and verdict.advice is None)
    assert tolerance(result, feed_shift_mm=0.1, trials=20)[0].share_met == passed


def test_the_wrong_hand_never_meets_it_however_pure():
    levels = np.column_stack([np.zeros(2001), np.linspace(-60, 60, 2001)])
    margins = AxialRatio(40, None).margins_db(levels, np.full(2001, 40), 0)
    assert (np.diff(margins) < 0).all() and (margins[levels[:, 1] >= 0] < 0).all()
    # The feed's own field, beside the dish, has not been reflected.
    Path("beside.csv").write_text("x_deg,y_deg\n100,0\n")
    (margin,) = check(dish({"axial_ratio_db": 40, "stations": "beside.csv"})).goals
    assert margin.margin_db < 0 and "opposite hand" in margin.cause


def test_a_linear_feed_is_refused():
    with pytest.raises(InputError, match=r'goals.round.*needs circular polarisation.*"x"'):
        dish({"axial_ratio_db": 3}, edge_taper_db=12)
    with pytest.raises(InputError, match="needs circular polarisation"):
        with_feed(dish({"axial_ratio_db": 3}), {"feed.polarization": "y"})


@pytest.mark.parametrize("heading", ["axial_ratio_db", "Axial Ratio (dB)", "level"])
def test_a_station_may_have_its_own_limit(heading):
    Path("sites.csv").write_text(f"name,x_deg,y_deg,{heading}\nloose,0,0,\ntight,3,2,0.01\n")
    (margin,) = check(dish({"axial_ratio_db": 3, "stations": "sites.csv"})).goals
    assert margin.margin_db < 0 and (margin.station, margin.station_level) == ("tight", 0.01)


@pytest.mark.parametrize(
    "heading", ["axial ratio", "AR", "max axial ratio", "Axial ratio (linear)", "xpd_db", "min_dbi"]
)
def test_a_column_that_may_not_be_the_ratio_in_db_is_refused(heading):
    Path("sites.csv").write_text(f"x_deg,y_deg,{heading}\n0,0,1.06\n")
    with pytest.raises(InputError, match="headed axial_ratio_db or level"):
        dish({"axial_ratio_db": 3, "stations": "sites.csv"})


def test_the_gradient_matches_finite_differences():
    surfaces = Surfaces(dish({"axial_ratio_db": 0.05}))
    assert_gradient_matches(surfaces, surfaces.projected(8), (6,), 0.01, 3e-5, 2e-3, aim_db=1.0)


def test_the_optimiser_sees_the_equivalent_xpd():
    # Fields of 1 and 0.1 give an ellipse of 1.1 by 0.9.
    limit_db, levels = 20 * np.log10(1.1 / 0.9), np.array([[0, -20], [0, -23]])
    np.testing.assert_allclose(AxialRatio(1, None).level_margins_db(levels, limit_db, 0), [0, 3], atol=1e-9)


@pytest.mark.slow
def test_refine_meets_it_and_the_file_keeps_it():
    free = refine(dish({"axial_ratio_db": 40}))
    limit_db = 0.9 * (40 - free.refinement.goals[0].spare_db)
    write_result(refine(with_goals(free, {"goals.round.axial_ratio_db": limit_db})), "dish.h5")
    assert check(read_result("dish.h5")).passed
    with h5py.File("dish.h5") as file:
        assert file.attrs["format_version"] == 4


def test_one_command_can_make_the_feed_circular_and_add_the_goal():
    write_result(dish({"min_dbi": 10}, edge_taper_db=12), "linear.h5")
    assert (
        run("check", "linear.h5", "--set", "goals.new.axial_ratio_db=3", "--set", "feed.polarization=rhcp").exit_code
        == 0
    )
