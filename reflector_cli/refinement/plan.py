"""The sizes of a refinement, all chosen from the dish's size in wavelengths."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reflector_cli.analysis.waves.frequencies import LEAST_RELIABLE_WAVELENGTHS
from reflector_cli.analysis.waves.radiator import WIDEST_BEAMWIDTH_DEG
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.feeds.feed import LIGHT_M_GHZ
from reflector_cli.antenna.result import Result
from reflector_cli.refinement.stations import STATIONS_A_BEAMWIDTH, Stations

_LEAST_DEGREE, _MOST_DEGREE = 10, 40
_MOST_STATIONS = 100_000
_MOST_FOR_A_RACE = 2000


class Round(NamedTuple):
    """`sharpness` is the soft minimum's, per dB, and `stiffness` the curvature penalty's."""

    degree: int
    runners: int
    evaluations: int
    sharpness: float
    stiffness: float
    recruits: bool = False


@dataclass(frozen=True)
class Plan:
    """`stations` has one member a frequency."""

    frequencies_ghz: tuple[float, ...]
    least_radius_m: float
    stations: list[Stations]
    rounds: list[Round]

    @property
    def degree(self) -> int:
        return self.rounds[-1].degree

    @property
    def work(self) -> int:
        """An evaluation takes time roughly in proportion to its degree."""
        return sum(one.degree * one.runners * one.evaluations for one in self.rounds)


def default_least_radius_m(diameter_m: float, frequencies_ghz: tuple[float, ...]) -> float:
    """Five of the longest wavelengths. A dish under ten across needs more curvature than that just to be a dish."""
    return min(LEAST_RELIABLE_WAVELENGTHS * LIGHT_M_GHZ / min(frequencies_ghz), diameter_m / 2)


def make_plan(start: Result, frequencies_ghz: tuple[float, ...], least_radius_m: float) -> Plan:
    shape = start.design.shape
    sizes = np.array([start.design.wavelengths_across(frequency) for frequency in frequencies_ghz])
    beamwidths_deg = np.minimum(np.degrees(1 / sizes), WIDEST_BEAMWIDTH_DEG)
    low, high = shape.bounds_deg()
    widths, heights = (high - low).real / beamwidths_deg, (high - low).imag / beamwidths_deg
    wavelengths, width, height = sizes.max(), widths.max(), heights.max()
    if (count := STATIONS_A_BEAMWIDTH**2 * widths @ heights) > _MOST_STATIONS:
        raise InputError(
            f"the coverage is {width:.0f} by {height:.0f} beamwidths at {max(frequencies_ghz):g} GHz, which needs "
            f"{count:.0f} stations over all the frequencies, past the limit of {_MOST_STATIONS}. Use fewer "
            "frequencies; for so wide a beam, geometrical optics is already close"
        )
    # A wider coverage has more detail to shape, but a term's ripple, about πD/degree long, must span three wavelengths.
    degree = int(np.clip(min(20 + 1.5 * max(width, height), wavelengths), _LEAST_DEGREE, _MOST_DEGREE))
    degree = max(degree, start.refinement.degree if start.refinement else 0)

    stations = [Stations(shape, beamwidth) for beamwidth in beamwidths_deg]
    return Plan(frequencies_ghz, least_radius_m, stations, _rounds(degree, sum(len(one.view_deg) for one in stations)))


def _rounds(degree: int, stations: int) -> list[Round]:
    race = [
        Round(max(_LEAST_DEGREE, degree * 2 // 5), 8, 90, 1.5, 0.01),
        Round(max(_LEAST_DEGREE, degree * 2 // 3), 3, 130, 4, 0.03),
    ]
    polish = [
        Round(degree, 1, 300, 8, 0.1, True),
        Round(degree, 1, 300, 25, 0.5, True),
        Round(degree, 1, 250, 80, 3, True),
    ]
    # Over many beamwidths the start from geometrical optics is hard to beat, and a race would cost minutes.
    rounds = [*race, *polish] if stations <= _MOST_FOR_A_RACE else [Round(degree, 1, 300, 1.5, 0.01), *polish]
    effort = np.clip(math.sqrt(400 / stations), 0.15, 1)
    return [one._replace(evaluations=round(effort * one.evaluations)) for one in rounds]
