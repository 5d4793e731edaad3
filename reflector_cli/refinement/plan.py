"""The sizes of a refinement, all chosen from the dish's size in wavelengths."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from reflector_cli.analysis.waves.frequencies import MIN_RELIABLE_WAVELENGTHS
from reflector_cli.analysis.waves.solver import MAX_BEAMWIDTH_DEG
from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.beam import Beam
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.errors import InputError
from reflector_cli.refinement.stations import STATIONS_PER_BEAMWIDTH, Stations

# A lower degree cannot represent the start, and a higher one has more than 860 unknowns.
_MIN_DEGREE, _MAX_DEGREE = 10, 40
# With more stations than these, a refinement would take hours, and several starts would take minutes.
_MAX_STATIONS, _MAX_FOR_MULTISTART = 100_000, 2000


class Round(NamedTuple):
    """`sharpness` and the weights are as in `Objective`. A round that `rescans` starts from the total field."""

    degree: int
    candidates: int
    evaluations: int
    sharpness: float
    curvature_weight: float
    goal_weight: float
    rescans: bool = False


@dataclass(frozen=True)
class Plan:
    """`stations` has one member for each of `frequencies_ghz`, and then for each that only a goal has."""

    frequencies_ghz: tuple[float, ...]
    min_radius_m: float
    stations: list[Stations]
    rounds: list[Round]

    @property
    def degree(self) -> int:
        return self.rounds[-1].degree

    @property
    def closing(self) -> Round:
        """A short round, for a goal that is nearly met."""
        return self.rounds[-1]._replace(evaluations=self.rounds[-1].evaluations // 2)

    @property
    def work(self) -> int:
        """An evaluation takes time roughly in proportion to its degree."""
        return sum(one.degree * one.candidates * one.evaluations for one in self.rounds)


def default_min_radius_m(diameter_m: float, frequencies_ghz: tuple[float, ...]) -> float:
    """Five of the longest wavelengths. A dish of fewer than ten needs more curvature than that just to focus."""
    return min(MIN_RELIABLE_WAVELENGTHS * SPEED_OF_LIGHT / min(frequencies_ghz), diameter_m / 2)


def make_plan(antenna: Antenna, beam: Beam, frequencies_ghz: tuple[float, ...], min_radius_m: float) -> Plan:
    earlier = antenna.provenance.refinement
    every = [*dict.fromkeys([*frequencies_ghz, *beam.goal_frequencies_ghz])]
    sizes = np.array([antenna.geometry.wavelengths_across(frequency) for frequency in every])
    beamwidths_deg = np.minimum(np.degrees(1 / sizes), MAX_BEAMWIDTH_DEG)
    low, high = beam.coverage.bounds_deg()
    widths, heights = (high - low).real / beamwidths_deg, (high - low).imag / beamwidths_deg
    wavelengths, width, height = sizes.max(), widths.max(), heights.max()
    if (count := STATIONS_PER_BEAMWIDTH**2 * widths @ heights) > _MAX_STATIONS:
        raise InputError(
            f"the coverage is {width:.0f} by {height:.0f} beamwidths at {max(every):g} GHz, which needs "
            f"{count:.0f} stations over all the frequencies, more than the limit of {_MAX_STATIONS}. Use fewer "
            "frequencies. For such a wide beam, geometrical optics is already accurate"
        )
    # A wider coverage has more detail to shape, but a term's ripple, about πD/degree long, must span three wavelengths.
    degree = int(np.clip(min(20 + 1.5 * max(width, height), wavelengths), _MIN_DEGREE, _MAX_DEGREE))
    degree = max(degree, earlier.degree if earlier else 0)

    stations = [Stations(beam, f, width, degree) for f, width in zip(every, beamwidths_deg.tolist(), strict=True)]
    count = sum(one.count for one in stations)
    # A pencil beam has only one local maximum. For a coverage of many beamwidths, other starts are rarely better.
    is_multistart = not beam.target.is_pencil and count <= _MAX_FOR_MULTISTART
    return Plan(frequencies_ghz, min_radius_m, stations, _rounds(degree, count, is_multistart))


def _rounds(degree: int, stations: int, is_multistart: bool) -> list[Round]:
    """Each round multiplies the sharpness and the weights by about three, which L-BFGS can follow from where it was.
    More evaluations than these gained less than 0.02 dB on Brazil, the USA and Indonesia.
    """
    low, middle = (max(_MIN_DEGREE, degree * share // 15) for share in (6, 10))
    several = [
        Round(low, candidates=8, evaluations=70, sharpness=1.5, curvature_weight=0.01, goal_weight=0.001),
        Round(middle, candidates=3, evaluations=110, sharpness=4, curvature_weight=0.03, goal_weight=0.004),
    ]
    single = partial(Round, degree, candidates=1, rescans=True)
    alone = [single(evaluations=300, sharpness=1.5, curvature_weight=0.01, goal_weight=0.003)]
    polish = [
        single(evaluations=260, sharpness=8, curvature_weight=0.1, goal_weight=0.015),
        single(evaluations=240, sharpness=25, curvature_weight=0.5, goal_weight=0.06),
        single(evaluations=180, sharpness=80, curvature_weight=3, goal_weight=0.25),
    ]
    effort = np.clip(math.sqrt(400 / stations), 0.15, 1)
    return [
        one._replace(evaluations=round(effort * one.evaluations))
        for one in (*(several if is_multistart else alone), *polish)
    ]
