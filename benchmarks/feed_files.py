"""Time and memory to read a feed's file, at the usual size and at ten times that."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import peak_mib, print_table, timed
from reflector_cli import load_design
from tests import feed_files

WRITERS = {
    "a.cut": lambda theta, phi: feed_files.cut(theta=theta, phi=phi),
    "a.txt": lambda theta, phi: feed_files.cst(theta=theta, phi=phi),
    "a.ffs": lambda theta, phi: feed_files.ffs(theta=theta, phi=phi),
    "a.ffe": lambda theta, phi: feed_files.ffe(theta=theta, phi=phi),
    "a.ffd": lambda theta, phi: feed_files.ffd(
        frequencies=[1e9 * (1 + i) for i in range(theta.size * phi.size // 1299)]
    ),
    "long.csv": lambda theta, phi: feed_files.long_report(theta=theta, phi=phi),
    "wide.csv": lambda theta, phi: feed_files.wide_report(theta=theta, phi=phi),
}
# 1° by 5°, and ten times as many directions; the .ffd has ten times as many frequencies instead.
SIZES = [(np.linspace(0, 180, 181), np.arange(0, 360, 5.0)), (np.linspace(0, 180, 361), np.arange(360.0))]


def cost(path):
    """Seconds to load a design, and the peak MiB of a process that does only that."""
    feed = {"model": "table", "file": str(path), "theta_0_deg": 50, "theta_c_deg": 30}
    spec = {"feed": feed, "coverage": {"alpha_c_deg": 8}, "reflector": {"diameter_m": 2}}

    def load():
        load_design(spec)

    return timed(load, 2)[0], peak_mib(sys.executable, "-c", f"import reflector_cli as r; r.load_design({spec!r})")


if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            path, costs = Path(folder) / name, []
            for size in SIZES:
                path.write_text(write(*size))
                costs.append((path.stat().st_size / 2**20, *cost(path)))
            pairs = zip(*costs, strict=True)
            rows.append([name, *(f"{usual:.2f} to {large:.2f} (× {large / usual:.1f})" for usual, large in pairs)])
    print_table(["file", "size, MiB", "time, s", "memory, MiB"], rows)
