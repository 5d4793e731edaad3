"""Holes, pointed subreflectors and struts, in exported files and in pictures. Exact formulas judge them."""

import re
from pathlib import Path

import numpy as np
import pytest
import trimesh
from graspfile.torparser import tor_file
from scipy.interpolate import RegularGridInterpolator

from reflector_cli import InputError, compare, export, load_design, mirror_points, synthesize, write_result
from reflector_cli.formats.export import grasp
from reflector_cli.study.study import study_of
from reflector_cli.views.figures import dimension_rows
from reflector_cli.views.plots.antenna_plots import drawn_paths, geometry_figure, solid_figure
from reflector_cli.views.plots.canvas import default_style, render
from reflector_cli.views.plots.dish_plots import departure_figure
from reflector_cli.views.plots.shadow_plot import has_shadow, shadow_figure, strut_gaps_m
from tests.cases import needs_cad_kernel, run
from tests.exported import meshed, read_sfc, step_face

D, F, HOLE, SUB, HALF_ANGLE = 0.6, 0.2, 0.1, 0.1, np.radians(40)
STRUTS = {"count": 3, "diameter_m": 0.012, "foot_radius_m": 0.2}


def antenna(offset_m=0.0, hole_m=HOLE, feed=None, changes=None, **tables):
    spec = {
        "feed": {"model": "gaussian", "edge_taper_db": 12} | (feed or {}),
        "coverage": {"shape": "pencil"},
        "reflector": {"diameter_m": D, "focal_length_m": F, "offset_m": offset_m}
        | ({"hole_m": hole_m} if hole_m else {}),
        "analysis": {"frequencies_ghz": [14]},
    }
    return synthesize(load_design(spec | tables, changes))


@pytest.fixture(scope="module")
def front_fed():
    return antenna(feed={"body_m": 0.08}, struts=STRUTS)


@pytest.fixture(scope="module")
def offset():
    return antenna(offset_m=0.4)


@pytest.fixture(scope="module")
def ring_focus():
    return antenna(subreflector={"kind": "ring-focus", "diameter_m": SUB, "half_angle_deg": 40})


def off_paraboloid_mm(points):
    x, y, z = points.T
    square = x * x + y * y
    return 1e3 * np.abs(z - square / (4 * F) + F) / np.sqrt(1 + square / (4 * F * F))


def off_ellipse_mm(points):
    """From the ellipse that has its foci at the feed and the focal ring, and its rim on the feed's outer ray."""
    s, tan_psi = SUB / 2, (D - SUB) / (4 * F)
    ring = s + 0.5j * s * (1 / np.tan(HALF_ANGLE / 2) - 1 / tan_psi)
    rim, at = s + 1j * s / np.tan(HALF_ANGLE), np.hypot(points[:, 0], points[:, 1]) + 1j * points[:, 2]
    excess = np.abs(at) + np.abs(at - ring) - abs(rim) - abs(rim - ring)
    return 1e3 * np.abs(excess / (at / np.abs(at) + (at - ring) / np.abs(at - ring)))


def radii(points, centre=0.0):
    return np.hypot(points[:, 0] - centre, points[:, 1])


def on_facets(mesh):
    """Random points in metres, as many on each small facet as on a large one."""
    shares = np.random.default_rng(0).dirichlet([1, 1, 1], (len(mesh.faces), 12))
    return (shares @ mesh.triangles).reshape(-1, 3) / 1e3


def chords(path, per_metre=1.0):
    rows = np.loadtxt(path, delimiter=",", skiprows=1) / per_metre
    return rows, np.insert(np.linspace(rows[:-1], rows[1:], 5).reshape(-1, 2), 1, 0, axis=1)


def test_a_profile_runs_from_the_hole_to_the_rim_within_the_tolerance(front_fed):
    write_result(front_fed, "dish.h5")
    outcome = run("export", "dish.h5", "--profile", "-o", "main.csv", "--units", "mm", "--tolerance", "0.0002")
    assert outcome.exit_code == 0 and Path("main.csv").read_text().startswith("radius_mm,z_mm\n")
    rows, points = chords("main.csv", 1e3)
    assert rows[[0, -1], 0] == pytest.approx([HOLE / 2, D / 2]) and (np.diff(rows[:, 0]) > 0).all()
    assert off_paraboloid_mm(points).max() < 0.0002


def test_a_pointed_profile_starts_on_the_axis_and_faces_up_in_the_rim_frame(ring_focus):
    export(ring_focus, "beam.csv", profile=True, part="subreflector")
    export(ring_focus, "rim.csv", profile=True, part="subreflector", frame="rim")
    (rows, points), (upturned, _) = chords("beam.csv"), chords("rim.csv")
    assert len(rows) >= 200 and rows[0, 0] == 0 and off_ellipse_mm(points).max() < 0.001
    assert upturned == pytest.approx((rows - [0, SUB / 2 / np.tan(HALF_ANGLE)]) * [1, -1], abs=1e-9)


def test_a_profile_is_refused_where_it_would_be_wrong(front_fed):
    with pytest.raises(InputError, match="departs from one by") as error:
        export(antenna(hole_m=0, changes={"reflector.diameter_m": [D, D - 0.004]}), "a.csv", profile=True)
    # The rim's radius varies by ±1 mm, along a slope of D/4F.
    assert float(re.search(r"by (\S+) mm", str(error.value))[1]) == pytest.approx(np.hypot(1, D / (4 * F)), rel=0.02)
    with pytest.raises(InputError, match="main frame is not the mirror's axis"):
        export(antenna(changes={"coverage.alpha_0_deg": 10}), "a.csv", profile=True, frame="main")
    write_result(front_fed, "dish.h5")
    outcome = run("export", "dish.h5", "--profile", "-o", "a.csv", "-o", "a.stl")
    assert outcome.exit_code == 2 and "--profile" in outcome.stderr and not Path("a.csv").exists()


def test_a_mesh_has_the_hole_and_a_solid_has_a_wall_round_it(offset):
    export(offset, "sheet.stl", tolerance_mm=0.2)
    export(offset, "solid.stl", tolerance_mm=0.2, thickness_mm=1)
    sheet, solid = trimesh.load("sheet.stl"), trimesh.load("solid.stl")
    points = on_facets(sheet)
    assert off_paraboloid_mm(points).max() < 0.2 and (sheet.face_normals[:, 2] > 0).all()
    assert radii(points, 0.4).min() == pytest.approx(HOLE / 2, abs=2e-4)
    assert sheet.area_faces @ sheet.face_normals[:, 2] / 1e6 == pytest.approx(np.pi * (D**2 - HOLE**2) / 4, rel=2e-3)
    assert solid.is_volume and solid.euler_number == 0 and solid.volume == pytest.approx(sheet.area, rel=0.01)


def test_a_pointed_mesh_meets_the_tolerance_and_its_solid_does_not_cross_itself(ring_focus):
    for path, thickness_mm in (("sheet.stl", None), ("solid.stl", 30), ("points.csv", None)):
        export(ring_focus, path, part="subreflector", tolerance_mm=0.01, thickness_mm=thickness_mm)
    sheet, solid = trimesh.load("sheet.stl"), trimesh.load("solid.stl")
    assert off_ellipse_mm(on_facets(sheet)).max() < 0.01 and (sheet.face_normals[:, 2] < 0).all()
    assert solid.is_volume and solid.volume == pytest.approx(30 * np.pi * (500 * SUB) ** 2, rel=1e-3)
    tip = np.loadtxt("points.csv", delimiter=",", skiprows=1)[0]
    assert tip[[0, 1, 3, 4, 5]] == pytest.approx([0, 0, 0, 0, -1], abs=1e-9)


def read_step(path):
    """The kind of surface, its points in metres, and the z of its normal."""
    from OCP.BRepAdaptor import BRepAdaptor_Surface
    from OCP.BRepCheck import BRepCheck_Analyzer
    from OCP.BRepGProp import BRepGProp_Face
    from OCP.BRepTools import BRepTools
    from OCP.gp import gp_Pnt, gp_Vec

    face, normal = step_face(path), gp_Vec()
    assert BRepCheck_Analyzer(face).IsValid()
    BRepGProp_Face(face).Normal(*np.reshape(BRepTools.UVBounds_s(face), (2, 2)).mean(axis=1), gp_Pnt(), normal)
    return BRepAdaptor_Surface(face).GetType().name, meshed(face), normal.Z()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "centre", "kind"), [("front_fed", 0, "Revolution"), ("offset", 0.4, "BSpline")])
def test_step_has_the_hole(request, name, centre, kind):
    needs_cad_kernel()
    export(request.getfixturevalue(name), "dish.step")
    found, points, upward = read_step("dish.step")
    assert kind in found and upward > 0 and off_paraboloid_mm(points).max() < 0.004
    assert np.sort(radii(points, centre))[[0, -1]] == pytest.approx([HOLE / 2, D / 2], abs=4e-6)


@pytest.mark.slow
def test_step_follows_a_tip_as_designed_and_as_measured(ring_focus):
    needs_cad_kernel()
    export(ring_focus, "sub.step", part="subreflector")
    kind, points, upward = read_step("sub.step")
    assert "Revolution" in kind and upward < 0 and radii(points).min() < 1e-9 and off_ellipse_mm(points).max() < 0.004

    rho, phi = np.random.default_rng(0).random((2, 500)) ** [[0.5], [1]] * [[1], [2 * np.pi]]
    position, normal = mirror_points(ring_focus, rho, np.degrees(phi), part="subreflector")
    built = compare(ring_focus, position + (2e-4 * rho**3 * np.cos(3 * phi))[:, None] * normal, part="subreflector")
    export(built, "built.step", part="subreflector")
    kind, points, upward = read_step("built.step")
    assert "BSpline" in kind and upward < 0 and radii(points).min() < 1e-6
    assert off_ellipse_mm(points).max() == pytest.approx(0.2, abs=0.02)
    assert np.abs(built.antenna.mirrors[0].height_m(points @ built.antenna.beam_frame)).max() < 4e-6


def read_tor(path):
    return {one[0]: one for one in tor_file.parse_string(Path(path).read_text(encoding="utf-8"), parse_all=True)}


def lengths_mm(member):
    """The lengths of a member of a parsed object, in the order of the file."""
    if member[-1] == "mm":
        return [member[0]]
    return [length for part in member if not isinstance(part, str) for length in lengths_mm(part)]


def member(tor_object, key):
    return next(one for one in tor_object[2:] if one[0] == key)


@pytest.fixture
def coarse_sfc(monkeypatch):
    monkeypatch.setattr(grasp, "_MIN_GRID_SIDE", 21)
    monkeypatch.setattr(grasp, "_MAX_GRID_SIDE", 21)


@pytest.mark.parametrize(("frame", "feed_z_mm"), [("beam", 0), ("rim", 1e3 * (F - D**2 / (16 * F)))])
def test_grasp_has_the_hole_and_the_struts(front_fed, coarse_sfc, frame, feed_z_mm):
    (warning,) = export(front_fed, "dish.sfc", units="mm", frame=frame).warnings
    assert "do not include the feed's body," in warning
    project = read_tor("dish.tor")
    assert lengths_mm(member(project["dish"], "centre_hole_radius")) == pytest.approx([50])
    assert project["struts"][1] == "circular_struts" and lengths_mm(member(project["struts"], "radius")) == [6]
    # From the paraboloid, 200 mm from its axis, to the rim of the feed's body.
    headings = np.column_stack([np.cos(turns := np.radians([0, 120, 240])), np.sin(turns)])
    ends = np.reshape(lengths_mm(member(project["struts"], "end_points")), (3, 2, 3))
    assert ends[..., 2] - feed_z_mm == pytest.approx(np.tile([1e3 * (0.2**2 / (4 * F) - F), 0], (3, 1)), abs=0.01)
    assert ends[..., :2] == pytest.approx(np.stack([200 * headings, 40 * headings], axis=1), abs=0.01)


def test_grasp_has_an_offset_hole_in_its_place(offset, coarse_sfc):
    assert not export(offset, "dish.sfc", units="mm").warnings
    project = read_tor("dish.tor")
    assert "dish_hole" in list(member(project["dish"], "holes")) and project["dish_hole"][1] == "elliptical_rim"
    assert lengths_mm(project["dish_hole"]) == pytest.approx([400, 0, 50, 50], abs=1e-4)
    with pytest.raises(InputError, match="hole is a circle"):
        export(offset, "dish.sfc", frame="rim")


@pytest.mark.parametrize("name", ["2m.sfc", "my dish (a, b).sfc", "_a.sfc", "ref.sfc", "Schüssel.sfc"])
def test_a_tor_file_names_an_awkward_file(offset, coarse_sfc, name):
    export(offset, name)
    assert member(read_tor(Path(name).with_suffix(".tor"))["dish_surface"], "file_name")[1].strip('"') == name


@pytest.mark.parametrize("name", ['my "big" dish.sfc', "two\nlines.sfc", "tab\t.sfc", "caf\udce9.sfc"])
def test_a_name_that_a_tor_file_cannot_hold_is_refused(offset, name):
    with pytest.raises(InputError, match="cannot name a file"):
        export(offset, name)
    assert not list(Path().iterdir())


def test_a_grasp_grid_has_a_point_on_the_tip(ring_focus, monkeypatch):
    monkeypatch.setattr(grasp, "_MAX_GRID_SIDE", 151)
    export(ring_focus, "sub.sfc", part="subreflector")
    x, y, z = read_sfc(Path("sub.sfc").read_text())
    plane = np.outer(np.linspace(0, SUB / 2, 400), [0.6, 0.8])
    errors_mm = off_ellipse_mm(np.column_stack([plane, RegularGridInterpolator((x, y), z)(plane)]))
    assert errors_mm[0] < 1e-4 and errors_mm.max() < 0.15e3 * (x[1] - x[0])


def test_a_struts_shadow_is_the_wedge_between_its_tangent_planes_through_the_feed(front_fed):
    landings, gaps = strut_gaps_m(front_fed, study_of(front_fed).obstacles(front_fed.beam).struts[:1])
    points = landings @ front_fed.antenna.beam_frame.T
    assert radii(points[gaps < 0]).min() == pytest.approx(0.2, abs=0.008)
    # The strut runs from the body's rim to the paraboloid. Seen along it, the feed is this far from it.
    top, foot = np.array([0.04, 0, 0]), np.array([0.2, 0, 0.2**2 / (4 * F) - F])
    rod = (foot - top) / np.linalg.norm(foot - top)
    toward = top - (top @ rod) * rod
    rim = points[-1] - np.outer(points[-1] @ rod, rod)
    angles = np.arctan2(np.linalg.norm(np.cross(rim, toward), axis=1), rim @ toward)
    is_shaded = angles < np.arcsin(0.006 / np.linalg.norm(toward))
    assert is_shaded.sum() > 20 and (is_shaded == (gaps[-1] < 0)).all()


def test_a_ray_ends_at_the_hole_or_at_a_body():
    dish = antenna(feed={"body_m": 0.2})
    in_hole, blocked, free = drawn_paths(dish, np.array([0.1, 0.25, 0.5]), np.zeros(1)) @ dish.antenna.beam_frame.T
    assert np.isnan(in_hole[2]).all() and blocked[2] == pytest.approx([0.075, 0, 0], abs=1e-9) and free[2, 2] > 0


def test_the_pictures_and_the_table_show_what_is_in_the_way(front_fed, ring_focus, paper):
    def legend(figure):
        assert render(figure, dpi=30)
        return {text.get_text() for text in figure.legends[0].get_texts()}

    with default_style():
        for draw in (solid_figure, geometry_figure):
            assert {"struts", "feed's body"} <= legend(draw(front_fed))
        assert {"hole", "feed's body", "struts, in the wave from the feed"} <= legend(shadow_figure(front_fed))
        assert legend(shadow_figure(ring_focus)) == {"aperture", "hole", "subreflector"}
        (metal,) = (line for line in geometry_figure(front_fed).axes[0].lines if line.get_label() == "dish")
        assert np.nanmin(np.abs(metal.get_xdata())) == pytest.approx(HOLE / 2)
        (blank,) = departure_figure(ring_focus).axes[0].patches
        assert blank.get_facecolor() == (1, 1, 1, 1) and radii(blank.get_xy()) == pytest.approx(HOLE / 2)
    assert has_shadow(front_fed) and not has_shadow(paper)
    rows = dict(dimension_rows(study_of(front_fed)))
    assert rows["feed's body"] == "0.0800 m across" and f"{np.hypot(0.16, 0.15):.4f} m long" in rows["struts"]
