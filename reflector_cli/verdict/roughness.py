"""The levels that a given share of rough antennas keep.

The margin that this share reaches comes from the statistics in `verdict/scatter/`. A `Roughness` then moves every level
by a multiple of the rms scattered field, which is chosen to give that margin.
"""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.solution import Solution, dbi
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.judges.mask import MaskJudge
from reflector_cli.verdict.scatter.aperture import Aperture
from reflector_cli.verdict.scatter.diffuse import Diffuse
from reflector_cli.verdict.scatter.odds import DEVIATES, summed
from reflector_cli.verdict.scatter.shares import Shares
from reflector_cli.verdict.scatter.sides import is_pointed, noise_rise_db, sides_of
from reflector_cli.verdict.scatter.stations import Stations, moved

_SIZES = np.geomspace(1 / 20, 1 / 5, 4)  # of a mirror's diameter: those tried if no correlation is given
_SMOOTH_DB = 1e-8  # a smaller loss scatters nothing above −95 dB


class Roughness:
    """A `Shift`. `deviates` has the multiple for the levels that fall (−1), and for those that rise (1).

    A rising level is at least `smooth_db` higher: the mean loss spares the spillover and the rim's lobes.
    """

    def __init__(self, diffuse: Diffuse, deviates: dict[int, float], smooth_db: float | None = None) -> None:
        self.diffuse, self._deviates, self._smooth_db = diffuse, deviates, smooth_db

    def __call__(self, view_deg: Array, levels_dbi: Array, senses: Array) -> Array:
        shifted, is_near = np.array(levels_dbi, float), np.abs(view_deg) <= self.diffuse.reach_deg
        by = [-sense * self._deviates.get(-sense, 0.0) for sense in senses.tolist()]
        by = by * np.sqrt(self.diffuse.power(view_deg[is_near]) / 2)
        shifted[is_near] = dbi(moved(10 ** (levels_dbi[is_near] / 20), by))
        if self._smooth_db is None:
            return shifted
        return np.where(senses < 0, np.maximum(shifted, levels_dbi + self._smooth_db), shifted)


class _AtYield(Roughness):
    """For one judge. It has the distribution of the margin, for the worst of the sizes."""

    def __init__(self, judge: Judge, diffuse: Diffuse, sides: list[Stations], share: float) -> None:
        self._deviate, demand, found = NormalDist().inv_cdf(share), judge.demand, []
        for size in range(len(diffuse.sizes_m)):
            moments = diffuse.aperture.moments(diffuse.sizes_m[size], is_pointed(judge))
            parts = [side.worst(diffuse, moments, size, self._deviate) for side in sides]
            found.append(summed(*parts) if parts[1:] else [parts[0] - noise_rise_db(judge, diffuse, size)])
        targets_db = np.array([[np.interp(self._deviate, DEVIATES, one) for one in parts] for parts in found])
        worst = targets_db.sum(axis=1).argmin()
        self._margins_db, self.correlation_m = np.sum(found, axis=1).min(axis=0), float(diffuse.sizes_m[worst, -1])
        solved = [side.deviate_for(db, diffuse) for side, db in zip(sides, targets_db[worst], strict=True)]
        self._effect = solved[0][1]
        is_far = demand.co_polar_sense < 0 and demand.judge not in ("ripple", "beamwidth")
        deviates = {side.way: deviate for side, (deviate, _) in zip(sides, solved, strict=True)}
        smooth_db = sum(judge.solution.roughness_db)
        super().__init__(diffuse, deviates, smooth_db if is_far else None)
        self.of_shares = Roughness(diffuse, deviates, smooth_db)
        if isinstance(judge, MaskJudge) and (shares := Shares(judge, diffuse, smooth_db)).cuts:
            margins_db = np.min([*map(shares.margins_db, range(len(found)))], axis=0)
            deviate = shares.deviate_for(float(np.interp(self._deviate, DEVIATES, margins_db)))
            self.of_shares, self._margins_db = (
                Roughness(diffuse, {1: deviate}, smooth_db),
                np.minimum(self._margins_db, margins_db),
            )

    def share_met(self, judge: Judge, margin: Margin) -> float:
        """Even if all of the margin's uncertainty is real."""
        changes_db = self._margins_db - np.interp(self._deviate, DEVIATES, self._margins_db)
        at_worst_db = margin.spare_db + changes_db
        if self._smooth_db is not None:
            # The worst point may be one that roughness hardly moves, such as a lobe of spillover.
            place, part = np.array([complex(*margin.view_deg)]), int(margin.is_cross_polar)
            effect = self.diffuse.power(place) ** 0.5 / 10 ** (judge.field.map.levels_dbi(place) / 20)
            at_worst_db = margin.spare_db + changes_db * min(effect[0, part] / self._effect, 1) - 1e-9 * DEVIATES
        lowest_db = np.minimum(
            at_worst_db, np.maximum(self._margins_db - margin.uncertainty_db, at_worst_db.clip(max=0))
        )
        return NormalDist().cdf(float(np.interp(0, -lowest_db, DEVIATES)))


def diffuse_of(study: Study, solution: Solution) -> Diffuse | None:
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
    if not (diffuse := diffuse_of(judge.study, judge.solution)):
        return judge
    return judge.under(_AtYield(judge, diffuse, sides_of(judge, diffuse), share))


def with_yield(judge: Judge, margin: Margin) -> Margin:
    """The margin of a judge that `roughened` gave, with the share of the antennas that meet its goal."""
    if not (rough := next((one for one in judge.shifts if isinstance(one, _AtYield)), None)):
        return margin
    return replace(
        margin, yield_percent=round(100 * rough.share_met(judge, margin), 2), correlation_m=rough.correlation_m
    )
