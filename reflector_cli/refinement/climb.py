"""Rounds of L-BFGS. Several starts race at a low degree; the winner gains terms, and a sharper minimum each round."""

import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from reflector_cli.analysis.dish import blocks_feed
from reflector_cli.analysis.rays.onward import strikes_itself
from reflector_cli.antenna.cores import usable_threads
from reflector_cli.antenna.zernike import to_degree
from reflector_cli.refinement.beam import Coefficients
from reflector_cli.refinement.descent import Setting, descend, objective_for, setting
from reflector_cli.refinement.forms import Form
from reflector_cli.refinement.objective import Score
from reflector_cli.refinement.plan import Plan, Round
from reflector_cli.refinement.starts import starting_points

# The margin that a goal is closed to, which leaves room for what lies between the reserves.
_WANTED_MARGIN_DB = 0.06
# A goal that is further off than this is pulled up by this much a round, from its worst stations.
_STRIDE_DB = 3.0
_MOST_CLOSING_ROUNDS = 4
# With fewer stations, one mirror's arrays are so small that threads only queue for the interpreter.
_LEAST_FOR_THREADS = 1000


class _Stopped(Exception):
    pass


@dataclass
class _Run:
    """One runner's round. `best` is the surface of most merit that kept to the curvature limit."""

    end: Coefficients
    rank: tuple[bool, bool, float] = (True, True, np.inf)
    best: Coefficients | None = None
    merit: float = -np.inf
    levels_dbi: list[float] = field(default_factory=list)


class Climb:
    """`finalists` holds the surface within the curvature limit that led after each round.

    `on_step` gets the share that is done and the best worst-case level so far, and returns True to stop.
    """

    def __init__(self, form: Form, plan: Plan, on_step: Callable[[float, float], bool | None]) -> None:
        self._form, self._plan, self._on_step = form, plan, on_step
        self._may_block = blocks_feed(form.start.mirrors)
        self._is_light = len(form.series) == 1 and sum(one.count for one in plan.stations) < _LEAST_FOR_THREADS
        self._work_done, self._shown_dbi, self._lock = 0.0, -np.inf, threading.Lock()
        # A penalty ends a little short of its aim, so each goal's aim is raised by what it was seen to lack.
        self._raised_db = {goal.name: 0.2 for goal in form.design.goals}
        self.finalists: list[Coefficients] = []
        self.history_dbi: list[float] = []
        self.is_stopped = False

    def run(self) -> None:
        form, rounds = self._form, self._plan.rounds
        with self._stoppable():
            runners = (
                starting_points(form, rounds[0].degree) if rounds[0].runners > 1 else [form.projected(rounds[0].degree)]
            )
            for before, this in zip([None, *rounds], rounds, strict=False):
                runners = runners[: this.runners]
                if before and before.degree < this.degree == self._plan.degree and form.start.refinement:
                    runners.append(form.projected(this.degree))
                runners = [[*map(to_degree, runner, form.degrees(this.degree))] for runner in runners]
                runners = self._round(this, runners, adjusts=bool(before and before.surveys))
            self._close()

    def close_further(self, shortfalls_db: Mapping[str, float]) -> None:
        """Go on, for goals that a finer judge found short."""
        for name, shortfall in shortfalls_db.items():
            self._raised_db[name] += shortfall + _WANTED_MARGIN_DB
        with self._stoppable():
            self._round(self._plan.closing, self.finalists[-1:], adjusts=False)

    @contextmanager
    def _stoppable(self) -> Iterator[None]:
        try:
            yield
        except (_Stopped, KeyboardInterrupt):
            self.is_stopped = True

    def _close(self) -> None:
        """Short rounds, while some goal is nearly met and they help."""
        worst_before, is_first = -np.inf, True
        for _ in range(_MOST_CLOSING_ROUNDS if self._form.design.goals and self.finalists else 0):
            now = setting(self._form, self._plan, self.finalists[-1], surveys=True)
            near = [margin for margin in now.margins_db.values() if -_STRIDE_DB < margin < _WANTED_MARGIN_DB / 2]
            # Margin to spare costs level, so it is given back once.
            is_spare = is_first and any(margin > 0.3 < self._raised_db[name] for name, margin in now.margins_db.items())
            if not is_spare and (not near or (min(near) < -0.3 and min(near) < worst_before + 0.05)):
                return
            worst_before, is_first = min(near, default=-np.inf), False
            self._race(self._plan.closing, [now], self._aims(now, adjusts=True))

    def _round(self, this: Round, runners: list[Coefficients], adjusts: bool) -> list[Coefficients]:
        # Runners share the stations, so the one that leads chooses them.
        surveys = this.surveys or any(stations.needs_survey for stations in self._plan.stations)
        settings = [
            setting(self._form, self._plan, one, surveys and (not index or this.surveys))
            for index, one in enumerate(runners)
        ]
        return self._race(this, settings, self._aims(settings[0], adjusts) if this.surveys else self._raised_db)

    def _aims(self, now: Setting, adjusts: bool) -> dict[str, float]:
        aims = dict(self._raised_db)
        for name, margin in now.margins_db.items():
            if adjusts and margin > -_STRIDE_DB:
                self._raised_db[name] = float(np.clip(aims[name] + 2 * _WANTED_MARGIN_DB - margin, 0.1, 2 * _STRIDE_DB))
            aims[name] = min(self._raised_db[name], margin + 2 * _STRIDE_DB) if adjusts else aims[name]
        return aims

    def _race(self, this: Round, settings: list[Setting], aims_db: Mapping[str, float]) -> list[Coefficients]:
        """Where each runner ends, the best first. Runners take a core each, and none depends on another."""
        runs = [_Run(now.coefficients) for now in settings]
        try:
            if self._is_light or (threads := min(len(runs), usable_threads())) == 1:
                for run, now in zip(runs, settings, strict=True):
                    self._run(run, this, now, aims_db)
            else:
                with ThreadPoolExecutor(threads) as pool, self._stoppable():
                    list(pool.map(lambda run, now: self._run(run, this, now, aims_db), runs, settings))
        finally:
            kept = [run for run in runs if run.best]
            self.finalists += [min(kept, key=lambda run: (run.rank[:2], -run.merit)).best or []] if kept else []
            levels = [level for run in runs for level in run.levels_dbi]
            self.history_dbi += levels if this.surveys else accumulate(levels, max)
        if self.is_stopped:
            raise _Stopped
        return [run.end for run in sorted(runs, key=lambda run: run.rank)]

    def _run(self, run: _Run, this: Round, now: Setting, aims_db: Mapping[str, float]) -> None:
        """PO is blind to rays that meet the dish or the feed, so a runner that has them comes last."""

        def on_score(coefficients: Coefficients, score: Score) -> None:
            if score.within_limit and score.merit > run.merit:
                run.best, run.merit = coefficients, score.merit
            leads = run.best is coefficients or not run.levels_dbi
            run.levels_dbi.append(score.worst_dbi if leads else run.levels_dbi[-1])
            with self._lock:
                self._work_done += this.degree
                self._shown_dbi = run.levels_dbi[-1] if this.surveys else max(self._shown_dbi, run.levels_dbi[-1])
                if self.is_stopped or self._on_step(min(self._work_done / self._plan.work, 1.0), self._shown_dbi):
                    self.is_stopped = True
                    raise _Stopped

        form, tries = self._form, 4 if this.stiffness == self._plan.rounds[-1].stiffness else 1
        objective = objective_for(form, self._plan, this, now, aims_db)
        run.end, score = descend(form, self._plan, objective, now.coefficients, this.evaluations, tries, on_score)
        mirrors = form.mirrors(form.settled(run.end))
        run.rank = strikes_itself(form.design.feed, mirrors), not self._may_block and blocks_feed(mirrors), score.cost
