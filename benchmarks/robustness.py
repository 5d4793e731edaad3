"""Seeded specs, each synthesized and checked: python -m benchmarks.robustness [KIND] [COUNT] [FIRST_SEED]"""

import sys
import time
from collections import Counter
from functools import partial

import numpy as np

from benchmarks.measure import print_table
from reflector_cli import ConvergenceError, InputError, check, load_design, synthesize
from reflector_cli.common.cores import usable_cores
from reflector_cli.jobs.workers import map_in_order
from tests import random_specs

OUTCOMES = ["passed", "refused", "no valid dish", "failed check"]


def outcome(kind, seed):
    """A worker has one thread, so its processor time is the time taken on an idle machine."""
    started = time.process_time()
    try:
        result = synthesize(load_design(getattr(random_specs, f"{kind}_spec")(seed)))
    except (InputError, ConvergenceError) as error:
        return OUTCOMES[1 + isinstance(error, ConvergenceError)], time.process_time() - started, str(error)
    seconds, verdict = time.process_time() - started, check(result)
    return OUTCOMES[0 if verdict.passed else 3], seconds, "; ".join([*result.notes, *verdict.failures])


if __name__ == "__main__":
    kind, count, first = [*sys.argv[1:], *["cone", 1000, 0][len(sys.argv) - 1 :]]
    seeds, rows = range(int(first), int(first) + int(count)), []
    for seed, row in zip(seeds, map_in_order(partial(outcome, kind), seeds, usable_cores()), strict=True):
        rows.append(row)
        if row[0] != "passed" or row[1] > 5:
            print(f"seed {seed}: {row[0]} in {row[1]:.1f} s. {row[2]}", file=sys.stderr)
    counts, seconds = Counter(row[0] for row in rows), [row[1] for row in rows]
    times = f"{np.median(seconds):.2f} s", f"{max(seconds):.1f} s"
    print_table(
        ["specs", *OUTCOMES, "median", "slowest"], [[f"{count} {kind}", *map(counts.__getitem__, OUTCOMES), *times]]
    )
