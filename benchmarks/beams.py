"""The time of each command against the number of spot beams; and the cost of a horn's near field."""

import tempfile
from functools import partial
from pathlib import Path

import tomli_w

from benchmarks.measure import REFLECTOR, print_table, quietly, timed
from reflector_cli import load_design, pattern, synthesize
from tests.cases import over_aperture, spots

FEEDS = {
    "cosine, which has no near field": {"edge_taper_db": 12},
    "corrugated horn": {"model": "horn", "edge_taper_db": 12, "length_m": 0.1},
}


def command_times(rings, folder):
    """Every beam has a C/I goal, and all are on one channel. The spots are far enough apart for the horns to fit."""
    spec, result = folder / "spots.toml", folder / "spots.h5"
    document = spots(rings, spacing_deg=1.8, reuse={"ci_db": -20, "within_deg": 0.45})
    document["reflector"]["offset_m"] = 1.2  # so that no horn is in the way; `benchmarks.horns` has that case
    spec.write_text(tomli_w.dumps(document))
    commands = [("synth", spec, "-o", result), *((name, result) for name in ("check", "pattern", "report"))]
    return 1 + len(document["beams"]), [timed(partial(quietly, REFLECTOR, *words), 2)[0] for words in commands]


def radiate(feed):
    return pattern(synthesize(load_design(over_aperture(feed=feed), {"analysis.frequencies_ghz": 12})))


if __name__ == "__main__":
    times = [timed(partial(radiate, feed), 3)[0] for feed in FEEDS.values()]
    rows = [[name, f"{one:.2f} s", f"{one / times[0]:.1f}"] for name, one in zip(FEEDS, times, strict=True)]
    print_table(["feed", "`synth` and `pattern`", "ratio"], rows)
    with tempfile.TemporaryDirectory() as name:
        found = dict(command_times(rings, Path(name)) for rings in (1, 3, 5))
    rows = [
        [
            count,
            f"{count / 7:.1f}",
            *(f"{one:.1f} s ({one / first:.1f})" for one, first in zip(own, found[7], strict=True)),
        ]
        for count, own in found.items()
    ]
    print_table(["beams", "ratio", "`synth`", "`check`", "`pattern`", "`report`"], rows)
