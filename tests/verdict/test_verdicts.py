"""No false pass and no dead end: rays that strike twice, the choice of rays, and advice."""

import csv
import re
import shlex
import time
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import (
    ConvergenceError,
    InputError,
    check,
    load_design,
    read_result,
    refine,
    synthesize,
    write_result,
)
from reflector_cli.numerics.arrays import unit
from reflector_cli.shaping.refinement.multistart import Multistart
from tests.cases import CASES, PAPER, json_lines, run
from tests.random_specs import cone_spec

ISOFLUX, SECTOR = CASES / "isoflux.toml", CASES / "sector.toml"


@pytest.fixture(scope="module")
def striking():
    return synthesize(load_design(ISOFLUX, {"reflector.rays": "crossing"}))


def test_rays_that_strike_the_dish_again_fail_it(striking):
    verdict = check(striking)
    assert not verdict.passed and verdict.density_error_db < 0.25
    assert verdict.reflected_twice_percent > 10  # the next test checks the figure itself
    assert "reflector.rays=diverging" in verdict.advice


def test_the_share_that_strikes_twice_is_that_of_the_dishs_section():
    """On a dish of revolution, a ray strikes again if it passes under the opposite point of the rim."""
    spec = {
        "feed": {"n": 1, "theta_0_deg": 0, "theta_c_deg": 80},
        "coverage": {"alpha_c_deg": 80, "psi": -4},
        "reflector": {"diameter_m": 1, "rays": "crossing"},
    }
    result = synthesize(load_design(spec))
    theta = np.linspace(0, np.radians(80), 4000)
    (mirror,) = result.antenna.mirrors
    points, far_rim = mirror.on(theta / result.grid.half_angle, np.zeros(1)), mirror.rim_m(2)[1]
    to_rim, rays = far_rim - points.position_m[:, 0], points.reflect(unit(points.position_m))[:, 0]
    under = np.arctan2(rays[:, 2], np.abs(rays[:, 0])) < np.arctan2(to_rim[:, 2], np.abs(to_rim[:, 0]))
    expected = 100 * np.average(under, weights=np.cos(theta) ** 2 * np.sin(theta))
    assert expected > 1
    assert check(result).reflected_twice_percent == pytest.approx(expected, abs=1.5)


@pytest.mark.parametrize("spec", [ISOFLUX, SECTOR], ids=["isoflux", "sector"])
def test_rays_diverge_where_crossing_ones_fail_and_the_spec_leaves_it_open(spec):
    made = run("synth", spec, "-o", "dish.h5", "--json")
    assert (
        made.exit_code == 0 and "diverging rays are used" in made.stderr and json_lines(made)[0]["rays"] == "diverging"
    )
    checked = run("check", "dish.h5")
    assert checked.exit_code == 0 and read_result("dish.h5").spec.reflector.rays == "diverging"
    assert 'rays = "crossing"' not in made.stderr + checked.stderr


@pytest.mark.slow
def test_a_fold_on_chosen_grids_exits_3_early_with_advice_that_fits():
    outcome = run("synth", SECTOR, "--set", "reflector.rays=crossing", "-o", "dish.h5")
    assert outcome.exit_code == 3 and not Path("dish.h5").exists()
    assert "folds" in outcome.stderr and "reflector.rays=diverging" in outcome.stderr
    assert "[grid]" not in outcome.stderr and "96 × 432" not in outcome.stderr


@pytest.mark.slow
@pytest.mark.parametrize("rays", [[], ["--set", "reflector.rays=diverging"]], ids=["open", "chosen"])
def test_following_the_advice_for_a_given_grid_gives_a_dish_that_passes(rays):
    command = ["synth", SECTOR, "-o", "dish.h5", "--set", "grid.J=12", *rays]
    assert "fails `reflector check`" in run(*command).stderr
    advice = json_lines(run("check", "dish.h5", "--json"))[0]["advice"]
    run(*command, *shlex.split(re.search("--set.*", advice)[0]))
    assert run("check", "dish.h5").exit_code == 0


def test_the_time_reported_includes_the_attempts_that_failed():
    moments = []
    result = synthesize(load_design(SECTOR), lambda step: moments.append(time.perf_counter()))
    assert len(moments) > len(result.history) and result.seconds > moments[-1] - moments[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [["pattern", "--freq", 4], ["report", "--freq", 4, "-o", "bad.html"], ["export", "-o", "dish.csv"]],
    ids=lambda c: c[0],
)
def test_every_command_says_that_its_result_fails_check(striking, command):
    write_result(striking, "bad.h5")
    assert "hits the dish again" in run(command[0], "bad.h5", *command[1:]).stderr


def test_refine_says_so_too():
    run("synth", PAPER, "--set", "solver.scheme=paper")
    assert "fails `reflector check`" in run("refine", "outputs/paper.h5", "--freq", 80, "-o", "out.h5").stderr


@pytest.mark.slow
def test_refine_hands_back_a_start_that_strikes_itself_only_if_it_is_stopped(striking, monkeypatch):
    stopped = refine(striking, [2], min_curvature_radius_m=50, on_step=lambda *_: True)
    assert stopped.refinement.interrupted and "unchanged" in " ".join(stopped.notes) and not check(stopped).passed
    monkeypatch.setattr(Multistart, "run", lambda _: None)  # it finds no other surface
    with pytest.raises(InputError, match="reflects some rays twice"):
        refine(striking, [2], min_curvature_radius_m=50)


@pytest.mark.usefixtures("no_workers")
def test_a_sweeps_row_has_every_warning_of_the_single_commands():
    settings = ["--set", "analysis.frequencies_ghz=[0.2]", "--set", "feed.n=0.5"]
    run("sweep", PAPER, *settings, "--vary", "reflector.rays=diverging", "-o", "study", "--jobs", 1)
    with Path("study/summary.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    said = run("synth", PAPER, *settings, "--set", "reflector.rays=diverging", "-q").stderr
    said += run("check", "outputs/paper.h5").stderr + run("pattern", "outputs/paper.h5", "-q").stderr
    warnings = {re.sub(r"^warning: (\S+\.(toml|h5): )?", "", line) for line in said.splitlines()}
    assert warnings and all(warning in row["warnings"] for warning in warnings)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5, 14))
def test_a_seeded_spec_passes_or_is_not_written(seed):
    try:
        result = synthesize(load_design(cone_spec(seed)))
    except ConvergenceError as error:
        pytest.fail(f"this seed has a valid dish: {error}")
    assert check(result).passed
