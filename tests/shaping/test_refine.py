import json
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    far_field,
    load_design,
    mirror_points,
    pattern,
    read_result,
    refine,
    synthesize,
    write_result,
)
from reflector_cli.figures.dish import blocks_feed, min_curvature_radius_m
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.shaping.refinement import field, multistart, objective
from reflector_cli.shaping.refinement.field import SeriesField, View
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.shaping.refinement.symmetry import symmetry_of
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.solution import dbi
from tests.cases import (
    CONFIGS,
    JOBS,
    direct_minimum,
    json_lines,
    needs_cad_kernel,
    optics,
    over_aperture,
    run,
    shared,
    with_coverage,
)
from tests.exported import assert_export_is_the_dish
from tests.gradients import assert_gradient_matches

L_SHAPE = {"shape": "polygon", "points": [[-6, -5], [6, -5], [6, -1], [-1, -1], [-1, 6], [-6, 6]]}


@pytest.fixture(scope="module")
def start():
    return synthesize(with_coverage(L_SHAPE, diameter_m=1.0, polarization="rhcp"))


@pytest.fixture(scope="module")
def refined(start):
    return refine(start, [4.5])


def rippled(start, size=4e-4):
    surfaces = Surfaces(start)
    coefficients = [one + size * np.random.default_rng(3).normal(size=len(one)) for one in surfaces.projected(8)]
    return surfaces, coefficients, [surfaces.series[0].mirror(coefficients[0], 64, 96)]


@pytest.mark.parametrize("exponent", [None, 2, 6], ids=["cone", "ellipse", "superellipse"])
def test_the_optimisers_beam_and_curvature_are_those_of_the_analysis(start, exponent, monkeypatch):
    monkeypatch.setattr(field, "main_sampling", lambda *_: Sampling(30, 64))  # so that sampling adds no error
    if exponent:
        start = synthesize(load_design(over_aperture(L_SHAPE, diameter_m=[1, 0.8], exponent=exponent)))
    surfaces, coefficients, mirrors = rippled(start, 1e-4 if exponent else 4e-4)
    stations, first = start.design.beam.shape.stations(2.0), surfaces.projected(8)
    # The optimiser holds the edge currents and the feed's own field constant, so only the surface currents must agree.
    before, after = (
        optics(start, 4.5, ["po"], antenna=antenna)
        for antenna in (surfaces.antenna(first), replace(start.antenna, mirrors=mirrors))
    )
    levels = SeriesField([View(before, stations)], surfaces.series, first, surfaces.free(8))(coefficients).levels[0].dbi
    expected = after.levels_dbi(stations)[:, 0]
    greatest = surfaces.curvatures(8)[0].excess(coefficients[0], np.inf)[2]
    # Over a cone a point moves along its ray, which the model follows exactly. Over an aperture it moves along z, and
    # the model leaves out the small change in the feed's level there: about 1% of the 0.6 dB that this ripple makes.
    np.testing.assert_allclose(levels[:, 0], expected, atol=0.01 if exponent else 0.002)
    assert greatest * min_curvature_radius_m(mirrors) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("least_radius_m", [0.01, 0.5], ids=["free", "penalised"])
def test_the_gradient_matches_finite_differences(start, least_radius_m):
    surfaces, coefficients, _ = rippled(start)
    score = assert_gradient_matches(surfaces, coefficients, (4, 4.5), least_radius_m, 3e-6, 2e-3)
    assert score.within_limit == (least_radius_m < 0.1)


def test_a_concave_coverage_gains_and_a_direct_sum_confirms_the_figure(start, refined):
    claims = refined.refinement
    assert claims.min_coverage_dbi_before == pytest.approx(pattern(start, [4.5])[0].min_coverage_dbi, abs=1e-6)
    assert claims.min_coverage_dbi > claims.min_coverage_dbi_before + 3
    assert direct_minimum(refined, [4.5]) == pytest.approx(claims.min_coverage_dbi, abs=0.02)
    verdict = check(refined)
    assert verdict.passed and verdict.density_error_db is None
    assert verdict.diameter_m == pytest.approx(1, abs=1e-6)
    assert verdict.min_curvature_radius_m >= 5 * SPEED_OF_LIGHT / 4.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("country", "slot", "aim", "diameter_m", "frequency", "wanted_dbi"),
    [("brazil", -70, [-54, -14], 1.8, 4, 27.8), ("conus", -101, [-97, 37], 1.2, 12, 30.9)],
)
def test_countries_reach_their_figures(country, slot, aim, diameter_m, frequency, wanted_dbi):
    land = {"file": str(shared(f"samples/coverage/{country}.geojson")), "satellite_longitude_deg": slot, "aim_deg": aim}
    result = refine(synthesize(with_coverage({"shape": "geo", **land}, diameter_m=diameter_m)), [frequency])
    assert direct_minimum(result, [frequency]) == pytest.approx(result.refinement.min_coverage_dbi, abs=0.05)
    assert result.refinement.min_coverage_dbi >= wanted_dbi
    needs_cad_kernel()
    assert_export_is_the_dish(result, "step", allowed_mm=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"coverage.aim_deg": [-96, 37.5]}, {"reflector.focal_length_m": 1.236}])
def test_a_dual_reaches_the_same_level_from_nearby_inputs(change):
    """Its subreflector comes out with ripples that fold the rays, and some of those pass the dish's rim."""
    result = refine(synthesize(load_design(shared("cases/speed/dual-country.toml"), change | {"feed.ideal": True})))
    verdict = check(result)
    assert verdict.passed and not verdict.feed_blocked
    assert 31.5 < direct_minimum(result, [12]) == pytest.approx(verdict.min_coverage_dbi, abs=0.02)


def test_the_cost_of_stray_rays_begins_before_one_reaches_the_feed():
    surfaces = Surfaces(synthesize(load_design(over_aperture({"shape": "ellipse", "alpha_c_deg": [4, 3]}))))
    (own,), (clearance,), clear, blocked = surfaces.projected(8), surfaces.clearances(8), 0, 0.08
    tilt = np.eye(len(own))[2]
    assert blocks_feed(surfaces.antenna([own + blocked * tilt]).mirrors)
    for _ in range(8):
        is_blocked = blocks_feed(surfaces.antenna([own + (middle := (clear + blocked) / 2) * tilt]).mirrors)
        clear, blocked = (clear, middle) if is_blocked else (middle, blocked)
    assert clearance.excess(own + clear * tilt)[0] > 0 == clearance.excess(own - clear * tilt)[0]


def test_the_closing_rounds_go_on_from_a_leader_of_a_low_degree(monkeypatch):
    """Only the first round ends within the limit on curvature."""
    descend = multistart.descend

    def only_first_counts(objective, origin, stage, tries, on_score):
        return descend(
            objective, origin, stage._replace(evaluations=8), 1, on_score if stage.is_rough else lambda *_: None
        )

    monkeypatch.setattr(multistart, "descend", only_first_counts)
    spec = over_aperture({"shape": "ellipse", "alpha_c_deg": [4, 3]}, offset_m=0.7) | {
        "analysis": {"frequencies_ghz": 5}
    }
    claims = refine(synthesize(load_design(spec, {"goals.high.min_dbi": 30}))).refinement
    assert claims.degree > 10 and claims.min_coverage_dbi > claims.min_coverage_dbi_before


@pytest.mark.slow
def test_a_subreflector_is_not_bent_to_send_rays_at_the_feed():
    spec = {
        "feed": {"model": "horn", "edge_taper_db": 15, "polarization": "y"},
        "coverage": {"shape": "polygon", "points": [[-4, -2], [3, -3], [5, 1], [0, 0.5], [-2, 4]]},
        "reflector": {"diameter_m": 0.8, "focal_length_m": 0.7, "clearance_m": 0.15},
        "subreflector": {"kind": "gregorian", "diameter_m": 0.3, "half_angle_deg": 25},
        "analysis": {"frequencies_ghz": [10]},
        "goals": {"purity": {"xpd_db": 30}},
    }
    verdict = check(refine(synthesize(load_design(spec))))
    assert verdict.passed and not verdict.feed_blocked and verdict.blocked_percent < 0.01


def test_a_paraboloid_is_not_rippled_for_nothing():
    paraboloid = synthesize(with_coverage({"shape": "pencil"}, diameter_m=1.0))
    result = refine(paraboloid, [6])
    np.testing.assert_array_equal(result.L, paraboloid.L)
    assert "surface is unchanged" in result.notes[0] and check(result).passed


@pytest.mark.slow
def test_a_limit_that_binds_holds(start, refined):
    assert refined.refinement.min_curvature_radius_m < 0.5
    stiff = refine(start, [4.5], min_curvature_radius_m=1.2)
    assert 1.2 <= check(stiff).min_curvature_radius_m < 1.32
    assert (
        stiff.refinement.min_coverage_dbi_before
        < stiff.refinement.min_coverage_dbi
        < refined.refinement.min_coverage_dbi
    )


def test_a_limit_that_no_good_dish_meets_is_refused():
    with pytest.raises(InputError, match="Ask for a smaller radius"):
        refine(synthesize(with_coverage({"shape": "pencil"}, diameter_m=1.0)), [2], min_curvature_radius_m=50)


@pytest.mark.slow
def test_the_targets_shape_is_followed_at_every_frequency_with_a_table_feed():
    coverage = {"shape": "ellipse", "alpha_c_deg": [10, 3], "density": "cosecant2", "horizon_deg": -15}
    asked = with_coverage(coverage, diameter_m=1.0, model="table", file=str(CONFIGS / "feed-table.csv"))
    result = refine(synthesize(asked), [4.0, 4.4])
    claims, ends = result.refinement, np.array([-10 + 0j, 10])
    assert asked.beam.target.shape_db(ends) == pytest.approx([13.71, 0], abs=0.01)
    assert claims.worst_against_target_dbi > claims.worst_against_target_dbi_before + 1
    for frequency in (4.0, 4.4):
        levels = dbi(optics(result, frequency, beam=asked.beam).field(direction_of_view(ends))[:, 0])
        assert (levels - asked.beam.target.shape_db(ends) > claims.worst_against_target_dbi - 0.02).all()


@pytest.mark.slow
def test_refining_again_or_stopping_at_once_is_never_worse(refined):
    again = refine(refined)
    assert (
        again.refinement.min_coverage_dbi
        >= again.refinement.min_coverage_dbi_before
        == refined.refinement.min_coverage_dbi
    )
    stopped = refine(refined, on_step=lambda share, level: True)
    assert stopped.refinement.interrupted and check(stopped).passed
    np.testing.assert_array_equal(stopped.L, refined.L)


@pytest.mark.parametrize(
    ("claim", "change", "words"),
    [
        ("min_coverage_dbi", 0.1, "minimum directivity"),
        ("worst_against_target_dbi", 0.1, "relative to the target shape"),
        ("min_curvature_radius_m", 0.1, "that the file claims"),
        ("curvature_limit_m", 0.1, "less than its limit"),
    ],
)
def test_check_fails_a_false_claim(refined, claim, change, words):
    claims = replace(refined.refinement, **{claim: getattr(refined.refinement, claim) + change})
    assert words in " ".join(check(replace(refined, refinement=claims)).failures)


@pytest.mark.slow
def test_every_command_works_on_a_refined_result(refined):
    write_result(refined, "refined.h5")
    np.testing.assert_equal(vars(read_result("refined.h5").refinement), vars(refined.refinement))
    (verdict,), (figures,) = (json_lines(run(command, "refined.h5", "--json")) for command in ("check", "pattern"))
    assert verdict["passed"] and figures["min_coverage_dbi"] == pytest.approx(refined.refinement.min_coverage_dbi)
    assert run("report", "refined.h5").exit_code == 0
    assert "dBi before" in Path("refined.html").read_text(encoding="utf-8")
    assert_export_is_the_dish(refined, "stl", allowed_mm=0.1)
    assert_export_is_the_dish(refined, "sfc", allowed_mm=0.001)
    needs_cad_kernel()
    assert_export_is_the_dish(refined, "step", allowed_mm=0.01)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_signal_saves_the_best_surface_so_far(number):
    run("synth", CONFIGS / "geo.toml")
    # Every step prints a line, so that the signal does not depend on the machine's speed.
    script = "from reflector_cli.cli import console, main; console._SECONDS_PER_LINE = 0; main.main()"
    command = [sys.executable, "-c", script, "refine", "outputs/geo.h5", "-o", "out.h5", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        levels_dbi = (float(line.split()[-2]) for line in process.stderr if "minimum directivity" in line)
        first_dbi = next(levels_dbi)
        assert any(level > first_dbi + 3 for level in levels_dbi)
        process.send_signal(number)
        figures = json.loads(process.communicate(timeout=120)[0])
    assert figures["interrupted"] and figures["min_coverage_dbi"] > figures["min_coverage_dbi_before"]
    assert process.returncode == 128 + number and check(read_result("out.h5")).passed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--min-curvature-radius", -1], "above 0"), (["--freq", -1], "positive"), (["--freq", 80], "stations")],
)
def test_a_bad_request_is_refused(paper_file, arguments, words):
    outcome = run("refine", paper_file, "-o", "out.h5", *arguments)
    assert outcome.exit_code == 2 and words in outcome.stderr


@pytest.mark.slow
def test_a_pencil_beams_worst_efficiency_is_raised_and_any_loss_is_reported():
    smaller = {"analysis.frequencies_ghz": [1, 2.5]}
    result = refine(start := synthesize(load_design(JOBS / "wideband.toml", smaller)))
    uniform = (np.pi * 6 * np.array([1, 2.5]) / SPEED_OF_LIGHT) ** 2
    before, after = (
        [*np.abs([far_field(dish, f, 0, 0)[0] for f in (1, 2.5)]) ** 2 / uniform] for dish in (start, result)
    )
    band = result.refinement.band
    assert [one.efficiency_before for one in band] + [one.efficiency for one in band] == pytest.approx(
        before + after, abs=0.003
    )
    assert min(after) > min(before) + 0.01
    for one in band:
        has_lost = one.min_coverage_dbi < one.min_coverage_dbi_before - 0.01
        assert has_lost == (f"at {one.frequency_ghz:g} GHz the minimum directivity" in " ".join(result.notes))


@pytest.mark.parametrize(
    ("changes", "symmetry"),
    [
        ({}, "xz"),
        ({"reflector.offset_m": 0}, "xz and yz"),
        ({"coverage.rotation_deg": 20}, "none"),
        ({"feed.polarization": "rhcp"}, "none"),
        ({"feed.polarization": ["rhcp", "lhcp"]}, "xz"),
        ({"goals.side.max_dbi": 10, "goals.side.points": [[0, 9], [2, 9], [2, 12]]}, "none"),
    ],
)
def test_the_symmetry_is_that_of_the_whole_job(changes, symmetry):
    ellipse = over_aperture({"shape": "ellipse", "alpha_c_deg": [8, 5]}) | {"analysis": {"frequencies_ghz": 4}}
    start = synthesize(load_design(ellipse, changes))
    assert str(symmetry_of(start.antenna, start.beams, 4)) == symmetry


@pytest.mark.slow
def test_a_mirror_plane_is_kept_and_progress_ends_once():
    shares = []
    start = synthesize(load_design(over_aperture({"shape": "ellipse", "alpha_c_deg": [8, 5]})))
    result = refine(start, [4], on_step=lambda share, _: shares.append(share))
    (left, _), (right, _) = (mirror_points(result, 0.7, sign * np.arange(180)) for sign in (1, -1))
    np.testing.assert_allclose(left * [1, -1, 1], right, atol=1e-8)
    assert result.refinement.min_coverage_dbi > result.refinement.min_coverage_dbi_before + 1
    assert shares == sorted(shares) and shares.count(1) == 1


def test_the_gauss_newton_rows_are_close_to_the_exact_gradient(start):
    surfaces, coefficients, _ = rippled(start, 1e-4)
    stations, every = start.design.beam.shape.stations(4.0), np.ones(len(coefficients[0]), bool)
    solver = optics(start, 4.5, antenna=surfaces.antenna(coefficients))
    response = SeriesField([View(solver, stations)], surfaces.series, coefficients, [every])(coefficients)
    co_polar = np.tile([1, 0], (len(stations), 1))
    rows = response.levels[0].rows(np.arange(len(stations)), co_polar)
    exact = np.array([response.pull_back([co_polar * one[:, None]])[0] for one in np.eye(len(stations))])
    # The rows leave out the change of the currents' direction and strength.
    assert np.linalg.norm(rows - exact) < 0.1 * np.linalg.norm(exact)


@pytest.mark.slow
def test_a_surface_that_bends_too_much_between_the_samples_is_flattened_and_not_lost(start, refined, monkeypatch):
    monkeypatch.setattr(objective, "PENALIZED_FROM", 1.05)
    monkeypatch.setattr(objective, "_ACCEPTED_BELOW", 1.08)
    claims = refine(start, [4.5]).refinement
    assert claims.min_curvature_radius_m >= 5 * SPEED_OF_LIGHT / 4.5
    assert claims.min_coverage_dbi > refined.refinement.min_coverage_dbi - 0.1
