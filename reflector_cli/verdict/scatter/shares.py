"""The share of a cut's angles at which a rough antenna exceeds a mask's envelope."""

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.demand import NO_LIMIT_DB
from reflector_cli.solvers.solution import dbi
from reflector_cli.verdict.judges.mask import CutSamples, MaskJudge
from reflector_cli.verdict.scatter.diffuse import Diffuse
from reflector_cli.verdict.scatter.odds import DEVIATES, TAILS, amplitudes, deviates_of_each

_EVERY = 4  # of a cut's samples
_LOBE = 1.5  # the beamwidths that exceed together, on the two sides of the axis
HIGHEST = 4.0  # rms of the scattered field: no share of the angles rises by more


class Shares:
    """For each cut in which they are counted, and in which they could leave less than `margin_db`."""

    def __init__(self, judge: MaskJudge, diffuse: Diffuse, smooth_db: float, margin_db: float) -> None:
        self._judge, self._diffuse = judge, diffuse
        self.cuts: list[tuple[CutSamples, Array, tuple[Array, Array], float, float]] = []
        for plane in judge.counted_planes_deg:
            cut, allowed = judge.samples(plane), judge.demand.allowance(plane).percent
            percents = judge.allowed(plane, cut.levels_dbi).percents
            cut = cut._replace(levels_dbi=cut.levels_dbi + smooth_db)
            lobe = _LOBE * judge.solution.beamwidth_deg * (percents / cut.widths_deg).max()
            is_near, far_db = np.abs(cut.view_deg) <= diffuse.reach_deg, judge.excess_db(cut.levels_dbi, cut.limit_db)
            if not len(near := np.flatnonzero(is_near & (percents > 0))):
                continue
            raised = dbi(10 ** (cut.levels_dbi / 20) + HIGHEST * np.sqrt(diffuse.power(cut.view_deg) / 2))
            if percents[judge.excess_db(raised, cut.limit_db) > -margin_db].sum() > allowed:
                own, near = np.add.reduceat(percents[near], np.arange(0, len(near), _EVERY)), near[::_EVERY]
                far = -far_db[~is_near], percents[~is_near]
                self.cuts.append((CutSamples(*(one[near] for one in cut)), own, far, allowed, lobe))

    def margins_db(self, size: int) -> Array:
        """The falling quantiles of how far the pattern could rise. A cut's share is taken to be normal."""
        deviates, found = deviates_of_each(len(self._judge.counted_planes_deg) + 1), []
        chances = np.r_[1, (TAILS[1:] + TAILS[:-1]) / 2, 0]
        steps, variances = -np.diff(chances)[:, None], -np.diff(chances * (1 - chances))[:, None]
        for cut, percents, (far_db, far_percents), allowed, lobe in self.cuts:
            spread = np.sqrt(self._diffuse.power(cut.view_deg, size).ravel() / 2)
            levels = dbi(amplitudes(10 ** (cut.levels_dbi.ravel() / 20), spread, spread)).reshape(len(DEVIATES), -1, 2)
            order = np.argsort(rooms_db := np.append(-self._judge.excess_db(levels, cut.limit_db), far_db))
            mean = np.append(steps * percents, far_percents)[order].cumsum()
            rms = np.sqrt(lobe * np.append(variances * percents, 0 * far_percents)[order].cumsum().clip(0))
            found.append(_first(rooms_db[order], mean + deviates[:, None] * rms > allowed))
        return np.min(found, axis=0)

    def deviate_for(self, margin_db: float) -> float:
        """By how many rms of the scattered field every level must rise, for this to be the margin."""
        trials, found = np.linspace(0, HIGHEST, 17), []
        for cut, percents, (far_db, far_percents), allowed, _ in self.cuts:
            by = trials[:, None, None] * np.sqrt(self._diffuse.power(cut.view_deg) / 2)
            levels = dbi(10 ** (cut.levels_dbi / 20) + by)
            rooms_db = np.hstack([-self._judge.excess_db(levels, cut.limit_db), np.tile(far_db, (len(trials), 1))])
            order = np.argsort(rooms_db)
            is_spent = np.append(percents, far_percents)[order].cumsum(axis=1) > allowed
            found.append(_first(np.take_along_axis(rooms_db, order, 1), is_spent))
        return float(np.interp(-margin_db, 1e-6 * trials - np.min(found, axis=0), trials))


def _first(rooms_db: Array, is_spent: Array) -> Array:
    """For each row, the room at the first place that uses up the allowance."""
    first = np.take_along_axis(np.broadcast_to(rooms_db, is_spent.shape), is_spent.argmax(axis=1)[:, None], 1)
    return np.where(is_spent.any(axis=1), first[:, 0], NO_LIMIT_DB)
