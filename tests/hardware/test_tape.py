"""A bought dish from its width, height and depth, and where the feed of any single dish is."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import tomli_w

from reflector_cli import (
    InputError,
    check,
    compare,
    export,
    load_design,
    mirror_points,
    read_result,
    refine,
    synthesize,
    write_result,
)
from reflector_cli.figures.dimensions import dimensions, rim_distances
from tests.cases import CONFIGS, json_lines, over_aperture, run
from tests.dishes import BOX

TAPE = {"width_m": 0.85, "height_m": 0.93, "depth_m": 0.078}
SPEC = {"feed": {"edge_taper_db": 10}, "reflector": TAPE, "analysis": {"frequencies_ghz": [4]}}


def made(changes=None, spec=SPEC):
    return synthesize(load_design(spec, changes))


def rim_frame(result):
    """The rim's centre, its long axis and its normal, from four of its points."""
    top, left, bottom, right = result.antenna.mirrors[-1].on(np.ones(1), np.arange(4) * np.pi / 2).position_m[0]
    normal = np.cross(top - bottom, left - right)
    return top, left, bottom, right, normal / np.linalg.norm(normal)


@pytest.mark.parametrize("tape", [(0.85, 0.93, 0.078), (1.2, 1.2, 0.2), (0.6, 0.75, 0.04)])
def test_a_tape_on_the_surface_gives_the_measurements_back(tape):
    result = made({f"reflector.{key}": value for key, value in zip(TAPE, tape, strict=True)})
    top, left, bottom, right, normal = rim_frame(result)
    depths = (
        top - result.antenna.mirrors[0].on(np.linspace(0, 1, 201), np.arange(24) * np.pi / 12).position_m
    ) @ normal
    assert (np.linalg.norm(left - right), np.linalg.norm(top - bottom), depths.max()) == pytest.approx(tape, abs=1e-7)
    assert np.abs(depths[-1]).max() < 1e-9
    assert check(result).passed


def test_the_commands_take_a_measured_dish():
    Path("dish.toml").write_text(tomli_w.dumps(SPEC))
    [line] = json_lines(run("synth", "dish.toml", "-o", "dish.h5", "--json", "-q"))
    # A plane cuts a paraboloid in an ellipse that is a circle from the front, and its slope is offset/2F.
    width, height, depth = TAPE.values()
    focal_length = width**3 / (16 * depth * height)
    offset = 2 * focal_length * np.sqrt((height / width) ** 2 - 1)
    assert (line["focal_length_m"], line["offset_m"]) == pytest.approx((focal_length, offset), abs=5e-4)
    assert np.cos(np.radians(line["rim_tilt_deg"])) == pytest.approx(0.85 / 0.93)
    assert read_result("dish.h5").spec.reflector.focal_length_m is None
    with h5py.File("dish.h5") as file:
        assert file.attrs["format_version"] == 4
    assert run("check", "dish.h5", "--set", "feed.edge_taper_db=12").exit_code == 0
    text = run("synth", "dish.toml", "-o", "dish.h5", "--set", "reflector.depth_m=0.08").stdout
    assert f"{0.85**3 / (16 * 0.08 * 0.93):.4f} m" in text and "feed to top of rim" in text


@pytest.mark.parametrize("height_m", [0.93, 0.86])
def test_the_effect_of_a_tape_error_is_how_far_the_focus_moves_against_the_rim(height_m):
    def focus_mm(**tape):
        top, _, bottom, _, normal = rim_frame(made(spec=SPEC | {"reflector": tape}))
        return 1e3 * np.array([(top - bottom) / np.linalg.norm(top - bottom), normal]) @ (top + bottom) / 2

    tape = TAPE | {"height_m": height_m}
    moves = [
        max(np.linalg.norm(focus_mm(**tape | {key: value + error}) - focus_mm(**tape)) for error in (-1e-3, 1e-3))
        for key, value in tape.items()
    ]
    design = load_design(SPEC | {"reflector": tape})
    assert [*design.geometry.figures()["focus_moves_mm_per_mm"].values()] == pytest.approx(moves)
    assert any("uncertain" in note for note in design.notes) == (height_m < 0.9)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"reflector.height_m": 0.8}, "swapped.*elliptical"),
        ({"reflector.depth_m": 78}, "depth_m = 78.*not in mm or cm"),
        ({"reflector.depth_m": 7.8}, "depth_m = 7.8.*not in mm or cm"),
        ({"reflector.depth_m": "78 mm"}, "depth_m.*plain number"),
        ({"reflector.depth_m": 0}, "depth_m = 0"),
        ({"reflector.width_m": 85, "reflector.height_m": 93, "reflector.depth_m": 7.8}, "must be in metres"),
        *(({f"reflector.{key}": 1}, f"{key} = 1: mixes") for key in ("diameter_m", "focal_length_m", "clearance_m")),
        ({"reflector.surface_file": "dish.csv"}, "surface_file.*mixes"),
        ({"feed.theta_0_deg": 40}, "theta_0_deg = 40: mixes"),
        ({"subreflector.kind": "ring-focus", "subreflector.diameter_m": 0.1}, "already made"),
        ({"illumination.psi": 1}, "already made"),
    ],
)
def test_a_wrong_measurement_is_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        load_design(SPEC, changes)


def test_a_missing_measurement_is_the_only_mistake():
    with pytest.raises(InputError, match=r"reflector\.depth_m is missing") as caught:
        load_design(SPEC | {"reflector": {"width_m": 0.85, "height_m": 0.93}})
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize("coverage", [{}, BOX])
@pytest.mark.parametrize("more", [{}, {"subreflector": {"kind": "gregorian", "diameter_m": 0.2}}])
def test_no_coverage_or_subreflector_changes_the_measured_dish(coverage, more):
    result = made(spec=SPEC | more | {"coverage": coverage})
    x, y, z = np.moveaxis(result.heights.position_m - result.antenna.geometry.focus_m, -1, 0)
    F = 0.85**3 / (16 * 0.078 * 0.93)
    assert z == pytest.approx((x * x + y * y) / (4 * F) - F, abs=1e-12)
    assert any("stays a paraboloid" in note for note in result.design.notes) == bool(coverage)
    assert check(result).passed


def test_a_refined_dish_is_not_called_the_measured_one():
    result = refine(made(spec=SPEC | {"coverage": BOX}), on_step=lambda *_: True)
    for warnings in (result.notes, check(result).assumptions):
        assert any("in place of the one measured with a tape" in text for text in warnings)


@pytest.mark.parametrize(("offset_m", "edge"), [(0.52, "+x"), (-0.52, "-x"), (0, "+x")])
@pytest.mark.parametrize("exponent", [2, 20])
def test_the_rim_is_as_far_from_the_focus_as_from_the_directrix(offset_m, edge, exponent):
    result = made(spec=over_aperture(diameter_m=1, focal_length_m=0.6, offset_m=offset_m, exponent=exponent))
    found = rim_distances(result.antenna, result.beam.feed)
    wanted = [0.6 + (abs(offset_m) + side) ** 2 / 2.4 for side in (0.5, -0.5)]
    assert [found.feed_to_top_m, found.feed_to_bottom_m] == pytest.approx(wanted, abs=1e-6)
    assert (found.top_edge, found.origin_to_top_m) == (edge, None)
    if exponent == 2:
        assert np.tan(np.radians(found.rim_tilt_deg)) == pytest.approx(abs(offset_m) / 1.2)


def test_the_distances_follow_a_shifted_horn_and_a_turned_beam():
    horn = {"model": "horn", "aperture_m": 0.15, "phase_centre_m": -0.02, "shift_m": [0.01, 0, 0.03]}
    result = made({"coverage.alpha_0_deg": 30}, SPEC | {"feed": horn})
    size, found = dimensions(result.antenna), rim_distances(result.antenna, result.beam.feed)
    x = size.offset_m + np.array([0.425, -0.425, 0])
    *ends, centre = x + 1j * (x * x / (4 * size.focal_length_m) - size.focal_length_m)
    feed = 0.01 + 0.03j
    assert [found.feed_to_top_m, found.feed_to_bottom_m] == pytest.approx(np.abs(np.array(ends) - feed))
    aperture = feed + 0.02 * centre / abs(centre)
    assert [found.origin_to_top_m, found.origin_to_bottom_m] == pytest.approx(np.abs(np.array(ends) - aperture))


def test_a_dish_given_by_its_cone_has_the_distances_too():
    [line] = json_lines(run("synth", CONFIGS / "pencil.toml", "-o", "dish.h5", "--json", "-q"))
    wanted = [0.6 + x**2 / 2.4 for x in (1.02, 0.02)]
    assert [line["feed_to_top_m"], line["feed_to_bottom_m"]] == pytest.approx(wanted, abs=1e-5)


def test_a_goal_says_when_the_fit_of_a_measured_dish_moves_its_feed():
    """A paraboloid of another focal length is nearly the same surface, moved."""
    spec = {"feed": {"edge_taper_db": 11}, "analysis": {"frequencies_ghz": [6]}, "goals": {"gain": {"min_dbi": 30}}}
    designed = synthesize(load_design(spec | {"reflector": {"width_m": 1, "height_m": 1.1, "depth_m": 0.092}}))
    points = mirror_points(designed, np.linspace(0.1, 1, 10)[:, None], np.arange(0, 360, 10), frame="rim")[0]
    points = points.reshape(-1, 3)
    same = compare(designed, points, frame="rim")
    assert same.as_built.feed_position_mm == pytest.approx(
        export(designed, "a.stl", frame="rim").feed_position, abs=0.1
    )
    assert not check(same).goals[0].notes
    write_result(compare(designed, points * [1, 1, 98 / 92], frame="rim", realign=True), "deeper.h5")
    deeper = read_result("deeper.h5")
    assert deeper.as_built.feed_moved_mm > 20
    assert any("--realign" in note for note in check(deeper).assumptions)
