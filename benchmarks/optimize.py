"""`optimize` against sweeps of the same ranges, and its time on a contoured beam that must be refined."""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w

from benchmarks.measure import print_table, timed
from reflector_cli import optimize, sweep
from tests.cases import JOBS, over_aperture, shared


def against_sweep(name, spec, bounds, count, column, overrides, folder):
    grid = {key: np.linspace(*ends, count).round(6) for key, ends in bounds.items()}
    swept = sweep(spec, grid, folder / "sweep", overrides=overrides)
    with swept.summary.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    best = max(float(row[column]) for row in rows if row["status"] == "ok")
    figures = []

    def on_design(_row, _done, _total, so_far):
        figures.append(so_far[0] if so_far else -np.inf)

    found = optimize(spec, bounds, folder / "best.h5", overrides=overrides, maximize=column, on_design=on_design)
    matched = next((done for done, figure in enumerate(figures, 1) if figure >= best - 0.01), "none")
    return [
        name,
        f"{best:.3f} of {len(rows)}",
        f"{found.figure:.3f} of {found.designs}",
        matched,
        found.values,
    ]


def paraboloid(folder):
    spec = folder / "paraboloid.toml"
    spec.write_text(tomli_w.dumps(over_aperture(clearance_m=0.1) | {"analysis": {"frequencies_ghz": [10]}}))
    return against_sweep("paraboloid", spec, {"feed.edge_taper_db": (3, 25)}, 89, "peak_dbi", {}, folder)


def wideband(folder):
    bounds = {"feed.edge_taper_db": (8, 26), "illumination.edge_taper_db": (0, 18)}
    noise = {"noise.elevations_deg": [45], "noise.receiver_k": 15}
    return against_sweep("wideband", JOBS / "wideband.toml", bounds, 7, "g_over_t_db", noise, folder)


def argentina(folder):
    bounds = {"reflector.focal_length_m": (2, 4), "reflector.clearance_m": (0.2, 0.6), "feed.edge_taper_db": (10, 22)}
    world = {"coverage.file": str(shared("samples/coverage/ne_110m_admin_0_countries.json.gz"))}
    seconds, found = timed(
        lambda: optimize(JOBS / "argentina.toml", bounds, folder / "best.h5", overrides=world, refine=True)
    )
    margins = ", ".join(f"{one.margin_db:+.2f}" for one in found.goals)
    return [
        *found.values.values(),
        f"{found.start_figure:.2f} to {found.figure:.2f}",
        margins,
        found.designs,
        f"{seconds:.0f} s",
    ]


def in_new_folder(job):
    with tempfile.TemporaryDirectory() as name:
        return job(Path(name))


if __name__ == "__main__":
    if "--only-refined" not in sys.argv:
        header = ["antenna", "sweep: best, designs", "`optimize`", "designs to within 0.01 dB", "best values"]
        print_table(header, map(in_new_folder, (paraboloid, wideband)))
    header = ["F, m", "clearance, m", "taper, dB", "minimum, dBi", "margins, dB", "designs", "time"]
    print_table(header, [in_new_folder(argentina)])
