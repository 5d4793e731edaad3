"""Horns and shrouds for a shop, and a horn's pattern for GRASP. Other readers open the files."""

from pathlib import Path

import numpy as np
import pytest
import shapely
import trimesh
from graspfile.torparser import tor_file

from reflector_cli import InputError, export, write_result
from reflector_cli.formats.export.section import horn_section
from reflector_cli.formats.feeds.profile import read_profile
from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.numerics.arrays import xy_pairs
from tests.cases import needs_cad_kernel, run
from tests.metal import LONG_HORN, SMALL_HORN, offset_with_horn, profile, textbook_corrugated, wall, with_horn
from tests.symmetric import front_fed, made

# In mm. The guides are short, so the solver lengthens them.
PIPE = [(10, -20), (10, 0)]
CHOKED = [*PIPE, (11, 0), (11, -6), (15, -6), (15, 0)]


def pappus(corners):
    """The area, times the path of its centroid."""
    section = shapely.Polygon(xy_pairs(corners))
    assert section.is_valid
    return 2 * np.pi * section.centroid.x * section.area


def tube(inner, outer, length):
    return np.pi * (outer**2 - inner**2) * length


@pytest.mark.parametrize(
    ("rows", "volume"),
    [
        (PIPE, tube(10, 12, 20)),
        ([*PIPE, (20, 0)], tube(10, 12, 18) + tube(10, 20, 2)),
        ([*PIPE, (13, 0), (13, -20)], tube(10, 13, 20)),
        ([*PIPE, (13, 0), (13, -25), (0, -25)], tube(10, 13, 25)),
        ([*PIPE, (13, 0), (13, -25)], tube(10, 13, 25)),
        ([*PIPE, (15, 0), (15, -5)], tube(10, 12, 15) + tube(10, 15, 5)),
        (CHOKED, tube(10, 12, 12) + tube(10, 17, 2) + tube(10, 11, 6) + tube(15, 17, 6)),
        ([*CHOKED, (18, 0), (18, -6)], tube(10, 12, 12) + tube(10, 17, 2) + tube(10, 11, 6) + tube(15, 18, 6)),
    ],
    ids=["pipe", "flange", "solid", "closed back", "open end", "half solid", "thin fin", "solid ring"],
)
def test_only_a_sheet_gets_the_thickness_and_the_guide_is_open(rows, volume):
    section = 1e3 * horn_section(wall(np.array(rows) / 1e3), 0.002)
    assert pappus(section) == pytest.approx(volume)
    assert section[0] == pytest.approx(10 + 1j * section.imag.min())


@pytest.mark.parametrize("thickness_m", [1e-4, 0.0003012, 0.002, 0.02])
def test_corrugations_keep_their_shape_inside_any_wall(thickness_m):
    rows = textbook_corrugated(12)
    metal = shapely.Polygon(xy_pairs(section := horn_section(wall(rows), thickness_m)))
    air = shapely.Polygon([(0, rows[0, 1]), *rows, (0, rows[-1, 1])])
    assert metal.is_valid and metal.intersection(air).area < 1e-12
    assert metal.exterior.buffer(1e-9).covers(shapely.LineString(rows))
    assert section.imag.max() == pytest.approx(rows[-1, 1])
    assert section.real.max() == pytest.approx(rows[:, 0].max() + thickness_m)
    assert Wall(section).is_solid


def step_volume(path):
    from OCP.BRepCheck import BRepCheck_Analyzer
    from OCP.BRepGProp import BRepGProp
    from OCP.GProp import GProp_GProps
    from OCP.STEPControl import STEPControl_Reader
    from OCP.TopAbs import TopAbs_SOLID

    reader, found = STEPControl_Reader(), GProp_GProps()
    reader.ReadFile(path)
    reader.TransferRoots()
    assert reader.OneShape().ShapeType() == TopAbs_SOLID and BRepCheck_Analyzer(reader.OneShape()).IsValid()
    BRepGProp.VolumeProperties_s(reader.OneShape(), found)
    return found.Mass(), found.CentreOfMass().Coord()


@pytest.mark.slow
def test_the_solids_have_the_volume_and_stand_where_the_horn_does():
    needs_cad_kernel()
    result = offset_with_horn(feed__phase_centre_m=-0.01)
    done = export(result, "horn.stl", part="feed", thickness_mm=3)
    export(result, "horn.step", part="feed", thickness_mm=3, units="in")
    export(result, "own.stl", part="feed", thickness_mm=3, frame="rim")
    section = 1e3 * horn_section(wall(LONG_HORN), 0.003)
    mesh, own, (volume, centre) = trimesh.load("horn.stl"), trimesh.load("own.stl"), step_volume("horn.step")
    assert mesh.is_volume and mesh.euler_number == 0
    assert volume == pytest.approx(pappus(section)) and mesh.volume == pytest.approx(volume, rel=3e-4)
    assert own.bounds[:, 2] == pytest.approx([-160, 0]) and done.thickness_mm == 3
    wanted = (own.center_mass[2] + 10) * np.array(done.feed_axis)
    assert mesh.center_mass == pytest.approx(wanted, abs=0.01) and centre == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize("units", ["m", "mm", "in"])
def test_a_profile_reads_back_as_the_same_horn(units):
    result = with_horn(feed__phase_centre_m=0.0)
    export(result, "out.csv", part="feed", profile=True, units=units)
    assert np.array_equal(read_profile(Path("out.csv").read_text()).rows, SMALL_HORN)
    export(result, "out.csv", part="feed", profile=True, units=units, thickness_mm=1)
    thick = wall(read_profile(Path("out.csv").read_text()).rows)
    assert thick.is_solid and thick.rows[:3] == pytest.approx(np.array(SMALL_HORN) @ [1, 1j])


def test_a_thick_wall_keeps_the_reference_plane():
    rows = [(0.011, -0.05), (0.011, -0.01), (0.011, 0)]
    export(with_horn(rows), "out.csv", part="feed", profile=True, thickness_mm=2)
    assert read_profile(Path("out.csv").read_text()).rows[:3] == pytest.approx(np.array(rows))


def test_a_shroud_stands_on_the_rim():
    write_result(with_horn(feed__phase_centre_m=0.0, shroud__length_m=0.1), "dish.h5")
    told = run("export", "dish.h5", "--part", "shroud", "--thickness", 2, "-o", "shroud.stl")
    mesh, rim_mm = trimesh.load("shroud.stl"), 150**2 / 480 - 120
    assert mesh.is_volume and mesh.volume == pytest.approx(tube(150, 152, 100), rel=3e-4)
    assert mesh.bounds[:, 2] == pytest.approx([rim_mm, rim_mm + 100], abs=1e-3)
    assert "absorber, which was solved as 7.49 mm" in told.output
    run("export", "dish.h5", "--part", "shroud", "--profile", "--frame", "rim", "-o", "shroud.csv")
    assert np.loadtxt("shroud.csv", delimiter=",", skiprows=1) == pytest.approx(np.array([[0.15, 0], [0.15, 0.1]]))


def test_a_part_that_has_no_metal_is_refused():
    result = made(front_fed(0.3, 0.12, 10, 10))
    with pytest.raises(InputError, match=r"only a pattern.*feed\.design"):
        export(result, "horn.stl", part="feed")
    with pytest.raises(InputError, match=r"add \[shroud\]"):
        export(result, "shroud.stl", part="shroud")


def test_different_horns_need_a_choice():
    other = profile(SMALL_HORN, "other.csv", phase_centre_m=0.0, shift_m=[0, 0.08, 0])
    result = offset_with_horn(feed__phase_centre_m=0.0, **{f"beams__side__feed__{key}": other[key] for key in other})
    with pytest.raises(InputError, match="choose with `beam`"):
        export(result, "out.csv", part="feed")
    assert [one.beam for one in export(result, "out.csv", part="feed", beam="side").feeds] == ["side"]
    assert np.array_equal(read_profile(Path("out.csv").read_text()).rows, SMALL_HORN)


def test_grasp_gets_the_horns_pattern_and_is_told_of_the_shroud():
    result = with_horn(feed__phase_centre_m=-0.004, shroud__length_m=0.1, analysis__frequencies_ghz=[10, 10.5])
    assert "do not include the shroud" in export(result, "dish.sfc").warnings[-1]
    names = [one[0] for one in tor_file.parse_string(Path("dish.tor").read_text(), parse_all=True)]
    assert {"feed_coor", "feed_frequencies", "feed_pattern"} <= {*names}
    keys = {"model": "table", "set": 2, "file": "dish-feed.cut", "phase_centre_m": -0.004, "frequency_ghz": 10.5}
    read = made(front_fed(0.3, 0.12, 0, 10.5) | {"feed": keys}).beam.feed
    rays = np.array([[0, 0, -1], [0.48, 0.64, -0.6], [0.8, 0, 0.6]])
    assert read.field(rays, 220) == pytest.approx(result.beam.feed.at(10.5).field(rays, 220), abs=2e-3)
    Path("mine-feed.cut").write_text("my own")
    with pytest.raises(InputError, match="a file of your own"):
        export(result, "mine.sfc")
