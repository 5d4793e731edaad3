"""A sweep of 1,000 designs on two cores against a shell loop of `synth` and `check`, timed on a sample."""

import tempfile
from pathlib import Path

from benchmarks.measure import REFLECTOR, peak_mib, print_table, quietly, timed
from tests.cases import PAPER

SAMPLE = 10


def loop(folder):
    for index in range(SAMPLE):
        quietly(REFLECTOR, "synth", PAPER, "--set", f"feed.n={6 + index / 2}", "-o", folder / "one.h5")
        quietly(REFLECTOR, "check", folder / "one.h5")


def swept(folder, count, frequencies):
    varied = "--vary", f"feed.n=6:11:{count // 10}", "--vary", "coverage.psi=0:1:10"
    settings = "--set", f"analysis.frequencies_ghz={frequencies}", "--jobs", 2
    return timed(lambda: peak_mib(REFLECTOR, "sweep", PAPER, *varied, *settings, "-o", tempfile.mkdtemp(dir=folder)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        each = timed(lambda: loop(Path(name)))[0] / SAMPLE
        rows = []
        for count, frequencies in ((100, []), (1000, []), (100, [0.9, 1.8, 7.2])):
            seconds, memory = swept(name, count, frequencies)
            figures = f"{seconds:.1f} s", f"{each * count:.0f} s", f"{each * count / seconds:.0f}", f"{memory:.0f} MiB"
            rows.append([count, len(frequencies), *figures])
    print_table(["designs", "PO frequencies", "`sweep`", "loop, with no PO", "ratio", "largest process"], rows)
