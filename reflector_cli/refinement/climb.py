"""Rounds of L-BFGS. Several starts race at a low degree; the winner gains terms, and a sharper minimum each round."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from reflector_cli.analysis.dish import blocks_feed
from reflector_cli.analysis.rays.onward import strikes_itself
from reflector_cli.analysis.waves.currents import Sampling
from reflector_cli.analysis.waves.radiator import Radiator
from reflector_cli.analysis.waves.survey import target_db
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.feeds.feed import LIGHT_M_GHZ
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.result import Result
from reflector_cli.refinement.beam import Beam
from reflector_cli.refinement.curvature import Curvature
from reflector_cli.refinement.objective import Objective
from reflector_cli.refinement.plan import Plan, Round
from reflector_cli.refinement.series import Series
from reflector_cli.refinement.starts import starting_points
from reflector_cli.refinement.zernike import term_degrees, to_degree

# Terms above about this degree are scaled down, since the curvature limit makes them stiff.
_SUPPLE_DEGREE = 8


class _Stopped(Exception):
    pass


class Climb:
    """`finalists` holds, as coefficients, the surface within the curvature limit that led after each round.

    `on_step` gets the share that is done and the best worst-case level so far, and returns True to stop.
    """

    def __init__(
        self, start: Result, series: Series, plan: Plan, on_step: Callable[[float, float], bool | None]
    ) -> None:
        self._start, self._design, self._plan, self._on_step = start, start.design, plan, on_step
        self._may_block = blocks_feed(start.mirrors)
        self._series, self._work_done = series, 0.0
        self._lead_dbi = -np.inf
        self.finalists: list[Array] = []
        self.history_dbi: list[float] = []
        self.finished = False

    def run(self) -> None:
        rounds = self._plan.rounds
        with suppress(_Stopped, KeyboardInterrupt):
            runners = starting_points(self._start, self._series, rounds[0].degree)
            for before, this in zip([None, *rounds], rounds, strict=False):
                runners = runners[: this.runners]
                if before and before.degree < this.degree == self._plan.degree and self._start.refinement:
                    runners.append(self._series.project(self._start.mirrors[-1], this.degree))
                self._lead_dbi = -np.inf
                results = [self._run(to_degree(runner, this.degree), this) for runner in runners]
                runners = [runner for _, runner in sorted(results, key=lambda result: result[0])]
            self.finished = True

    def _run(self, coefficients: Array, this: Round) -> tuple[tuple[bool, bool, float], Array]:
        """A runner's rank, and where it ends. PO is blind to rays that meet the dish or the feed, so they come last."""
        objective, coefficients = self._objective(coefficients, this)
        # A limit that binds hard needs a stiffer penalty before any surface keeps to it.
        for _ in range(4 if this is self._plan.rounds[-1] else 1):
            coefficients = self._descend(objective, coefficients, this)
            if (score := objective(coefficients)).within_limit:
                break
            objective = replace(objective, stiffness=10 * objective.stiffness)
        mirrors = [self._series.mirror(coefficients)]
        blocks = not self._may_block and blocks_feed(mirrors)
        return (strikes_itself(self._design.feed, mirrors), blocks, score.cost), coefficients

    def _objective(self, coefficients: Array, this: Round) -> tuple[Objective, Array]:
        """Set up for a surface as it now stands: its true size, the sampling that it needs, and its weak spots."""
        design, plan = self._design, self._plan
        coefficients = self._series.settled(coefficients, self._start.mirrors[-1])
        mirrors, held = [self._series.mirror(coefficients)], self._series.held(this.degree)
        beams = []
        for frequency, stations in zip(plan.frequencies_ghz, plan.stations, strict=True):
            radiator = Radiator(design, mirrors, frequency, ["po"])
            # Fine enough for ripples that are yet to come too, or the climb would exploit the gaps between samples.
            needed = radiator.sampling_for(direction_of_view(stations.view_deg))
            sampling = Sampling(
                max(needed.rings, this.degree + 4),
                max(needed.radials - mirrors[-1].least_radials * 7 // 8, 3 * this.degree + 6),
            )
            if this.recruits:
                stations.recruit(radiator, sampling)
            beams.append(Beam(radiator, self._series, this.degree, sampling, stations.view_deg))
        objective = Objective(
            beams=beams,
            target_db=target_db(design, np.concatenate([stations.view_deg for stations in plan.stations])),
            held=held,
            held_at=held(coefficients)[0],
            curvature=Curvature(self._series, this.degree),
            least_radius_m=plan.least_radius_m,
            sharpness=this.sharpness,
            stiffness=this.stiffness,
        )
        return objective, coefficients

    def _descend(self, objective: Objective, origin: Array, this: Round) -> Array:
        # The unknowns are about radians of phase.
        radian = LIGHT_M_GHZ / max(self._plan.frequencies_ghz) / (4 * np.pi)
        radian /= self._start.r_m[0, 0] if self._series.is_logarithmic else 1
        scale = radian / (1 + (term_degrees(this.degree) / _SUPPLE_DEGREE) ** 2)

        def cost(unknowns: Array) -> tuple[float, Array]:
            coefficients = origin + scale * unknowns
            score = objective(coefficients)
            if score.within_limit and score.worst_dbi > self._lead_dbi:
                replaced = self._lead_dbi > -np.inf
                self.finalists[len(self.finalists) - replaced :] = [coefficients]
                self._lead_dbi = score.worst_dbi
            shown = self.history_dbi[-1] if self.history_dbi else score.worst_dbi
            self.history_dbi.append(max(shown, self._lead_dbi))
            self._work_done += this.degree
            if self._on_step(min(self._work_done / self._plan.work, 1.0), self.history_dbi[-1]):
                raise _Stopped
            return score.cost, scale * score.gradient

        options = {"maxfun": this.evaluations, "maxiter": this.evaluations, "maxcor": 30, "ftol": 1e-9, "gtol": 1e-7}
        return origin + scale * minimize(cost, np.zeros_like(origin), jac=True, method="L-BFGS-B", options=options).x
