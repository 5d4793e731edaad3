"""Runs that are stopped, or that meet another run; and the limit on their frequencies."""

import errno
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    load_design,
    optimize,
    pattern,
    read_result,
    refine,
    synthesize,
    with_goals,
    write_result,
)
from reflector_cli.formats.reserve import reserved
from reflector_cli.jobs import refine as refining
from reflector_cli.jobs.design import with_changes
from reflector_cli.shaping.refinement.symmetry import symmetry_of
from tests.cases import FAULTS, json_lines, over_aperture, run
from tests.symmetric import front_fed, made

DISH, TAPER = FAULTS / "dish.toml", "feed.edge_taper_db"
SMALL = {"analysis.frequencies_ghz": [3], "coverage.alpha_c_deg": [10, 6]}
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def files():
    return sorted(path.name for path in Path().rglob("*") if path.is_file())


@pytest.fixture(scope="module")
def start():
    return synthesize(load_design(FAULTS / "shaped.toml", SMALL))


@pytest.fixture(scope="module")
def finished(start):
    return refine(start)


@pytest.fixture
def stop_refine(start, monkeypatch):
    """Runs the command, and sends it a real signal at the optimiser's given evaluation."""

    def stopped(number=signal.SIGINT, at=1, *words):
        def signalling(*arguments, on_step, **options):
            steps = iter(range(1, 10**6))

            def step(share, level):
                if next(steps) == at:
                    signal.raise_signal(number)
                return on_step(share, level)

            return refine(*arguments, on_step=step, **options)

        monkeypatch.setattr(refining, "refine", signalling)
        write_result(start, "s.h5")
        return run("refine", "s.h5", "-o", "out.h5", "--json", *words)

    return stopped


@needs_signals
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_stopped_refine_has_the_signals_status_and_no_other_cause(stop_refine, number, status):
    outcome = stop_refine(number, 1, "--set", "goals.g.min_dbi=24")
    (line,) = json_lines(outcome)
    assert outcome.exit_code == status and line["interrupted"] and "stopped" in outcome.stderr
    assert "curvature" not in outcome.stderr and line["goals"][0]["cause"] == "refine was stopped early"
    assert files() == ["out.h5", "s.h5"]


def test_a_stopped_refine_keeps_a_better_result(stop_refine, finished):
    write_result(finished, "out.h5")
    before, outcome = Path("out.h5").read_bytes(), stop_refine()
    assert outcome.exit_code == 130 and "out.h5 holds a better result" in outcome.stderr
    assert json_lines(outcome)[0]["output"] is None and Path("out.h5").read_bytes() == before


def test_a_stopped_refine_replaces_a_worse_result(stop_refine, start):
    write_result(start, "out.h5")
    stop_refine(at=20)
    claims = read_result("out.h5").refinement
    assert claims.min_coverage_dbi > claims.min_coverage_dbi_before


def test_a_stopped_refine_is_saved_beside_the_result_of_another_job(stop_refine, paper):
    write_result(paper, "out.h5")
    assert json_lines(stop_refine())[0]["output"] == "out-stopped.h5"
    assert read_result("out.h5").spec == paper.spec and read_result("out-stopped.h5").refinement.interrupted


@pytest.mark.slow
def test_a_stopped_search_keeps_a_better_result_and_its_files():
    def stop(*_):
        raise KeyboardInterrupt

    options = {"overrides": {"analysis.frequencies_ghz": [3]}, "budget": 3, "jobs": 1}
    Path("dish.toml").write_text(DISH.read_text().replace("= 12\n", "= 25\n"))
    optimize("dish.toml", {TAPER: (10, 25)}, "best.h5", **options)
    before = {path: path.read_bytes() for path in (*Path().glob("best.*"), Path("best-designs/summary.csv"))}
    with pytest.raises(KeyboardInterrupt, match=r"best\.h5 holds an earlier result"):
        optimize("dish.toml", {TAPER: (10, 25)}, "best.h5", on_design=stop, **options)
    assert len(before) == 4 and before == {path: path.read_bytes() for path in before}


@pytest.fixture
def no_wait(monkeypatch):
    monkeypatch.setattr("reflector_cli.formats.reserve._WAIT_S", 0)


@pytest.mark.parametrize(
    ("held", "words"),
    [
        ("a.h5", "synth SPEC -o a.h5"),
        ("a.h5", "refine s.h5 -o ./b/../a.h5"),
        ("a.h5", "optimize SPEC --vary feed.edge_taper_db=6:18 -o a.h5"),
        ("a-designs/summary.csv", "optimize SPEC --vary feed.edge_taper_db=6:18 -o a.hdf5"),
        ("a/summary.csv", "sweep SPEC --vary feed.edge_taper_db=6,7 -o a"),
        ("a/summary.csv", "sweep SPEC --vary feed.edge_taper_db=6,7 -o a --shard 1/2"),
        ("a/shard-1-of-2", "sweep SPEC --vary feed.edge_taper_db=6,7 -o a"),
        ("a/shard-1-of-2", "sweep SPEC --vary feed.edge_taper_db=6,7 -o a --shard 1/2"),
        ("a/shard-1-of-2", "sweep SPEC --vary feed.edge_taper_db=6,7 -o a --shard 1/3"),
        ("a.h5", "compare s.h5 points.csv -o a.h5"),
        ("a.csv", "pattern s.h5 -o a.csv"),
        ("s.html", "report s.h5"),
        ("a.png", "tolerance s.h5 --feed-tilt 1 -o a.png"),
        ("a.tor", "export s.h5 -o a.sfc"),
    ],
)
def test_an_output_that_another_run_holds_is_refused(start, no_wait, held, words):
    write_result(start, "s.h5")
    with reserved(Path(held)):
        outcome = run(*(DISH if word == "SPEC" else word for word in words.split()))
    assert outcome.exit_code == 2 and "another run is writing it" in outcome.stderr
    assert files() == ["s.h5"]


def test_a_killed_run_does_not_block_the_next(no_wait):
    script = """
import pathlib
from reflector_cli.formats.reserve import reserved
with reserved(pathlib.Path("a.h5")):
    input("held\\n")
"""
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        assert run("synth", DISH, "-o", "a.h5").exit_code == 2
        process.kill()
    assert run("synth", DISH, "-o", "a.h5").exit_code == 0 and files() == ["a.h5"]


def test_a_drive_without_locks_can_be_used(no_wait, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    pytest.importorskip("fcntl")
    monkeypatch.setattr("portalocker.portalocker.LOCKER", unsupported)
    assert run("synth", DISH, "-o", "a.h5").exit_code == 0 and files() == ["a.h5"]


@pytest.mark.parametrize("words", ["pattern", "report", "tolerance --feed-tilt 1", "refine -o a.h5"])
def test_every_command_refuses_more_than_1000_frequencies(start, words):
    write_result(start, "s.h5")
    outcome = run(*words.split(), "s.h5", *(f"--freq={3 + index / 1000}" for index in range(1001)))
    assert outcome.exit_code == 2 and "--freq: 1001 frequencies are given; the limit is 1000" in outcome.stderr


def test_python_has_the_same_limit_and_a_goals_band_counts(start):
    with pytest.raises(InputError, match="the limit is 1000"):
        pattern(start, np.linspace(3, 4, 1001))
    with pytest.raises(InputError, match="the limit is 1000"):
        refine(with_goals(start, {"goals.g.min_dbi": 0}), np.linspace(3.5, 4, 1000))


def test_another_roughness_is_no_damage(finished):
    verdict = check(rough := with_goals(finished, {"reflector.surface_rms_mm": 3}))
    assert verdict.passed and verdict.min_coverage_dbi == pytest.approx(pattern(rough)[0].min_coverage_dbi, abs=1e-6)


@pytest.mark.parametrize("region", [{}, {"outside_deg": 20}, {"outside_deg": 5, "to_deg": 150}])
def test_a_round_job_is_round_whatever_its_goals_reach(region):
    goal = {f"goals.g.{key}": value for key, value in ({"max_dbi": 0} | region).items()}
    result = synthesize(load_design(FAULTS / "isoflux.toml", {"reflector.rays": "diverging", **goal}))
    assert str(symmetry_of(result.antenna, result.beams, 8.2)) == "rotational"


@pytest.mark.slow
def test_a_refined_isoflux_dish_is_round():
    result = refine(synthesize(load_design(FAULTS / "isoflux.toml", {"reflector.rays": "diverging"})))
    claims = result.refinement
    assert claims.worst_against_target_dbi > claims.worst_against_target_dbi_before
    assert np.ptp(result.r_m, axis=1).max() < 1e-9


def test_other_struts_are_no_damage():
    result = refine(made(front_fed(0.3, 0.12, 11, 10, body_m=0.04) | {"struts": {"count": 3, "diameter_m": 0.01}}))
    clear = with_changes(result, {"struts.count": 0})
    verdict = check(clear)
    assert verdict.passed and verdict.min_coverage_dbi > result.refinement.min_coverage_dbi + 0.1
    assert check(clear, method="full-wave").passed


def test_a_stored_goal_with_an_empty_region_opens_and_can_be_mended(monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("reflector_cli.requirements.goals.goal.Goal.refuse_empty", lambda _: None)
        write_result(made(FAULTS / "mask-no-range.toml"), "old.h5")
    refused = run("check", "old.h5")
    assert refused.exit_code == 2 and "its region is empty" in refused.stderr
    assert run("check", "old.h5", "--set", "goals.sidelobes.to_deg=10").exit_code == 0


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_surface_that_is_not_finite_is_not_written():
    spec = over_aperture(diameter_m=0.9, focal_length_m=0.63, offset_m=0.6)
    with pytest.raises(InputError, match="too small or too sharp"):
        made(spec | {"subreflector": {"eccentricity": 0.999999, "foci_distance_m": 0.2}})
