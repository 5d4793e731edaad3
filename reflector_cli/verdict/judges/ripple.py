"""The judge of ripple about the target shape."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.beam_map import Spot, co_polar
from reflector_cli.figures.search import minimum_over
from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.requirements.goals.regions import moved
from reflector_cli.study.study import Study
from reflector_cli.verdict.judges.judge import FLOOR, MAX_TRIAL_STATIONS, Judge, Trials

# The worst pointing is looked for in this many headings, on up to this many rings, and at up to this many stations.
_HEADINGS, _MAX_RINGS, _MAX_STATIONS = 16, 6, 2000


class RippleJudge(Judge):
    """A pointing error moves the beam, while the region and the target shape stay. In the beam's own angles those two
    move by `shift_deg`, which is by default the worst shift. A flat target only has its region grown by the error.

    The worst point is reported as the lowest, and a detail gives the highest.
    """

    _of_shifts = ("reference_dbi", "_lowest")

    def __init__(self, study: Study, goal: Goal, field: BeamField, shift_deg: complex | None = None) -> None:
        super().__init__(study, goal, field)
        self._given_deg, beam = shift_deg, self.beam
        self._error_deg = beam.pointing_error_deg if beam.target.has_shape else 0.0

    @cached_property
    def shift_deg(self) -> complex:
        if self._given_deg is not None:
            return self._given_deg
        return self._worst_shift_deg() if self._error_deg else 0j

    @cached_property
    def region(self) -> Region:
        return moved(self._true_region, self.shift_deg) if self._error_deg else super().region

    @property
    def parts(self) -> list[Judge]:
        """The worst pointing, and the whole error in four headings."""
        if not self._error_deg:
            return [self]
        shifts_deg = self._error_deg * np.exp(1j * (np.angle(self.shift_deg) + full_turn(4)))
        others = (complex(one) for one in shifts_deg if not np.isclose(one, self.shift_deg))
        return [self, *(RippleJudge(self.study, self.goal, self.field, one) for one in others)]

    def shape_db(self, view_deg: Array) -> Array:
        return super().shape_db(view_deg - self.shift_deg)

    def limit_db(self, view_deg: Array) -> Array:
        return super().limit_db(view_deg - self.shift_deg)

    def shown(self, view_deg: Array, levels_dbi: Array) -> Array:
        return super().shown(view_deg - self.shift_deg, levels_dbi)

    @cached_property
    def reference_dbi(self) -> float:
        return self._lowest.value

    def worst(self) -> Margin:
        margin_db, highest_deg = self._worst_spot()
        mispointed_deg = -self.shift_deg.real, -self.shift_deg.imag
        detail = Finding("ripple_maximum", place=self.goal.place(highest_deg), mispointed_deg=mispointed_deg)
        margin = self.goal.margin(margin_db, self._lowest.view_deg, self.frequency_ghz)
        return replace(margin, details=(detail,))

    def trials(self, view_deg: Array, nominal: Margin) -> Trials:
        order = np.argsort(self._relative_db(view_deg, self.solution.levels_dbi(view_deg)))
        chosen = view_deg[np.union1d(order[: MAX_TRIAL_STATIONS // 2], order[-MAX_TRIAL_STATIONS // 2 :])]
        return Trials(chosen, lambda levels, _: self.demand.value - np.ptp(self._relative_db(chosen, levels), axis=1))

    def _relative_db(self, view_deg: Array, levels_dbi: Array) -> Array:
        return levels_dbi[..., 0] - self.shape_db(view_deg)

    @cached_property
    def _lowest(self) -> Spot:
        return self.search.minimum(lambda at, dbi: self._relative_db(at, self.shifted(at, dbi, FLOOR)), with_nulls=True)

    @cached_property
    def _true_region(self) -> Region:
        return self.field.contour(self.goal.within_db) if self.goal.within_db else self.goal.true_region

    def _worst_shift_deg(self) -> complex:
        spacing_deg, error_deg = self.solution.beamwidth_deg / 8, self._error_deg
        while len(stations := self._true_region.stations(spacing_deg)) > _MAX_STATIONS and spacing_deg < 180:
            spacing_deg *= 1.3
        shape_db = self.beam.target.shape_db(stations)

        def worst_of(shifts_deg: Array) -> complex:
            errors_db = self.field.map.levels_dbi(np.add.outer(shifts_deg, stations))[..., 0] - shape_db
            return complex(shifts_deg[np.ptp(errors_db, axis=1).argmax()])

        rings = min(math.ceil(4 * error_deg / self.solution.beamwidth_deg), _MAX_RINGS)
        radii_deg = error_deg * np.arange(1, rings + 1) / rings
        # A null is too narrow for the rings to find, so one more shift brings the lowest point onto a station.
        lowest_deg = minimum_over(
            self.field.map, self._true_region.grown(error_deg), co_polar, with_nulls=True
        ).view_deg
        to_lowest_deg = min(lowest_deg - stations, key=abs)
        to_lowest_deg /= max(abs(to_lowest_deg) / error_deg, 1)
        roughly_deg = worst_of(np.append(np.outer(radii_deg, np.exp(1j * full_turn(_HEADINGS))), [0, to_lowest_deg]))
        return worst_of(roughly_deg * np.exp(1j * np.pi / _HEADINGS * np.linspace(-1, 1, 7)))
