"""The levels that a given share of rough antennas keep.

The margin that this share reaches comes from the statistics in `verdict/scatter/`. A `RoughShift` then moves each level
by a multiple of the rms scattered field, which is chosen to give that margin.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.judges.mask import MaskJudge
from reflector_cli.verdict.periods import looks
from reflector_cli.verdict.scatter.aperture import Aperture
from reflector_cli.verdict.scatter.diffuse import Diffuse
from reflector_cli.verdict.scatter.odds import DEVIATES, summed
from reflector_cli.verdict.scatter.shares import HIGHEST, Shares
from reflector_cli.verdict.scatter.sides import is_pointed, noise_rise_db, sides_of
from reflector_cli.verdict.scatter.stations import moved

_Clause = tuple[str, str | None]  # a margin's name and clause
_SIZES = np.geomspace(1 / 20, 1 / 5, 4)  # of a mirror's diameter: those tried if no correlation is given
_SMOOTH_DB = 1e-8  # a smaller loss scatters nothing above −95 dB


class RoughShift:
    """A `Shift`. `deviates` has the multiple for the levels that fall (−1), and for those that rise (1).

    A rising level first gets back `smooth_db`, the mean loss, which the spillover does not suffer.
    """

    def __init__(self, diffuse: Diffuse, deviates: dict[int, float], smooth_db: float = 0.0) -> None:
        self.diffuse, self._deviates, self._smooth_db = diffuse, deviates, smooth_db

    def __call__(self, view_deg: Array, levels_dbi: Array, senses: Array) -> Array:
        deviates = np.array([-sense * self._deviates.get(-sense, 0.0) for sense in senses.tolist()])
        by = deviates * np.sqrt(self.diffuse.power(view_deg.ravel()) / 2).reshape(levels_dbi.shape)
        return dbi(moved(np.exp((levels_dbi + self._smooth_db * (senses < 0)) / (2 * DB_PER_LOG)), by))


class _AtYield(RoughShift):
    """For one judge. It has the distribution of the margin, for the worst of the sizes."""

    def __init__(self, judge: Judge, diffuse: Diffuse, share: float) -> None:
        self._looks = judge.study.once(looks, judge.beam, judge.goal)
        self._deviate = NormalDist().inv_cdf(share ** (1 / self._looks))
        sides = [side.at_risk(diffuse) for side in sides_of(judge, diffuse)]
        self._margins_db, targets_db, smooth_db = np.full(len(DEVIATES), np.inf), [np.inf], sides[0].smooth_db
        for size in sides[0].worst_sizes(diffuse):
            moments = diffuse.aperture.moments(diffuse.sizes_m[size], is_pointed(judge))
            parts = [side.worst(diffuse, moments, size, self._deviate) for side in sides]
            parts = [*summed(*parts)] if parts[1:] else [parts[0] - noise_rise_db(judge, diffuse, size)]
            self._margins_db = np.minimum(self._margins_db, sum(parts))
            if sum(map(self._at_share, parts)) >= sum(targets_db):
                break
            targets_db, self.correlation_m = [*map(self._at_share, parts)], float(diffuse.sizes_m[size, -1])
        solved = [side.deviate_for(db, diffuse) for side, db in zip(sides, targets_db, strict=True)]
        self._effect, deviates = solved[0][1], {side.way: one[0] for side, one in zip(sides, solved, strict=True)}
        super().__init__(diffuse, deviates, smooth_db)
        self.of_shares = RoughShift(diffuse, {1: min(deviates.get(1, 0), HIGHEST)}, smooth_db)
        if isinstance(judge, MaskJudge) and (shares := Shares(judge, diffuse, smooth_db, max(*targets_db, 0))).cuts:
            margins_db = np.min([*map(shares.margins_db, range(len(diffuse.sizes_m)))], axis=0)
            self.of_shares = RoughShift(diffuse, {1: shares.deviate_for(self._at_share(margins_db))}, smooth_db)
            self._margins_db = np.minimum(self._margins_db, margins_db)

    def _at_share(self, margins_db: Array) -> float:
        return float(np.interp(self._deviate, DEVIATES, margins_db))

    def share_met(self, judge: Judge, margin: Margin) -> float:
        """For a goal that is not missed, it holds even if all of the uncertainty is real."""
        doubt_db = margin.uncertainty_db * (margin.margin_db >= 0)
        changes_db, effect = self._margins_db - self._at_share(self._margins_db), 1.0
        if self._smooth_db:
            # The worst point may be one that roughness hardly moves, such as a lobe of spillover.
            place = np.array([complex(*margin.view_deg)])
            levels_dbi = judge.field.map.levels_dbi(place) + self._smooth_db
            ratios = self.diffuse.power(place) ** 0.5 / 10 ** (levels_dbi / 20)
            effect = min(ratios[0, int(margin.is_cross_polar)] / self._effect, 1)
        there_db = margin.margin_db - doubt_db + effect * changes_db - 1e-9 * DEVIATES
        elsewhere_db = max(self._at_share(self._margins_db), margin.margin_db) - doubt_db + changes_db
        return math.pow(
            NormalDist().cdf(float(np.interp(0, -np.minimum(there_db, elsewhere_db), DEVIATES))), self._looks
        )


def diffuse_of(study: Study, solution: PhysicalOptics) -> Diffuse | None:
    """None if the mirrors are smooth, or no ray reaches the dish."""
    if sum(solution.roughness_db) < _SMOOTH_DB or not (aperture := Aperture(solution)).powers.any():
        return None
    return Diffuse(solution, aperture, np.unique([correlations_m(study, size) for size in _SIZES], axis=0))


def correlations_m(study: Study, size: float) -> tuple[float, ...]:
    """Each mirror's own, or else this share of its diameter."""
    geometry, widths_m = study.antenna.geometry, study.once(_widths_m)
    given = zip(study.roughness.correlations_m, geometry.parts, strict=True)
    return tuple(own or size * widths_m[part] for own, part in given)


def _widths_m(study: Study) -> dict[str, float]:
    return study.antenna.geometry.sizes_m()


def roughened(judge: Judge, share: float) -> Judge:
    """Its margin is the one that this share of the antennas reach."""
    if not (judge.demand.is_of_field and (diffuse := diffuse_of(judge.study, judge.field.optics))):
        return judge
    return judge.under(_AtYield(judge, diffuse, share))


def with_yield(judge: Judge, margin: Margin) -> Margin:
    """The margin of a judge that `roughened` gave, with the share of the antennas that meet its goal."""
    if not (rough := next((one for one in judge.shifts if isinstance(one, _AtYield)), None)):
        return margin
    return replace(
        margin, yield_percent=round(100 * rough.share_met(judge, margin), 2), correlation_m=rough.correlation_m
    )


def shared_yield(margins: Sequence[Margin], share: float) -> tuple[list[_Clause], float, Finding] | None:
    """If the goals that are met are not met together: those that need a higher share, that share, and the reason.

    Goals fail independently, and each one's yield is already for all its beams and frequencies. Each goal that uses
    less than an equal part of the failures keeps its margin.
    """
    hazards: dict[_Clause, float] = {}
    for margin in margins:
        if margin.yield_percent is not None:
            own = -math.log(max(margin.yield_percent / 100, share)) if margin.is_met else math.inf
            hazards[margin.name, margin.clause] = max(hazards.get((margin.name, margin.clause), 0), own)
    rising, left = sorted(one for one in hazards.values() if one < math.inf), -math.log(share)
    if sum(rising) <= left + 1e-9:
        return None
    each = max((left - sum(rising[:index])) / (len(rising) - index) for index in range(len(rising)))
    reason = Finding("shared_yield", together_percent=100 * math.exp(-sum(rising)), percent=100 * math.exp(-each))
    return [name for name, own in hazards.items() if each < own < math.inf], math.exp(-each), reason
