"""Another feed, tolerances, measured points and given surfaces."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.transform import Rotation

from reflector_cli import (
    InputError,
    check,
    compare,
    export,
    load_design,
    pattern,
    read_result,
    refine,
    synthesize,
    tolerance,
    with_feed,
    write_result,
)
from reflector_cli.analysis.rays.rays import onward
from reflector_cli.analysis.tolerance.band import Band
from reflector_cli.analysis.tolerance.model import Draws, Model
from reflector_cli.analysis.tolerance.roughness import correlating
from reflector_cli.analysis.tolerance.study import _samplings
from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.antenna.feeds.feed import LIGHT_M_GHZ
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.formats.surfaces.points import read_points
from reflector_cli.formats.surfaces.sfc import read_sfc
from reflector_cli.formats.text import read_text
from reflector_cli.synthesis.as_built import displaced
from tests.cases import CONFIGS, json_lines, over_aperture, run, shared, solved
from tests.test_parsers import EDITS, damaged

BOX = {"shape": "polygon", "points": [[-3, -2], [3, -2], [3, 2], [-3, 2]]}
DUAL = over_aperture(focal_length_m=0.7, offset_m=0.7) | {
    "subreflector": {"eccentricity": 0.45, "foci_distance_m": 0.25}
}


def dish(*arguments, changes=None, **reflector):
    return synthesize(load_design(over_aperture(*arguments, **reflector), changes))


def peak(result, frequency=12):
    return pattern(result, [frequency], phi_deg=[])[0]


def test_a_sideways_shift_squints_the_beam_by_the_beam_deviation_factor():
    """Lo's factor for a tapered aperture, (1 + 0.36·(D/4F)²)/(1 + (D/4F)²)."""
    write_result(dish(focal_length_m=0.5, offset_m=0), "dish.h5")
    outcome = run("pattern", "dish.h5", "--freq", 12, "--set", "feed.shift_m=[0.01, 0, 0]", "--json")
    factor = (1 + 0.36 / 4) / (1 + 1 / 4)
    assert json_lines(outcome)[0]["peak_deg"] == pytest.approx([-factor * np.degrees(0.02), 0], abs=0.02)
    assert "fails" not in outcome.stderr


def test_another_feed_on_a_paraboloid_is_the_paraboloid_made_for_it():
    table = {"model": "table", "file": str(CONFIGS / "feed-table.csv"), "tilt_deg": 3, "polarization": "y"}
    changed = with_feed(dish(), {f"feed.{key}": value for key, value in table.items() if key != "model"})
    assert peak(changed).peak_dbi == pytest.approx(peak(dish(None, table)).peak_dbi, abs=1e-6)
    with pytest.raises(InputError, match="for analysis"):
        write_result(changed, "dish.h5")


@pytest.mark.parametrize("setting", ["feed.theta_c_deg=20", "reflector.diameter_m=2", "coverage.psi=0"])
def test_a_key_that_would_change_the_surface_is_refused(paper_file, setting):
    for command in ("pattern", "report"):
        outcome = run(command, paper_file, "--set", setting)
        assert outcome.exit_code == 2 and "would change the surface" in outcome.stderr


def test_the_errors_have_the_rms_and_the_correlation_asked_for():
    position = dish().mirrors[0].on(np.linspace(0.1, 0.3, 9), np.zeros(1)).position_m[:, 0]
    blur = correlating(position, 0.05).toarray()
    distances = np.linalg.norm(position[:, None] - position, axis=-1)
    np.testing.assert_allclose(blur @ blur.T, np.exp(-((distances / 0.05) ** 2)), atol=0.02)


@pytest.mark.parametrize("spec", [over_aperture(), DUAL], ids=["one", "dual"])
def test_a_short_correlation_gives_ruzes_loss(spec):
    result, k = synthesize(load_design(spec)), 2 * np.pi * 10 / LIGHT_M_GHZ
    (found,) = tolerance(result, [10], surface_rms_mm=0.8, correlation_mm=25, trials=60)
    rays, solid_angle = result.mirrors[0].solid_angles(20, 40)
    traced = onward(result.mirrors[0].quadrature(20, 40)[0], result.mirrors[1:])
    variance = sum(
        (2 * k * 0.8e-3 * np.sum(hit.normal * leg, axis=-1)) ** 2
        for hit, leg in zip(traced.hits, traced.legs, strict=False)
    )
    weights = np.sqrt(result.design.feed.power(rays)) * solid_angle
    assert found.mean_loss_db == pytest.approx(
        -20 * np.log10(np.average(np.exp(-variance / 2), weights=weights)), rel=0.1
    )
    assert sum(cause.share for cause in found.causes.values()) == pytest.approx(1, abs=1e-3) and found.share_met is None


@pytest.mark.parametrize(
    ("spec", "terms"), [(over_aperture(BOX), ["po"]), (DUAL, ["po", "edge", "feed"])], ids=["one", "dual"]
)
def test_a_trial_is_the_antenna_with_its_feed_so_moved(spec, terms):
    result = synthesize(load_design(spec))
    band = Band(Radiator(result.design, result.mirrors, 10), ())
    model = Model(band.radiator, _samplings([band], np.inf), band.stations_deg, band.whole)
    shift = np.array([0.012, -0.006, 0.009])
    found = model.fields(Draws([None] * len(result.mirrors), shift[None], np.radians([[0, -3, 0]])))[0, :, 0]
    moved = with_feed(result, {"feed.shift_m": shift, "feed.tilt_deg": 3})
    before, after = (
        Radiator(one.design, one.mirrors, 10, terms).field(direction_of_view(band.stations_deg))[:, 0]
        for one in (result, moved)
    )
    # A trial leaves the main reflector's edge, and the feed's own field, as they were.
    true = band.whole[:, 0] + after - before
    assert np.abs(dbi(true) - dbi(band.whole[:, 0])).max() > 0.3
    np.testing.assert_allclose(dbi(found), dbi(true), atol=0.06)


def test_the_same_seed_gives_the_same_figures_on_any_number_of_cores():
    goal = {"analysis.frequencies_ghz": 6, "goals.gain.min_dbi": 0}
    least_dbi = peak(dish(BOX), 6).min_coverage_dbi
    write_result(dish(BOX, changes=goal | {"goals.gain.min_dbi": least_dbi - 0.4}), "dish.h5")
    options = [
        "tolerance",
        "dish.h5",
        "--surface-rms=0.6",
        "--correlation=80",
        "--feed-shift=1",
        "--feed-tilt=0.2",
        "--trials=90",
    ]
    environment = os.environ | {"OMP_NUM_THREADS": "3"}
    other = subprocess.run(
        [sys.executable, "-m", "reflector_cli", *options, "--json"], env=environment, capture_output=True, text=True
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", "1")
        (line,), (reseeded,) = (
            json_lines(run(*options, "--json", *more)) for more in (["-o", "losses.png"], ["--seed", 1])
        )
    assert [line] == json_lines(other) and reseeded["mean_loss_db"] != line["mean_loss_db"]
    assert line["nominal_dbi"] == pytest.approx(least_dbi, abs=0.01) and line["mean_loss_db"] < line["p95_loss_db"]
    assert 0.1 < line["yield"] < 0.95 and list(line["causes"]) == ["surface", "feed shift", "feed tilt"]
    assert Path("losses.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "no error"),
        (["--surface-rms", 1], "--correlation"),
        (["--feed-shift", -1], "from 0"),
        (["--feed-tilt", 1, "--trials", 0], "trials"),
    ],
)
def test_a_bad_study_is_refused(paper_file, options, words):
    outcome = run("tolerance", paper_file, *options)
    assert outcome.exit_code == 2 and words in outcome.stderr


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
    random, mirror = np.random.default_rng(4), result.mirrors[index]
    points = mirror.at(np.sqrt(random.uniform(0, 0.98, count)), random.uniform(0, 7, count))
    errors = warp_m(mirror)(points.position_m) + 3e-5 * random.normal(size=count)
    errors[:25] += random.choice([-1, 1], 25) * random.uniform(0.008, 0.3, 25)
    position = (points.position_m + errors[:, None] * points.normal) @ result.design.beam_frame.T
    position = Rotation.from_rotvec([0.6, -1.1, 0.0], degrees=True).apply(position) + np.array([0.008, 0.0, -0.015])
    Path("targets.csv").write_text(
        "".join(f"TARGET{n},{x:.3f},{y:.3f},{z:.3f},0.02,0.02,0.02,0\n" for n, (x, y, z) in enumerate(1e3 * position))
    )


@pytest.mark.parametrize(("form", "index"), [("aperture", 0), ("cone", 0), ("dual", 0), ("dual", 1)])
def test_a_hidden_warp_is_recovered_with_its_gain(form, index):
    result = (
        solved(reflector__diameter_m=1)
        if form == "cone"
        else synthesize(load_design(DUAL if form == "dual" else over_aperture()))
    )
    # A shaped beam's gain follows an error to first order, so the noise takes more targets to average out.
    measure(result, index, 1500 if form == "cone" else 700)
    mirror, part = result.mirrors[index], result.design.geometry.parts[index]
    write_result(compare(result, "targets.csv", units="mm", part=part), "built.h5")
    built, true = read_result("built.h5"), displaced(result, index, warp_m(mirror))
    points, area = true.mirrors[index].quadrature(20, 60)
    missed, warp = (
        np.sqrt(np.average(one.height_m(points.position_m) ** 2, weights=area))
        for one in (built.mirrors[index], mirror)
    )
    assert missed < 0.1 * warp and built.as_built.rms_mm == pytest.approx(1e3 * warp, rel=0.1)
    assert 25 <= built.as_built.rejected <= 32 and check(built).passed
    found, wanted, designed = (peak(one, 15).peak_dbi for one in (built, true, result))
    assert found == pytest.approx(wanted, abs=0.05) and (form == "cone" or wanted < designed - 0.05)


def test_compare_says_what_it_did_names_a_wrong_unit_and_is_reported():
    write_result(result := dish(changes={"analysis.frequencies_ghz": 6}), "dish.h5")
    measure(result)
    wrong = run("compare", "dish.h5", "targets.csv", "-o", "built.h5")
    assert wrong.exit_code == 2 and "--units mm" in wrong.stderr
    (line,) = json_lines(run("compare", "dish.h5", "targets.csv", "--units", "mm", "-o", "built.h5", "--json"))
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
    points, stated = read_points(text)
    assert points.tolist() == [[1.5, 2, -3], [4, 5.25, 6]] and stated == unit


@pytest.mark.parametrize("cell", ["n/a", "", '"1,100.5"'])
def test_a_bad_first_row_is_not_taken_for_a_title(cell):
    with pytest.raises(InputError, match="line 2"):
        read_points(f"name,x,y,z\nP1,{cell},2,3\nP2,4,5,6\nP3,7,8,9\n")


@pytest.mark.parametrize("name", ["M1_20240924_Bundle3.csv", "M1_LATR_Full_Set04_surface.txt"])
def test_real_photogrammetry_is_read(name):
    points, _ = read_points(text := read_text(shared(f"samples/geometry/{name}")))
    assert len(points) == sum(not line.startswith("#") for line in text.strip().split("\n"))
    assert 3000 < np.ptp(points, axis=0).max() < 20_000


@pytest.mark.parametrize(
    ("read", "text"),
    [(read_points, "id,x,y,z\n" + "P1,1.5,2,3\n" * 9), (read_sfc, "title\n0 0 1 1\n4 4\n" + "0.5 0.25\n" * 8)],
    ids=["points", "sfc"],
)
@settings(max_examples=150)
@given(edits=EDITS)
def test_a_damaged_surface_gives_finite_points_or_an_error(read, text, edits):
    try:
        points, _ = read(damaged(text.encode(), edits).decode("latin-1").replace("\0", ""))
    except InputError as error:
        assert error.problems
    else:
        assert np.isfinite(points).all() and points.shape[-1] == 3


def given_surface(name, coverage=None, **reflector):
    spec = over_aperture(coverage, surface_file=name, **reflector)
    del spec["reflector"]["focal_length_m"]
    return synthesize(load_design(spec))


@pytest.fixture(scope="module")
def refined():
    return refine(dish(BOX), [6])


@pytest.mark.parametrize(("name", "rim"), [("dish.sfc", {"rim_file": "dish.rim"}), ("dish.sfc", {}), ("dish.csv", {})])
def test_a_refined_dishs_exports_read_back_as_the_same_antenna(refined, name, rim):
    export(refined, name, units="mm")
    write_result(given_surface(name, BOX, **rim), "given.h5")
    Path(name).unlink()
    again = read_result("given.h5")
    verdict, before, after = check(again), peak(refined, 6), peak(again, 6)
    assert verdict.passed and verdict.density_error_db is None
    assert (after.peak_dbi, after.min_coverage_dbi) == pytest.approx(
        (before.peak_dbi, before.min_coverage_dbi), abs=0.01
    )


def test_a_given_surface_can_be_refined_and_a_wrong_unit_or_feed_is_named():
    x, y = np.meshgrid(np.linspace(0, 1100, 23), np.linspace(-550, 550, 23))
    np.savetxt("points.txt", np.column_stack([x.ravel(), y.ravel(), (x * x + y * y).ravel() / 2400]))
    placed = {"units": "mm", "feed_position_m": [0, 0, 0.6]}
    assert peak(given_surface("points.txt", **placed)).peak_dbi == pytest.approx(peak(dish()).peak_dbi, abs=1e-3)
    claims = refine(given_surface("points.txt", BOX, **placed), [8]).refinement
    assert claims.min_coverage_dbi > claims.min_coverage_dbi_before + 2
    with pytest.raises(InputError, match=r"reflector\.units"):
        given_surface("points.txt", feed_position_m=[0, 0, 0.6])
    with pytest.raises(InputError, match="feed_position_m"):
        given_surface("points.txt", units="mm", feed_position_m=[0, 0, -3])


def test_grasps_paraboloid_in_inches_gives_a_paraboloids_gain():
    points, _ = read_sfc(read_text(path := shared("samples/geometry/parent_parabola.sfc.gz")))
    x, y, z = 0.0254 * points.reshape(-1, 3).T
    (bend, vertex), rim = np.polyfit(x * x + y * y, z, 1), {"diameter_m": 2.5, "offset_m": float(x.mean())}
    found = given_surface(str(path), units="in", feed_position_m=[0, 0, vertex + 0.25 / bend], **rim)
    assert peak(found, 6).peak_dbi == pytest.approx(
        peak(dish(focal_length_m=0.25 / bend, **rim), 6).peak_dbi, abs=0.005
    )
