"""A surface from a file."""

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
    write_result,
)
from reflector_cli.formats.surfaces.sfc import read_sfc
from reflector_cli.formats.text import read_text
from tests.cases import over_aperture, shared
from tests.dishes import BOX, dish, peak


def given_surface(name, coverage=None, **reflector):
    spec = over_aperture(coverage, surface_file=name, **reflector)
    del spec["reflector"]["focal_length_m"]
    return synthesize(load_design(spec))


@pytest.fixture(scope="module")
def refined():
    return refine(dish(BOX), [6])


@pytest.mark.parametrize(("name", "rim"), [("dish.sfc", {"rim_file": "dish.rim"}), ("dish.sfc", {}), ("dish.csv", {})])
def test_a_refined_dishs_exports_read_back_as_the_same_antenna(refined, name, rim):
    export(refined, name, units="mm")
    write_result(given_surface(name, BOX, **rim), "given.h5")
    Path(name).unlink()
    again = read_result("given.h5")
    verdict, before, after = check(again), peak(refined, 6), peak(again, 6)
    assert verdict.passed and verdict.density_error_db is None
    assert (after.peak_dbi, after.min_coverage_dbi) == pytest.approx(
        (before.peak_dbi, before.min_coverage_dbi), abs=0.01
    )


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


def test_grasps_paraboloid_in_inches_gives_a_paraboloids_gain():
    points, _ = read_sfc(read_text(path := shared("samples/geometry/parent_parabola.sfc.gz")))
    x, y, z = 0.0254 * points.reshape(-1, 3).T
    (bend, vertex), rim = np.polyfit(x * x + y * y, z, 1), {"diameter_m": 2.5, "offset_m": float(x.mean())}
    found = given_surface(str(path), units="in", feed_position_m=[0, 0, vertex + 0.25 / bend], **rim)
    assert peak(found, 6).peak_dbi == pytest.approx(
        peak(dish(focal_length_m=0.25 / bend, **rim), 6).peak_dbi, abs=0.005
    )


def test_a_rim_in_a_csv_keeps_its_own_unit():
    export(result := dish(), "dish.sfc", units="mm")
    rim = result.mirrors[0].rim_m(180)[:, :2]
    np.savetxt("rim.csv", rim, delimiter=",", header="x_m,y_m", comments="")
    found = given_surface("dish.sfc", units="mm", rim_file="rim.csv")
    assert peak(found).peak_dbi == pytest.approx(peak(result).peak_dbi, abs=0.01)
