"""The aperture's solver against the cone's on the same grids, and against a much finer solution."""

import numpy as np

from benchmarks.measure import print_table, timed
from reflector_cli import load_design, synthesize
from tests.cases import design, over_aperture

# The paper's antenna, given by its aperture.
SPEC = over_aperture(
    {"alpha_0_deg": -18, "alpha_c_deg": 8, "psi": 0.69}, {"n": 9.6}, diameter_m=4, focal_length_m=3.5, offset_m=2.1
)

if __name__ == "__main__":
    rows, results = [], {}
    for J in (12, 24, 48, 192):
        designs = design(grid__J=J, grid__K=J * 9 // 2), load_design(SPEC, {"grid.J": J})
        (cone, _), (aperture, results[J]) = (timed(lambda d=one: synthesize(d), 7 if J < 100 else 2) for one in designs)
        rows.append([f"{J} × {J * 9 // 2}", f"{cone:.3f} s", f"{aperture:.3f} s", f"{aperture / cone:.2f}"])
    for row, (J, result) in zip(rows, results.items(), strict=True):
        finest = results[192].heights.position_m[:: 192 // J, :: 192 // J]
        row.append(f"{np.abs(result.heights.position_m - finest).max() / 4:.0e}" * (J < 192))
    print_table(["J × K", "cone", "aperture", "ratio", "error over the diameter"], rows)
