"""Horns as metal: their agreement with the references, and the time of a horn with 60 corrugations."""

import os
import tempfile
from contextlib import chdir

import numpy as np

from benchmarks.measure import print_table, timed
from reflector_cli import pattern
from reflector_cli.solvers.horns.horn import Horn
from tests.metal import SMALL_HORN, textbook_corrugated, wall, with_horn
from tests.references import METAL_HORNS, metal_horn_gaps


def times():
    """Each dish is synthesized and solved at one frequency."""
    rows = textbook_corrugated(60, 2.0)
    Horn(wall(SMALL_HORN)).at(10.0)  # this loads the compiled loops
    pattern(with_horn(reflector__offset_m=0.25, focal_length_m=0.2))
    alone = timed(lambda: Horn(wall(rows)).at(14.0))[0]

    def dish(focal_length_m, offset_m):
        return timed(lambda: pattern(with_horn(rows, 1.2, focal_length_m, 13.0, reflector__offset_m=offset_m)))[0]

    first, second, together = dish(1.6, 0.8), dish(1.7, 0.8), dish(1.6, 0)
    return [f"{one:.2f}" for one in (alone, first, second, first / second, together)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["REFLECTOR_CACHE_DIR"] = folder
        rows = [[name, *np.abs(metal_horn_gaps(name)).max(axis=0).round(4)] for name in METAL_HORNS]
        print_table(["antenna", "dB", "Γ", "horn, dB", "horn's Γ", "field at 10°", "power", "PO's Γ, as a share"], rows)
        print_table(["horn alone, s", "an offset dish, s", "another dish, s", "ratio", "on the axis, s"], [times()])
