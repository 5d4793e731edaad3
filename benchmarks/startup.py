"""The whole `synth` command against a bare import of what it depends on."""

import compileall
import sys
import tempfile
from pathlib import Path

import reflector_cli
from benchmarks.measure import REFLECTOR, print_table, quietly, timed
from tests.cases import PAPER

IMPORTS = "import numpy, scipy.interpolate, scipy.sparse.linalg, h5py, typer, tomli_w; from pydantic import BaseModel"

if __name__ == "__main__":
    compileall.compile_dir(Path(reflector_cli.__file__).parent, quiet=1)  # as pip does on installing
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            "importing the dependencies": [sys.executable, "-c", IMPORTS],
            "`reflector synth configs/paper.toml`": [REFLECTOR, "synth", PAPER, "-o", Path(folder) / "paper.h5"],
            "`reflector --help`": [REFLECTOR, "--help"],
        }
        # Taking turns lets a busy spell slow all three alike.
        rounds = [[timed(lambda c=command: quietly(*c))[0] for command in commands.values()] for _ in range(9)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    rows = [
        [name, f"{seconds:.2f} s", f"{seconds / best[0]:.2f}"] for name, seconds in zip(commands, best, strict=True)
    ]
    print_table(["command", "time", "ratio"], rows)
