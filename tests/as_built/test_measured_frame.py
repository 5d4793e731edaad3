"""`compare` removes only the instrument's frame, and reads a map of deviations."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from reflector_cli import InputError, check, compare, load_design, read_result, synthesize, write_result
from reflector_cli.as_built.measured.fit import fit_points
from reflector_cli.jobs.placement import placement
from tests.cases import FAULTS, VERDICTS, json_lines, over_aperture, run
from tests.defects import targets
from tests.dishes import BOX, DUAL, dish

RINGS = np.concatenate([ring / 6 * np.exp(2j * np.pi * np.arange(6 * ring) / (6 * ring)) for ring in range(1, 7)])
slow = pytest.mark.slow


@cache
def designed(folder=VERDICTS, name="measured-dish.toml", **changes):
    return synthesize(load_design(folder / name, {f"reflector.{key}": value for key, value in changes.items()}))


def in_instruments_frame(points, scale=1.0):
    return Rotation.from_rotvec([2, -3, 5], degrees=True).apply(points) + scale * np.array([0.1, -0.2, 0.15])


@pytest.mark.parametrize("name", ["twisted-points.csv", pytest.param("bowed-points.csv", marks=slow)])
def test_a_warp_costs_what_it_does_with_the_feed_on_its_arm(name):
    fixed = synthesize(load_design(VERDICTS / "measured-dish-fixed-feed.toml", {"reflector.surface_file": name}))
    built = compare(designed(), VERDICTS / name)
    verdict = check(built)
    assert verdict.goals[0].margin_db == pytest.approx(check(fixed).goals[0].margin_db, abs=0.05)
    assert not verdict.passed and built.as_built.rejected == 0 and not built.notes
    assert np.linalg.norm(built.as_built.feed_position_mm) < 2


@slow
@pytest.mark.parametrize("frame", ["beam", "rim"])
def test_the_frame_of_the_points_does_not_change_the_dish(frame):
    points = np.loadtxt(VERDICTS / "twisted-points.csv", delimiter=",", skiprows=1) / 1e3
    _, origin_m, axes = placement(designed(), None, frame)
    built = compare(designed(), in_instruments_frame((points - origin_m) @ axes.T), frame=frame)
    assert np.abs(built.antenna.mirrors[0].height_m(points)).max() < 2e-5 and built.as_built.rejected == 0


@slow
def test_realign_moves_the_feed_to_take_out_a_twist():
    write_result(designed(), "d.h5")
    outcome = run("compare", "d.h5", VERDICTS / "twisted-points.csv", "--realign", "-o", "b.h5", "--json")
    (line,) = json_lines(outcome)
    # 3 mm·ρ²·sin 2φ has an rms of 3/√6 mm.
    assert line["rms_mm"] < 0.3 * 3 / np.sqrt(6) and line["feed_moved_mm"] > 50
    assert "the feed is moved by 93" in " ".join(check(read_result("b.h5")).assumptions)


MIRRORS = {
    "offset": dish,
    "symmetric": lambda: dish(offset_m=0, focal_length_m=0.4),
    "shaped": lambda: dish(BOX),
    "subreflector": lambda: synthesize(load_design(DUAL)),
}
# None has a mean or a tilt, which the frame would take up.
WARPS = {
    "twist": lambda disc: (disc**2).imag,
    "bow": lambda disc: np.abs(disc) ** 2 - 0.5,
    "coma": lambda disc: (3 * np.abs(disc) ** 2 - 2) * disc.real,
}


@pytest.mark.parametrize(
    ("kind", "warp", "disc", "is_moved"),
    [
        ("offset", "twist", 0.9 * RINGS, True),
        pytest.param("offset", "twist", targets("random", 200, np.random.default_rng(0)), False, marks=slow),
        pytest.param("symmetric", "coma", RINGS, True, marks=slow),
        pytest.param("shaped", "bow", RINGS, True, marks=slow),
        pytest.param("subreflector", "twist", RINGS, True, marks=slow),
    ],
)
def test_a_warp_is_kept_whole_on_any_mirror(kind, warp, disc, is_moved):
    mirror = MIRRORS[kind]().antenna.mirrors[0]
    size_m, design = np.ptp(mirror.rim_m(36)[:, 1]), mirror.at(np.abs(disc), np.angle(disc))
    true = design.position_m + 0.002 * size_m * WARPS[warp](disc)[:, None] * design.normal
    fit = fit_points(mirror, in_instruments_frame(true, size_m) if is_moved else true, realign=False)
    assert np.std(fit.errors_m - mirror.height_m(true)) < 0.15 * np.std(mirror.height_m(true)) and fit.kept.all()


def write_map(header, factor=1.0):
    rows = np.loadtxt(FAULTS / "deviations.csv", delimiter=",", skiprows=1) * [1, 1, factor]
    np.savetxt("map.csv", rows, "%.6f", ",", header=header, comments="")
    return rows


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("deviation_mm", 1),
        *(pytest.param(*one, marks=slow) for one in [("error", 1), ("Residual (µm)", 1e3), ("dz", 1)]),
    ],
)
def test_a_map_of_deviations_is_added_to_the_design(heading, factor):
    x, y, height = write_map(f"x_mm,y_mm,{heading}", factor).T / 1e3
    design = designed(FAULTS, "dish.toml")
    built, height = compare(design, "map.csv"), height / factor
    # The normal of z = r²/4F − F.
    normal = np.column_stack([-x / 1.2, -y / 1.2, np.ones(len(x))])
    along = [0, 0, 1] if heading == "dz" else normal / np.linalg.norm(normal, axis=1, keepdims=True)
    true = np.column_stack([x, y, (x * x + y * y) / 2.4 - 0.6]) + height[:, None] * along
    assert np.abs(built.antenna.mirrors[0].height_m(true)).max() < 1e-5 and built.as_built.rejected == 0
    if heading != "dz":
        assert (built.as_built.worst_mm, built.as_built.rms_mm) == pytest.approx((0.5, 0.11), abs=0.005)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("x_mm,y_mm,Residual (mm)", "map of deviations, but .* outside the rim"),
        ("x_mm,y_mm,z_mm", "If it is a map of deviations"),
        ("", "If it is a map of deviations"),
        ("x_mm,y_mm,error (waves)", "unit of .* is not known"),
    ],
)
def test_a_map_is_not_taken_for_the_points_of_a_shallow_dish(header, words):
    write_map(header)
    with pytest.raises(InputError, match=words):
        compare(designed(FAULTS, "dish.toml", focal_length_m=2), "map.csv", units="mm", frame="rim")


def test_a_map_is_no_surface():
    with pytest.raises(InputError, match="is a map of deviations"):
        load_design(VERDICTS / "imported-misses-coverage.toml", {"reflector.surface_file": "../faults/deviations.csv"})


def test_two_columns_of_deviations_are_refused():
    Path("map.csv").write_text("x,y,dz,error\n1,2,0.1,0.1\n3,4,0.2,0.2\n")
    with pytest.raises(InputError, match="could each be the deviation"):
        compare(designed(), "map.csv")


@pytest.mark.parametrize("lip_mm", [-6, 6])
def test_a_rim_that_is_bent_outward_is_kept(lip_mm):
    result = synthesize(load_design(over_aperture(diameter_m=0.45, focal_length_m=0.18, offset_m=0)))
    places_mm = np.outer(np.arange(1, 7) * 37.5, np.exp(1j * np.pi * np.arange(24) / 12)).ravel()
    rows = np.column_stack([places_mm.real, places_mm.imag, lip_mm * (np.abs(places_mm) > 224)])
    np.savetxt("lip.csv", rows, delimiter=",", header="x_mm,y_mm,deviation_mm", comments="")
    built = compare(result, "lip.csv").as_built
    assert (built.rejected, built.worst_mm) == (0, pytest.approx(6, abs=0.05))
