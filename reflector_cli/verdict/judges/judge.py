"""How a goal is judged at one frequency. This kind compares the level at each point of a region with its limit."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.beam_map import Spot
from reflector_cli.figures.search import Search
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Region, box_grid
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.solution import FLOOR_DBI
from reflector_cli.study.study import Study

# A goal has this many stations in a tolerance study, or more if roughness can break it at more. They bound the kernel.
MAX_TRIAL_STATIONS, _MAX_AT_RISK = 1200, 3000
# A trial's own contour is looked for this many beamwidths beyond the nominal one, on a grid with this many rows.
_CONTOUR_REACH, _MIN_ROWS, _MAX_ROWS = 0.5, 35, 90
# In beamwidths: the stations at which a trial's peak is looked for. A peak between them is under 0.05 dB higher.
_PEAK_PATCH = box_grid(-0.6 - 0.6j, 0.6 + 0.6j, 15).ravel()

# From view angles (...), the levels there (..., 2) and `Demand.senses` (2,) to the levels after a harmful change.
Shift = Callable[[Array, Array, Array], Array]
FLOOR, CEILING = np.array([1, 0]), np.array([-1, 0])  # the senses of limits on the co-polar level


class Trials(NamedTuple):
    """A goal for many slightly different antennas. `margins_db` gives (t,), from their levels (t, m, 2) at `view_deg`
    and their minima in the coverage (t,).
    """

    view_deg: Array
    margins_db: Callable[[Array, Array], Array]


class Judge:
    follows_beam: ClassVar[bool] = False  # whether its `region` may depend on the field
    _of_shifts: ClassVar[tuple[str, ...]] = ("reference_dbi",)  # the cached properties that `under` changes

    def __init__(self, study: Study, goal: Goal, field: BeamField) -> None:
        self.study, self.goal, self.demand, self.field = study, goal, goal.demand, field
        self.beam, self.solution, self.frequency_ghz = field.beam, field.solution, field.frequency_ghz
        self.shifts: tuple[Shift, ...] = ()

    def under(self, *shifts: Shift) -> Self:
        """The same judge, of levels that are shifted further. It shares the region and the samples found so far."""
        other = copy(self)
        other.shifts = *self.shifts, *shifts
        for name in self._of_shifts:
            vars(other).pop(name, None)
        return other

    def shifted(self, view_deg: Array, levels_dbi: Array, senses: Array | None = None) -> Array:
        """By default in the way that harms the goal."""
        for shift in self.shifts:
            levels_dbi = shift(view_deg, levels_dbi, self.demand.senses if senses is None else senses)
        return levels_dbi

    def shifted_at(self, spot: Spot, senses: Array) -> float:
        """One co-polar level."""
        levels_dbi = np.array([[spot.value, FLOOR_DBI]])
        return float(self.shifted(np.array([spot.view_deg]), levels_dbi, senses)[0, 0])

    @cached_property
    def search(self) -> Search:
        return Search(self.field.map, self.region)

    @cached_property
    def region(self) -> Region:
        if not self.goal.within_db:
            return self.goal.region(self.frequency_ghz)
        return self.field.contour(self.goal.within_db, self.goal.includes_coverage)

    @property
    def parts(self) -> list["Judge"]:
        """Judges with a region and a reference each, which together stand for it while the antenna changes.

        The first has the worst point.
        """
        return [self]

    @property
    def peak_deg(self) -> complex:
        """Where a demand that is relative to a peak has its reference."""
        return self.field.peak.view_deg

    def shape_db(self, view_deg: Array) -> Array:
        return self.beam.target.shape_db(view_deg)

    @cached_property
    def reference_dbi(self) -> float:
        if not (self.demand.reference and self.shifts):
            return self.field.minima_dbi[0] if self.demand.reference else 0.0
        coverage = Search(self.field.map, self.beam.coverage)
        return coverage.minimum(lambda at, levels: self.shifted(at, levels, FLOOR)[..., 0], with_nulls=True).value

    @property
    def least_drop_db(self) -> float:
        """How far the judged figure must lie below the smooth antenna's directivity, whatever its shape."""
        return sum(self.solution.roughness_db)

    def limit_db(self, view_deg: Array) -> Array:
        return self.goal.limit_db(view_deg, self.frequency_ghz)

    def margins_db(self, view_deg: Array, levels_dbi: Array) -> Array:
        return self.demand.margins_db(self.shifted(view_deg, levels_dbi), self.limit_db(view_deg), self.reference_dbi)

    def shown(self, view_deg: Array, levels_dbi: Array) -> Array:
        """The values (...) that its map shows."""
        return self.demand.shown(view_deg, levels_dbi, self.reference_dbi)

    def worst(self) -> Margin:
        return self.goal.margin(*self._worst_spot(), self.frequency_ghz)

    def own_doubts(self, margin: Margin) -> list[Finding]:
        """The parts of its uncertainty that are not errors of the field, each with its `db`."""
        return []

    def _worst_spot(self) -> Spot:
        return self.search.minimum(self.margins_db, with_nulls=self.demand.co_polar_sense >= 0)

    def working_limit_db(self, view_deg: Array, levels_dbi: Array) -> Array:
        """The limits that the optimiser must keep at stations (n,), which now have these levels (n, 2)."""
        return self.limit_db(view_deg)

    def trials(self, view_deg: Array, nominal: Margin) -> Trials:
        """`view_deg` (n,) are points of the region to choose from. Its shifts act only on that choice."""
        if self.goal.within_db:
            return self._within_own_contours(self.goal.within_db, view_deg)
        return self.weakest(
            view_deg, self.shifted(view_deg, self.field.map.levels_dbi(view_deg)), self.limit_db(view_deg)
        )

    def with_own_peaks(self, trials: Trials) -> Trials:
        """Their `margins_db` get each trial's peak in place of its minimum."""
        patch = self.field.peak.view_deg + self.solution.beamwidth_deg * _PEAK_PATCH
        return Trials(
            np.append(patch, trials.view_deg),
            lambda levels, _: trials.margins_db(levels[:, len(patch) :], levels[:, : len(patch), 0].max(axis=1)),
        )

    def _within_own_contours(self, drop_db: float, view_deg: Array) -> Trials:
        """Each trial has its own contour, which is found between the points of a grid."""
        width_deg, (low, high) = self.solution.beamwidth_deg, self.region.bounds_deg()
        low, high = low - _CONTOUR_REACH * width_deg * (1 + 1j), high + _CONTOUR_REACH * width_deg * (1 + 1j)
        grid = box_grid(low, high, int(np.clip(4 * abs(high - low) / width_deg, _MIN_ROWS, _MAX_ROWS)))
        coverage = self.beam.coverage
        fixed = np.append(view_deg[coverage.covers(view_deg)], coverage.outline(width_deg / 12))
        stations = np.append(grid, fixed if self.goal.includes_coverage else [])
        limit_db = self.limit_db(stations)

        def margins_db(levels: Array, _: Array) -> Array:
            margins, at_fixed = np.split(self.demand.margins_db(levels, limit_db, 0.0), [grid.size], axis=1)
            margins, co_polar = margins.reshape(-1, *grid.shape), levels[:, : grid.size, 0].reshape(-1, *grid.shape)
            above = np.sqrt(drop_db) - np.sqrt(co_polar.max(axis=(1, 2), keepdims=True) - co_polar)
            found = [at_fixed.min(axis=1, initial=np.inf), np.where(above >= 0, margins, np.inf).min(axis=(1, 2))]
            for own, heights in (margins, above), (margins.swapaxes(1, 2), above.swapaxes(1, 2)):
                is_crossed = heights[:, :-1] * heights[:, 1:] < 0
                shares = heights[:, :-1] / np.where(is_crossed, -np.diff(heights, axis=1), 1)
                found.append(np.where(is_crossed, own[:, :-1] + shares * np.diff(own, axis=1), np.inf).min(axis=(1, 2)))
            return np.min(found, axis=0)

        return Trials(stations, margins_db)

    def weakest(self, view_deg: Array, levels_dbi: Array, limit_db: Array) -> Trials:
        margins = self.demand.margins_db(levels_dbi, limit_db, self.reference_dbi)
        chosen = np.argsort(margins)[
            : np.clip((margins < 0).sum() * bool(self.shifts), MAX_TRIAL_STATIONS, _MAX_AT_RISK)
        ]

        def margins_db(levels: Array, minimum_dbi: Array) -> Array:
            reference_dbi = minimum_dbi[:, None] if self.demand.reference else 0.0
            return self.demand.margins_db(levels, limit_db[chosen], reference_dbi).min(axis=1)

        return Trials(view_deg[chosen], margins_db)
