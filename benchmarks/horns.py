"""The time and memory of `check` and `export`, against the number of horns that stand in the beam."""

import math
import sys
import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path

import tomli_w

from benchmarks.measure import REFLECTOR, peak_mib, print_table, quietly, timed
from tests.symmetric import horn_cluster


def row(count, folder):
    spec, result = folder / "horns.toml", folder / "horns.h5"
    spec.write_text(tomli_w.dumps(horn_cluster(count)))
    quietly(REFLECTOR, "synth", spec, "-o", result)
    checking, mib = timed(partial(peak_mib, REFLECTOR, "check", result))
    exporting = timed(partial(quietly, REFLECTOR, "export", result, "-o", folder / "dish.csv", allowed=(0, 1)))[0]
    return count, checking, mib, exporting


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        found = [row(count, Path(name)) for count in [*map(int, sys.argv[1:])] or (5, 10, 25, 100)]
    powers = (math.log(b[1] / a[1]) / math.log(b[0] / a[0]) for a, b in pairwise(found))
    rows = (
        [count, f"{checking:.1f} s", power, f"{mib:.0f} MiB", f"{exporting:.1f} s"]
        for (count, checking, mib, exporting), power in zip(found, ["", *map("{:.1f}".format, powers)], strict=True)
    )
    print_table(["horns", "`check`", "power of their number", "memory", "`export`"], rows)
