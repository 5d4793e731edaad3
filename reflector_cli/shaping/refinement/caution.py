"""The optimiser's limits, made stricter by the roughness and by the uncertainty at each station."""

from collections.abc import Collection

import numpy as np

from reflector_cli.figures.beam_map import Spot
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.demand import NO_LIMIT_DB
from reflector_cli.solvers.solution import dbi
from reflector_cli.verdict.judges.judge import FLOOR, Judge
from reflector_cli.verdict.margin_at import field_doubts
from reflector_cli.verdict.roughness import roughened
from reflector_cli.verdict.uncertainty.doubt import shift_by
from reflector_cli.verdict.uncertainty.feed import feed_rival

RIVALS = "rivals"  # it stands for all their kinds of doubt
_STEPS = 3
_SHARING = 3  # the yield is for all the goals together, and about this many end up just met
_SPARE = 1.15  # the harm changes with the surface, and a further round for a small miss is costly
_MAX_DB = 10  # a limit that is so near the field's error cannot be met for certain, and is not worth the beam


class Caution:
    """For one goal at one frequency. The doubts of the kinds `settled` will be removed by harder work."""

    def __init__(self, judge: Judge, settled: Collection[str]) -> None:
        doubts = [one for one in field_doubts(judge.study, judge.field) if one.finding.kind not in settled]
        spec = judge.study.cluster.spec
        self._shifts = [*roughened(judge, spec.analysis.share ** (1 / min(len(spec.goals or ()), _SHARING))).shifts]
        self._shifts.append(shift_by([one.bound for one in doubts if one.bound]))
        self._scale_db = sum(one.scale_db for one in doubts) if judge.demand.is_absolute else 0.0
        rival = None if RIVALS in settled else feed_rival(judge, 0.0)
        self._rival = rival.study.field(judge.beam, judge.frequency_ghz).map if rival else None

    def limit_db(self, judge: Judge, view_deg: Array, levels_dbi: Array, limit_db: Array, reference: Spot) -> Array:
        """The limits that stations (n,) with these levels (n, 2) must keep, to be certain of keeping `limit_db`."""
        judge, demand = judge.under(*self._shifts), judge.demand
        if has_two := limit_db.ndim == 2:
            is_limited = limit_db < NO_LIMIT_DB
            edge_dbi = np.where(is_limited, limit_db + reference.value, levels_dbi)
        else:
            is_limited = np.array([True, False]) == bool(demand.co_polar_sense)
            margins_db = demand.level_margins_db(levels_dbi, limit_db, reference.value)
            edge_dbi = levels_dbi - is_limited * demand.senses * margins_db[:, None]
        if demand.reference == "floor":
            reference = Spot(reference.value + judge.shape_db(np.array([reference.view_deg]))[0], reference.view_deg)

        def joined_db(own_db: Array, of_reference_db: float) -> Array:
            return ((own_db if has_two else own_db.sum(axis=1)) + of_reference_db * bool(demand.reference)).clip(0)

        # The harm depends on the level, which must itself be that far inside the limit.
        harm_db = np.zeros(levels_dbi.shape)
        for _ in range(_STEPS):
            inside_dbi = edge_dbi + is_limited * demand.senses * harm_db
            harm_db = (demand.senses * (inside_dbi - judge.shifted(view_deg, inside_dbi))).clip(max=_MAX_DB)
        total_db = self._scale_db + joined_db(harm_db, reference.value - judge.shifted_at(reference, FLOOR))
        if self._rival:
            theirs_dbi = self._rival.levels_dbi(np.append(view_deg, reference.view_deg))
            rises = 10 ** (theirs_dbi[:-1] / 20) - 10 ** (levels_dbi / 20)
            harm_db = demand.senses * (edge_dbi - dbi((10 ** (edge_dbi / 20) + rises).clip(0)))
            total_db += joined_db(harm_db, reference.value - theirs_dbi[-1, 0])
        return demand.tightened(limit_db, (_SPARE * total_db).clip(max=_MAX_DB) * (is_limited if has_two else 1))
