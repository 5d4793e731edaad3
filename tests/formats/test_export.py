"""Each format is read back by another reader, and measured against the stored surface."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest
import shapely
import trimesh
from scipy.interpolate import RegularGridInterpolator

from reflector_cli import InputError, export, load_design, read_result, synthesize, with_goals, write_result
from reflector_cli.formats.export import grasp, step
from reflector_cli.numerics.frames import spherical_angles
from tests.cases import FAULTS, json_lines, needs_cad_kernel, run, shared, solved
from tests.exported import meshed, parts, read_sfc, step_face


@pytest.fixture(scope="module")
def lopsided():
    """4 m across, with no symmetry."""
    return solved(coverage__shape="ellipse", coverage__alpha_c_deg=[9, 3], coverage__rotation_deg=35)


def in_main(result, points, frame):
    return points @ result.design.beam_frame if frame == "beam" else points


def off_surface_mm(result, points_m, frame="beam"):
    """Signed distances along the normal; positive is toward the feed."""
    points = in_main(result, points_m, frame)
    theta, phi = spherical_angles(points @ result.grid.frame.T)
    there = result.antenna.mirrors[0].at(theta / result.grid.half_angle, phi)
    return 1e3 * np.sum((points - there.position_m) * there.normal, axis=-1)


def off_rim_mm(result, points_m, frame="beam"):
    points = in_main(result, points_m, frame)
    phi = spherical_angles(points @ result.grid.frame.T)[1]
    return 1e3 * np.linalg.norm(points - result.antenna.mirrors[0].at(np.ones(1), phi).position_m, axis=-1).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frame", "units", "named", "rippled"), [("beam", None, ".MILLI.,.METRE.", False), ("main", "in", "'INCH'", True)]
)
def test_step_is_one_valid_face_on_the_surface_and_bounded_by_the_rim(lopsided, frame, units, named, rippled):
    needs_cad_kernel()
    from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
    from OCP.BRepCheck import BRepCheck_Analyzer
    from OCP.GeomAbs import GeomAbs_BSplineSurface
    from OCP.TopAbs import TopAbs_EDGE
    from OCP.TopoDS import TopoDS

    dish = read_result(Path(__file__).parents[1] / "data/refined-v1.h5") if rippled else lopsided
    export(dish, "dish.step", frame=frame, units=units)
    assert named in Path("dish.step").read_text()
    face = step_face("dish.step")
    assert BRepCheck_Analyzer(face).IsValid() and BRepAdaptor_Surface(face).GetType() == GeomAbs_BSplineSurface

    nodes = meshed(face)
    assert len(nodes) > 500 and np.abs(off_surface_mm(dish, nodes, frame)).max() < 0.005
    angles = spherical_angles(in_main(dish, nodes, frame) @ dish.grid.frame.T)[0]
    assert angles.min() < 0.05 and angles.max() < dish.grid.half_angle + 1e-5

    (edge,) = (BRepAdaptor_Curve(TopoDS.Edge(edge)) for edge in parts(face, TopAbs_EDGE))
    rim = [edge.Value(t).Coord() for t in np.linspace(edge.FirstParameter(), edge.LastParameter(), 999)]
    assert off_rim_mm(dish, np.array(rim) / 1e3, frame) < 0.005


def test_without_the_kernel_step_says_how_to_install_it_and_nothing_is_written(paper_file, monkeypatch):
    monkeypatch.setattr(step, "find_spec", lambda name: None)
    outcome = run("export", paper_file, "-o", "dish.csv", "-o", "dish.step")
    assert outcome.exit_code == 2 and ".[cad]" in outcome.stderr and not Path("dish.csv").exists()


@pytest.mark.parametrize("tolerance", [0.1, 2.0])
def test_stl_keeps_within_its_tolerance_of_the_surface_and_the_rim(lopsided, tolerance):
    export(lopsided, "dish.stl", tolerance_mm=tolerance)
    mesh = trimesh.load("dish.stl")
    samples = trimesh.sample.sample_surface(mesh, 100_000, seed=1)[0] / 1e3
    assert tolerance / 4 < np.abs(off_surface_mm(lopsided, samples)).max() < tolerance
    border = mesh.edges_sorted[trimesh.grouping.group_rows(mesh.edges_sorted, require_count=1)]
    assert off_rim_mm(lopsided, mesh.vertices[border].mean(axis=1) / 1e3) < tolerance
    assert (np.sum(mesh.face_normals * mesh.triangles_center, axis=1) < 0).all()


def test_a_thick_stl_is_watertight_with_outward_normals_and_its_metal_behind_the_surface(lopsided):
    export(lopsided, "sheet.stl")
    export(lopsided, "solid.stl", thickness_mm=6)
    solid = trimesh.load("solid.stl")
    assert solid.is_watertight and solid.is_winding_consistent and solid.euler_number == 2
    assert solid.volume == pytest.approx(6 * trimesh.load("sheet.stl").area, rel=0.005)
    depths = off_surface_mm(lopsided, solid.vertices / 1e3)
    assert (depths.min(), depths.max()) == pytest.approx((-6, 0), abs=0.002)


def test_the_tests_reader_finds_a_paraboloid_in_a_real_sfc():
    x, y, z = read_sfc(gzip.decompress(shared("samples/geometry/parent_parabola.sfc.gz").read_bytes()).decode())
    squared = np.add.outer(x**2, y**2).ravel()
    assert np.corrcoef(squared, z.ravel())[0, 1] ** 2 > 1 - 1e-9 > np.corrcoef(squared, z.T.ravel())[0, 1] ** 2


@pytest.mark.parametrize(
    ("frame", "units", "scale"), [("beam", None, 1), pytest.param("main", "mm", 1e3, marks=pytest.mark.slow)]
)
def test_sfc_and_rim_hold_the_surface_with_y_running_fastest(lopsided, frame, units, scale):
    done = export(lopsided, "dish.sfc", frame=frame, units=units)
    x, y, z = read_sfc(Path("dish.sfc").read_text())
    axes = in_main(lopsided, np.eye(3), frame)
    true = lopsided.antenna.mirrors[0].on(np.linspace(0, 1, 77), np.arange(0, 6.3, 0.03)).position_m @ axes.T
    heights = RegularGridInterpolator((x, y), z)(true[..., :2] * scale) / scale
    assert np.abs(heights - true[..., 2]).max() < 0.02e-3
    # Past the rim there is no step or kink: second differences stay as small as on the dish.
    for axis in (0, 1):
        bends = np.abs(np.diff(z, 2, axis=axis))
        assert bends.max() < 2 * bends[len(x) // 2, len(y) // 2]

    rim = np.loadtxt("dish.rim", skiprows=2) / scale
    assert int(Path("dish.rim").read_text().splitlines()[1]) == len(rim) == len(np.unique(rim, axis=0))
    assert shapely.distance(shapely.LinearRing(rim), shapely.points(true[-1, :, :2])).max() < 0.02e-3

    project = Path("dish.tor").read_text()
    assert all(word in project for word in ("dish.sfc", "dish.rim", f"z_unit           : {units or 'm'}\n"))
    feed_axes = np.array(re.findall(r"_axis +: struct\(x: (\S+), y: (\S+), z: (\S+)\)", project), float)
    np.testing.assert_allclose(np.cross(*feed_axes), done.feed_axis, atol=1e-9)
    np.testing.assert_allclose(done.feed_axis @ axes, [np.sin(np.radians(50)), 0, -np.cos(np.radians(50))], atol=1e-9)


def test_an_overhanging_surface_is_refused_for_sfc_but_not_in_the_beams_frame(monkeypatch):
    monkeypatch.setattr(grasp, "_MAX_GRID_SIDE", 101)
    sideways = solved(feed__theta_0_deg=110, coverage__alpha_0_deg=-80)
    with pytest.raises(InputError, match="not single-valued in the main frame"):
        export(sideways, "dish.sfc", frame="main")
    assert not list(Path().iterdir())
    assert len(export(sideways, "dish.sfc").files) == 3


@pytest.mark.parametrize("name", ["dish.tor", "dish.rim"])
def test_a_users_own_grasp_file_is_not_replaced(paper, name, monkeypatch):
    monkeypatch.setattr(grasp, "_MAX_GRID_SIDE", 21)
    export(paper, "dish.sfc")
    export(paper, "dish.sfc")
    Path(name).write_text("mine")
    with pytest.raises(InputError, match="of your own"):
        export(paper, "dish.sfc")


def test_csv_has_points_and_normals_that_send_the_feeds_rays_into_the_beam(paper, paper_file):
    (line,) = json_lines(run("export", paper_file, "-o", "dish.csv", "--json"))
    assert (line["frame"], line["unit"], line["feed_position"]) == ("beam", "m", [0, 0, 0])
    assert Path("dish.csv").read_text().startswith("x_m,y_m,z_m,nx,ny,nz\n")
    position, normal = np.hsplit(np.loadtxt("dish.csv", delimiter=",", skiprows=1), 2)
    assert np.abs(off_surface_mm(paper, position)).max() < 1e-4
    incident = position / np.linalg.norm(position, axis=1, keepdims=True)
    reflected = incident - 2 * np.sum(incident * normal, axis=1, keepdims=True) * normal
    assert np.degrees(np.arccos(reflected[:, 2].min())) == pytest.approx(8, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-o", "a.iges"], ".step"),
        (["-o", "a.stl", "--tolerance", 0], "tolerance 0"),
        (["-o", "a.stl", "--tolerance", 0.0001], "triangles"),
        (["-o", "a.stl", "--thickness", -1], "thickness -1"),
        (["-o", "a.csv", "--thickness", 1], "no output is a .stl"),
        (["-o", "a.csv", "--units", "yard"], "m, cm, mm, in"),
        (["-o", "a.csv", "--frame", "feed"], "beam, main"),
    ],
)
def test_a_bad_request_is_refused(paper_file, arguments, words):
    outcome = run("export", paper_file, *arguments)
    assert outcome.exit_code == 2 and words in outcome.stderr


def test_exporting_a_result_that_fails_its_check_warns():
    write_result(solved(solver__scheme="paper"), "rough.h5")
    outcome = run("export", "rough.h5", "-o", "a.csv")
    assert outcome.exit_code == 0 and "fails `reflector check`" in outcome.stderr


def test_exporting_an_ordinary_dish_that_misses_a_goal_warns(paper):
    write_result(with_goals(paper, {"goals.g.min_dbi": 60, "analysis.frequencies_ghz": [0.9]}), "a.h5")
    warnings = run("export", "a.h5", "-o", "a.csv", "--tolerance", 2).stderr
    assert "fails `reflector check`" in warnings and "not judged" not in warnings


def test_ten_horns_are_checked_for_collisions_but_no_field_is_computed(monkeypatch):

    write_result(
        synthesize(
            load_design(FAULTS / "ten-horns.toml", {"feed.aperture_m": 0.06, "analysis.frequencies_ghz": [11, 12, 13]})
        ),
        "a.h5",
    )
    monkeypatch.delattr("reflector_cli.solvers.solution.Solution.__init__")
    outcome = run("export", "a.h5", "-o", "a.csv")
    assert outcome.exit_code == 0 and re.search("fails `reflector check`.*overlap", outcome.stderr)
    assert "the goals are not judged here" in outcome.stderr
