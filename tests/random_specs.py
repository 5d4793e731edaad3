"""Seeded specs over the range that users ask for. The tests run a few, and benchmarks/robustness.py many."""

import numpy as np


def _coverage(random, widest_deg, most_aspect):
    shape = random.choice(["circle", "ellipse", "superellipse"], p=[0.15, 0.45, 0.4]).item()
    long = random.uniform(2, widest_deg)
    coverage = {"shape": shape, "alpha_c_deg": long}
    if shape != "circle":
        sides = [long, long / random.uniform(1, most_aspect)]
        coverage["alpha_c_deg"] = sides[:: random.choice([1, -1])]
        if random.random() < 0.2:
            horizon = coverage["alpha_c_deg"][0] * random.uniform(1.2, 2) * random.choice([1, -1]).item()
            return coverage | {"density": "cosecant2", "horizon_deg": float(np.clip(horizon, -90, 90))}
        coverage["rotation_deg"] = random.uniform(0, 180) * (random.random() < 0.4)
    if shape == "superellipse":
        coverage["exponent"] = random.choice([3, 4, 4, 6, 8]).item()
    return coverage | {"psi": random.uniform(-0.7, 2.3) * (random.random() < 0.6)}


def _feed(random):
    return {"model": random.choice(["cosine", "gaussian"]).item(), "edge_taper_db": random.uniform(6, 20)}


def cone_spec(seed):
    """Round beams and fans out to 50°, with aspect ratios to 12."""
    random = np.random.default_rng(seed)
    return {
        "feed": _feed(random) | {"theta_0_deg": random.uniform(25, 70), "theta_c_deg": random.uniform(15, 45)},
        "coverage": _coverage(random, 50, 12) | {"alpha_0_deg": random.uniform(-20, 5)},
        "reflector": {"diameter_m": 1},
    }


def aperture_spec(seed):
    """Aspect ratios to 2.5 and F/D from 0.4 to 1.5, front-fed and offset."""
    random = np.random.default_rng(seed)
    sides = [1, 1 / random.uniform(1, 2.5)][:: random.choice([1, -1])]
    feed = _feed(random)
    if feed["model"] == "cosine" and random.random() < 0.7:
        feed["edge_taper_db"] = [feed["edge_taper_db"], random.uniform(8, 18)]
    reflector = {
        "diameter_m": sides,
        "exponent": random.choice([2, 2, 2, 2.5, 4, 8, 20]).item(),
        "focal_length_m": random.uniform(0.4, 1.5),
        "offset_m": (sides[0] / 2 + random.uniform(0, 0.3)) * (random.random() < 0.85),
    }
    return {"feed": feed, "coverage": _coverage(random, 20, 4), "reflector": reflector}


def dual_spec(seed):
    """Shaped Gregorians and Cassegrains, onto circular and elliptical apertures."""
    random = np.random.default_rng(seed)
    focal_length, eccentricity = random.uniform(0.5, 1.1), random.uniform(0.35, 0.65)
    is_gregorian, height = random.random() < 0.6, 1 if random.random() < 0.6 else random.uniform(0.7, 1.3)
    return {
        "feed": _feed(random) | {"edge_taper_db": random.uniform(10, 22)},
        "coverage": {"shape": "pencil"},
        "reflector": {"diameter_m": [1, height], "focal_length_m": focal_length, "offset_m": random.uniform(0.55, 0.8)},
        "subreflector": {
            "eccentricity": eccentricity if is_gregorian else 1 / eccentricity,
            "foci_distance_m": focal_length * random.uniform(0.2, 0.5),
        },
        "illumination": {"psi": random.uniform(0, 3)},
    }
