"""The designs that a search asks for: made in worker processes, scored, and described."""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from reflector_cli.formats.sweep_text import values_text
from reflector_cli.jobs.optimize.figure import MISSED, Figure
from reflector_cli.jobs.optimize.files import PICTURE_MARK
from reflector_cli.jobs.optimize.ranges import Ranges
from reflector_cli.jobs.optimize.search import Point, Search
from reflector_cli.jobs.sweep_design import Family, Row
from reflector_cli.jobs.workers import in_worker, worker_pool

OnDesign = Callable[[Mapping[str, Any], int, int, tuple[float, float] | None], None]

_MAX_REASONS = 3


class Trials:
    """A search and its designs. `rows` are in the order in which they were asked for."""

    def __init__(self, family: Family, ranges: Ranges, figure: Figure, budget: int, on_design: OnDesign | None) -> None:
        self._family, self._ranges, self._figure = family, ranges, figure
        self._budget, self._on_design = budget, on_design
        self.search = Search(len(ranges.variables), ranges.snap, family.refines)
        self.rows: dict[Point, Row] = {}
        self.reused = 0

    def search_from(self, own: Point | None, jobs: int) -> None:
        with (
            worker_pool(jobs) as pool,
            closing(self.search.batches([own] if own else [], self._budget, jobs)) as batches,
        ):
            for batch in batches:
                threads = max(1, jobs // len(batch))
                futures = {
                    one: pool.submit(in_worker, self._family.run, self._ranges.values(one), threads) for one in batch
                }
                try:
                    for point, future in futures.items():
                        self._record(point, *future.result())
                except KeyboardInterrupt:
                    for point, future in futures.items():
                        if point not in self.rows and future.done() and not future.exception():
                            self._record(point, *future.result())
                    raise

    def _record(self, point: Point, row: Row, was_done: bool) -> None:
        score = self._figure.score(row)
        self.rows[point], self.search.scores[point] = row, score
        self.reused += was_done
        if self._on_design:
            self._on_design(row, len(self.rows), self._budget, self._best_so_far())

    def _best_so_far(self) -> tuple[float, float] | None:
        if not ((best := self.search.best) and (score := self.search.scores[best])):
            return None
        return self._figure.value(self.rows[best]) or 0.0, -score.rank[0]

    def _reasons(self) -> list[tuple[str, str]]:
        """Why points are bad: each reason once, with the values of its first design. Unexpected errors come first."""
        reasons: dict[str, str] = {}
        bad = [point for point, score in self.search.scores.items() if not score]
        for point in sorted(bad, key=lambda point: self.rows[point]["status"] != "error"):
            row = self.rows[point]
            has_no_figure = row["status"] in ("ok", MISSED)
            reason = f"it has no value of {self._figure.column}" if has_no_figure else row["error"]
            reasons.setdefault(reason, values_text(self._ranges.values(point)))
        return list(reasons.items())

    def no_design_problems(self, summary: Path) -> list[str]:
        examples = [f"({values}): {reason}" for reason, values in self._reasons()[:_MAX_REASONS]]
        return [*examples, f"none of the {len(self.rows)} designs that were tried is valid; {summary} lists them"]

    def bad_point_notes(self) -> list[str]:
        count = sum(score is None for score in self.search.scores.values())
        return [
            f"{count} of the {len(self.rows)} designs could not be used, such as ({values}): {reason}"
            for reason, values in self._reasons()[:1]
        ]

    def picture(self, own: Point | None) -> bytes:
        from reflector_cli.views.plots.canvas import default_style, render
        from reflector_cli.views.plots.trade_plot import Trade, trade_figure

        points, variables, scores = list(self.rows), self._ranges.variables, self.search.scores.values()
        trade = Trade(
            bounds={one.name: (one.low, one.high) for one in variables},
            values=np.array(
                [[one.value(share) for one, share in zip(variables, point, strict=True)] for point in points]
            ),
            label=self._figure.column,
            sign=self._figure.sign,
            figures=np.array([self._figure.value(row) for row in self.rows.values()], float),
            margins_db=np.array([min(one.margins_db, default=np.inf) if one else np.nan for one in scores]),
            best=points.index(self.search.best or ()),
            start=points.index(own) if own in points else None,
        )
        with default_style():
            return render(trade_figure(trade), dpi=110, comment=PICTURE_MARK)
