"""Both schemes' errors on the paper's case, against a fine solution whose own ray trace is printed too."""

from benchmarks.measure import print_table
from reflector_cli import check
from reflector_cli.verdict.rays.trace import FOLDED_DB
from tests.cases import log_r_gap, solved

GRIDS = [(12, 54), (24, 108), (48, 216), (24, 24), (12, 216)]


def errors(scheme, J, K, fine):
    result = solved(solver__scheme=scheme, grid__J=J, grid__K=K)
    density = check(result).density_error_db
    return [f"{log_r_gap(result, fine):.1e}", "folds at the rim" if density == FOLDED_DB else f"{density:.2g} dB"]


if __name__ == "__main__":
    fine = solved(grid__J=192, grid__K=864)
    print_table(
        ["J × K", "`paper`: ln r", "`paper`: density", "`astigmatic`: ln r", "`astigmatic`: density"],
        [[f"{J} × {K}", *errors("paper", J, K, fine), *errors("astigmatic", J, K, fine)] for J, K in GRIDS],
    )
    print(f"The 192 × 864 yardstick traces to {check(fine).density_error_db:.1e} dB.")
