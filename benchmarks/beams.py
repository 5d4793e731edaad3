"""The time of each command against the number of spot beams; and the cost of a feed's near field."""

import tempfile
from pathlib import Path

from benchmarks.measure import print_table, timed
from reflector_cli import check, load_design, pattern, synthesize, write_report
from tests.cases import over_aperture, spots


def row(rings, folder, reference):
    seconds = []
    taken, result = timed(lambda: synthesize(load_design(spots(rings, reuse={"ci_db": -20, "within_deg": 0.45}))))
    for action in (check, pattern, lambda one: write_report(one, folder / "spots.html")):
        seconds.append(timed(lambda action=action: action(result))[0])
    times, count = [taken, *seconds], len(result.beams)
    reference = reference or [one / count for one in times]
    cells = [f"{one:.1f} s ({one / count / first:.2f})" for one, first in zip(times, reference, strict=True)]
    return [count, *cells], reference


def near_field_rows():
    feeds = {
        "cosine, which has no near field": {"edge_taper_db": 12},
        "corrugated horn": {"model": "horn", "edge_taper_db": 12, "length_m": 0.1},
    }
    times = [
        timed(
            lambda feed=feed: pattern(
                synthesize(load_design(over_aperture(feed=feed), {"analysis.frequencies_ghz": 12}))
            ),
            3,
        )[0]
        for feed in feeds.values()
    ]
    return [[name, f"{one:.2f} s", f"{one / times[0]:.1f}"] for name, one in zip(feeds, times, strict=True)]


if __name__ == "__main__":
    print_table(["feed", "`synth` and `pattern`", "ratio"], near_field_rows())
    rows, reference = [], None
    with tempfile.TemporaryDirectory() as name:
        row(1, Path(name), None)  # the first run pays for the imports
        for rings in (1, 2, 4):
            cells, reference = row(rings, Path(name), reference)
            rows.append(cells)
    print_table(["beams", "`synth`", "`check`", "`pattern`", "`report`"], rows)
