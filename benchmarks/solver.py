"""The linear solver against plain sparse LU, and how time, memory and error go with the grid."""

import tempfile
from pathlib import Path

from benchmarks.measure import REFLECTOR, peak_mib, print_table, timed
from reflector_cli import synthesize
from reflector_cli.shaping.synthesis.ladder import on_given_grid
from reflector_cli.shaping.synthesis.linear import solve_by_lu
from reflector_cli.shaping.synthesis.newton import Newton
from tests.cases import PAPER, design, log_r_gap
from tests.exact import Axisymmetric

SHAPES = {"circle": {}, "2:1 ellipse": {"coverage.shape": "ellipse", "coverage.alpha_c_deg": [8, 4]}}


def measured(keys):
    coarse, fine, finest = (design(**keys, grid__J=J, grid__K=J * 9 // 2) for J in (48, 192, 320))
    seconds, _ = timed(lambda: synthesize(coarse), 7)
    by_lu, _ = timed(lambda: on_given_grid(coarse, Newton(300, solve_linear=solve_by_lu)))
    fine_seconds, result = timed(lambda: synthesize(fine), 3)
    settings = [f"--set={key}={value}" for key, value in (keys | {"grid.J": 192, "grid.K": 864}).items()]
    with tempfile.TemporaryDirectory() as folder:
        memory = peak_mib(REFLECTOR, "synth", PAPER, *settings, "-o", Path(folder) / "fine.h5")
    return [
        *(f"{seconds:.3f} s", f"{by_lu:.2f} s", f"{by_lu / seconds:.0f}"),
        *(f"{fine_seconds:.2f} s", f"{fine_seconds / seconds:.0f}", f"{memory:.0f} MiB"),
        f"{log_r_gap(result, synthesize(finest)):.0e}",
    ]


if __name__ == "__main__":
    header = ["coverage", "48 × 216", "with LU", "ratio", "192 × 864", "ratio", "memory", "ln r against 320 × 1440"]
    print_table(header, [[name, *measured(keys)] for name, keys in SHAPES.items()])
    exact = Axisymmetric()
    print(f"Exact axisymmetric solution: 192 × 864 is off by {exact.error(synthesize(exact.design(192, 864))):.0e}.")
