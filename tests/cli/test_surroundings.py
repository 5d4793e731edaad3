"""Other systems, shells, settings and neighbours. What Windows does is mocked."""

import errno
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import matplotlib
import numpy as np
import pytest
import typer

from reflector_cli import InputError, load_design, pattern, read_result, refine, write_pattern, write_report
from reflector_cli.cli import console
from reflector_cli.common.cores import usable_cores
from reflector_cli.formats.export import step
from reflector_cli.formats.table_files import named_files
from reflector_cli.jobs import sweep, workers
from tests.cases import PAPER, run
from tests.dishes import DUAL
from tests.one_thread import OneThread
from tests.symmetric import dual, made, planes

MAIN = "from reflector_cli.cli.main import main; main()"


def python(code, *arguments, **variables):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, encoding="latin-1", timeout=300)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_a_forked_worker_radiates_after_its_parent_has(paper_file):
    code = """
import multiprocessing, sys
from reflector_cli import pattern, read_result
def peak(): return pattern(read_result("paper.h5"), [1.8], grid=True)[0].peak_dbi
first = peak()
assert "numba" in sys.modules
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(first - pool.apply_async(peak).get(120))
"""
    assert abs(float(python(code, OMP_NUM_THREADS="2").stdout)) < 1e-3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_threads_change_no_result(monkeypatch):
    """Every other test has one thread."""

    def figures(threads):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        blocked = made(dual("cassegrain", 0.9, 0.32, 0.18, 12, 25, 10, shaped=False))
        found = [planes(blocked, np.linspace(0, 180, 1500), method) for method in ("po", "full-wave")]
        refined = refine(made(DUAL, analysis__frequencies_ghz=[5, 6]), on_step=lambda share, _: share > 0.1)
        return found, refined.refinement.min_coverage_dbi

    (fields, level_dbi), (threaded, threaded_dbi) = figures("1"), figures("3")
    np.testing.assert_allclose(threaded, fields, atol=1e-4 * np.max(fields))
    assert threaded_dbi == pytest.approx(level_dbi, abs=0.01)


def test_an_empty_thread_count_is_no_count(paper_file):
    assert (
        python(
            MAIN, "pattern", paper_file, "--freq=1.8", "--points=61", "-o", "beam.grd", OMP_NUM_THREADS=""
        ).returncode
        == 0
    )


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_result_is_read_while_h5py_has_it_open(paper, paper_file, mode):
    with h5py.File(paper_file, mode):
        assert np.array_equal(read_result(paper_file).L, paper.L)


def test_a_result_is_read_where_no_lock_can_be_had(paper_file):
    fcntl = pytest.importorskip("fcntl")
    with paper_file.open("rb") as stream:
        fcntl.flock(stream, fcntl.LOCK_EX)
        assert python(MAIN, "check", paper_file, HDF5_USE_FILE_LOCKING="TRUE").returncode == 0


def test_a_kernel_that_lacks_system_libraries_names_them_and_nothing_is_written(paper_file, monkeypatch):
    def load(name):
        raise ImportError("libGL.so.1: cannot open shared object file: No such file or directory")

    monkeypatch.setattr(step, "find_spec", lambda name: True)
    monkeypatch.setattr(step, "import_module", load)
    outcome = run("export", paper_file, "-o", "dish.csv", "-o", "dish.step")
    assert outcome.exit_code == 2 and "libGL and libX11" in outcome.stderr and "pip" not in outcome.stderr
    assert not Path("dish.csv").exists()


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    sizes = []
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda jobs, **_: sizes.append(jobs) or OneThread())
    monkeypatch.setattr(workers, "sys", type("Windows", (), {"platform": "win32"}))
    assert list(workers.map_in_order(abs, [-1, -2], 128)) == [1, 2] and sizes == [61]


@pytest.mark.parametrize(("given", "cores"), [("4", 4), ("128", 64), ("", 64), ("0", 64), ("many", 64)])
def test_slurm_limits_the_cores_without_affinity(monkeypatch, given, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", given)
    assert usable_cores() == cores


@pytest.mark.parametrize("shell", ["bash", "zsh"])
def test_the_batch_recipes_run_the_shards_and_then_gather(shell):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    stand_ins = """set -e
reflector() { echo "$*" >>calls; }
parallel() { eval "${1%%[{]*}1${1##*[\\}]}"; }
sbatch() { for last; do :; done; SLURM_ARRAY_TASK_ID=1; eval "$last"; echo 7; }
"""
    page = (Path(__file__).parents[2] / "docs/batch.md").read_text(encoding="utf-8")
    recipes = re.findall(r"```sh\n(.*?)```", page.partition("## Several machines")[2], re.DOTALL)
    subprocess.run([shell, "-c", stand_ins + "".join(recipes)], check=True)
    calls = Path("calls").read_text().splitlines()
    whole = calls[0].partition(" --jobs")[0]
    assert calls == [f"{whole} --jobs 1 --shard 1/4", whole, f"{whole} --shard 1/8", whole]


def polygon_spec(name):
    text = "[feed]\ntheta_0_deg = 50\ntheta_c_deg = 30\nn = 9\n[reflector]\ndiameter_m = 2\n"
    Path("spec.toml").write_text(f'{text}[coverage]\nshape = "polygon"\nfile = "{name}"\n')
    return "spec.toml"


@pytest.mark.parametrize("letter", "btnfr")
def test_a_backslash_that_toml_takes_for_an_escape_still_parts_a_path(letter):
    meant = Path("shapes", f"{letter}1.csv")
    meant.parent.mkdir()
    meant.write_text("x_deg,y_deg\n-4,-4\n4,-4\n4,4\n-4,4\n")
    design = load_design(polygon_spec(f"shapes\\{letter}1.csv"))
    assert named_files(design.spec, Path()) == {"coverage.file": meant}


def test_any_other_control_character_in_a_path_is_named():
    with pytest.raises(InputError, match="control character"):
        load_design(polygon_spec("shapes\\u0001.csv"))


def test_a_pipe_closed_on_windows_costs_no_output(paper_file):
    code = f"""
import io, os, sys
class Closed(io.FileIO):
    def write(self, data):
        if data and not os.path.samestat(os.fstat(1), os.stat(os.devnull)):
            raise OSError({errno.EINVAL}, "Invalid argument")
        return len(data)
sys.stdout = io.TextIOWrapper(Closed(1, "w"), "utf-8")
{MAIN}"""
    shutil.copy(PAPER, "one.toml")
    shutil.copy(PAPER, "two.toml")
    outcome = python(code, "synth", "one.toml", "two.toml")
    assert outcome.returncode == 0 and len(list(Path().rglob("two.h5"))) == 1, outcome.stderr


@pytest.mark.parametrize(
    ("encoding", "spelled"), [("cp1252", "theta' phi lambda Omega0 -3° >= \\u4e2d"), ("cp874", "-3 deg >=")]
)
def test_what_an_encoding_lacks_is_spelled_out(encoding, spelled):
    assert spelled in python(MAIN, "check", "θ′ φ λ Ω₀ −3° ≥ 中.h5", PYTHONIOENCODING=encoding).stderr


def test_plots_ignore_the_users_settings_and_leave_them_alone(paper):
    patterns = pattern(paper, [1.8])
    write_pattern(paper, patterns, "plain.svg")
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9, "savefig.bbox": "tight"}):
        write_pattern(paper, patterns, "styled.svg")
        assert write_report(paper, "report.html", [0.9]).passed
        assert matplotlib.rcParams["text.usetex"]
    assert Path("styled.svg").read_bytes() == Path("plain.svg").read_bytes()


def test_an_unexpected_error_has_a_status_of_its_own(paper_file):
    code = f"import h5py; h5py.File.__enter__ = lambda _: 1 / 0; {MAIN}"
    outcome = python(code, "export", paper_file, "-o", "dish.csv")
    assert outcome.returncode == 4 and "Traceback" in outcome.stderr
    assert "unexpected ZeroDivisionError" in outcome.stderr.splitlines()[-1]


def test_an_unexpected_error_does_not_cost_the_other_inputs():
    tried = []
    with pytest.raises(typer.Exit) as ending:
        console.run_each([0, 1], lambda item: tried.append(item) or 3 // item)
    assert tried == [0, 1] and ending.value.exit_code == 4


@pytest.mark.parametrize("dies", [False, True])
def test_a_sweeps_accident_is_not_bad_input(monkeypatch, dies):
    def outcomes(*_):
        if dies:
            yield from workers.map_in_order(os._exit, [9], 1)
        yield {"feed.n": 8, "status": "error", "error": "MemoryError"}, False

    monkeypatch.setattr(sweep, "map_in_order", outcomes)
    outcome = run("sweep", PAPER, "--vary", "feed.n=8", "-o", "out")
    assert outcome.exit_code == 4 and ("died" if dies else "MemoryError") in outcome.stderr
