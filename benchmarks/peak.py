"""The share of the machine's arithmetic peak that the direct sums reach. A large matrix product measures the peak.

A term's operations are counted in the loop's source: each addition, multiplication, division, root and rounding is one.
"""

from functools import partial

import numpy as np

from benchmarks.measure import print_table, timed
from reflector_cli.common.cores import usable_threads
from reflector_cli.numerics.direct_sum import direct_sum
from reflector_cli.numerics.near_sum import near_sum

COS_SIN, COMPLEX_SUMS = 22, 3 * 8
# The near sum has the offset, its square, the root and its inverse, the path, Green's function, and the cross product.
SUMS = {
    "far field": (direct_sum, 5 + COS_SIN + COMPLEX_SUMS),
    "mirror to mirror": (near_sum, 3 + 6 + 2 + 11 + COS_SIN + 8 + 18 + COMPLEX_SUMS),
}
SIDE, SOURCES, TARGETS = 3072, 12_000, 20_000

if __name__ == "__main__":
    random = np.random.default_rng(0)
    matrix = random.random((SIDE, SIDE), np.float32)
    points, targets = random.normal(0, 30, (SOURCES, 3)), random.normal(300, 30, (TARGETS, 3))
    strengths = random.normal(size=(SOURCES, 6)).view(complex)
    # The sums come first, because BLAS's threads spin for a while after a product.
    seconds = {name: timed(partial(one, points, strengths, targets), 7)[0] for name, (one, _) in SUMS.items()}
    peak = 2 * SIDE**3 / timed(lambda: matrix @ matrix, 7)[0]
    rows = [["matrix product", "", "", f"{peak / 1e9:.0f}", "100%"]]
    for name, (_, operations) in SUMS.items():
        rate = SOURCES * TARGETS / seconds[name]
        speed = rate * operations
        rows.append([name, f"{rate / 1e9:.2f}", operations, f"{speed / 1e9:.0f}", f"{speed / peak:.0%}"])
    header = f"single precision, {usable_threads()} threads"
    print_table([header, "terms a nanosecond", "operations a term", "GFLOP/s", "share"], rows)
