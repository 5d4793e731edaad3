"""Whole specifications, and the contoured benchmarks: python -m benchmarks.jobs [CHECKOUT]

With the path of a checkout of release 0.2, each job that it can run is timed there too, in turn with this one.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks import goals
from benchmarks import refine as countries
from benchmarks.measure import print_table
from reflector_cli import load_design, pattern, refine, synthesize
from tests.cases import JOBS, direct_dbi, shared

# Each makes a result, and runs in either release.
SCRIPTS = {
    **{f"USA, goals: {name}": f"refine(synthesize(load_design(*goals.CASES[{name!r}])))" for name in goals.CASES},
    **{name: f"countries.refined({name!r})" for name in countries.CASES},
    "wideband": f"refine(synthesize(load_design({str(JOBS / 'wideband.toml')!r})))",
}
_PROGRAM = """
import json
from benchmarks import goals, refine as countries
from reflector_cli import load_design, pattern, refine, synthesize
result = {}
worst = min(one.efficiency for one in pattern(result, result.refinement.frequencies_ghz, phi_deg=[]))
print(json.dumps([result.refinement.min_coverage_dbi, worst, result.seconds]))
"""


def in_checkout(checkout, script):
    """The minimum directivity, the worst efficiency and the time."""
    command, environment = [sys.executable, "-c", _PROGRAM.format(script)], os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def beside(checkout):
    for index, (name, script) in enumerate(SCRIPTS.items()):
        # The first is short, so it takes the best of three: a shared machine's speed drifts.
        runs = [[in_checkout(one, script) for one in (checkout, Path.cwd())] for _ in range(1 if index else 3)]
        (old_dbi, old_worst, old_s), (dbi, worst, seconds) = np.min(runs, axis=0)
        levels = (f"{old_worst:.1%}", f"{worst:.1%}") if name == "wideband" else (f"{old_dbi:.3f}", f"{dbi:.3f}")
        yield [name, *levels, f"{old_s:.1f} s", f"{seconds:.1f} s", f"{old_s / seconds:.2f}"]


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
    for checkout in sys.argv[1:]:
        print_table(["job", "release 0.2", "now", "time, release 0.2", "time now", "ratio"], beside(checkout))
