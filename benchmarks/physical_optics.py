"""A 201 × 201 grid over ±20° on the paper's dish: the product against a direct sum of the same samples."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import REFLECTOR, peak_mib, print_table, timed
from reflector_cli import write_result
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from tests.cases import optics, solved

if __name__ == "__main__":
    result = solved()
    u, v = np.meshgrid(*[np.sin(np.radians(20)) * np.linspace(-1, 1, 201)] * 2)
    directions = np.stack([u, v, np.sqrt(1 - u * u - v * v)], axis=-1).reshape(-1, 3)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        write_result(result, path := Path(folder) / "paper.h5")
        for wavelengths in (24, 96, 300, 1000):
            solver = optics(result, wavelengths * SPEED_OF_LIGHT / 4, ["po"])
            sampling = solver.sampling_for(directions)
            seconds, fast = timed(lambda r=solver: r.field(directions), 5 if wavelengths < 100 else 1)
            against = ["", "", ""]
            if wavelengths < 100:
                slow, exact = timed(lambda r=solver, s=sampling: r.field_with(s, directions, exact=True))
                gap_db = 20 * np.log10(np.abs(fast - exact).max() / np.abs(exact).max())
                against = [f"{slow:.1f} s", f"{slow / seconds:.0f}", f"{gap_db:.0f} dB"]
            options = (
                "--freq",
                solver.frequency_ghz,
                "--terms=po",
                "--span",
                20,
                "--points",
                201,
                "-o",
                path.with_suffix(".grd"),
            )
            memory = peak_mib(REFLECTOR, "pattern", path, *options)
            rows.append([f"{wavelengths} λ", sampling.size, f"{seconds:.2f} s", *against, f"{memory:.0f} MiB"])
    print_table(["dish", "samples", "grid", "direct sum", "ratio", "difference", "memory of `pattern`"], rows)
