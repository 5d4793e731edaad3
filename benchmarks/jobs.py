"""Whole specifications: python -m benchmarks.jobs"""

import numpy as np

from benchmarks.measure import print_table
from reflector_cli import load_design, pattern, refine, synthesize
from tests.cases import JOBS, direct_dbi, shared


def argentina_by_direct_sum(result):
    """Each goal's margin in each polarisation, on stations that the product did not choose."""
    for beam in result.beams:
        margins = []
        for frequency in beam.frequencies_ghz:
            edge, capital, _, north = (
                direct_dbi(result, frequency, goal.region(frequency).stations(0.037), beam, (90, 200))
                for goal in beam.goals
            )
            least = edge[:, 0].min()
            found = least, capital[:, 0].min(), np.min(edge[:, 0] - edge[:, 1]), least - north[:, 0].max()
            margins.append(np.subtract(found, [33.5, 35.5, 30, 25]))
        yield from np.min(margins, axis=0)


def jobs():
    def texts(margins_db):
        return ", ".join(f"{margin:+.2f}" for margin in margins_db)

    world = {"coverage.file": str(shared("samples/coverage/ne_110m_admin_0_countries.json.gz"))}
    for name, changes in (("radar", {}), ("argentina", world), ("wideband", {})):
        result = refine(synthesize(load_design(JOBS / f"{name}.toml", changes)))
        claims = result.refinement
        if name == "radar":
            figure = f"peak {pattern(result, phi_deg=[])[0].peak_dbi:.2f} dBi"
        elif name == "argentina":
            figure = f"by direct sum {texts(argentina_by_direct_sum(result))}"
        else:
            figure = ", ".join(f"{one.efficiency_before:.1%} to {one.efficiency:.1%}" for one in claims.band)
        yield [name, texts(margin.margin_db for margin in claims.goals), figure, f"{result.seconds:.1f} s"]


if __name__ == "__main__":
    print_table(["job", "margins, dB", "other figures", "time"], jobs())
