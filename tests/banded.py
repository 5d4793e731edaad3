"""Seeded random blocked antennas with goals over a band, and their margins at evenly spaced frequencies."""

import numpy as np

from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.kinds import judge_of
from tests.blocked import FREQUENCY_GHZ, WAVELENGTH_M, random_blocked


def random_banded(seed):
    """The band is from 3% to 15% wide."""
    spec, rng = random_blocked(seed), np.random.default_rng([seed, 1])
    half, width_deg = rng.uniform(0.015, 0.075), np.degrees(WAVELENGTH_M / spec["reflector"]["diameter_m"])
    if spec["feed"]["model"] != "horn":
        spec["feed"] |= {"taper_frequency_ghz": FREQUENCY_GHZ, "ideal": True}
    spec["analysis"] = {"bands_ghz": [[FREQUENCY_GHZ * (1 - half), FREQUENCY_GHZ * (1 + half)]]}
    angle_deg = rng.uniform(2, 6) * width_deg
    spec["goals"] = {
        "gain": {"min_gain_dbi": 20},
        "sidelobes": {"sidelobe_db": -15, "to_deg": 6 * width_deg},
        "xpd": {"xpd_db": 20, "within_deg": 0.4 * width_deg},
        "station": {"max_dbi": 10, "line": [[angle_deg, 0], [angle_deg, 0.1 * width_deg]]},
    }
    return spec


def dense_margins_db(result, count):
    """Each goal's lowest, with no search between the frequencies."""
    beam, found = result.beam, []
    for frequency in np.linspace(*beam.goals[0].bands_ghz[0], count).tolist():
        study = Study(result)
        found.append([judge_of(study, goal, study.field(beam, frequency)).worst().margin_db for goal in beam.goals])
    return np.min(found, axis=0)
