"""A band's margins beside those of 200 frequencies, for seeded random antennas with blockage. Give their number."""

import sys
from collections import defaultdict

import numpy as np

from benchmarks.measure import print_table
from reflector_cli import check
from tests.banded import dense_margins_db, random_banded
from tests.symmetric import made

if __name__ == "__main__":
    found = defaultdict(list)
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 50):
        result = made(random_banded(seed))
        for margin, dense_db in zip(check(result, method="po").goals, dense_margins_db(result, 200), strict=True):
            found[margin.name].append((margin.margin_db - dense_db, len(margin.band)))
    print_table(
        ["goal", "most above 200 frequencies, dB", "median frequencies", "most frequencies"],
        (
            [name, f"{max(excess):.3f}", np.median(counts), max(counts)]
            for name, (excess, counts) in ((name, zip(*each, strict=True)) for name, each in found.items())
        ),
    )
