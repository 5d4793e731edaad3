"""Seeded random antennas with metal in the beam, and the integral of a pattern over the sphere."""

import numpy as np

from reflector_cli import far_field
from reflector_cli.numerics.arrays import gauss_nodes
from tests.symmetric import front_fed

FREQUENCY_GHZ, WAVELENGTH_M = 10, 0.03
_KINDS = ("front-fed", "cassegrain", "gregorian", "ring-focus", "front-fed")


def random_blocked(seed):
    """From 8 to 30 wavelengths across. The last of every five is not round: it has struts, or a small offset."""
    rng, kind = np.random.default_rng(seed), _KINDS[seed % 5]
    is_round = seed % 5 < 4
    if not is_round and seed % 15 == 4:
        kind = "cassegrain"
    size_m = WAVELENGTH_M * (rng.uniform(8, 22) if kind == "front-fed" else rng.uniform(18, 30))
    spec = front_fed(size_m, size_m * rng.uniform(0.33, 0.45), rng.uniform(9, 15), FREQUENCY_GHZ)
    spec["feed"] |= {"polarization": str(rng.choice(["x", "y", "rhcp"]))}
    if kind == "front-fed":
        spec["feed"] |= {"model": str(rng.choice(["gaussian", "cosine"])), "body_m": WAVELENGTH_M * rng.uniform(0.5, 3)}
    else:
        half_angle_deg = rng.uniform(35, 45) if kind == "ring-focus" else rng.uniform(22, 35)
        spec["subreflector"] = {"kind": kind, "diameter_m": size_m * rng.uniform(0.14, 0.2)}
        spec["subreflector"]["half_angle_deg"] = half_angle_deg
        spec["feed"]["model"] = str(rng.choice(["gaussian", "horn"]))
        if spec["feed"]["model"] == "gaussian":
            spec["feed"]["body_m"] = WAVELENGTH_M * rng.uniform(1, 2.5)
    if not is_round and seed % 15 == 9:
        spec["reflector"]["offset_m"] = size_m * rng.uniform(0.1, 0.3)
    elif not is_round:
        spec["struts"] = {"count": int(rng.integers(3, 5)), "diameter_m": size_m * rng.uniform(0.005, 0.012)}
    return spec


def sphere_integral(result, method=None, is_round=True):
    """∮ D dΩ/4π, by Gauss's rule in cos θ. The power of a round antenna has only the harmonics 0 and 2 in φ."""
    frequency_ghz = result.beam.frequencies_ghz[0]
    count = int(np.pi * result.antenna.geometry.wavelengths_across(frequency_ghz)) + 30
    (drop, weights), radials = gauss_nodes(count, 2.0), 3 if is_round else count | 1
    phi_deg = 360 * np.arange(radials)[:, None] / radials
    fields = far_field(result, frequency_ghz, np.degrees(np.arccos(1 - drop)), phi_deg, method=method)
    return float((np.abs(fields) ** 2).sum(axis=0).mean(axis=0) @ weights / 2)
