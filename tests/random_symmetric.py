"""Seeded random symmetric antennas, with mirrors from 3 to 100 wavelengths, and their margins by both methods."""

from dataclasses import replace

import numpy as np

from reflector_cli import InputError, check, load_design
from reflector_cli.study.study import study_of
from reflector_cli.verdict.margins import goal_margins
from tests.symmetric import front_fed, made

FREQUENCY_GHZ, WAVELENGTH_M = 10, 0.03
KINDS = ("front-fed", "cassegrain", "gregorian", "ring-focus")
_NOISE = {"elevations_deg": [40], "receiver_k": 20}


def _drawn(rng, kind):
    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    is_dual = kind != "front-fed"
    small_m = WAVELENGTH_M * between(3, 20 if is_dual else 100)
    size_m = min(small_m / between(0.08, 0.25), 100 * WAVELENGTH_M) if is_dual else small_m
    spec = front_fed(size_m, size_m * between(0.28, 0.5 if is_dual else 0.7), between(8, 20), FREQUENCY_GHZ, ideal=True)
    spec["feed"]["model"] = str(rng.choice(["gaussian", "cosine", "horn"]))
    spec["feed"]["polarization"] = str(rng.choice(["x", "y", "rhcp", "lhcp"]))
    body, body_m, hole, shaping = rng.random(), between(0.5, 4) * WAVELENGTH_M, rng.random(), rng.random()
    if body < 0.2:
        spec["feed"]["body_m"] = 0
    elif body < 0.7 and spec["feed"]["model"] != "horn":
        spec["feed"]["body_m"] = min(body_m, small_m * (0.7 if is_dual else 0.25))
    if hole < 0.4:
        spec["reflector"]["hole_m"] = small_m * (between(0.4, 1) if is_dual else between(0.03, 0.2))
    if is_dual:
        half_angle_deg = between(25, 55) if kind == "ring-focus" else between(12, 40)
        spec["subreflector"] = {"kind": kind, "diameter_m": small_m, "half_angle_deg": half_angle_deg}
        spec |= {"illumination": {"edge_taper_db": rng.uniform(0, 15)}} if shaping < 0.4 else {}
    if (shaping > 0.85 if is_dual else shaping < 0.4) and size_m > 15 * WAVELENGTH_M:
        spec["coverage"] = {"shape": "circle", "alpha_c_deg": between(2, 5) * np.degrees(WAVELENGTH_M / size_m)}
    return spec


def random_symmetric(seed, is_clear=False):
    """The first that passes `check`. One that `is_clear` has no body, no hole and no point, as an offset one."""
    rng = np.random.default_rng(seed)
    while True:
        spec = _drawn(rng, KINDS[seed % (3 if is_clear else 4)])
        if is_clear:
            spec["feed"]["body_m"] = spec["reflector"]["hole_m"] = 0
            spec["reflector"]["focal_length_m"] *= 1.4 if "subreflector" in spec else 1
            spec.pop("illumination", None)
        try:
            if check(result := made(spec)).passed:
                return replace(result, design=load_design(spec | {"goals": _goals(spec), "noise": _NOISE}))
        except InputError:
            pass


def _goals(spec):
    """Their limits only move the margins."""
    width_deg = np.degrees(WAVELENGTH_M / spec["reflector"]["diameter_m"])
    return {
        "gain": {"min_dbi": 0},
        "g_over_t": {"g_over_t_db": 0},
        "sidelobes": {"sidelobe_db": -1, "to_deg": min(8 * width_deg + spec["coverage"].get("alpha_c_deg", 0), 85)},
        "xpd": {"xpd_db": 1, "within_db": 1},
        "mask": {"mask": "itu-s465", "planes_deg": [0, 45, 90]},
    }


def margins_by_both(result):
    """For each goal's name, its margin by physical optics and by full wave."""
    both = (goal_margins(study_of(result, method=method)) for method in ("po", "full-wave"))
    return {pair[0].name: pair for pair in zip(*both, strict=True)}
