"""A sidelobe mask in each trial. An allowance goes to whichever angles exceed the envelope in that trial."""

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.verdict.judges.judge import MAX_TRIAL_STATIONS, Trials
from reflector_cli.verdict.judges.mask import MaskJudge

_EVERY = 2  # of a cut's samples, which finds the top of a lobe to 0.1 dB
_NEAR_DB = 6  # an angle with more room than this, under the judge's shifts, is never counted


def mask_trials(judge: MaskJudge, view_deg: Array) -> list[Trials]:
    """All must be met. Only the angles that `view_deg` (n,) reach change; the others stay as they are."""
    reach_deg, found = np.abs(view_deg).max(), []
    if not judge.demand.planes_deg:
        levels_dbi = judge.shifted(view_deg, judge.field.map.levels_dbi(view_deg))
        found.append(judge.weakest(view_deg, levels_dbi, judge.allowed_all_round_db(view_deg)))
    for plane in judge.demand.planes_deg or judge.counted_planes_deg:
        cut = judge.samples(plane)
        levels_dbi, is_near = judge.shifted(cut.view_deg, cut.levels_dbi), np.abs(cut.view_deg) <= reach_deg
        if judge.demand.planes_deg:
            some, limit_db = np.flatnonzero(is_near), judge.allowed(plane, cut.levels_dbi).limit_db
            some = np.union1d(some[::_EVERY], some[(limit_db - cut.levels_dbi)[some].min(axis=1).argsort()[:8]])
            found.append(judge.weakest(cut.view_deg[some], levels_dbi[some], limit_db[some] - judge.top_dbi))
        if plane in judge.counted_planes_deg:
            found += _counted(judge, plane, is_near & (judge.excess_db(levels_dbi, cut.limit_db) > -_NEAR_DB))
    return [_from_peak(judge, one) if judge.demand.reference else one for one in found if len(one.view_deg)]


def _from_peak(judge: MaskJudge, trials: Trials) -> Trials:
    """Each trial's levels are raised by as much as its peak has fallen."""

    def margins_db(levels_dbi: Array, peaks_dbi: Array) -> Array:
        falls_db = judge.top_dbi - peaks_dbi
        return trials.margins_db(levels_dbi + falls_db[:, None, None], peaks_dbi + falls_db)

    return judge.with_own_peaks(Trials(trials.view_deg, margins_db))


def _counted(judge: MaskJudge, plane_deg: float, may_exceed: Array) -> list[Trials]:
    """Its margins are the percentages of the angles that are left to use."""
    cut = judge.samples(plane_deg)
    percents = judge.allowed(plane_deg, cut.levels_dbi).percents
    is_over = judge.excess_db(cut.levels_dbi, cut.limit_db) > 0
    left = judge.demand.allowance(plane_deg).percent + 1e-9 - percents[is_over & ~may_exceed].sum()
    if not len(some := np.flatnonzero(may_exceed & (percents > 0))) or percents[some].sum() <= left:
        return []
    step = max(_EVERY, len(some) * len(judge.counted_planes_deg) // (2 * MAX_TRIAL_STATIONS))
    percents, some = np.add.reduceat(percents[some], np.arange(0, len(some), step)), some[::step]
    return [Trials(cut.view_deg[some], lambda dbi, _: left - (judge.excess_db(dbi, cut.limit_db[some]) > 0) @ percents)]
