import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely.geometry import shape

from reflector_cli import InputError, load_design, pattern, synthesize, write_pattern, write_result
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.solvers.solution import dbi
from tests.cases import CONFIGS, optics, run


@cache
def australia():
    return synthesize(load_design(CONFIGS / "geo.toml"))


def features(path="ground.geojson"):
    return json.loads(Path(path).read_text())["features"]


def direct_dbi(frequency_ghz, places):
    result = australia()
    solver = optics(result, frequency_ghz)
    directions = direction_of_view(result.design.beam.shape.view_of(places))
    return dbi(solver.field_with(solver.sampling_for(directions), directions, exact=True)[:, 0])


def test_contours_lie_at_their_levels_and_are_cut_at_the_horizon_and_at_180():
    result, view = australia(), australia().design.beam.shape.satellite
    write_pattern(result, pattern(result, [4, 6]), "ground.geojson", levels_dbi=[24, 0, 10])
    found = features()
    keys = [(one["properties"]["frequency_ghz"], one["properties"]["level_dbi"]) for one in found]
    assert keys == [(frequency, level) for frequency in (4, 6) for level in (0, 10, 24)]
    horizon = view.visible_ground().exterior
    holes, cuts, at_horizon = 0, set(), 0
    for (frequency, level), one in zip(keys, found, strict=True):
        area = shape(one["geometry"])
        assert area.is_valid
        assert all(ring[0] == ring[-1] for rings in one["geometry"]["coordinates"] for ring in rings)
        assert all(part.exterior.is_ccw and not any(ring.is_ccw for ring in part.interiors) for part in area.geoms)
        places = shapely.get_coordinates(area) @ [1, 1j]
        assert view.sees(places).all() and np.abs(places.real).max() <= 180
        on_cut, unwrapped = np.abs(places.real) == 180, view.unwrapped(places)
        on_horizon = shapely.distance(horizon, shapely.points(unwrapped.real, unwrapped.imag)) < 1e-4
        free = places[~on_cut & ~on_horizon]
        assert direct_dbi(frequency, free[:: 1 + len(free) // 150]) == pytest.approx(
            level, abs=0.3 if level < 20 else 0.03
        )
        holes += sum(len(part.interiors) for part in area.geoms)
        cuts |= set(places.real[on_cut])
        at_horizon += on_horizon.sum()

        lattice = np.add.outer(np.arange(-175, 180, 10), 1j * np.arange(-75, 80, 10)).ravel()
        lattice = lattice[shapely.contains_xy(shapely.Polygon(horizon), view.unwrapped(lattice).real, lattice.imag)]
        excess, inside = direct_dbi(frequency, lattice) - level, shapely.contains_xy(area, lattice.real, lattice.imag)
        assert (inside == (excess > 0))[np.abs(excess) > 0.3].all()
    assert holes and at_horizon and cuts == {-180, 180}


def test_default_levels_follow_the_peak_and_one_out_of_reach_is_empty():
    write_result(australia(), "dish.h5")
    outcome = run("pattern", "dish.h5", "--freq", "4", "-o", "ground.geojson", "--json")
    top = np.floor(json.loads(outcome.stdout)["peak_dbi"])
    assert [top - one["properties"]["level_dbi"] for one in features()] == [20, 10, 6, 4, 3, 2, 1]
    outcome = run("pattern", "dish.h5", "--freq", "4", "-o", "ground.geojson", "-o", "cuts.csv", "--level", "70")
    assert outcome.exit_code == 0 and "above the peak" in outcome.stderr
    assert [one["geometry"] for one in features()] == [None]


def test_footprints_that_cannot_be_written_are_refused(paper_file):
    write_result(australia(), "dish.h5")
    outline = Path(shutil.copy(CONFIGS / "australia.geojson", "."))
    for arguments, cause in (
        ([paper_file, "--freq", "1", "-o", "ground.geojson"], '"geo"'),
        (["dish.h5", "--level", "30", "-o", "cuts.csv"], "ends in .geojson"),
        (["dish.h5", "--level", "nan", "-o", "ground.geojson"], "level nan"),
        (["dish.h5", "-o", outline], outline.name),
    ):
        outcome = run("pattern", *arguments)
        assert outcome.exit_code == 2 and cause in outcome.stderr
    with pytest.raises(InputError, match=outline.name):
        write_pattern(australia(), pattern(australia(), [4]), outline)
    assert outline.read_bytes() == (CONFIGS / outline.name).read_bytes() and not Path("ground.geojson").exists()
