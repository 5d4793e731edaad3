"""A surface from a file."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    export,
    load_design,
    read_result,
    refine,
    synthesize,
    with_goals,
    write_result,
)
from reflector_cli.formats.surfaces.sfc import read_sfc
from reflector_cli.formats.text import read_text
from tests.cases import CASES, over_aperture, run, shared
from tests.defects import targets
from tests.dishes import BOX, dish, peak


def given_surface(name, coverage=None, **reflector):
    spec = over_aperture(coverage, surface_file=name, **reflector)
    del spec["reflector"]["focal_length_m"]
    return synthesize(load_design(spec))


@pytest.fixture(scope="module")
def refined(tmp_path_factory):
    """Its figures, and the folder of its exports."""
    result, folder = refine(dish(BOX), [6]), tmp_path_factory.mktemp("exports")
    for name in ("dish.sfc", "dish.csv"):
        export(result, folder / name, units="mm", tolerance_mm=0.1)
    return peak(result, 6), folder


@pytest.mark.parametrize(("name", "rim"), [("dish.sfc", {"rim_file": "dish.rim"}), ("dish.sfc", {}), ("dish.csv", {})])
@pytest.mark.slow
def test_a_refined_dishs_exports_read_back_as_the_same_antenna(refined, name, rim):
    before, folder = refined
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    write_result(given_surface(name, BOX, **rim), "given.h5")
    Path(name).unlink()
    again = read_result("given.h5")
    verdict, after = check(again), peak(again, 6)
    assert verdict.passed and verdict.density_error_db is None
    assert (after.peak_dbi, after.min_coverage_dbi) == pytest.approx(
        (before.peak_dbi, before.min_coverage_dbi), abs=0.01
    )


@pytest.mark.slow
def test_a_given_surface_can_be_refined_and_a_wrong_unit_or_feed_is_named():
    x, y = np.meshgrid(np.linspace(0, 1100, 23), np.linspace(-550, 550, 23))
    np.savetxt("points.txt", np.column_stack([x.ravel(), y.ravel(), (x * x + y * y).ravel() / 2400]))
    placed = {"units": "mm", "feed_position_m": [0, 0, 0.6]}
    assert peak(given_surface("points.txt", **placed)).peak_dbi == pytest.approx(peak(dish()).peak_dbi, abs=1e-3)
    claims = refine(given_surface("points.txt", BOX, **placed), [8]).refinement
    assert claims.min_coverage_dbi > claims.min_coverage_dbi_before + 2
    with pytest.raises(InputError, match=r"reflector\.units"):
        given_surface("points.txt", feed_position_m=[0, 0, 0.6])
    with pytest.raises(InputError, match="feed_position_m"):
        given_surface("points.txt", units="mm", feed_position_m=[0, 0, -3])


@pytest.mark.slow
def test_grasps_paraboloid_in_inches_gives_a_paraboloids_gain():
    points, _ = read_sfc(read_text(path := shared("samples/geometry/parent_parabola.sfc.gz")))
    x, y, z = 0.0254 * points.reshape(-1, 3).T
    (bend, vertex), rim = np.polyfit(x * x + y * y, z, 1), {"diameter_m": 2.5, "offset_m": float(x.mean())}
    found = given_surface(str(path), units="in", feed_position_m=[0, 0, vertex + 0.25 / bend], **rim)
    assert peak(found, 6).peak_dbi == pytest.approx(
        peak(dish(focal_length_m=0.25 / bend, **rim), 6).peak_dbi, abs=0.005
    )


@pytest.mark.slow
def test_a_rim_in_a_csv_keeps_its_own_unit():
    export(result := dish(), "dish.sfc", units="mm", tolerance_mm=0.1)
    rim = result.antenna.mirrors[0].rim_m(180)[:, :2]
    np.savetxt("rim.csv", rim, delimiter=",", header="x_m,y_m", comments="")
    found = given_surface("dish.sfc", units="mm", rim_file="rim.csv")
    assert peak(found).peak_dbi == pytest.approx(peak(result).peak_dbi, abs=0.01)


def bumped(xy):
    return np.abs(xy) ** 2 / 2.4 - 0.6 + 0.002 * np.exp(-(np.abs(xy - 0.6) ** 2) / 0.05**2)


@pytest.mark.slow
def test_points_that_stop_short_of_the_rim_are_continued_smoothly_and_it_says_how_far():
    made = run("synth", CASES / "measured/surface.toml", "-o", "a.h5")
    assert "stop up to 0.023" in made.stderr
    result = with_goals(read_result("a.h5"), {"goals.g.min_dbi": 30, "analysis.frequencies_ghz": 6})
    verdict, rim = check(result), result.antenna.mirrors[0].rim_m(720)
    # An offset paraboloid is D²/16F deep along z, and its rim's plane has the slope offset/2F.
    assert verdict.passed and verdict.depth_m == pytest.approx(1 / (16 * 0.6) / np.hypot(1, 0.5), abs=0.002)
    assert np.abs(rim[:, 2] - bumped(rim @ [1, 1j, 0])).max() < 1e-4
    assert any("up to 0.023" in one for one in verdict.goals[0].doubts)


FOCUS_M = [-0.1, 0, 0]
SPIRAL = targets("spiral", 900, None)
RINGS = np.outer(np.linspace(0.1, 1, 7), np.exp(2j * np.pi * np.arange(130) / 130)).ravel()


def scattered(disc):
    xy = 0.6 + 0.5 * disc
    np.savetxt("points.txt", np.column_stack([xy.real, xy.imag, bumped(xy + 0.1)]), "%.6f")
    return given_surface("points.txt", offset_m=0.6, feed_position_m=FOCUS_M)


@pytest.mark.parametrize(
    ("disc", "words"),
    [(SPIRAL + 0.5 / 9, "short of the rim"), (SPIRAL[np.abs(SPIRAL - 0.5) > 0.16], "across that gap"), (RINGS, "")],
    ids=["rim misplaced", "hole", "rings"],
)
@pytest.mark.slow
def test_a_surface_stays_true_in_a_small_gap(disc, words):
    result = scattered(disc)
    points = result.antenna.mirrors[0].on(np.linspace(0.55, 1, 20), np.linspace(0, 6.3, 200)).position_m + FOCUS_M
    assert np.abs(points[..., 2] - bumped(points @ [1, 1j, 0] + 0.1)).max() < 2e-4
    assert words in " ".join(result.design.notes) and check(result).passed


@pytest.mark.parametrize(
    ("disc", "words"),
    [
        (0.85 * SPIRAL, r"stop 0\.0\d+ m short .* at most 0\.05 m"),
        (SPIRAL + 0.2, "short of the rim"),
        (SPIRAL[np.abs(SPIRAL) > 0.3], r"no point within 0\.15\d m"),
    ],
)
def test_a_surface_is_not_continued_across_a_large_gap(disc, words):
    with pytest.raises(InputError, match=words):
        scattered(disc)


def test_a_sfc_may_be_a_list_of_points():
    result = synthesize(load_design(CASES / "files/surface.toml"))
    x, y, z = result.node_positions_m.T
    assert np.abs(z - (x * x + y * y) / (4 * 0.96) + 0.96).max() < 2e-6
    assert "of its 81 points lie outside the rim" in result.design.notes[0]
    with pytest.raises(InputError, match="declares 81 points, but contains 80"):
        read_sfc(read_text(CASES / "files/point-list.sfc").rstrip().rpartition("\n")[0])
