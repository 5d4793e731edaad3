"""Seeded panels and dents, each measured and recovered by `compare`: python -m benchmarks.defects [COUNT]"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table
from reflector_cli.common.cores import usable_cores
from reflector_cli.jobs.workers import map_in_order
from tests.defects import LAYOUTS, SHAPES, recovery
from tests.dishes import dish


def trial(seed):
    random, shape = np.random.default_rng([seed, 1]), SHAPES[seed % len(SHAPES)]
    share, layout = random.choice([0.02, 0.05, 0.1, 0.2]), random.choice(LAYOUTS)
    count = random.choice([300, 500, 1000, 3000])
    designed = dish(offset_m=0.6)
    with tempfile.TemporaryDirectory() as folder:
        return shape, recovery(designed, shape, share, layout, count, seed, Path(folder, "targets.txt"))


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 200)
    trials, rows = list(map_in_order(trial, seeds, usable_cores())), []
    for shape in SHAPES:
        found = np.array([one for own, one in trials if own == shape and one.targets_on_it >= 5])
        _, mean, rms, lost, wild = found.T
        rows.append(
            [shape, len(found), f"{mean.max():.0%}", f"{rms.max():.0%}", f"{lost.sum():.0f}", f"{wild.sum():.0f}"]
        )
    print_table(
        ["defect", "trials", "worst mean error", "worst rms error", "its points rejected", "outliers kept"], rows
    )
