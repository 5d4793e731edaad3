"""Random rough antennas, each with a goal that `check` just passes at a yield of 90%, against `tolerance`.

python -m benchmarks.roughness [KIND ...]. With no correlation given, the yield is the lowest of three sizes. The first
yield is with no margin beyond the uncertainty, and the second with none at all, which tests the statistics alone.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from benchmarks.measure import print_table
from reflector_cli import check, load_design, refine, synthesize, tolerance, with_goals
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from tests.cases import spots

FREQUENCY_GHZ, TRIALS = 12, 500
WAVELENGTH_M = SPEED_OF_LIGHT / FREQUENCY_GHZ
STANDARDS = "itu-s580", "itu-s465", "fcc-25.209"
_STARTS = {"ripple_db": 10, "isolation_db": 20, "sidelobe_db": -20, "xpd_db": 20}


def dish(random, wavelengths=(25, 60), coverage=None, kinds=("offset", "offset", "symmetric", "dual")):
    size = round(random.uniform(*wavelengths) * WAVELENGTH_M, 3)
    kind, focal = random.choice(kinds), size * random.uniform(0.6, 1)
    spec = {
        "feed": {"model": "gaussian", "edge_taper_db": random.uniform(10, 18), "ideal": True},
        "coverage": coverage or {"shape": "pencil"},
        "reflector": {"diameter_m": size, "focal_length_m": focal, "offset_m": 0.7 * size},
        "analysis": {"frequencies_ghz": [FREQUENCY_GHZ]},
    }
    if kind == "symmetric":
        spec["reflector"] |= {"offset_m": 0, "focal_length_m": focal / 2}
    if kind == "dual":
        spec["subreflector"] = {"eccentricity": 0.45, "foci_distance_m": 0.25 * size}
    return spec, kind


def beamwidth_deg(spec):
    return np.degrees(WAVELENGTH_M / spec["reflector"]["diameter_m"])


def with_table(random, folder, allowance=False):
    spec, kind = dish(random, kinds=("offset", "offset", "symmetric"))
    angles = beamwidth_deg(spec) * np.geomspace(random.uniform(1.6, 3), random.uniform(10, 22), 6)
    levels = -random.choice([0, 15, 25, 25]) * np.log10(angles)

    def goal(by_db):
        path = Path(folder) / "mask.csv"
        np.savetxt(path, np.c_[angles, levels + by_db], delimiter=",", header="theta_deg,co_dbi", comments="")
        return {"mask": str(path), "log_angle": True, **cuts}

    cuts = {"planes_deg": [0, 90]} if random.random() < 0.4 else {}
    cuts |= {"allow_db": 6, "allow_percent": 10} if allowance else {}
    return spec, kind + (", cuts" if "planes_deg" in cuts else ""), goal


def with_standard(random, _):
    """Its limits are fixed, so the roughness is raised until the goal just passes."""
    spec, _ = dish(random, (52, 64), kinds=("offset",))
    spec["feed"]["edge_taper_db"], mask = random.uniform(14, 18), str(random.choice(STANDARDS))
    return spec, mask, {"mask": mask, "to_deg": 30}


def with_limit(key, sign, shaped=False, **more):
    def case(random, _):
        spec, kind = dish(random, kinds=("offset", "dual")) if shaped or key == "xpd_db" else dish(random)
        width = beamwidth_deg(spec)
        if shaped:
            x, y = width * random.uniform(1.5, 3.5, 2)
            spec["coverage"] = {"shape": "polygon", "points": [[-x, -y], [x, -y], [x, 0.6 * y], [-x, y]]}
        elif key in ("min_dbi", "ripple_db") and (key == "ripple_db" or random.random() < 0.6):
            spec["coverage"]["pointing_error_deg"], kind = width * random.uniform(0.05, 0.5), f"{kind}, mispointed"
        own = {name: value * width for name, value in more.items()}
        if key == "max_beamwidth_x_deg":
            return spec, kind, lambda by_db: {key: width * 10 ** (by_db / 20)}
        return (
            spec,
            kind,
            lambda by_db: {key: sign * by_db + _STARTS.get(key, 0), **own},
        )

    return case


def with_interferers(random, _):
    spec = spots(spacing_deg=random.uniform(2.4, 3.2)) | {"analysis": {"frequencies_ghz": [FREQUENCY_GHZ]}}
    spec["feed"] |= {"body_m": 0, "ideal": True}
    return spec, "7 spots", lambda by_db: {"ci_db": 10 - by_db, "within_deg": 0.5, "beams": ["main"]}


KINDS = {
    "table": (with_table, 12),
    "standard": (with_standard, 8),
    "allowance": (lambda *arguments: with_table(*arguments, allowance=True), 5),
    "gain": (with_limit("min_dbi", -1), 8),
    "sidelobes": (with_limit("sidelobe_db", 1, to_deg=15), 6),
    "xpd": (with_limit("xpd_db", -1), 6),
    "beamwidth": (with_limit("max_beamwidth_x_deg", 1), 4),
    "ripple": (with_limit("ripple_db", 1), 3),
    "floor": (with_limit("min_dbi", -1, shaped=True), 5),
    "shaped-ripple": (with_limit("ripple_db", 1, shaped=True), 3),
    "isolation": (with_limit("isolation_db", -1, shaped=True, outside_deg=7, to_deg=20), 3),
    "interference": (with_interferers, 3),
}


def changed(result, goal, **reflector):
    changes = {f"goals.test.{key}": value for key, value in goal.items()}
    return with_goals(result, changes | {f"reflector.{key}": value for key, value in reflector.items()})


def margin_of(result):
    return check(result, method="po").goals[0]


def row(name, index, folder):
    random = np.random.default_rng([index, *name.encode()])
    spec, kind, goal = KINDS[name][0](random, folder)
    result, size = synthesize(load_design(spec)), spec["reflector"]["diameter_m"]
    if name in ("floor", "shaped-ripple") and index % 2 == 0:
        result, kind = refine(result), f"{kind}, refined"
    rms_mm = 1e3 * WAVELENGTH_M / np.exp(random.uniform(np.log(25), np.log(150)))
    given = {"correlation_m": size / np.exp(random.uniform(np.log(3), np.log(40)))} if index % 3 else {}
    sizes_mm, yields = [None] if given or "dual" in kind else 1e3 * size / np.array([20, 10, 5]), []
    for figure in ("spare_db", "margin_db"):
        own, rms_mm = just_met(result, goal, rms_mm, given, figure)
        rough, smooth = (changed(result, own, surface_rms_mm=one, **given) for one in (rms_mm, 0))
        yields.append(
            min(tolerance(rough, correlation_mm=mm, trials=TRIALS, beam="main")[0].share_met for mm in sizes_mm)
        )
    text = f"D/{size / given['correlation_m']:.0f}" if given else "worst"
    cost_db = margin_of(smooth).margin_db - margin_of(rough).margin_db
    figures = f"{size / WAVELENGTH_M:.0f} λ", f"λ/{1e3 * WAVELENGTH_M / rms_mm:.0f}", text, f"{cost_db:.2f} dB"
    return [name, kind, *figures, *(f"{one:.1%}" for one in yields)]


def just_met(result, goal, rms_mm, given, figure):
    """The goal and the rms for which that figure of its margin is 0."""

    def found_db(goal, rms_mm):
        return getattr(margin_of(changed(result, goal, surface_rms_mm=rms_mm, **given)), figure)

    if not callable(goal):
        return goal, brentq(lambda rms_mm: found_db(goal, rms_mm), 0.01, 1e3 * WAVELENGTH_M / 20, rtol=0.003)
    by_db = 0.0
    for _ in range(2):
        by_db -= found_db(goal(by_db), rms_mm) - 5e-4
    return goal(by_db), rms_mm


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = (row(name, index, scratch) for name in sys.argv[1:] or KINDS for index in range(KINDS[name][1]))
        print_table(["goal", "antenna", "size", "rms", "correlation", "cost", "yield", "at no margin"], rows)
