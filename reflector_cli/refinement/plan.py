"""The sizes of a refinement, all chosen from the dish's size in wavelengths."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reflector_cli.analysis.waves.frequencies import LEAST_RELIABLE_WAVELENGTHS
from reflector_cli.analysis.waves.radiator import WIDEST_BEAMWIDTH_DEG
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.result import Result
from reflector_cli.refinement.stations import STATIONS_A_BEAMWIDTH, Stations

_LEAST_DEGREE, _MOST_DEGREE = 10, 40
_MOST_STATIONS = 100_000
_MOST_FOR_A_RACE = 2000


class Round(NamedTuple):
    """The three weights are as in `Objective`. A round that `surveys` starts from the whole field."""

    degree: int
    runners: int
    evaluations: int
    sharpness: float
    stiffness: float
    insistence: float
    surveys: bool = False


@dataclass(frozen=True)
class Plan:
    """`stations` has one member for each of `frequencies_ghz`, and then for each that only a goal has."""

    frequencies_ghz: tuple[float, ...]
    least_radius_m: float
    stations: list[Stations]
    rounds: list[Round]

    @property
    def degree(self) -> int:
        return self.rounds[-1].degree

    @property
    def closing(self) -> Round:
        """A short round that takes up what a goal still lacks."""
        return self.rounds[-1]._replace(evaluations=self.rounds[-1].evaluations // 2)

    @property
    def work(self) -> int:
        """An evaluation takes time roughly in proportion to its degree."""
        return sum(one.degree * one.runners * one.evaluations for one in self.rounds)


def default_least_radius_m(diameter_m: float, frequencies_ghz: tuple[float, ...]) -> float:
    """Five of the longest wavelengths. A dish under ten across needs more curvature than that just to be a dish."""
    return min(LEAST_RELIABLE_WAVELENGTHS * SPEED_OF_LIGHT / min(frequencies_ghz), diameter_m / 2)


def make_plan(start: Result, frequencies_ghz: tuple[float, ...], least_radius_m: float) -> Plan:
    design = start.design
    every = [*dict.fromkeys([*frequencies_ghz, *(f for goal in design.goals for f in goal.frequencies_ghz)])]
    sizes = np.array([design.wavelengths_across(frequency) for frequency in every])
    beamwidths_deg = np.minimum(np.degrees(1 / sizes), WIDEST_BEAMWIDTH_DEG)
    low, high = design.coverage.bounds_deg()
    widths, heights = (high - low).real / beamwidths_deg, (high - low).imag / beamwidths_deg
    wavelengths, width, height = sizes.max(), widths.max(), heights.max()
    if (count := STATIONS_A_BEAMWIDTH**2 * widths @ heights) > _MOST_STATIONS:
        raise InputError(
            f"the coverage is {width:.0f} by {height:.0f} beamwidths at {max(every):g} GHz, which needs "
            f"{count:.0f} stations over all the frequencies, past the limit of {_MOST_STATIONS}. Use fewer "
            "frequencies; for so wide a beam, geometrical optics is already close"
        )
    # A wider coverage has more detail to shape, but a term's ripple, about πD/degree long, must span three wavelengths.
    degree = int(np.clip(min(20 + 1.5 * max(width, height), wavelengths), _LEAST_DEGREE, _MOST_DEGREE))
    degree = max(degree, start.refinement.degree if start.refinement else 0)

    stations = [Stations(design, f, width, degree) for f, width in zip(every, beamwidths_deg.tolist(), strict=True)]
    count = sum(one.count for one in stations)
    # A pencil beam has one summit. Over many beamwidths the start is hard to beat, and a race would cost minutes.
    races = design.density is not None and count <= _MOST_FOR_A_RACE
    return Plan(frequencies_ghz, least_radius_m, stations, _rounds(degree, count, races))


def _rounds(degree: int, stations: int, races: bool) -> list[Round]:
    """Each round is about three times as sharp, stiff and insistent as the last: steps that L-BFGS follows from where
    it stood. The counts of evaluations are where more gained under 0.02 dB on Brazil, the USA and Indonesia.
    """
    low, middle = (max(_LEAST_DEGREE, degree * share // 15) for share in (6, 10))
    race = [
        Round(low, runners=8, evaluations=70, sharpness=1.5, stiffness=0.01, insistence=0.001),
        Round(middle, runners=3, evaluations=110, sharpness=4, stiffness=0.03, insistence=0.004),
    ]
    alone = [Round(degree, runners=1, evaluations=300, sharpness=1.5, stiffness=0.01, insistence=0.003, surveys=True)]
    polish = [
        Round(degree, runners=1, evaluations=260, sharpness=8, stiffness=0.1, insistence=0.015, surveys=True),
        Round(degree, runners=1, evaluations=240, sharpness=25, stiffness=0.5, insistence=0.06, surveys=True),
        Round(degree, runners=1, evaluations=180, sharpness=80, stiffness=3, insistence=0.25, surveys=True),
    ]
    effort = np.clip(math.sqrt(400 / stations), 0.15, 1)
    return [one._replace(evaluations=round(effort * one.evaluations)) for one in (*(race if races else alone), *polish)]
