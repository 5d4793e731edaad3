"""`check` of each example, beside release 0.3.0. Give a virtual environment that has that release, or none."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import REFLECTOR, print_table
from benchmarks.speed import installed_release, run
from reflector_cli.jobs.examples import examples

_OF_METAL = "vsat", "backhaul"  # that release has no horn of metal


def checked(program, name, scratch):
    """The faster of two runs. The first may compile loops."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    run(program, ["init", name], folder)
    run(program, ["synth", "spec.toml", "-o", "in.h5"], folder)
    return min(run(program, ["check", "in.h5"], folder) for _ in range(2))


def row(name, release, scratch):
    old, new = (checked(program, name, scratch) for program in (str(release / "bin" / "reflector"), REFLECTOR))
    lines = (new.output + new.errors).splitlines()
    times = f"{old.seconds:.2f}", f"{new.seconds:.2f}", f"{old.seconds / new.seconds:.2f}"
    return name, *times, lines[0].split()[-1], len(lines), max(map(len, lines))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        release = Path(sys.argv[1]) if sys.argv[1:] else installed_release(Path(scratch))
        rows = (row(name, release, scratch) for name in examples() if name not in _OF_METAL)
        print_table(["example", "0.3.0, s", "now, s", "ratio", "verdict", "lines", "longest line"], rows)
