"""Dishes given by aperture, focal length and offset."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import shapely
import trimesh

from reflector_cli import InputError, check, export, load_design, pattern, read_result, refine, synthesize, write_result
from reflector_cli.figures.dimensions import dimensions
from reflector_cli.numerics.grid import Grid
from reflector_cli.shaping.synthesis.problems import problem_of
from tests.cases import CASES, CONFIGS, direct_minimum, json_lines, needs_cad_kernel, over_aperture, run, shared
from tests.exact import Axisymmetric
from tests.gradients import assert_jacobian_matches
from tests.random_specs import aperture_spec

OVAL = {"shape": "ellipse", "alpha_c_deg": [6, 3], "rotation_deg": 25, "alpha_0_deg": -10}
PENTAGON = np.array([[0.1, -0.3], [0.7, -0.45], [1.05, 0.1], [0.6, 0.5], [0.15, 0.3]])


def solved(*arguments, changes=None, **reflector):
    return synthesize(load_design(over_aperture(*arguments, **reflector), changes))


def rim_file(points=PENTAGON):
    np.savetxt("rim.csv", points, delimiter=",", header="x_m,y_m", comments="")
    return "rim.csv"


def apart(*rings):
    """The Hausdorff distance. Older GEOS gets it wrong for rings, so they go as lines."""
    return shapely.hausdorff_distance(*(shapely.LineString(ring.coords) for ring in rings))


def rim_xy(result):
    return (result.antenna.mirrors[0].rim_m(4999) @ result.design.beam_frame.T)[:, :2]


def test_a_paraboloid_is_the_same_antenna_in_both_forms():
    by_aperture, by_cone = solved(), synthesize(load_design(CONFIGS / "pencil.toml"))
    one, other = (pattern(result, [12], phi_deg=[0, 45, 90], span_deg=7)[0].cuts for result in (by_aperture, by_cone))
    assert np.abs(one - other).max() < 2e-5 * np.abs(other).max()
    near, far = np.degrees(2 * np.arctan(np.array([0.02, 1.02]) / (2 * 0.6)))  # x = 2F·tan(θ/2)
    for found in (dimensions(by_aperture.antenna), dimensions(by_cone.antenna)):
        assert (found.theta_0_deg, found.theta_c_deg) == pytest.approx(((far + near) / 2, (far - near) / 2), abs=1e-5)
        lengths = (*found.aperture_m, found.focal_length_m, found.offset_m, found.clearance_m)
        assert lengths == pytest.approx((1, 1, 0.6, 0.52, 0.02), abs=1e-5)
    np.testing.assert_allclose(by_aperture.quadrics, np.broadcast_to([-1.2, 0, 0, 1], (13, 54, 4)), atol=2e-3)


@pytest.mark.parametrize("rays", ["crossing", "diverging"])
def test_fourth_order_convergence_to_the_exact_solution(rays):
    exact = Axisymmetric(rays=rays)
    errors = [exact.aperture_error(synthesize(exact.aperture_design(J, 16))) for J in (16, 64)]
    assert np.log2(errors[0] / errors[1]) / 2 > 3.7 and errors[1] < 1e-8


@pytest.mark.parametrize("exponent", [2, 4])
def test_an_offset_aperture_converges_and_keeps_its_centre_and_rim(exponent):
    coarse, fine = (solved(OVAL, changes={"grid.J": J}, diameter_m=[1, 0.8], exponent=exponent) for J in (24, 96))
    assert np.abs(coarse.heights.position_m - fine.heights.position_m[::4, ::4]).max() < 1e-6
    centre = coarse.design.beam_frame @ coarse.heights.position_m[0, 0]
    np.testing.assert_allclose(centre, [0.52, 0, 0.52**2 / 2.4 - 0.6], atol=1e-12)
    x, y = rim_xy(coarse).T
    np.testing.assert_allclose(np.abs((x - 0.52) / 0.5) ** exponent + np.abs(y / 0.4) ** exponent, 1, atol=1e-9)


@pytest.mark.parametrize("blend", [1.0, 0.4])
@pytest.mark.parametrize(("rays", "exponent"), [("crossing", 2), ("diverging", 4)])
def test_the_jacobian_matches_finite_differences(rays, exponent, blend):
    spec = over_aperture(OVAL | {"psi": 0.7}, {"edge_taper_db": [10, 14]}, rays=rays, exponent=exponent)
    assert_jacobian_matches(problem_of(load_design(spec)).operator(Grid(6, 16)), blend)


@pytest.mark.parametrize("horizon_deg", [-22.5, 22.5])
def test_the_radar_passes_with_the_rim_that_it_was_given(horizon_deg):
    verdict = check(synthesize(load_design(CONFIGS / "radar.toml", {"coverage.horizon_deg": horizon_deg})))
    assert verdict.passed and (verdict.width_x_m, verdict.width_y_m) == pytest.approx((2.7, 4.8), abs=1e-9)


def test_an_elliptical_feed_has_its_tapers_where_the_spec_says_and_all_of_the_power():
    feed = load_design(CONFIGS / "radar.toml", {"feed.edge_taper_db": [10, 16]}).feed
    near, far, side = (np.array([x, y, (x * x + y * y) / 10.4 - 2.6]) for x, y in ((0.25, 0), (2.95, 0), (1.6, 2.4)))
    half = np.arccos(near @ far / np.linalg.norm(near) / np.linalg.norm(far)) / 2
    rays = np.array([feed.frame[2], [np.sin(half), 0, np.cos(half)] @ feed.frame, side / np.linalg.norm(side)])
    np.testing.assert_allclose(10 * np.log10(feed.power(rays[0]) / feed.power(rays[1:])), [10, 16], atol=1e-6)
    sphere = np.random.default_rng(0).normal(size=(400_000, 3))
    assert feed.power(sphere / np.linalg.norm(sphere, axis=1, keepdims=True)).mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("coverage", "feed"),
    [
        ({"shape": "polygon", "points": [[-5, -4], [7, -3], [0, 6]]}, None),
        ({"alpha_c_deg": 8, "density": "table", "file": str(CONFIGS / "density-table.csv")}, None),
        (OVAL, {"model": "table", "file": str(CONFIGS / "feed-table.csv")}),
    ],
    ids=["polygon", "density table", "feed table"],
)
def test_other_coverages_densities_and_feeds_pass(coverage, feed):
    assert check(solved(coverage, feed, focal_length_m=1.0)).passed


@pytest.mark.parametrize("seed", range(10))
def test_a_seeded_spec_passes_or_is_refused_with_its_cause(seed):
    try:
        asked = load_design(aperture_spec(seed))
    except InputError as error:
        assert "cannot illuminate" in str(error)
    else:
        assert check(synthesize(asked)).passed


def test_only_an_offset_dish_is_told_to_clear_its_feed():
    assert not check(solved(offset_m=0)).warnings
    verdict = check(solved(offset_m=0.3))
    assert verdict.passed and verdict.feed_blocked and "offset" in verdict.warnings[0]


def test_a_polygon_rim_is_kept_exactly_through_a_file_and_a_warning_says_what_was_solved():
    write_result(solved({"alpha_c_deg": 5}, rim_file=rim_file(PENTAGON[::-1])), "dish.h5")
    Path("rim.csv").unlink()
    result = read_result("dish.h5")
    verdict, outline = check(result), shapely.LinearRing(PENTAGON)
    assert verdict.passed and any("smooth outline" in detail for detail in verdict.warnings)
    assert apart(shapely.LinearRing(rim_xy(result)), outline) < 1e-9
    assert result.antenna.mirrors[0].aperture_m2(np.eye(3)) == pytest.approx(shapely.Polygon(PENTAGON).area)
    points, area = result.antenna.mirrors[0].quadrature(20, 1000)
    assert np.sum(area * points.normal[..., 2]) == pytest.approx(shapely.Polygon(PENTAGON).area, rel=1e-4)


def test_a_grasp_rim_is_read_in_the_specs_unit_and_our_own_export_in_its_own():
    Path("inches.rim").write_text("a title\r\n5\r\n" + "".join(f"{x}\t{y}\r\n" for x, y in PENTAGON / 0.0254))
    export(solved(rim_file="inches.rim", units="in"), "dish.sfc", units="mm")
    assert apart(shapely.LinearRing(rim_xy(solved(rim_file="dish.rim"))), shapely.LinearRing(PENTAGON)) < 1e-8


def test_the_sample_rim_is_read_and_its_notch_refused():
    with pytest.raises(InputError, match=r"not convex: its point \(1.66192, -1.80975\) m"):
        solved(rim_file=str(shared("samples/geometry/h_9m_rim.rim")), units="in", focal_length_m=6)


@pytest.mark.slow
@pytest.mark.parametrize("reflector", [{"diameter_m": [0.8, 1]}, {"rim_file": "rim.csv"}], ids=["ellipse", "polygon"])
def test_refine_moves_the_surface_along_the_beam_and_keeps_the_rim(reflector):
    rim_file()
    start = solved({"shape": "polygon", "points": [[-5, -4], [7, -3], [0, 6]], "alpha_0_deg": -10}, **reflector)
    write_result(refine(start, [3.5]), "refined.h5")
    result = read_result("refined.h5")
    claims = result.refinement
    assert claims.min_coverage_dbi > claims.min_coverage_dbi_before + 1 and check(result).passed
    assert direct_minimum(result, [3.5]) == pytest.approx(claims.min_coverage_dbi, abs=0.03)
    np.testing.assert_allclose(rim_xy(result), rim_xy(start), atol=1e-9)
    np.testing.assert_allclose(result.heights.position_m[0, 0], start.heights.position_m[0, 0], atol=1e-9)


def test_a_dent_in_the_stored_points_fails_the_trace():
    write_result(solved(OVAL), "dish.h5")
    with h5py.File("dish.h5", "r+") as file:
        assert file.attrs["format_version"] == 4
        file["surface/position_m"][6, 10] += 2e-4 * solved(OVAL).design.beam_frame[2]
    verdict = check(read_result("dish.h5"))
    assert not verdict.passed and verdict.density_error_db > 1


@pytest.mark.slow
@pytest.mark.parametrize("reflector", [{}, {"exponent": 8}, {"rim_file": "rim.csv"}], ids=["round", "boxy", "polygon"])
def test_exports_follow_the_rim_and_face_the_feed(reflector):
    rim_file()
    result = solved({"alpha_c_deg": 4}, **reflector)
    outline = shapely.LinearRing(rim_xy(result))
    export(result, "dish.stl", units="m")
    mesh = trimesh.load("dish.stl")
    assert (np.sum(mesh.face_normals * mesh.triangles_center, axis=1) < 0).all()
    assert apart(shapely.MultiPoint(mesh.vertices[:, :2]).convex_hull.exterior, outline) < 1e-4
    export(result, "solid.stl", thickness_mm=4, frame="rim")
    assert trimesh.load("solid.stl").is_volume
    export(result, "dish.sfc")
    assert apart(shapely.LinearRing(np.loadtxt("dish.rim", skiprows=2)), outline) < 2e-5

    needs_cad_kernel()
    from OCP.BRepGProp import BRepGProp
    from OCP.GProp import GProp_GProps
    from OCP.STEPControl import STEPControl_Reader

    export(result, "dish.step", frame="main")
    reader, found = STEPControl_Reader(), GProp_GProps()
    reader.ReadFile("dish.step")
    reader.TransferRoots()
    BRepGProp.SurfaceProperties_s(reader.OneShape(), found, 1e-7)
    points, area = result.antenna.mirrors[0].quadrature(40, 4000)
    assert found.Mass() / 1e6 == pytest.approx(area.sum(), rel=1e-4)
    centroid_mm = 1e3 * np.average(points.position_m.reshape(-1, 3), axis=0, weights=area.ravel())
    np.testing.assert_allclose(found.CentreOfMass().Coord(), centroid_mm, atol=0.05)


def test_the_rim_frame_lays_a_paraboloids_rim_on_the_bed():
    done = export(solved(), "dish.csv", frame="rim")
    table = np.loadtxt("dish.csv", delimiter=",", skiprows=1)
    assert np.abs(table[-60:, 2]).max() < 1e-9 and table[:, 2].max() < 1e-9 and table[:, 5].min() > 0
    assert np.linalg.norm(table[0, :3] - done.feed_position) == pytest.approx(0.6 + 0.52**2 / 2.4)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("feed.theta_c_deg=30", "mixes two forms"),
        ("solver.scheme=paper", "applies only to a dish given by the feed's cone"),
        ("reflector.rim_file=dented.csv", "is not convex"),
        ("reflector.rim_file=crossed.csv", "must go round it once, in order"),
        ("reflector.focal_length_m=0.4", "cannot illuminate"),
        ("feed.edge_taper_db=14", "cannot illuminate"),
        ("feed.model=gaussian", "is round"),
    ],
)
def test_a_dish_that_cannot_be_made_is_refused_with_the_cause(setting, words):
    Path(rim_file(np.insert(PENTAGON, 1, [0.5, -0.1], axis=0))).rename("dented.csv")
    Path(rim_file(PENTAGON[[0, 2, 1, 3, 4]])).rename("crossed.csv")
    run("init", "radar")
    outcome = run("synth", "spec.toml", "--set", setting)
    assert outcome.exit_code == 2 and words in outcome.stderr


@pytest.mark.usefixtures("no_workers")
def test_an_override_of_the_offset_displaces_the_clearance_and_a_sweep_reaches_it():
    (line,) = json_lines(run("synth", CASES / "plain-vsat.toml", "--set", "reflector.offset_m=0.8", "--json"))
    assert line["clearance_m"] == pytest.approx(0.2) and line["aperture_m"] == pytest.approx([1.2, 1.2])
    assert (
        run("sweep", CASES / "plain-vsat.toml", "--vary", "reflector.diameter_m=0.6,[0.6,0.5]", "-o", "study").exit_code
        == 0
    )
