"""Measured points against a design."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.transform import Rotation

from reflector_cli import (
    InputError,
    check,
    compare,
    load_design,
    read_result,
    synthesize,
    write_result,
)
from reflector_cli.formats.surfaces.points import read_points
from reflector_cli.formats.surfaces.sfc import read_sfc
from reflector_cli.formats.text import read_text
from reflector_cli.shaping.synthesis.as_built import displaced
from tests.cases import json_lines, over_aperture, run, shared, solved
from tests.dishes import DUAL, dish, peak
from tests.formats.test_parsers import EDITS, damaged


def warp_m(mirror):
    """Less whatever part of it a rigid motion would make, which no measurement can tell from one."""

    def ripples(position):
        disc = mirror.locate(position)
        return 0.9 * (disc**3).real + 0.5 * (disc**4).imag + 0.25 * np.cos(7 * np.abs(disc) ** 2 + 1) * (disc**5).real

    def rigid(position):
        normal = mirror.under(position).normal
        return np.concatenate([np.cross(position, normal), normal], axis=-1)

    points, area = mirror.quadrature(16, 48)
    position, weights = points.position_m.reshape(-1, 3), np.sqrt(area.ravel())
    motion = np.linalg.lstsq(rigid(position) * weights[:, None], ripples(position) * weights, rcond=1e-6)[0]
    return lambda position: 1e-3 * (ripples(position) - rigid(position) @ motion)


def measure(result, index=-1, count=700):
    """Labelled targets in mm, with noise, under a rigid motion, and with 25 strays."""
    random, mirror = np.random.default_rng(4), result.antenna.mirrors[index]
    points = mirror.at(np.sqrt(random.uniform(0, 0.98, count)), random.uniform(0, 7, count))
    errors = warp_m(mirror)(points.position_m) + 3e-5 * random.normal(size=count)
    errors[:25] += random.choice([-1, 1], 25) * random.uniform(0.008, 0.3, 25)
    position = (points.position_m + errors[:, None] * points.normal) @ result.design.beam_frame.T
    position = Rotation.from_rotvec([0.6, -1.1, 0.0], degrees=True).apply(position) + np.array([0.008, 0.0, -0.015])
    Path("targets.csv").write_text(
        "".join(f"TARGET{n},{x:.3f},{y:.3f},{z:.3f},0.02,0.02,0.02,0\n" for n, (x, y, z) in enumerate(1e3 * position))
    )


@pytest.mark.parametrize(("form", "index"), [("aperture", 0), ("cone", 0), ("dual", 0), ("dual", 1)])
@pytest.mark.slow
def test_a_hidden_warp_is_recovered_with_its_gain(form, index):
    result = (
        solved(reflector__diameter_m=1)
        if form == "cone"
        else synthesize(load_design(DUAL if form == "dual" else over_aperture()))
    )
    # A shaped beam's gain follows an error to first order, so the noise takes more targets to average out.
    measure(result, index, 1500 if form == "cone" else 700)
    mirror, part = result.antenna.mirrors[index], result.design.geometry.parts[index]
    write_result(compare(result, "targets.csv", units="mm", part=part, realign=True), "built.h5")
    built, true = read_result("built.h5"), displaced(result, index, warp_m(mirror))
    points, area = true.antenna.mirrors[index].quadrature(20, 60)
    missed, warp = (
        np.sqrt(np.average(one.height_m(points.position_m) ** 2, weights=area))
        for one in (built.antenna.mirrors[index], mirror)
    )
    assert missed < 0.1 * warp and built.as_built.rms_mm == pytest.approx(1e3 * warp, rel=0.1)
    assert 25 <= built.as_built.rejected <= 32 and check(built).passed
    found, wanted, designed = (peak(one, 15).peak_dbi for one in (built, true, result))
    assert found == pytest.approx(wanted, abs=0.05) and (form == "cone" or wanted < designed - 0.05)


@pytest.mark.slow
def test_compare_says_what_it_did_names_a_wrong_unit_and_is_reported():
    write_result(result := dish(changes={"analysis.frequencies_ghz": 3}), "dish.h5")
    measure(result)
    wrong = run("compare", "dish.h5", "targets.csv", "-o", "built.h5")
    assert wrong.exit_code == 2 and "set --units to mm" in wrong.stderr
    options = "--units", "mm", "--realign", "--json"
    (line,) = json_lines(run("compare", "dish.h5", "targets.csv", "-o", "built.h5", *options))
    assert line["points"] + line["rejected"] == 700 and line["rms_mm"] < line["worst_mm"] < 2
    assert line["shift_mm"] == pytest.approx([8, 0, -15], abs=1.5) and line["rotation_deg"][:2] == pytest.approx(
        [0.6, -1.1], abs=0.1
    )
    assert run("report", "built.h5").exit_code == 0 and "as designed" in Path("built.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("1.5 2 -3\n4 5.25 6\n", None),
        ("# x y z x_res y_res z_res\n1.5 2 -3 0 0 0\n4 5.25 6 0 0 0\n", None),
        ("7 1.5 2 -3 255 0 0\n9 4 5.25 6 255 0 0\n", None),
        ("CODE13,1.5,2,-3,0.1,0.1,0.1,0\nTARGET 2,4,5.25,6,0.1,0.1,0.1,0\n", None),
        ("Survey 3\nname;Z [mm];X [mm];Y [mm]\na;-3;1,5;2\nb;6;4;5,25\n", "mm"),
        ("x_in,y_in,z_in,nx,ny,nz\n1.5,2,-3,0,0,1\n4,5.25,6,0,0,1\n", "in"),
        ("1,5 2 -3\n4 5,25 6\n", None),
        ("a,1.5,,2,-3\nb,4,,5.25,6\nTotal,5.5,,7.25,3\n", None),
    ],
)
def test_point_lists_as_people_write_them(text, unit):
    listed = read_points(text)
    assert listed.points.tolist() == [[1.5, 2, -3], [4, 5.25, 6]] and listed.unit == unit


@pytest.mark.parametrize("cell", ["n/a", "", '"1,100.5"'])
def test_a_bad_first_row_is_not_taken_for_a_title(cell):
    with pytest.raises(InputError, match="line 2"):
        read_points(f"name,x,y,z\nP1,{cell},2,3\nP2,4,5,6\nP3,7,8,9\n")


@pytest.mark.parametrize("name", ["M1_20240924_Bundle3.csv", "M1_LATR_Full_Set04_surface.txt"])
def test_real_photogrammetry_is_read(name):
    points = read_points(text := read_text(shared(f"samples/geometry/{name}"))).points
    assert len(points) == sum(not line.startswith("#") for line in text.strip().split("\n"))
    assert 3000 < np.ptp(points, axis=0).max() < 20_000


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (lambda text: read_points(text).points, "id,x,y,z\n" + "P1,1.5,2,3\n" * 9),
        (lambda text: read_sfc(text)[0], "title\n0 0 1 1\n4 4\n" + "0.5 0.25\n" * 8),
    ],
    ids=["points", "sfc"],
)
@settings(max_examples=60)
@given(edits=EDITS)
@pytest.mark.slow
def test_a_damaged_surface_gives_finite_points_or_an_error(read, text, edits):
    try:
        points = read(damaged(text.encode(), edits).decode("latin-1").replace("\0", ""))
    except InputError as error:
        assert error.problems
    else:
        assert np.isfinite(points).all() and points.shape[-1] == 3
