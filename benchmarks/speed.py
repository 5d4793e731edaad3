"""The eight jobs of shared/cases/speed as whole commands, beside release 0.3.0; and the first run's wait.

Each version synthesizes its own input, which is not timed. REFLECTOR_SHARED names the shared folder.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.measure import REFLECTOR, print_table, quietly

ROOT, RELEASE = Path(__file__).parents[1], "9f15b04"
SPECS = Path(os.environ.get("REFLECTOR_SHARED", ROOT.parent / "shared")).resolve() / "cases" / "speed"
JOBS = dict.fromkeys(["satellite", "radar", "dual-country", "large-country", "blocked-mask"], "refine -o out.h5") | {
    "telescope": "pattern",
    "full-wave": "pattern --method full-wave",
    "spots": "report -o out.html",
}
# Smaller differences are within the error of the solvers.
SAME_DB, SAME_NOISE = 0.02, 0.01
# Release 0.3.0 refers levels to the feed's power, and later ones to the power that the antenna radiates.
SAME_ANALYSIS_DB = 0.1


class Run(NamedTuple):
    seconds: float
    mib: float
    output: str
    errors: str


class Outcome(NamedTuple):
    """The least level of a refined surface or the peak of a pattern, the worst margin, and each antenna temperature."""

    dbi: float | None
    margin_db: float | None
    noise_k: list[float]

    def __str__(self):
        level = [] if self.dbi is None else [f"{self.dbi:.2f} dBi"]
        margin = [] if self.margin_db is None else [f"margin {self.margin_db:+.2f} dB"]
        return ", ".join([*level, *margin, *(f"{one:.2f} K" for one in self.noise_k)])


def run(program, words, folder, **variables):
    """A status of 1 is a missed goal, which is a result too."""
    # With PYTHONPATH, both programs could import the same package.
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH" or program == REFLECTOR}
    with (folder / "stdout").open("w+") as output, (folder / "stderr").open("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen([program, *words], cwd=folder, env=env | variables, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
    texts = [(folder / name).read_text("utf-8") for name in ("stdout", "stderr")]
    if process.returncode not in (0, 1):
        sys.exit(f"{program} {' '.join(words)} ended with status {process.returncode}:\n{texts[1]}")
    return Run(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), *texts)


def synthesized(program, job, scratch):
    folder = Path(tempfile.mkdtemp(dir=scratch))
    run(program, ["synth", str(SPECS / f"{job}.toml"), "-o", "in.h5"], folder)
    return folder


def measured(program, job, scratch, repeats):
    """The fastest run, and its outcome. For all but a pattern, that is what the same version's `check` finds."""
    folder, (command, *options) = synthesized(program, job, scratch), JOBS[job].split()
    words = [command, "in.h5", *options, "--json"]
    if program == REFLECTOR:
        run(program, words, folder)  # this compiles the loops
    best = min(run(program, words, folder) for _ in range(repeats))
    if command == "pattern":
        found = json.loads(best.output)
        return best, Outcome(found["peak_dbi"], None, [one["antenna_k"] for one in found["noise"] or ()])
    found = json.loads(run(program, ["check", "out.h5" if command == "refine" else "in.h5", "--json"], folder).output)
    return best, Outcome(found["min_coverage_dbi"], min((one["margin_db"] for one in found["goals"]), default=None), [])


def is_worse(job, old, new):
    """An analysis must give the same figures. A surface must miss its goals by no more, and then have no less level."""
    rise_db = (new.dbi or 0) - (old.dbi or 0)
    if not JOBS[job].startswith("refine"):
        moved = [abs(ours / theirs - 1) > SAME_NOISE for ours, theirs in zip(new.noise_k, old.noise_k, strict=True)]
        return max(abs(rise_db), abs((new.margin_db or 0) - (old.margin_db or 0))) > SAME_ANALYSIS_DB or any(moved)
    old_miss_db, new_miss_db = (max(-(one.margin_db or 0), 0) for one in (old, new))
    if (old_miss_db > 0) != (new_miss_db > 0) or abs(new_miss_db - old_miss_db) > SAME_DB:
        return new_miss_db > old_miss_db
    return rise_db < -SAME_DB


def installed_release(scratch):
    commit = quietly("git", "-C", ROOT, "rev-parse", RELEASE).strip()
    quietly(sys.executable, "-m", "venv", venv := scratch / "release")
    quietly(venv / "bin" / "pip", "install", "--ignore-installed", f"git+{ROOT.as_uri()}@{commit}")
    return venv


def comparison(jobs, venv, scratch, repeats):
    ratios, programs = [], (str(venv / "bin" / "reflector"), REFLECTOR)

    def rows():
        for job in jobs:
            (old, was), (new, now) = (measured(program, job, scratch, repeats) for program in programs)
            ratios.append(old.seconds / new.seconds)
            times = f"{old.seconds:.2f}", f"{new.seconds:.2f}", f"{ratios[-1]:.1f}"
            yield job, *times, f"{old.mib:.0f}", f"{new.mib:.0f}", was, now, "YES" if is_worse(job, was, now) else "no"

    print_table(["job", "0.3.0, s", "now, s", "ratio", "0.3.0, MiB", "now, MiB", "0.3.0", "now", "worse"], rows())
    print(f"The geometric mean of the ratios is {geometric_mean(ratios):.1f}.\n")


def first_runs(jobs, scratch):
    def rows():
        for job in jobs:
            folder, words = synthesized(REFLECTOR, job, scratch), [*JOBS[job].split(), "in.h5"]
            first, second = (run(REFLECTOR, words, folder, NUMBA_CACHE_DIR=str(folder / "cache")) for _ in range(2))
            says_why = "compiling" in first.errors and "compiling" not in second.errors
            yield job, f"{first.seconds:.2f}", f"{second.seconds:.2f}", "yes" if says_why else "NO"

    print_table(["`pattern`, with no compiled code", "first, s", "second, s", "only the first says why"], rows())


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=[*JOBS], metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--release", type=Path, metavar="VENV", help="a virtual environment that already has 0.3.0")
    parser.add_argument("--repeats", type=int, default=1, metavar="N", help="take the fastest of so many runs")
    chosen = parser.parse_args()
    if not SPECS.is_dir():
        parser.error(f"{SPECS} is not a folder; set REFLECTOR_SHARED")
    with tempfile.TemporaryDirectory() as name:
        venv = chosen.release.resolve() if chosen.release else installed_release(Path(name))
        comparison(chosen.jobs, venv, Path(name), chosen.repeats)
        if patterns := [job for job in chosen.jobs if JOBS[job].startswith("pattern")]:
            first_runs(patterns, Path(name))


if __name__ == "__main__":
    main()
