import json
from pathlib import Path

import numpy as np
import pytest
import shapely

from reflector_cli import InputError, check, pattern, read_result, synthesize, write_result
from reflector_cli.numerics.arrays import unit
from reflector_cli.numerics.frames import chart_of, chart_of_view, view_of_chart
from reflector_cli.requirements.coverage.orbit import SatelliteView
from reflector_cli.shaping.synthesis.ladder import on_chosen_grid
from reflector_cli.shaping.synthesis.newton import Newton
from tests.cases import CONFIGS, log_r_gap, shared, with_coverage

TRIANGLE = {"shape": "polygon", "points": [[-5, -4], [7, -3], [0, 6]]}
COSECANT = {"shape": "ellipse", "alpha_c_deg": [10, 5], "density": "cosecant2", "horizon_deg": -14}
TABLE = {"alpha_c_deg": 8, "density": "table", "file": str(CONFIGS / "density-table.csv")}
HARD = {
    **{
        f"4:1 at {turn}": {"shape": "ellipse", "alpha_c_deg": [8, 2], "rotation_deg": turn} for turn in (0, 37, 90, 120)
    },
    "exponent 8": {"shape": "superellipse", "alpha_c_deg": [8, 5], "exponent": 8, "rotation_deg": 20},
    "cosecant": COSECANT,
    "cosecant from above": COSECANT | {"horizon_deg": 12},
    "triangle": TRIANGLE,
}


@pytest.mark.parametrize("rays", ["crossing", "diverging"])
@pytest.mark.parametrize("name", HARD)
def test_hard_coverages_converge_and_pass(name, rays):
    assert check(synthesize(with_coverage(HARD[name], rays))).passed


@pytest.mark.parametrize("rays", ["crossing", "diverging"])
@pytest.mark.parametrize(("country", "slot"), [("brazil", -70), ("conus", -101), ("indonesia", 118)])
def test_the_sample_countries_converge_and_pass(country, slot, rays):
    coverage = {
        "shape": "geo",
        "file": str(shared(f"samples/coverage/{country}.geojson")),
        "satellite_longitude_deg": slot,
    }
    assert check(synthesize(with_coverage(coverage, rays))).passed


def test_continuation_finds_the_same_dish_when_the_direct_attempt_fails():
    class Stalling(Newton):
        def _iterate(self, operator, state, blend, tolerance, most):
            return super()._iterate(operator, state, blend, tolerance, most) if self.history or blend < 1 else None

    asked = with_coverage(HARD["4:1 at 37"])
    result = on_chosen_grid(asked, Stalling(100)).result
    assert result.history[0].blend < 1 == result.history[-1].blend
    assert log_r_gap(result, synthesize(asked)) < 1e-9


def traced(result, count=400):
    """View angles of many rays, and the feed's power in each."""
    theta = (np.arange(count) + 0.5) / count * result.grid.half_angle
    points = result.antenna.mirrors[0].on(
        theta / result.grid.half_angle, np.linspace(0, 2 * np.pi, 2 * count, endpoint=False)
    )
    incident = unit(points.position_m)
    power = result.design.feed.power(incident) * np.sin(theta)[:, None]
    return view_of_chart(chart_of(points.reflect(incident) @ result.design.beam_frame.T)), power


def test_an_ellipse_turns_from_x_toward_y():
    rim = traced(synthesize(with_coverage(HARD["4:1 at 37"])), 100)[0][-1]
    assert np.degrees(np.angle(rim[np.abs(rim).argmax()])) % 180 == pytest.approx(37, abs=0.5)


@pytest.mark.parametrize(
    ("coverage", "gain_db"),
    [
        (COSECANT, lambda x, y: -20 * np.log10(np.sin(np.radians(x + 14)))),
        (TABLE, lambda x, y: (x * x + y * y) / 20 + x / 4),
    ],
    ids=["cosecant2", "table"],
)
def test_counting_rays_gives_the_density_asked_for(coverage, gain_db):
    view, power = traced(synthesize(with_coverage(coverage)))
    spots = np.array([-6, -2 + 2j, 2 - 3j, 6])
    counted = [np.sum(power * np.exp(-(np.abs(view - spot) ** 2) / 0.1)) for spot in spots]
    assert np.ptp(10 * np.log10(counted) - gain_db(spots.real, spots.imag)) < 0.1


@pytest.mark.parametrize("coverage", [COSECANT, TABLE, TRIANGLE | {"psi": 1.0}])
def test_a_densitys_gradient_matches_differences(coverage):
    density, chart = with_coverage(coverage).density, chart_of_view(np.array([0.5j, 3 - 2j, -4 + 1j, -13 + 1j]))
    slopes = [
        (density.log_shape(chart + step)[0] - density.log_shape(chart - step)[0]) / 2e-7 for step in (1e-7, 1e-7j)
    ]
    np.testing.assert_allclose(density.log_shape(chart)[1], slopes[0] + 1j * slopes[1], rtol=1e-5)


def test_scattered_points_give_the_density_of_a_grid():
    x, y = np.random.default_rng(0).uniform(-10, 10, (2, 500))
    np.savetxt("d.csv", np.transpose([x, y, (x * x + y * y) / 20 + x / 4]), delimiter=",", header="x_deg,y_deg,gain_db")
    assert log_r_gap(synthesize(with_coverage(TABLE | {"file": "d.csv"})), synthesize(with_coverage(TABLE))) < 2e-6


@pytest.mark.parametrize("floor", ["-30", "-inf"])
def test_a_step_outside_the_contour_does_not_ring_inside_it(floor):
    rows = [f"{x},{y},{0 if np.hypot(x, y) < 9.5 else floor}" for x in range(-12, 13) for y in range(-12, 13)]
    Path("d.csv").write_text("\n".join(["x_deg,y_deg,gain_db", *rows]))
    asked = with_coverage(TABLE | {"file": "d.csv"})
    assert asked.density.height_db(asked.beam.shape.stations(0.1)).max() < 0.1


def test_two_polygons_in_one_csv_are_not_joined():
    Path("p.csv").write_text("x_deg,y_deg\n-6,0\n-2,0\n-2,3\n\nx_deg,y_deg\n2,3\n6,3\n6,5\n")
    with pytest.raises(InputError, match="line 6 repeats the header"):
        with_coverage({"shape": "polygon", "file": "p.csv"})


def test_the_outline_is_convex_holds_the_polygon_and_is_tight():
    corners = [[-6, -4], [6, -4], [6, 0], [0, 0], [0, 5], [-6, 5]]
    asked = with_coverage({"shape": "polygon", "points": corners})
    outline = shapely.Polygon(view_of_chart(asked.beam.shape.boundary(3000)).view(float).reshape(-1, 2))
    true = shapely.Polygon(corners)
    assert outline.buffer(1e-3).contains(true)
    assert outline.area == pytest.approx(outline.convex_hull.area, rel=1e-9)
    assert outline.area < 1.2 * true.convex_hull.area
    assert "smooth convex" in asked.notes[0]
    assert asked.beam.shape.covers(np.array([-3 + 3j, 2 + 2j])).tolist() == [True, False]


def test_pattern_judges_the_true_polygon_and_not_the_outline():
    result = synthesize(with_coverage(TRIANGLE))
    (found,) = pattern(result, [6], phi_deg=np.degrees([np.arctan2(y, x) for x, y in TRIANGLE["points"]]), points=4001)
    reaches = np.hypot(*np.transpose(TRIANGLE["points"]))
    corners = [
        np.interp(reach, found.theta_deg, np.abs(cut[:, 0])) for reach, cut in zip(reaches, found.cuts, strict=True)
    ]
    assert found.min_coverage_dbi == pytest.approx(20 * np.log10(min(corners)), abs=0.02)


def test_the_satellites_view_has_north_up_and_west_along_x():
    view = SatelliteView(10, 10 + 0j)
    west, north = view.view_deg(np.array([-20 + 0j, 10 + 30j]))
    radius, orbit = 6378.137, 42164.17
    assert west == pytest.approx(np.degrees(np.arctan2(radius / 2, orbit - radius * np.sqrt(0.75))))
    # Latitude 30° is 5528.257 km from the Earth's axis and 3170.374 km north of the equator.
    assert north == pytest.approx(1j * np.degrees(np.arctan2(3170.374, orbit - 5528.257)), abs=1e-5)
    aimed = SatelliteView(-70, -54 - 14j, 25)
    assert aimed.place(aimed.view_deg(np.array([-40 - 5j]))[0]) == pytest.approx(-40 - 5j)


def geo(document, slot=0, **keys):
    Path("land.geojson").write_text(json.dumps(document))
    return with_coverage({"shape": "geo", "file": "land.geojson", "satellite_longitude_deg": slot, **keys})


def polygon(*corners):
    return {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}


def test_every_way_to_write_the_same_land_gives_the_same_dish():
    corners = [[-10, -20], [15, -20], [15, -5], [-10, 5]]
    plain = synthesize(geo(polygon(*corners)))
    feature = {"type": "Feature", "properties": None, "geometry": polygon(*corners[::-1])}
    halves = [[[170, -20], [180, -20], [180, 1], [170, 5]], [[-180, -20], [-165, -20], [-165, -5], [-180, 1]]]
    for document, slot in [
        (feature, 0),
        ({"type": "FeatureCollection", "features": [feature, {"type": "Feature", "geometry": None}]}, 0),
        (polygon([170, -20, 9], [-165, -20, 9], [-165, -5, 9], [170, 5, 9]), 180),
        ({"type": "MultiPolygon", "coordinates": [polygon(*half)["coordinates"] for half in halves]}, -180),
    ]:
        assert log_r_gap(synthesize(geo(document, slot)), plain) < 2e-6


def test_a_geo_result_keeps_its_land_aim_and_outline():
    written = synthesize(geo(polygon([-10, -20], [15, -20], [0, 5])))
    write_result(written, "geo.h5")
    Path("land.geojson").unlink()
    result = read_result("geo.h5")
    assert result.spec.coverage.aim_deg == pytest.approx([1.6, -11.6], abs=0.5)
    assert check(result) == check(written)
    assert pattern(result, [2])[0].min_coverage_dbi == pytest.approx(pattern(written, [2])[0].min_coverage_dbi)


@pytest.mark.parametrize(
    ("document", "keys", "words"),
    [
        (polygon([0, 0], [10, 10], [10, 0], [0, 10]), {}, r"crosses .* near \(5, 5\)"),
        (polygon([70, 0], [85, 0], [80, 10]), {}, "longitude 85, latitude 0, beyond the horizon"),
        (polygon([0, 0], [10, 0], [0, 100]), {}, "longitude, latitude"),
        (polygon([0, 0], [10, 0], [0, 10]), {"aim_deg": [120, 0]}, "aim_deg.*horizon"),
        (polygon([0, 0], [5e5, 0], [0, 4e6]), {}, "in degrees"),
        (polygon([0, 0], [1, 0]), {}, "fewer than 3"),
        ({"type": "Point", "coordinates": [0, 0]}, {}, "no Polygon"),
        (polygon(*[[0, 0]] * 500_000), {}, "limit"),
    ],
)
def test_bad_land_is_refused_with_the_cause(document, keys, words):
    with pytest.raises(InputError, match=f"land.geojson.*{words}"):
        geo(document, **keys)


@pytest.mark.parametrize(
    ("coverage", "words"),
    [
        (TABLE | {"alpha_c_deg": 10}, "does not cover the contour"),
        (TABLE | {"file": "missing.csv"}, "missing.csv.*no such file"),
        (COSECANT | {"horizon_deg": -9}, "horizon_deg = -9"),
        (TRIANGLE | {"points": [[0, 0], [4, 4], [4, 0], [0, 4]]}, "crosses"),
        (TRIANGLE | {"points": [[0, 0], [4, 0], [2, 1e-6]]}, "wide"),
        (TRIANGLE | {"alpha_0_deg": 100}, "overlaps the feed's cone"),
    ],
)
def test_a_bad_coverage_is_refused_with_the_cause(coverage, words):
    with pytest.raises(InputError, match=words):
        with_coverage(coverage)
