"""Two mirrors from point lists."""

from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
import tomli_w

from reflector_cli import (
    InputError,
    check,
    export,
    far_field,
    load_design,
    read_result,
    refine,
    synthesize,
    with_feed,
    write_result,
)
from reflector_cli.formats.table_files import named_files
from tests.cases import json_lines, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # small antennas, for speed

FILES = {"reflector": {"surface_file": "main.csv"}, "subreflector": {"surface_file": "sub.csv"}}
REST = {
    "feed": {"model": "gaussian", "edge_taper_db": 14},
    "coverage": {"shape": "pencil"},
    "analysis": {"frequencies_ghz": [8]},
}
GREGORIAN = {
    "reflector": {"diameter_m": 1, "focal_length_m": 0.7, "offset_m": 0.65},
    "subreflector": {"eccentricity": 0.45, "foci_distance_m": 0.2},
}
SYMMETRIC = {"diameter_m": 1, "focal_length_m": 0.35, "offset_m": 0, "hole_m": 0.15}
SHAPED = {"illumination": {"psi": 1}}
DUALS = {
    "shaped": GREGORIAN | SHAPED,
    "contoured": GREGORIAN | {"coverage": {"shape": "circle", "alpha_c_deg": 4}},
    "untilted": GREGORIAN
    | {
        "subreflector": {"eccentricity": 2.2, "foci_distance_m": 0.35, "axis_tilt_deg": 0},
        "coverage": {"shape": "pencil", "alpha_0_deg": 20},
    },
    "pointed": {"reflector": SYMMETRIC, "subreflector": {"kind": "cassegrain", "diameter_m": 0.15}} | SHAPED,
}
# A Cassegrain by formula, in its own axes: the main reflector's vertex is the origin, and it is offset along y.
F, FEED, ECCENTRICITY, CENTRE = 0.7, np.array([0, 0, 0.35]), 2.2, 0.75


@cache
def original(name):
    return synthesize(load_design(REST | DUALS[name]))


@cache
def exported(name, part, **options):
    export(original(name), "part.csv", part=part, tolerance_mm=1 if part == "main" else 0.2, **options)
    return Path("part.csv").read_bytes()


def write_pair(name="shaped", **options):
    Path("main.csv").write_bytes(exported(name, "main", **options))
    Path("sub.csv").write_bytes(exported(name, "subreflector", **options))


def imported(changes=None, spec=REST):
    return synthesize(load_design(spec | FILES, changes))


def field_gap_db(one, other, turn_deg=0):
    """The largest difference of the co-polar and cross-polar fields out to 12°, relative to the peak."""
    theta, phi = np.linspace(0, 12, 25)[:, None], np.array([0, 45, 90, 180])
    first, second = (np.abs(far_field(result, 5, theta, phi + turn)) for result, turn in ((one, 0), (other, turn_deg)))
    return 20 * np.log10(np.abs(first - second).max() / first.max())


@pytest.mark.parametrize("name", DUALS)
@pytest.mark.slow
def test_an_exported_pair_reads_back_with_its_own_feed_table(name):
    write_pair(name, units="mm")
    spec = REST | {"coverage": original(name).spec.coverage.model_dump(exclude_none=True)}
    write_result(imported({"reflector.hole_m": 0.15} if name == "pointed" else None, spec), "pair.h5")
    for file in ("main.csv", "sub.csv"):
        Path(file).unlink()
    again = read_result("pair.h5")
    assert check(again).passed and again.antenna.mirrors[0].has_tip == (name == "pointed")
    assert again.beam.feed.frame == pytest.approx(original(name).beam.feed.frame, abs=1e-5)
    assert field_gap_db(original(name), again) < -60  # 0.009 dB at the peak
    with h5py.File("pair.h5") as file:
        assert file.attrs["format_version"] == 4


def hyperboloid_z(x, y):
    a, c = (F - FEED[2]) / 2 / ECCENTRICITY, (F - FEED[2]) / 2
    return FEED[2] + c + a * np.sqrt(1 + (x * x + y * y) / (c * c - a * a))


def write_formulas(sub_xy, main_xy=None):
    rho, phi = np.meshgrid(np.linspace(0.1, 1, 8), np.arange(36) * np.pi / 18)
    x, y = main_xy or (rho * np.cos(phi) / 2, CENTRE + rho * np.sin(phi) / 2)
    for file, points in (
        ("main.csv", (x, y, (x * x + y * y) / (4 * F))),
        ("sub.csv", (*sub_xy, hyperboloid_z(*sub_xy))),
    ):
        np.savetxt(file, 1e3 * np.reshape(points, (3, -1)).T, "%.4f")
    return {"reflector.units": "mm", "reflector.feed_position_m": FEED.tolist()}


def test_formulas_in_their_own_axes_give_the_classical_antenna_turned_round_its_beam():
    conic = {"eccentricity": ECCENTRICITY, "foci_distance_m": F - FEED[2], "axis_tilt_deg": 0}
    reflector = {"diameter_m": 1, "focal_length_m": F, "offset_m": CENTRE}
    classical = synthesize(load_design(REST | {"reflector": reflector, "subreflector": conic}))
    # A ray from the focus to the dish's point (x, y) meets the hyperboloid at p/(1 + e·cos ψ), with ψ from −z.
    random = np.random.default_rng(1)
    disc = np.r_[np.exp(2j * np.pi * np.arange(40) / 40), np.sqrt(random.random(200)) * np.exp(7j * random.random(200))]
    xy = 1j * CENTRE + disc / 2
    psi, c = 2 * np.arctan(np.abs(xy) / (2 * F)), (F - FEED[2]) / 2
    on_sub = c * (ECCENTRICITY - 1 / ECCENTRICITY) / (1 + ECCENTRICITY * np.cos(psi)) * np.sin(psi) * xy / np.abs(xy)
    result = imported(write_formulas((on_sub.real, on_sub.imag)) | {"feed.polarization": "y"})
    assert result.antenna.geometry.focus_m == pytest.approx([0, 0, 2 * c], abs=1e-5)
    assert field_gap_db(classical, result, 90) < -50


def rectangle():
    return np.meshgrid(np.linspace(-0.1, 0.1, 15), np.linspace(0.03, 0.25, 15))


@pytest.mark.slow
def test_a_pair_that_is_turned_by_any_angle_keeps_its_polarisation():
    write_pair()
    turn = np.exp(1j * np.radians(37))
    for file in ("main.csv", "sub.csv"):
        x, y, z = np.loadtxt(file, delimiter=",", skiprows=1, usecols=range(3)).T
        np.savetxt(file, np.column_stack([((x + 1j * y) * turn).real, ((x + 1j * y) * turn).imag, z]))
    co, cross = np.abs(far_field(imported(), 8, 0, 0))
    # Only the difference between the gains along and across the plane of symmetry gives a cross-polar field.
    along, across = (far_field(with_feed(original("shaped"), {"feed.polarization": one}), 8, 0, 0)[0] for one in "xy")
    assert cross == pytest.approx(abs(along - across) * turn.real * turn.imag, abs=3e-4 * co)


@pytest.mark.slow
def test_a_rectangular_subreflector_keeps_its_outline():
    x, y = np.meshgrid(np.linspace(-0.55, 0.55, 12), np.linspace(0.2, 1.3, 12))
    changes = write_formulas(rectangle(), (x, y))
    with pytest.raises(InputError, match="do not show the rim"):
        imported(changes)
    np.savetxt(
        "rim.csv", [[-0.4, 0.35], [0.4, 0.35], [0.4, 1.15], [-0.4, 1.15]], delimiter=",", header="x_m,y_m", comments=""
    )
    write_result(imported(changes | {"reflector.rim_file": "rim.csv", "analysis.frequencies_ghz": 3}), "pair.h5")
    result = read_result("pair.h5")
    assert any("polygon" in note for note in result.design.notes) and check(result).passed
    points, area = result.antenna.mirrors[0].quadrature(24, 720)
    assert np.sum(area * np.abs(points.normal[..., 2])) == pytest.approx(0.2 * 0.22, rel=1e-3)
    x, y, z = np.moveaxis(points.position_m + FEED, -1, 0)
    assert z == pytest.approx(hyperboloid_z(x, y), abs=1e-6)
    export(result, "again.csv", part="subreflector")
    again = np.loadtxt("again.csv", delimiter=",", skiprows=1)
    assert np.ptp(again[:, :2], axis=0) == pytest.approx([0.2, 0.22], abs=2e-4)


@pytest.mark.slow
def test_a_series_over_the_whole_cone_gives_the_trimmed_subreflector():
    result = imported(write_formulas(rectangle()))
    series, rho, phi = result.antenna.geometry.series(result.antenna.mirrors)[0], np.linspace(0.1, 1, 4), np.arange(9.0)
    coefficients = series.project(result.antenna.mirrors[0], 10)
    position_m = result.antenna.mirrors[0].on(rho, phi).position_m
    assert series.mirror(coefficients).on(rho, phi).position_m == pytest.approx(position_m, abs=1e-6)
    assert np.exp(series.basis(10, rho, phi).values(coefficients)) == pytest.approx(np.linalg.norm(position_m, axis=-1))


@pytest.mark.slow
def test_a_pair_can_be_refined():
    write_pair()
    result = refine(imported({"analysis.frequencies_ghz": 3}))
    assert result.refinement.min_coverage_dbi > result.refinement.min_coverage_dbi_before + 0.5 and check(result).passed


@pytest.mark.slow
def test_an_outline_that_bends_inward_is_not_filled():
    x, y = rectangle()
    x = x * (0.8 + 0.2 * ((y - 0.14) / 0.11) ** 2)
    points, area = imported(write_formulas((x, y))).antenna.mirrors[0].quadrature(24, 720)
    assert np.sum(area * np.abs(points.normal[..., 2])) == pytest.approx(0.2 * 0.22 * (0.8 + 0.2 / 3), rel=2e-3)


@pytest.mark.slow
def test_a_hole_in_the_subreflector_is_refused():
    x, y = np.meshgrid(np.linspace(-0.1, 0.1, 41), np.linspace(0.03, 0.25, 41))
    is_metal = np.hypot(x, y - 0.14) > 0.05
    with pytest.raises(InputError, match="cannot have a hole"):
        imported(write_formulas((x[is_metal], y[is_metal])))


@pytest.mark.slow
def test_the_commands_work_without_the_files():
    write_pair()
    noise = {"noise": {"elevations_deg": [30]}, "analysis": {"frequencies_ghz": [3]}}
    Path("pair.toml").write_text(tomli_w.dumps(REST | FILES | noise))
    text = run("synth", "pair.toml", "-o", "pair.h5").stdout
    assert "assumed to point at" in text and "edge taper holds at" in text
    assert named_files(read_result("pair.h5").spec, Path())["subreflector.surface_file"] == Path("sub.csv")
    Path("main.csv").unlink()
    Path("sub.csv").rename("measured.csv")
    [line] = json_lines(run("pattern", "pair.h5", "--json", "--set", "feed.tilt_deg=1", "--set", "feed.loss_db=0.2"))
    assert line["gain_dbi"] == pytest.approx(line["peak_dbi"] - 0.2)
    [line] = json_lines(run("compare", "pair.h5", "measured.csv", "--part", "subreflector", "-o", "b.h5", "--json"))
    assert line["rms_mm"] < 1e-3 and run("check", "b.h5").exit_code == 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"reflector.surface_file": "sub.csv", "subreflector.surface_file": "main.csv"}, "may be swapped"),
        ({"subreflector.eccentricity": 0.45}, "leave out subreflector.eccentricity"),
        ({"illumination.psi": 1}, "already shaped"),
        ({"reflector.diameter_m": 1}, "offset_m is missing"),
        ({"reflector.diameter_m": 1, "reflector.offset_m": 0.4}, "leave its keys out"),
        ({"reflector.feed_position_m": [0, 0, 1]}, "feed_position_m"),
        ({"subreflector.surface_file": "dish-subreflector.sfc"}, "GRASP grid"),
    ],
)
def test_a_wrong_pair_is_refused(changes, cause):
    write_pair()
    Path("dish-subreflector.sfc").write_text("grid\n0 0 1 1\n6 6\n" + "0\n" * 36)
    with pytest.raises(InputError, match=cause):
        imported(changes)


@pytest.mark.parametrize("table", FILES)
def test_one_file_with_one_formula_is_refused(table):
    other = next(one for one in FILES if one != table)
    with pytest.raises(InputError, match=f"give {other}.surface_file too"):
        load_design(REST | GREGORIAN | {table: FILES[table]})


@pytest.mark.parametrize("main_frame", ["beam", "rim"])
@pytest.mark.slow
def test_a_subreflector_in_its_rims_frame_is_refused(main_frame):
    write_pair(frame="rim")
    Path("main.csv").write_bytes(exported("shaped", "main", frame=main_frame))
    with pytest.raises(InputError, match="same axes"):
        imported()


@pytest.mark.slow
def test_a_main_reflector_in_its_rims_frame_fails_the_check():
    write_pair()
    Path("main.csv").write_bytes(exported("shaped", "main", frame="rim"))
    assert any("same axes" in failure for failure in check(imported()).failures)


@pytest.mark.slow
def test_rays_that_miss_the_coverage_fail_the_check():
    write_pair("untilted", frame="main")
    tilted = imported()
    assert "20° from the beam's axis" in check(tilted).failures[0] and "fails" in tilted.notes[0]
    write_pair()
    rim = {"diameter_m": 1, "offset_m": 0.65 + original("shaped").antenna.geometry.focus_m[0]}
    alone = synthesize(load_design(REST | {"reflector": FILES["reflector"] | rim}))
    assert any("no subreflector" in text for text in check(alone).failures)
