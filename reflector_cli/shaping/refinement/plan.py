"""The sizes of a refinement, all chosen from the dish's size in wavelengths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.shaping.refinement.caution import RIVALS
from reflector_cli.shaping.refinement.stations import STATIONS_PER_BEAMWIDTH, Spacing, Stations
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.solvers.solution import MAX_BEAMWIDTH_DEG
from reflector_cli.study.frequencies import shaped_jobs
from reflector_cli.study.interference import with_interferers
from reflector_cli.study.study import Study, study_of
from reflector_cli.verdict.judges.kinds import judge_of
from reflector_cli.verdict.method import OF_OPTICS, can_use_full_wave
from reflector_cli.verdict.uncertainty.feed import feed_rival

# A lower degree cannot represent the start, and a higher one has more than 860 unknowns.
_MIN_DEGREE, _MAX_DEGREE = 10, 40
_MIN_ROUND_DEGREE = 20  # a surface of revolution has a term for only every second degree
# With more stations than these, a refinement would take hours, and several starts would take minutes.
_MAX_STATIONS, _MAX_FOR_MULTISTART = 100_000, 8000
_CLOSING_RIM_WEIGHT = 3.0  # a rim that moves by λ/100 costs 0.05 dB
_MIN_RADIUS_WAVELENGTHS = 5
_MEAN_WEIGHT = 0.3
_CHEAP_BELOW = 400_000  # stations times the degree squared; a smaller job can afford to go on for smaller gains
_MAX_TROUGHS = 3  # frequencies that one goal adds in a closing round
_MAX_WIDE = 2000  # stations at one frequency


class Round(NamedTuple):
    """`sharpness` and the weights are as in `Objective` and `RimAnchor`.

    It ends before its `evaluations` are used if six of them gain less than `enough_db`.
    """

    degree: int
    candidates: int
    evaluations: int
    sharpness: float
    curvature_weight: float
    goal_weight: float
    enough_db: float = 0.002
    goal_price: float = 3.0
    rim_weight: float = 0.0

    @property
    def adds_reserves(self) -> bool:
        """Several candidates must keep the same stations, so that their costs can be compared."""
        return self.candidates == 1

    @property
    def is_rough(self) -> bool:
        """Its candidates are many, and far from their ends. The model about one of them is good enough for all."""
        return self.candidates > 2

    @property
    def is_strict(self) -> bool:
        """Whether the curvature is held so firmly that its narrowest peaks matter."""
        return self.curvature_weight >= 0.5


@dataclass(frozen=True)
class Plan:
    """`stations` has, for each beam, a member for each frequency that it is shaped for, and each that a goal needs.

    `min_radii_m` is the limit on the radius of curvature of each mirror that is shaped. `settled` are the kinds of
    doubt that `check` can remove by harder work. `method` gives the levels at which each round starts; their changes
    are always by physical optics.
    """

    frequencies_ghz: tuple[float, ...]
    min_radii_m: Sequence[float]
    stations: list[Stations]
    rounds: list[Round]
    settled: tuple[str, ...]
    method: str = "po"

    @property
    def degree(self) -> int:
        return self.rounds[-1].degree

    @property
    def mean_weight(self) -> float:
        """A pencil's frequency, or one of several beams, could otherwise lose much for the worst to gain little."""
        beam = self.stations[0].beam
        return _MEAN_WEIGHT if beam.target.is_pencil or beam.is_one_of_several else 0.0

    def of_one_port(self) -> "Plan":
        """With only each beam's first polarisation, which is enough for the early rounds. C/I needs them all."""
        if self._has_interferers:
            return self
        return replace(self, stations=[one for one in self.stations if one.beam.ports[0] is one.beam])

    def following(self, study: Study, unmet: Sequence[Margin]) -> "Plan":
        """With the method that judged these margins, their worst frequencies and places, and any rival antenna."""
        jobs, variant = [], next((one.variant for one in self.stations if one.variant), None)
        for margin in unmet:
            jobs += [
                (beam := study.cluster.find(margin.beam, margin.polarization), one) for one in _troughs_ghz(margin)
            ]
            goal = next(one for one in beam.goals if one.name == margin.name).clause_of(margin)
            rival = feed_rival(judge_of(study, goal, study.field(beam, margin.frequency_ghz)), 0.0)
            variant = variant or (type(rival.study) if rival and not self._has_interferers else None)
        jobs = [*((one.beam, one.frequency_ghz) for one in self.stations), *with_interferers(study.cluster, jobs)]
        wanted = dict.fromkeys(
            (*job, one) for job in jobs for one in (None, variant) if job[0].goals_at(job[1]) or not one
        )
        known = {(one.beam, one.frequency_ghz, one.variant) for one in self.stations}
        stations = [*self.stations, *(self.stations[0].at(*job) for job in wanted if job not in known)]
        for one, margin in product(stations, unmet):
            one.add(margin)
        settled = (*self.settled, RIVALS) if variant else self.settled
        return replace(self, stations=stations, settled=settled, method=study.method)

    @property
    def _has_interferers(self) -> bool:
        return any(goal.demand.has_interferers for one in self.stations for goal in one.beam.goals)

    def closing(self, price_factor: float) -> Round:
        """One more round for the goals. It is short if none is missed, which leaves their price as it was."""
        last = self.rounds[-1]
        evaluations = last.evaluations if price_factor > 1 else last.evaluations // 3
        return last._replace(
            evaluations=evaluations, goal_price=price_factor * last.goal_price, rim_weight=_CLOSING_RIM_WEIGHT
        )

    @property
    def work(self) -> int:
        """An evaluation takes time roughly in proportion to its degree, and about two thirds of them are used."""
        return sum(one.degree * one.candidates * one.evaluations for one in self.rounds) * 2 // 3


def _troughs_ghz(margin: Margin) -> list[float]:
    """The lowest few minima over its band at which it has nothing to spare."""
    spare_db = np.pad([one.margin_db - one.uncertainty_db for one in margin.band], 1, constant_values=np.inf)
    is_trough = spare_db[1:-1] <= np.minimum(spare_db[:-2], spare_db[2:]).clip(max=0)
    return [margin.band[at].frequency_ghz for at in np.argsort(spare_db[1:-1]) if is_trough[at]][:_MAX_TROUGHS]


def default_min_radius_m(diameter_m: float, frequencies_ghz: Sequence[float]) -> float:
    """Five of the longest wavelengths. A dish of fewer than ten needs more curvature than that just to focus."""
    return min(_MIN_RADIUS_WAVELENGTHS * SPEED_OF_LIGHT / min(frequencies_ghz), diameter_m / 2)


def make_plan(surfaces: Surfaces, frequencies_ghz: tuple[float, ...], min_radii_m: Sequence[float]) -> Plan:
    antenna, beams = surfaces.start.antenna, surfaces.start.beams
    earlier, beam = antenna.provenance.refinement, beams[0]
    shaped = shaped_jobs(beams, frequencies_ghz)
    of_goals = [(one, frequency) for one in beams for frequency in one.goal_frequencies_ghz]
    jobs = with_interferers(surfaces.start.design.cluster, [*shaped, *of_goals])
    every = [frequency for _, frequency in jobs]
    beamwidths_deg = np.minimum([antenna.geometry.beamwidth_deg(f) for f in every], MAX_BEAMWIDTH_DEG)
    low, high = np.transpose([one.coverage.bounds_deg() for one, _ in jobs])
    widths, heights = (high - low).real / beamwidths_deg, (high - low).imag / beamwidths_deg
    narrow_m = 2 * antenna.mirrors[-1].extent(antenna.beam_frame).narrow_radius_m
    width, height = widths.max(), heights.max()
    wavelengths = narrow_m * max(every) / SPEED_OF_LIGHT
    is_first = [one.ports[0] is one for one, _ in jobs]
    if (count := STATIONS_PER_BEAMWIDTH**2 * widths[is_first] @ heights[is_first]) > _MAX_STATIONS:
        raise InputError(
            f"the coverage is {width:.0f} by {height:.0f} beamwidths at {max(every):g} GHz, which needs "
            f"{count:.0f} stations over all the frequencies, more than the limit of {_MAX_STATIONS}. Use fewer "
            "frequencies. For such a wide beam, geometrical optics is already accurate"
        )
    # A wider coverage has more detail to shape, but a term's ripple, about πD/degree long, must span three wavelengths.
    degree = int(np.clip(min(20 + 1.5 * max(width, height), wavelengths), _MIN_DEGREE, _MAX_DEGREE))
    degree = max(degree, earlier.degree if earlier else 0, _MIN_ROUND_DEGREE if surfaces.symmetry.is_round else 0)

    lowest_ghz = min(frequency for _, frequency in shaped)
    shapes_db = {(one, frequency): one.target.band_shape_db(frequency, lowest_ghz) for one, frequency in shaped}
    across_m = np.ptp(antenna.mirrors[-1].rim_m(360) @ antenna.beam_frame[:2].T, axis=0)
    stretch = complex(*np.floor(across_m.max() / across_m + 0.1))
    stations = [
        Stations(*job, Spacing(width, stretch, surfaces.symmetry), degree, shapes_db.get(job))
        for job, width in zip(jobs, beamwidths_deg.tolist(), strict=True)
    ]
    counts = [one.count if surfaces.symmetry.is_round else one.whole_count for one in stations]
    # A pencil beam has only one local maximum. For a coverage of many beamwidths, other starts are rarely better.
    is_multistart = not beam.target.is_pencil and max(counts) <= _MAX_WIDE and sum(counts) <= _MAX_FOR_MULTISTART
    rounds = _rounds(degree, is_multistart, is_simple=max(counts) == 1, is_exact=surfaces.symmetry.is_coaxial)
    if not surfaces.symmetry.is_coaxial:
        share = float(np.clip(sum(counts) * degree**2 / _CHEAP_BELOW, 0.2, 1))
        rounds = [one._replace(enough_db=share * one.enough_db) for one in rounds]
    start, stays_round = study_of(surfaces.start), surfaces.symmetry.is_round
    settled = OF_OPTICS if stays_round and of_goals and can_use_full_wave(start, of_goals) else ()
    return Plan(frequencies_ghz, min_radii_m, stations, rounds, settled, start.method if stays_round else "po")


def _rounds(degree: int, is_multistart: bool, is_simple: bool, is_exact: bool) -> list[Round]:
    """Each round is about five times as sharp as the last. A round ends early when it no longer gains.

    A problem that `is_simple` has only a station for each beam and frequency, so it needs no gradual sharpening.
    A model that `is_exact` stays true however far the surface moves, so it has fewer rounds, and longer ones.
    """
    # The degree, candidates, evaluations, sharpness, the two weights, and the gain that is enough.
    polish = [
        Round(degree, 1, 72, 40, 0.1, 0.03, 0.012),
        Round(degree, 1, 48, 300, 0.5, 0.3, 0.005),
        Round(degree, 1, 48, 1500, 2, 1.5, 0.002),
    ]
    if is_exact:
        polish = [Round(degree, 1, 96, 40, 0.1, 0.1, 0.003), Round(degree, 1, 72, 1500, 2, 1.5, 0.001)]
    if is_simple or (is_exact and not is_multistart):
        return [polish[0], polish[-1]]
    low, middle = (max(_MIN_DEGREE, degree * share // 15) for share in (6, 10))
    search = [Round(low, 7, 24, 2, 0.01, 0.002, 0.05), Round(middle, 2, 24, 10, 0.03, 0.01, 0.02)]
    return [*(one if is_multistart else one._replace(degree=degree, candidates=1) for one in search), *polish]
