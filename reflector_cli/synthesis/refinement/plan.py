"""The sizes of a refinement, all chosen from the dish's size in wavelengths."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reflector_cli.analysis.radiator import LEAST_RELIABLE_WAVELENGTHS
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.feeds import LIGHT_M_GHZ
from reflector_cli.antenna.result import Result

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
    """`stations` are optimised from the start, and the worst of `reserves` join them as the rounds go on."""

    frequencies_ghz: tuple[float, ...]
    least_radius_m: float
    spacing_deg: float
    stations: Array
    reserves: Array
    rounds: list[Round]

    @property
    def degree(self) -> int:
        return self.rounds[-1].degree

    @property
    def work(self) -> int:
        """An evaluation takes time roughly in proportion to its degree."""
        return sum(one.degree * one.runners * one.evaluations for one in self.rounds)


def thinned(points: Array, cell_deg: float) -> Array:
    """The first of the points in each square cell."""
    return points[np.unique(np.round(points / cell_deg), return_index=True)[1]]


def default_least_radius_m(diameter_m: float, frequencies_ghz: tuple[float, ...]) -> float:
    """Five of the longest wavelengths. A dish under ten across needs more curvature than that just to be a dish."""
    return min(LEAST_RELIABLE_WAVELENGTHS * LIGHT_M_GHZ / min(frequencies_ghz), diameter_m / 2)


def make_plan(start: Result, frequencies_ghz: tuple[float, ...], least_radius_m: float) -> Plan:
    shape = start.design.shape
    wavelengths = start.spec.reflector.diameter_m * max(frequencies_ghz) / LIGHT_M_GHZ
    beamwidth_deg = min(math.degrees(1 / wavelengths), 8.0)
    low, high = shape.bounds_deg()
    width, height = (high - low).real / beamwidth_deg, (high - low).imag / beamwidth_deg
    if (count := 16 * width * height * len(frequencies_ghz)) > _MOST_STATIONS:
        raise InputError(
            f"the coverage is {width:.0f} by {height:.0f} beamwidths at {max(frequencies_ghz):g} GHz, which needs "
            f"{count:.0f} stations over all the frequencies, past the limit of {_MOST_STATIONS}. Use fewer "
            "frequencies; for so wide a beam, geometrical optics is already close"
        )
    # A wider coverage has more detail to shape, but a term's ripple, about πD/degree long, must span three wavelengths.
    degree = int(np.clip(min(20 + 1.5 * max(width, height), wavelengths), _LEAST_DEGREE, _MOST_DEGREE))
    degree = max(degree, start.refinement.degree if start.refinement else 0)

    spacing = beamwidth_deg / 4
    # A detailed coast has far more corners than are needed at first.
    stations = thinned(shape.stations(spacing), 0.7 * spacing)
    reserves = np.concatenate([shape.stations(spacing / 2), *shape.edges(spacing / 4)])
    rounds = _rounds(degree, len(stations) * len(frequencies_ghz))
    return Plan(frequencies_ghz, least_radius_m, spacing, stations, reserves, rounds)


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
