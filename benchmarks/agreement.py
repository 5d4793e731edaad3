"""The product against other programs' results, in the folder that REFLECTOR_SHARED names."""

import numpy as np

from benchmarks.measure import print_table
from reflector_cli import pattern
from reflector_cli.numerics.arrays import length
from tests.cases import solved
from tests.references import table


def surfaces():
    reference = table("paper-case-surface")
    for rays in ("crossing", "diverging"):
        result, r = solved(reflector__rays=rays), reference[f"r_{rays}_m"]
        rho, phi = reference["theta_feed_deg"] / result.grid.theta_c_deg, np.radians(reference["phi_feed_deg"])
        ours = length(result.antenna.mirrors[0].at(rho, phi).position_m)
        yield [rays, len(result.history), f"{np.abs(np.log(ours / r)).max():.1e}", f"{abs(ours[0] - r[0]):.1e} m"]


def gaps(name, result, frequency, phi, span, theirs):
    """`theirs` holds co-polar and cross-polar magnitudes, (φ, θ, 2)."""
    ours = np.abs(
        pattern(result, [frequency], phi_deg=phi, span_deg=span, points=theirs.shape[1], terms=["po"])[0].cuts
    )
    differences = 20 * np.log10(np.abs(ours - theirs).max(axis=(0, 1)) / theirs.max())
    peak = abs(20 * np.log10(ours.max() / theirs.max()))
    return [name, frequency, f"{peak:.4f} dB", *(f"{difference:.0f} dB" for difference in differences)]


def csv_gaps(name, result, frequency, rows):
    phi = np.unique(rows["phi_deg"])
    theirs = 10 ** (np.column_stack([rows["co_dbi"], rows["cross_dbi"]]).reshape(len(phi), -1, 2) / 20)
    return gaps(name, result, frequency, phi, rows["theta_deg"].max(), theirs)


def patterns():
    for frequency in (1.8, 7.2):
        paraboloid = solved(coverage__shape="pencil", coverage__alpha_0_deg=0)
        yield csv_gaps("PyPO 1.2.1", paraboloid, frequency, table(f"paraboloid-pypo-{frequency}GHz"))
    rows = table("paper-case-po")
    for frequency in (0.9, 1.8, 7.2):
        yield csv_gaps("direct sum, paper's case", solved(), frequency, rows[rows["frequency_ghz"] == frequency])


if __name__ == "__main__":
    print_table(["rays", "Newton steps", "error of ln r", "error of r on the axis"], surfaces())
    print_table(["against", "GHz", "peak", "co-polar", "cross-polar"], patterns())
