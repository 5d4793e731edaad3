"""1,000 trials on the refined USA beam, 48 wavelengths across, against `pattern` calls in the same process."""

from dataclasses import replace

from benchmarks.measure import print_table, timed
from reflector_cli import load_design, pattern, refine, synthesize, tolerance
from tests.cases import usa

SURFACE = {"surface_rms_mm": 0.2, "correlation_mm": 50}
STUDIES = {
    "0.2 mm over 50 mm": SURFACE,
    "0.2 mm over 15 mm": SURFACE | {"correlation_mm": 15},
    "0.2 mm over 50 mm, and the feed by 0.5 mm and 0.2°": SURFACE | {"feed_shift_mm": 0.5, "feed_tilt_deg": 0.2},
}

if __name__ == "__main__":
    result = refine(synthesize(load_design(usa())))
    each = timed(lambda: pattern(replace(result)), 5)[0]
    rows = []
    for name, errors in STUDIES.items():
        seconds, (found,) = timed(lambda e=errors: tolerance(result, **e))
        rows.append([name, f"{found.mean_loss_db:.2f} dB", f"{seconds:.1f} s", f"{seconds / each:.0f}"])
    print_table(["errors", "mean loss", "time", "`pattern` calls"], rows)
