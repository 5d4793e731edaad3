"""The total field against GRASP and a full-wave solution, its power over the sphere, and what the extra terms cost."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import REFLECTOR, peak_mib, print_table, quietly, timed
from reflector_cli import write_result
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from tests.cases import PAPER, optics, solved
from tests.references import full_wave_gaps_db, grasp_gaps_db, power_share

TERMS = {"`po`": ["po"], "`po,feed`": ["po", "feed"], "all": None}


def agreement():
    for name, terms in TERMS.items():
        co, cross = grasp_gaps_db(terms).max(axis=0)
        full_wave = ("{:.1f}, {:.1f} dB".format(*full_wave_gaps_db(frequency, terms)) for frequency in (0.45, 0.6))
        yield [name, f"{co:.0f}, {cross:.0f} dB", *full_wave, f"{power_share(solved(), 1.8, terms):.4f}"]


def costs(folder):
    result = solved()
    u, v = np.meshgrid(*[np.sin(np.radians(20)) * np.linspace(-1, 1, 201)] * 2)
    directions = np.stack([u, v, np.sqrt(1 - u * u - v * v)], axis=-1)
    radiators = (optics(result, 24 * SPEED_OF_LIGHT, t) for t in (["po"], ["po", "edge", "feed"]))
    alone, whole = (timed(lambda r=solver: r.field(directions), 5)[0] for solver in radiators)
    yield ["201 × 201 grid at 96 λ", f"{whole:.2f} s", f"{whole / alone:.1f} times `po` alone"]

    write_result(result, path := folder / "paper.h5")
    cut = REFLECTOR, "pattern", path, "--freq", 75 * SPEED_OF_LIGHT, "--span", 180, "--phi", 0, "-o", folder / "cut.csv"
    seconds, memory = timed(lambda: peak_mib(*cut))
    yield ["±180° cut at 300 λ", f"{seconds:.1f} s", f"{memory:.0f} MiB"]

    commands = [REFLECTOR, "synth", PAPER, "-o", path], [REFLECTOR, "report", path]
    synth, report = np.min([[timed(lambda c=one: quietly(*c))[0] for one in commands] for _ in range(5)], axis=0)
    yield ["the paper's report", f"{report:.1f} s", f"{report / synth:.1f} times `synth`"]


if __name__ == "__main__":
    header = ["terms", "GRASP: co, cross", "6 λ: rms, within 30°", "8 λ: rms, within 30°", "power at 24 λ"]
    print_table(header, agreement())
    with tempfile.TemporaryDirectory() as name:
        print_table(["job", "time", "against"], costs(Path(name)))
