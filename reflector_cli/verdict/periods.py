"""How fast a goal's margin can change with the frequency. Two waves whose paths differ by Δ have the period c/Δ."""

import math

import numpy as np

from reflector_cli.design.beam import Beam
from reflector_cli.numerics.arrays import Array, length, longest_chord
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.regions import Places
from reflector_cli.solvers.physical_optics.solution import MAX_TRIP_GAIN
from reflector_cli.study.study import Study

PER_PERIOD = 4  # samples
_HARMONICS = 1.5  # the second round trip has half the period, but is weaker
_WIDE = 2  # in beamwidths. Whatever the frequency, a region this wide holds the top of a lobe
# The scatter of a rough mirror into one direction is renewed this many times in a period of the lobes.
_LOOKS_PER_PERIOD = 1.5


def looks(study: Study, beam: Beam, goal: Goal) -> float:
    """About how many independent chances a rough mirror has to break a goal, over its bands and its beams.

    The level scattered to an angle θ shows the mirror's waves of length λ/sin θ. Another frequency shows other waves,
    and so does another beam, unless the region moves with it. A loss of gain is the same for them all.
    """
    if goal.demand.co_polar_sense >= 0 or goal.demand.reference == "floor" or goal.demand.judge == "beamwidth":
        return 1.0
    periods = sum((high - low) / lobe_period_ghz(study, beam, goal, high) for low, high in goal.bands_ghz)
    if _is_wide(_angles_deg(study, beam, goal, highest := goal.bands_ghz[-1][1]), study, goal, highest):
        of_bands = highest / goal.bands_ghz[0][0]
    else:
        of_bands = len(goal.bands_ghz) + _LOOKS_PER_PERIOD * periods
    sharing = {one.name for one in study.cluster.beams if any(own.name == goal.name for own in one.goals)}
    return of_bands * (1 if goal.has_own_region or goal.follows_axis else len(sharing))


def lobe_period_ghz(study: Study, beam: Beam, goal: Goal, frequency_ghz: float) -> float:
    """c/(D·sin θ): the lobes pass a direction θ from the beam at this rate."""
    geometry, angles_deg = study.antenna.geometry, _angles_deg(study, beam, goal, frequency_ghz)
    angle_deg = angles_deg.min() if _is_wide(angles_deg, study, goal, frequency_ghz) else angles_deg.max()
    angle_deg = min(max(angle_deg, geometry.beamwidth_deg(frequency_ghz)), 90)
    return SPEED_OF_LIGHT / (geometry.diameter_m * math.sin(math.radians(angle_deg)))


def _angles_deg(study: Study, beam: Beam, goal: Goal, frequency_ghz: float) -> Array:
    """From the region's outline to the beam. Of many interferers, the nearest few count too."""
    others = study.cluster.interferers(beam) if goal.demand.has_interferers else ()
    moved_deg = beam.axis_deg if goal.has_own_region and not goal.within_db else 0
    outline = goal.region(frequency_ghz).outline(np.inf) + moved_deg
    return np.sort(np.abs(outline[:, None] - [one.axis_deg for one in (beam, *others)]), axis=1)[:, :4]


def _is_wide(angles_deg: Array, study: Study, goal: Goal, frequency_ghz: float) -> bool:
    is_ceiling = goal.demand.co_polar_sense < 0 and goal.demand.reference != "floor"
    if not is_ceiling or isinstance(goal.region(frequency_ghz), Places):
        return False
    return bool(np.ptp(angles_deg) > _WIDE * study.antenna.geometry.beamwidth_deg(frequency_ghz))


def echo_period_ghz(study: Study, beam: Beam, frequency_ghz: float) -> float:
    """c/2L for bodies that send waves back and forth over the distance L; or less, if they make a resonator.

    If the share g of a wave is left after a round trip, the resonances are narrower by the finesse π√g/(1 − g).
    """
    if not ((scene := study.scene(beam, frequency_ghz)).obstacles or scene.obstacles.shroud):
        return math.inf
    distance_m = max(_path_m(study, beam), longest_chord(np.array([one.centre_m for one in scene.bodies])))
    if scene.obstacles.shroud:
        distance_m = max(distance_m, math.hypot(scene.geometry.diameter_m / 2, scene.obstacles.shroud.length_m))
    gain = study.field(beam, frequency_ghz).optics.trip_gain
    finesse = math.pi * math.sqrt(gain := min(gain, MAX_TRIP_GAIN)) / (1 - gain)
    return SPEED_OF_LIGHT / (2 * distance_m) / (_HARMONICS + finesse / PER_PERIOD)


def direct_period_ghz(study: Study, beam: Beam) -> float:
    """The beam's wave goes by the mirrors, and so further than the feed's direct one."""
    back_m = length(study.antenna.mirrors[-1].centre_m - beam.feed.position_m)
    return float(SPEED_OF_LIGHT / (_path_m(study, beam) + back_m))


def _path_m(study: Study, beam: Beam) -> float:
    """From the feed to the main reflector."""
    stops_m = np.array([beam.feed.position_m, *(one.centre_m for one in study.antenna.mirrors)])
    return float(length(np.diff(stops_m, axis=0)).sum())
