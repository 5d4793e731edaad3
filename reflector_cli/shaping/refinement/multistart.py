"""The multistart optimiser: rounds of descent.

Several candidates start at a low degree. The best one goes on with more terms, and a sharper minimum in each round.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from reflector_cli.common.forks import forked_map, is_fork
from reflector_cli.figures.dish import blocks_feed
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.zernike import to_degree
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.shaping.refinement.descent import Iterate, iterate, objective_for
from reflector_cli.shaping.refinement.model import Coefficients
from reflector_cli.shaping.refinement.objective import Objective, Score
from reflector_cli.shaping.refinement.plan import Plan, Round
from reflector_cli.shaping.refinement.starts import starting_points
from reflector_cli.shaping.refinement.steps import descend
from reflector_cli.shaping.refinement.surfaces import Surfaces
from reflector_cli.solvers.rays.onward import reflects_twice
from reflector_cli.study.study import Study

# The margin that the last rounds aim for, which allows for lower levels between the stations.
_WANTED_MARGIN_DB = 0.04
# A goal that is missed by more than this is improved by this much in each round, starting from its worst stations.
_STRIDE_DB = 3.0
# A penalty ends a little short of its aim, so the aim starts at the first of these margins and never goes below the
# second. A goal that is further than the third from being just met has too much margin, or needs real progress.
_FIRST_AIM_DB, _MIN_AIM_DB, _CLOSE_DB = 0.2, 0.06, 0.3
_MAX_AIM_DB, _MAX_CLOSING_ROUNDS, _MAX_RESCANS = 1.0, 6, 3
# A goal gets further rounds if the optimiser misses it by less than the first of these, and `check` by less than the
# second.
_NEARLY_DB, _UNSEEN_DB = 3.0, 10.0
_SHORT = 24  # evaluations; the model is true only for small moves
_OVERSHOOT = 1.5  # of the shortfall, because the uncertainty in dB grows as a level is lowered
# A goal that is still missed by this much after the first round is probably impossible, and is not worth the beam.
_FAR_DB, _FAR_PRICE = 12.0, 1.0


class _Stopped(Exception):
    pass


@dataclass
class _Run:
    """One candidate's round. `best` is the surface with the highest merit that was within the curvature limit."""

    end: Coefficients
    cost: float = np.inf
    faults: tuple[bool, bool] = (True, True)
    best: Coefficients | None = None
    merit: float = -np.inf
    levels_dbi: list[float] = field(default_factory=list)


class Multistart:
    """`leaders` holds the best surface within the curvature limit after each round.

    `on_step` gets the fraction that is done and the best minimum level so far, and returns True to stop.
    """

    def __init__(self, surfaces: Surfaces, plan: Plan, on_step: Callable[[float, float], bool | None]) -> None:
        self.surfaces, self._plan, self._on_step = surfaces, plan, on_step
        self._work_done, self._shown_dbi = 0.0, -np.inf
        self._aims_db = {goal.name: _FIRST_AIM_DB for beam in surfaces.start.beams for goal in beam.goals}
        self._price_factor = 1.0
        self._metrics: dict[int, Array] = {}  # by the degree
        self._seen_db: dict[str, float] = {}  # the goals' margins when the closing rounds ended
        self.leaders: list[Coefficients] = []
        self.history_dbi: list[float] = []
        self.is_stopped = False

    def run(self) -> None:
        surfaces, rounds = self.surfaces, self._plan.rounds
        with self._stoppable():
            low, was_refined = rounds[0].degree, surfaces.start.antenna.provenance.refinement
            candidates = starting_points(surfaces, low) if rounds[0].candidates > 1 else [surfaces.projected(low)]
            for before, stage in zip([None, *rounds], rounds, strict=False):
                candidates = candidates[: stage.candidates]
                if was_refined and before and before.degree < stage.degree == self._plan.degree:
                    candidates.append(surfaces.projected(stage.degree))
                candidates = [[*map(to_degree, candidate, surfaces.degrees(stage.degree))] for candidate in candidates]
                candidates = self._round(stage, candidates, before)
            self._close()

    def close_further(self, study: Study, unmet: Sequence[Margin]) -> bool:
        """One more round, for goals that this study did not find met. False if they are out of reach."""
        near = [one for one in unmet if self._seen_db.get(one.name, 0) > -_NEARLY_DB and one.spare_db > -_UNSEEN_DB]
        if unmet and not near:
            return False
        self._plan = self._plan.following(study, near)
        with self._stoppable():
            now = iterate(self.surfaces, self._plan, self.leaders[-1], adds_reserves=True)
            for name, spare_db in {
                one.name: one.spare_db for one in sorted(near, key=lambda one: -one.spare_db)
            }.items():
                # It aims past what it still does not see, and never lower than before.
                seen_db, aim_db, short_db = (
                    now.margins_db.get(name, -np.inf),
                    self._aims_db[name],
                    -_OVERSHOOT * spare_db,
                )
                if seen_db > -_FAR_DB:
                    self._aims_db[name] = max(aim_db + min(short_db, _CLOSE_DB), seen_db + short_db) + _WANTED_MARGIN_DB
            # A round can raise a lobe between its stations. The next scan adds one there, and costs less than a check.
            for _ in range(_MAX_RESCANS):
                before_db = now.margins_db
                self._run_all(
                    self._plan,
                    self._plan.closing(self._price_factor)._replace(evaluations=_SHORT),
                    [now],
                    self._aims_db,
                )
                now = iterate(self.surfaces, self._plan, self.leaders[-1], adds_reserves=True)
                if all(
                    db >= min(before_db[name], _WANTED_MARGIN_DB) - 1e-3
                    for name, db in now.margins_db.items()
                    if name in before_db
                ):
                    break
        return True

    def end_history(self, steps: int) -> None:
        """At the surface that is kept."""
        del self.history_dbi[steps:]

    def flatten(self, ratios: Sequence[float]) -> None:
        """One more round, with each mirror's minimum radius multiplied by its ratio."""
        radii_m = [radius_m * ratio for radius_m, ratio in zip(self._plan.min_radii_m, ratios, strict=True)]
        self._plan = replace(self._plan, min_radii_m=radii_m)
        with self._stoppable():
            self._round(self._plan.closing(self._price_factor), self.leaders[-1:], None)

    @contextmanager
    def _stoppable(self) -> Iterator[None]:
        try:
            yield
        except (_Stopped, KeyboardInterrupt):
            self.is_stopped = True

    def _close(self) -> None:
        """Short rounds, while some goal is missed and they help. A goal that is nearly met is worth a higher price."""
        short_before, is_first = np.inf, True
        for _ in range(_MAX_CLOSING_ROUNDS if self._aims_db and self.leaders else 0):
            now = iterate(self.surfaces, self._plan, self.leaders[-1], adds_reserves=True)
            self._seen_db = now.margins_db
            missed = [-margin for margin in now.margins_db.values() if margin < _WANTED_MARGIN_DB / 2]
            near = [short for short in missed if short < _STRIDE_DB]
            is_gaining = sum(missed) < short_before - (0.05 if len(near) == len(missed) else _CLOSE_DB)
            # Spare margin costs directivity, so it is given up once.
            is_spare = is_first and any(min(db, self._aims_db[name]) > _CLOSE_DB for name, db in now.margins_db.items())
            if not (is_spare or (missed and is_gaining) or (near and max(near) < _CLOSE_DB)):
                return
            if missed and len(near) == len(missed):
                self._price_factor *= 2
            short_before, is_first = sum(missed) if missed else np.inf, False
            self._correct_aims(now, softness=1)
            self._run_all(self._plan, self._plan.closing(self._price_factor), [now], self._aims(now))

    def _round(self, stage: Round, candidates: list[Coefficients], before: Round | None) -> list[Coefficients]:
        surfaces, plan = self.surfaces, self._plan if stage.is_strict else self._plan.of_one_port()
        origins = candidates[:1] if stage.is_rough else candidates
        iterates = [iterate(surfaces, plan, one, stage.adds_reserves) for one in origins]
        if stage.is_rough:
            objective = objective_for(surfaces, plan, stage, iterates[0], self._aims_db)
            return self._descend_all(stage, candidates, lambda _: objective)
        if not (before and before.adds_reserves):
            return self._run_all(plan, stage, iterates, self._aims_db)
        self._correct_aims(iterates[0], before.goal_weight / stage.goal_weight)
        return self._run_all(plan, stage, iterates, self._aims(iterates[0]))

    def _correct_aims(self, now: Iterate, softness: float) -> None:
        """As in the method of multipliers. `softness` is the last round's goal weight over the next one's."""
        for name, margin in now.margins_db.items():
            # A larger miss is not the penalty's doing, and an aim that went on rising would take from other goals.
            short_db = self._aims_db[name] - max(margin, -_CLOSE_DB) if margin > -_STRIDE_DB else 0
            self._aims_db[name] = float(np.clip(2 * _WANTED_MARGIN_DB + softness * short_db, _MIN_AIM_DB, _MAX_AIM_DB))

    def _aims(self, now: Iterate) -> dict[str, float]:
        reachable = {name: margin + 2 * _STRIDE_DB for name, margin in now.margins_db.items()}
        return {name: min(aim, reachable.get(name, aim)) for name, aim in self._aims_db.items()}

    def _run_all(
        self, plan: Plan, stage: Round, iterates: list[Iterate], aims_db: Mapping[str, float]
    ) -> list[Coefficients]:
        if stage is not plan.rounds[0] and min(iterates[0].margins_db.values(), default=0) < -_FAR_DB:
            stage = stage._replace(goal_price=_FAR_PRICE)

        def objective(at: int) -> Objective:
            found = objective_for(self.surfaces, plan, stage, iterates[at], aims_db, self._metrics.get(stage.degree))
            if not iterates[1:]:
                self._metrics[stage.degree] = found.metric
            return found

        return self._descend_all(stage, [now.coefficients for now in iterates], objective)

    def _descend_all(
        self, stage: Round, origins: list[Coefficients], objective: Callable[[int], Objective]
    ) -> list[Coefficients]:
        """Where each candidate ends, the best first. The candidates are independent, so they may share the cores."""
        runs, work_done = [*map(_Run, origins)], self._work_done
        try:
            with self._stoppable():
                runs = forked_map(lambda at: self._run(runs[at], stage, objective(at)), range(len(runs)))
                self._find_faults(runs)
        finally:
            kept = [run for run in runs if run.best]
            if leader := kept and min(kept, key=lambda run: (run.faults, -run.merit)).best:
                # Whichever round it is from, the closing rounds may go on from it.
                self.leaders.append([*map(to_degree, leader, self.surfaces.degrees(self._plan.degree))])
            levels = [level for run in runs for level in run.levels_dbi]
            self._work_done = work_done + stage.degree * len(levels)
            self.history_dbi += levels if stage.adds_reserves else accumulate(levels, max)
        if self.is_stopped:
            raise _Stopped
        return [run.end for run in sorted(runs, key=lambda run: (run.faults, run.cost))]

    def _find_faults(self, runs: list[_Run]) -> None:
        """Physical optics does not see rays that hit the dish or the feed, so a candidate with such rays ranks last.

        Only as many are traced as go on to the next round.
        """
        surfaces, wanted = self.surfaces, self._plan.rounds[1].candidates if runs[2:] else len(runs) - 1
        for run in sorted(runs, key=lambda run: run.cost):
            if wanted:
                mirrors = surfaces.antenna(surfaces.settled(run.end)).mirrors
                is_newly_blocked = not surfaces.may_block and blocks_feed(mirrors)
                run.faults = reflects_twice(surfaces.start.beam.feed, mirrors), is_newly_blocked
                wanted -= not any(run.faults)

    def _run(self, run: _Run, stage: Round, objective: Objective) -> _Run:
        def on_score(coefficients: Coefficients, score: Score) -> None:
            if score.within_limit and score.merit > run.merit:
                run.best, run.merit = coefficients, score.merit
            leads = run.best is coefficients or not run.levels_dbi
            run.levels_dbi.append(score.worst_dbi if leads else run.levels_dbi[-1])
            self._work_done += stage.degree
            self._shown_dbi = run.levels_dbi[-1] if stage.adds_reserves else max(self._shown_dbi, run.levels_dbi[-1])
            if not is_fork() and self._on_step(min(self._work_done / self._plan.work, 0.95), self._shown_dbi):
                raise _Stopped

        tries = 4 if stage.curvature_weight == self._plan.rounds[-1].curvature_weight else 1
        run.end, score = descend(objective, run.end, stage, tries, on_score)
        run.cost = score.cost
        return run
