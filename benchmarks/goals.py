"""`refine` on the contiguous USA over an aperture, with and without goals."""

from benchmarks.measure import print_table
from reflector_cli import load_design, refine, synthesize
from tests.cases import direct_minimum, usa

NEIGHBOURS = {"select": ["Guatemala", "Honduras", "Nicaragua"], "isolation_db": 27}
BAND = {"coverage.pointing_error_deg": 0.1, "analysis.frequencies_ghz": [11.7, 12.2]}
CASES = {
    "none": (usa(), {}),
    "Guatemala, Honduras and Nicaragua 27 dB down": (usa(neighbours=NEIGHBOURS), {}),
    "XPD 30 dB": (usa(purity={"xpd_db": 30}), {}),
    "0.1° of pointing error, 11.7 to 12.2 GHz": (usa(), BAND),
    "Mexico 30 dB down": (usa(mexico={"select": "Mexico", "isolation_db": 30}), {}),
}


def row(name, spec, overrides):
    result = refine(synthesize(load_design(spec, overrides)))
    claims = result.refinement
    levels = claims.min_coverage_dbi, direct_minimum(result, claims.frequencies_ghz), claims.ceiling_dbi
    margin = "".join(f"{goal.margin_db:+.2f} dB" for goal in claims.goals)
    return [name, *(f"{level:.2f}" for level in levels), margin, f"{result.seconds:.1f} s"]


if __name__ == "__main__":
    rows = [row(name, *case) for name, case in CASES.items()]
    print_table(["goals", "minimum, dBi", "by direct sum", "upper bound", "margin", "time"], rows)
