"""Another feed, and tolerances."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    load_design,
    synthesize,
    tolerance,
    with_feed,
    write_result,
)
from reflector_cli.as_built.tolerance.band import Band
from reflector_cli.as_built.tolerance.model import Draws, Model
from reflector_cli.as_built.tolerance.roughness import correlating
from reflector_cli.as_built.tolerance.trials import _samplings
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.solvers.rays.rays import onward
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.study import study_of
from tests.cases import CONFIGS, json_lines, optics, over_aperture, run
from tests.dishes import BOX, DUAL, dish, peak


def test_a_sideways_shift_squints_the_beam_by_the_beam_deviation_factor():
    """Lo's factor for a tapered aperture, (1 + 0.36·(D/4F)²)/(1 + (D/4F)²)."""
    write_result(dish(focal_length_m=0.5, offset_m=0), "dish.h5")
    outcome = run("pattern", "dish.h5", "--freq", 12, "--set", "feed.shift_m=[0.01, 0, 0]", "--json")
    factor = (1 + 0.36 / 4) / (1 + 1 / 4)
    assert json_lines(outcome)[0]["peak_deg"] == pytest.approx([-factor * np.degrees(0.02), 0], abs=0.02)
    assert "fails" not in outcome.stderr


@pytest.mark.parametrize("spec", [over_aperture(), over_aperture({"alpha_c_deg": 4}), DUAL])
def test_a_spec_whose_feed_is_off_the_focus_does_not_pass(spec):
    verdict = check(synthesize(load_design(spec, {"feed.shift_m": [0, 0, 0.02]})))
    assert not verdict.passed and "feed.shift_m turns" in verdict.failures[0] and "pattern --set" in verdict.advice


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
    position = dish().antenna.mirrors[0].on(np.linspace(0.1, 0.3, 9), np.zeros(1)).position_m[:, 0]
    blur = correlating(position, 0.05).toarray()
    distances = np.linalg.norm(position[:, None] - position, axis=-1)
    np.testing.assert_allclose(blur @ blur.T, np.exp(-((distances / 0.05) ** 2)), atol=0.02)


@pytest.mark.parametrize("spec", [over_aperture(), DUAL], ids=["one", "dual"])
def test_a_short_correlation_gives_ruzes_loss(spec):
    result, k = synthesize(load_design(spec)), 2 * np.pi * 10 / SPEED_OF_LIGHT
    (found,) = tolerance(result, [10], surface_rms_mm=0.8, correlation_mm=25, trials=60)
    rays, solid_angle = result.antenna.mirrors[0].solid_angles(20, 40)
    traced = onward(result.antenna.mirrors[0].quadrature(20, 40)[0], result.antenna.mirrors[1:])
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
    band = Band(study := study_of(result), study.field(result.beam, 10), ())
    model = Model(
        band.optics, _samplings([band], [np.inf] * len(result.antenna.mirrors)), band.stations_deg, band.total
    )
    shift = np.array([0.012, -0.006, 0.009])
    found = model(Draws([None] * len(result.antenna.mirrors), shift[None], np.radians([[0, -3, 0]]))).field[0, :, 0]
    moved = with_feed(result, {"feed.shift_m": shift, "feed.tilt_deg": 3})
    before, after = (
        optics(one, 10, terms).field(direction_of_view(band.stations_deg))[:, 0] for one in (result, moved)
    )
    # A trial leaves the main reflector's edge, and the feed's own field, as they were.
    true = band.total[:, 0] + after - before
    assert np.abs(dbi(true) - dbi(band.total[:, 0])).max() > 0.3
    np.testing.assert_allclose(dbi(found), dbi(true), atol=0.06)


@pytest.mark.slow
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
    assert line["goal_yields"] == {"gain": line["yield"]}
    (eased,) = json_lines(run(*options, "--json", "--set", "goals.gain.min_dbi=0", "--set", "goals.pure.xpd_db=90"))
    assert eased["goal_yields"] == {"gain": 1, "pure": 0} and eased["yield"] == 0
    assert Path("losses.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "no tolerance"),
        (["--surface-rms", 1, "--correlation", 0], "--correlation"),
        (["--feed-shift", -1], "from 0"),
        (["--feed-tilt", 1, "--trials", 0], "trials"),
    ],
)
def test_a_bad_study_is_refused(paper_file, options, words):
    outcome = run("tolerance", paper_file, *options)
    assert outcome.exit_code == 2 and words in outcome.stderr
