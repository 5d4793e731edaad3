import csv
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from reflector_cli import InputError, check, pattern, read_result, sweep
from reflector_cli.formats.sweep_text import design_stem, parse_vary
from tests.cases import CONFIGS, PAPER, json_lines, run

WITHOUT_PO = ["--set", "analysis.frequencies_ghz=[]"]
COMMAND = [
    sys.executable,
    "-m",
    "reflector_cli",
    "sweep",
    PAPER,
    "--vary",
    "feed.n=6,8,-1",
    "--vary",
    "coverage.psi=0:1:6",
]


def summary(folder):
    with (Path(folder) / "summary.csv").open(encoding="utf-8") as file:
        return [{name: cell for name, cell in row.items() if name != "seconds"} for row in csv.DictReader(file)]


def started(folder, *more):
    return subprocess.Popen(
        [*COMMAND, *WITHOUT_PO, "-o", folder, *more], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )


def finished(process):
    process.communicate(timeout=120)
    return process.returncode


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert run(*COMMAND[3:], *WITHOUT_PO, "-o", folder, "--jobs", 2).exit_code == 2
    return summary(folder)


@pytest.fixture
def in_this_process(monkeypatch):
    """A worker takes longer to start than these designs take to make."""
    monkeypatch.setattr("reflector_cli.jobs.sweep.map_in_order", lambda work, tasks, _: (work(one) for one in tasks))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_sigterm_ends_a_sweep_with_its_status_and_leaves_only_results():
    process = started("out", "--jobs", "1")
    while not list(Path().glob("out/*.h5")) and process.poll() is None:
        time.sleep(0.01)
    process.terminate()
    assert b"stopped" in process.communicate(timeout=120)[0] and process.returncode == 143
    assert {path.suffix for path in Path("out").iterdir()} == {".h5"}


@pytest.mark.slow
def test_a_killed_sweep_leaves_whole_files_and_its_rerun_ends_the_same(unbroken, in_this_process):
    process = started("out", "--jobs", "1")
    while len(list(Path().glob("out/*.h5"))) < 3 and process.poll() is None:
        time.sleep(0.01)
    process.kill()
    # The pipe closes only once the workers, which share it, have gone too.
    finished(process)
    left = {path: path.stat().st_mtime_ns for path in Path("out").glob("*.h5")}
    assert 3 <= len(left) < 12 and all(check(read_result(path)).passed for path in left)
    run(*COMMAND[3:], *WITHOUT_PO, "-o", "out")
    assert summary("out") == unbroken
    assert left == {path: path.stat().st_mtime_ns for path in left}


@pytest.mark.slow
def test_two_shards_at_once_and_a_last_run_end_the_same(unbroken, in_this_process):
    shards = [started("out", "--shard", f"{part}/2", "--jobs", "1") for part in (1, 2)]
    assert [finished(shard) for shard in shards] == [2, 2] and not Path("out/summary.csv").exists()
    (line,) = json_lines(run(*COMMAND[3:], *WITHOUT_PO, "-o", "out", "--json"))
    assert line["reused"] == 12 and line["statuses"] == {"ok": 12, "bad_input": 6}
    assert summary("out") == unbroken


def test_each_outcome_gets_its_row_and_text_stays_text(in_this_process):
    varied = ["--vary", "solver.scheme=astigmatic,paper,=1+1", "--vary", "solver.max_iterations=50,1"]
    outcome = run("sweep", PAPER, *varied, "--set", "analysis.frequencies_ghz=[0.9,1.8]", "-o", "out")
    assert outcome.exit_code == 3
    rows = summary("out")
    assert [row["status"] for row in rows] == [
        "ok",
        "not_converged",
        "failed_check",
        "not_converged",
        *["bad_input"] * 2,
    ]
    assert rows[-1]["solver.scheme"] == "'=1+1" and "max_iterations = 1" in rows[1]["error"]

    result = read_result(Path("out") / rows[0]["file"])
    assert float(rows[0]["density_error_db"]) == pytest.approx(check(result).density_error_db)
    low, high = pattern(result)
    assert float(rows[0]["peak_dbi_0.9ghz"]) == pytest.approx(low.peak_dbi, abs=1e-3)
    assert float(rows[0]["min_coverage_dbi"]) == pytest.approx(high.min_coverage_dbi, abs=1e-3)


def test_a_rerun_redoes_only_what_changed(in_this_process):
    spec, table = (Path(shutil.copy(CONFIGS / f"feed-table.{kind}", ".")) for kind in ("toml", "csv"))

    def reused(*values):
        return sweep(spec, {"coverage.psi": values}, "out", overrides={"analysis.frequencies_ghz": []}, jobs=1).reused

    assert reused(0, 1) == 0
    spec.write_bytes(spec.read_bytes() + b"# a comment\n")
    assert reused(0.5, 1.0, 0) == 2
    table.write_text(table.read_text().replace("\n70,", "\n71,"))
    assert reused(0, 1) == 0
    Path("out/coverage.psi=0.h5").write_bytes(b"damaged")
    assert reused(0, 1) == 1
    content, radii = Path("out/coverage.psi=1.h5").read_bytes(), read_result("out/coverage.psi=1.h5").r_m[5].tobytes()
    Path("out/coverage.psi=1.h5").write_bytes(content.replace(radii, bytes(len(radii))))
    assert reused(0, 1) == 1
    spec.write_bytes(spec.read_bytes().replace(b"diameter_m = 2", b"diameter_m = 3"))
    assert reused(0, 1) == 0


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:1:5", [0, 0.25, 0.5, 0.75, 1]),
        ("-0.3:0.3:3, 7", [-0.3, 0, 0.3, 7]),
        ("[8,4],[8, 2]", [[8, 4], [8, 2]]),
        ('crossing,"a,b.csv",C:/x.cut', ["crossing", "a,b.csv", "C:/x.cut"]),
    ],
)
def test_lists_and_ranges(text, values):
    assert parse_vary([f"k={text}"]) == {"k": values}


@pytest.mark.parametrize("text", ["k", "k=1,,2", "k=0:1", "k=0:1:0", "k=0:1:2.5", "k=0:nan:3", "k=[1,2"])
def test_a_malformed_list_is_refused(text):
    with pytest.raises(InputError, match="--vary"):
        parse_vary([text])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "feed.psi=1,2"], "nearest known one is coverage.psi"),
        (["--vary", "feed.n=1,2", "--set", "Feed.N=3"], "twice"),
        (["--vary", "feed.n=1,2", "--shard", "0/2"], "from 1 to N"),
        (["--vary", "feed.n=1,2", "--jobs", 0], "jobs 0"),
        (["--vary", "feed.n=1:9:2000", "--vary", "coverage.psi=0:1:2000"], "4000000 designs"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(arguments, words):
    outcome = run("sweep", PAPER, *arguments, "-o", "out")
    assert outcome.exit_code == 2 and words in outcome.stderr and not Path("out").exists()


def test_file_names_are_safe_and_distinct():
    stems = [design_stem({"feed.file": name}) for name in ("../a.cut", "..\\a.cut", "a.cut", "A.cut", "a" * 999)]
    assert len({stem.lower() for stem in stems}) == 5
    assert all(len(stem) < 200 and Path(stem).name == stem and "\\" not in stem for stem in stems)
