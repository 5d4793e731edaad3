"""Small antennas for the tests of what is built."""

from reflector_cli import (
    load_design,
    pattern,
    synthesize,
)
from tests.cases import over_aperture

BOX = {"shape": "polygon", "points": [[-3, -2], [3, -2], [3, 2], [-3, 2]]}
DUAL = over_aperture(focal_length_m=0.7, offset_m=0.7) | {
    "subreflector": {"eccentricity": 0.45, "foci_distance_m": 0.25}
}


def dish(*arguments, changes=None, **reflector):
    return synthesize(load_design(over_aperture(*arguments, **reflector), changes))


def peak(result, frequency=12):
    return pattern(result, [frequency], phi_deg=[])[0]
