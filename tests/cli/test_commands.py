import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import reflector_cli
from reflector_cli import read_result
from tests.cases import CONFIGS, FAULTS, PAPER, json_lines, run


def test_init_keeps_a_users_file():
    Path("spec.toml").write_text("mine")
    assert run("init").exit_code == 2
    assert Path("spec.toml").read_text() == "mine"


def test_json_goes_to_standard_output_and_steps_to_standard_error():
    outcome = run("synth", PAPER, "--json", "-o", "fine.h5", "--set", "grid.J=16")
    (line,) = json_lines(outcome)
    assert line["output"] == "fine.h5" and line["converged"] and line["residual"] < 1e-9 and line["seconds"] > 0
    assert outcome.stderr.count("step") == line["iterations"]
    assert "\x1b" not in outcome.output
    assert read_result("fine.h5").L.shape == (17, 54)


def test_no_convergence_exits_3_and_leaves_the_earlier_result(paper_file):
    before = paper_file.read_bytes()
    outcome = run("synth", PAPER, "-o", paper_file, "--set", "solver.max_iterations=2", "--json")
    assert outcome.exit_code == 3
    assert "Likely cause" in outcome.stderr and not json_lines(outcome)[0]["converged"]
    assert paper_file.read_bytes() == before
    assert len(Path("paper.history.csv").read_text().splitlines()) == 3


def test_a_batch_goes_on_past_a_bad_spec():
    Path("bad.toml").write_text("[feed")
    assert run("synth", "bad.toml", PAPER, "-o", "many/").exit_code == 2
    assert [path.name for path in Path("many").iterdir()] == ["paper.h5"]


def test_two_inputs_for_one_output_are_refused_before_any_work():
    shutil.copy(PAPER, "paper.toml")
    outcome = run("synth", PAPER, "paper.toml")
    assert outcome.exit_code == 2 and "would both write" in outcome.stderr
    assert not Path("outputs").exists()


def test_no_command_replaces_a_table_that_the_design_was_made_from():
    run("init", "feed-table")
    run("synth", "spec.toml")
    for command in ("pattern", "export"):
        assert run(command, "outputs/spec.h5", "-o", "feed-table.csv").exit_code == 2
    assert Path("feed-table.csv").read_bytes() == (CONFIGS / "feed-table.csv").read_bytes()


def test_a_result_is_not_written_under_another_formats_name():
    outcome = run("synth", PAPER, "-o", "dish.step")
    assert outcome.exit_code == 2 and "reflector export" in outcome.stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes")
def test_a_reader_that_leaves_does_not_stop_the_work():
    command = [sys.executable, "-m", "reflector_cli", "synth", PAPER, CONFIGS / "ellipse.toml"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        process.stdout.close()
    assert process.returncode == 0 and len(list(Path("outputs").iterdir())) == 2


@pytest.mark.parametrize(
    ("example", "setting", "words"),
    [
        ("paper", "feed.theta_c_deg=0.52", "in degrees"),
        ("paper", "reflector.rays=diverging", "is in the path of the reflected rays"),
        ("geo", "coverage.aim_deg=[170, 20]", "outside the coverage"),
    ],
)
def test_a_likely_slip_gets_a_warning(example, setting, words):
    outcome = run("synth", CONFIGS / f"{example}.toml", "--set", setting)
    assert outcome.exit_code == 0 and words in outcome.stderr


def test_an_output_never_replaces_its_input():
    shutil.copy(PAPER, "paper.toml")
    assert run("synth", "paper.toml", "-o", "paper.toml").exit_code == 2
    assert Path("paper.toml").read_bytes() == PAPER.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"scipy", "numpy", "h5py"}),
        (["synth", str(PAPER)], {"matplotlib", "shapely", "OCP", "numba"}),
        (["pattern", "paper.h5", "--freq=1.8"], {"matplotlib", "scipy.interpolate", "scipy.optimize", "scipy.spatial"}),
    ],
)
def test_commands_import_only_what_they_need(arguments, unwanted, paper_file):
    command = [sys.executable, "-X", "importtime", "-m", "reflector_cli", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    names = [line.rpartition("|")[2].strip().split(".") for line in log.splitlines()]
    loaded = {".".join(name[:parts]) for name in names for parts in (1, 2)}
    assert "typer" in loaded and not loaded & unwanted


@pytest.mark.parametrize("name", ["a" * 300 + ".h5", "loop.h5"], ids=["too long", "a loop of links"])
@pytest.mark.parametrize("words", [["init"], ["synth", PAPER], ["optimize", PAPER, "--vary", "feed.n=6:9"]])
@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_an_impossible_output_is_refused(words, name):
    Path("loop.h5").symlink_to("loop.h5")
    outcome = run(*words, "-o", name)
    assert outcome.exit_code == 2 and "cannot be written" in outcome.stderr


def test_an_absurd_number_is_refused(paper_file):
    assert run("synth", FAULTS / "dish.toml", "--set", f"reflector.hole_m={'9' * 400}").exit_code == 2
    assert run("refine", paper_file, "-o", "a.h5", "--min-curvature-radius", "1e300").exit_code == 2


def test_every_public_name_imports_and_is_documented():
    assert all(getattr(reflector_cli, name).__doc__ for name in reflector_cli.__all__)
