"""Which points of the unit cube to try: local searches that run side by side, and restart from spread-out points.

The choice depends only on the scores, so a run that is repeated asks for the same designs, and finds them on disk.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from reflector_cli.jobs.optimize.local_search import first_points, steps
from reflector_cli.numerics.arrays import Array

Point = tuple[float, ...]
_Lane = Generator[list[Point], None, None]

POINTS_PER_KEY = 10  # about what one search needs on a smooth figure
# Trust-region radii, as fractions of each key's range: of the first search, of later ones, and of a restart.
_WIDE, _NARROW, _POLISH = 1 / 3, 1 / 6, 1 / 30
# A search ends at this radius. Refined designs scatter by hundredths of a dB, so small steps would follow the scatter.
_FINAL, _FINAL_REFINED = 2e-3, 2e-2
# COBYQA nears a limit from both sides, so it aims a little inside.
_AIM_DB = 0.003
# What 1 dB of a missed goal costs a refined design. Its margins are no constraints: `refine` leaves them all near zero.
_PRICE = 5.0
_BAD_DB = 1.0  # a bad point counts as this much worse than the worst good one near it
_MIN_GAIN_DB = 0.003
_MAX_REPEATS = 10  # of one point, once steps are smaller than the rounding. Its constraints count as a repeat
_MAX_IDLE_STARTS = 20  # starts in a row that find no new point, after which the range is taken to be exhausted


@dataclass(frozen=True)
class Score:
    """A valid design's figure, in dB and so that higher is better, and the margin of each goal."""

    level_db: float
    margins_db: tuple[float, ...] = ()

    @property
    def rank(self) -> tuple[float, float]:
        """Higher is better. The worst shortfall comes first, as in `refine`."""
        return min((0.0, *self.margins_db)), self.level_db


class Search:
    """`snap` rounds a point (size,) to one whose values can be typed.

    The caller puts the score of each point in `scores`, or None for a bad point, before it takes the next batch.
    """

    def __init__(self, size: int, snap: Callable[[Array], Point], is_refined: bool) -> None:
        self.scores: dict[Point, Score | None] = {}
        self._size, self._snap, self._is_refined = size, snap, is_refined
        # Refined designs are so slow that the first step is taken from a model with little curvature.
        self._count = size + 2 if is_refined else 2 * size + 1
        self._sobol = qmc.Sobol(size, rng=0)
        self._settled: list[Point] = []  # the best point of each search that ran to its end
        self._started: set[Point] = set()

    @property
    def best(self) -> Point | None:
        return self._best_of(self.scores)

    @property
    def has_converged(self) -> bool:
        """Whether a search has run to its end at the best design, or at one that is as good."""
        best = self.best
        return best is not None and any(not self._gains(best, end) for end in self._settled)

    def batches(self, guesses: Sequence[Point], budget: int, cores: int) -> Generator[list[Point], None, None]:
        """New points that can be tried at the same time, `budget` in all. The `guesses` are among the first."""
        # Each lane needs enough of the budget to converge. One core gets two lanes too, and so the same answer.
        lanes = max(2, min(cores, budget // (POINTS_PER_KEY * self._size)))
        with closing(self._batches(guesses, lanes, max(1, cores // lanes))) as batches:
            while len(self.scores) < budget and (batch := next(batches, None)):
                yield batch[: budget - len(self.scores)]

    def _batches(self, guesses: Sequence[Point], count: int, share: int) -> _Lane:
        # A guess near the middle stands for it, so that no two of the first designs are nearly the same.
        near = (np.array(one) for one in guesses if np.abs(np.subtract(one, 0.5)).max() < 0.5 - _WIDE)
        centre = next(near, np.full(self._size, 0.5))
        yield self._new([*guesses, *map(self._snap, first_points(centre, _WIDE, self._count))])
        self._started.add(self._snap(centre))
        lanes = [self._in_shares(self._lane(None if index else centre), share) for index in range(count)]
        try:
            while batch := self._new(point for lane in lanes for point in next(lane, ())):
                yield batch
        finally:
            for lane in lanes:
                lane.close()

    def _in_shares(self, lane: _Lane, share: int) -> _Lane:
        """So that a search with many points to try does not use up the budget while another one is advancing."""
        with closing(lane):
            for points in lane:
                while new := self._new(points):
                    yield new[:share]

    def _lane(self, start: Array | None) -> _Lane:
        if start is not None:
            yield from self._climb(start, _WIDE)
        idle = 0
        while idle < _MAX_IDLE_STARTS:
            count, best = len(self.scores), self.best
            if best is not None and best not in self._started and self._is_worth_a_start(best):
                radius = _POLISH if best in self._settled else _NARROW
            else:
                yield (explored := [self._snap(self._sobol.random(1)[0]) for _ in range(2 * self._size)])
                best, radius = self._best_of(point for point in explored if point not in self._started), _NARROW
            if best is not None:
                self._started.add(best)
                yield from self._climb(np.array(best), radius)
            idle = 0 if len(self.scores) > count else idle + 1

    def _is_worth_a_start(self, best: Point) -> bool:
        """Not if an earlier search has already started from a design that is as good."""
        return all(self._gains(best, start) for start in self._started if self.scores.get(start))

    def _climb(self, start: Array, radius: float) -> _Lane:
        yield (tried := [*map(self._snap, first_points(start, radius, self._count))])
        if not (good := [*filter(None, map(self.scores.get, tried))]):
            return
        floor = np.min([self._values(score) for score in good], axis=0)
        floor[0] -= _BAD_DB
        floor[1:] = np.minimum(floor[1:], 0)

        def values_at(point: Array) -> list[float]:
            return self._values(score) if (score := self.scores[self._snap(point)]) else floor.tolist()

        final = _FINAL_REFINED if self._is_refined else _FINAL
        for point in steps(start, (radius, final), self._count, values_at, len(floor) - 1):
            tried.append(self._snap(point))
            yield tried[-1:]
            if self._is_level(tried) or tried.count(tried[-1]) > _MAX_REPEATS:
                break
        self._settled += filter(None, [self._best_of(tried)])

    def _is_level(self, tried: list[Point]) -> bool:
        """Whether a search's last few designs are all as good as its best, so that smaller steps would gain nothing."""
        last = [self._best_of(tried), *list(dict.fromkeys(tried))[-self._size - 2 :]]
        scores = [self.scores[point] if point else None for point in last]
        ranks = [score.rank for score in scores if score]
        return len(ranks) == len(last) and np.ptp(ranks, axis=0).max() < _MIN_GAIN_DB

    def _values(self, score: Score) -> list[float]:
        """What COBYQA maximises, and its constraints."""
        if self._is_refined:
            return [score.level_db + _PRICE * sum(min(0.0, margin) for margin in score.margins_db)]
        return [score.level_db, *(margin - _AIM_DB for margin in score.margins_db)]

    def _new(self, points: Iterable[Point]) -> list[Point]:
        return [point for point in dict.fromkeys(points) if point not in self.scores]

    def _best_of(self, points: Iterable[Point]) -> Point | None:
        ranks = {point: score.rank for point in points if (score := self.scores[point])}
        return max(ranks, key=ranks.__getitem__, default=None)

    def _gains(self, point: Point, over: Point) -> bool:
        own, other = (self.scores[one] for one in (point, over))
        assert own and other
        (shortfall, level), (other_shortfall, other_level) = own.rank, other.rank
        if other_shortfall < 0:
            return shortfall == 0 or shortfall > other_shortfall + _MIN_GAIN_DB
        return level > other_level + _MIN_GAIN_DB
