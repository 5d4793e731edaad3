"""The judge of sidelobes relative to the peak."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.figures.beam_map import Spot
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.requirements.goals.regions import Outside
from reflector_cli.verdict.judges.judge import CEILING, FLOOR, Judge, Trials

# A trial's main beam may move by about this many beamwidths. The top of the first sidelobe is further from its null.
_MOVED = 0.25
_SAME_DB = 0.1


class SidelobeJudge(Judge):
    follows_beam = True

    @cached_property
    def region(self) -> Region:
        given = self.goal.region(self.frequency_ghz)
        if not self.goal.has_own_region:
            return given
        assert isinstance(given, Outside)
        if not (region := Outside(self.field.main_beam, given.to_deg, self.beam.axis_deg)).edges(np.inf):
            raise InputError(
                f"[goals.{self.goal.name}]: the main beam fills all of its region at {self.frequency_ghz:g} GHz; "
                "increase to_deg"
            )
        return region

    @cached_property
    def reference_dbi(self) -> float:
        return self.shifted_at(self.field.peak, FLOOR)

    def worst(self) -> Margin:
        margin_db, view_deg = self._worst_spot()
        details: list[Finding] = []
        if self.goal.has_own_region:
            margin_db, view_deg, details = self._with_nearest_lobes(margin_db, view_deg)
            if self.field.misses_coverage:
                details.append(Finding("coverage_not_filled"))
        return replace(self.goal.margin(margin_db, view_deg, self.frequency_ghz), details=tuple(details))

    def _with_nearest_lobes(self, margin_db: float, view_deg: complex) -> tuple[float, complex, list[Finding]]:
        """A lobe that `pattern` reports always counts, even if only a shallow dip separates it from the main beam."""
        found, end_deg = self.field.survey(), cast(Outside, self.region).to_deg
        if (
            found.sidelobe_db is not None
            and found.sidelobe_deg
            and abs((lobe_deg := complex(*found.sidelobe_deg)) - self.beam.axis_deg) <= end_deg
        ):
            lobe_dbi = self.shifted_at(Spot(self.field.peak.value + found.sidelobe_db, lobe_deg), CEILING)
            lobe_margin_db = self.demand.value + self.reference_dbi - lobe_dbi
            if lobe_margin_db < margin_db + _SAME_DB:
                return (lobe_margin_db, lobe_deg, []) if lobe_margin_db < margin_db else (margin_db, view_deg, [])
        if self.field.main_beam.grown(self.solution.beamwidth_deg / 16).covers(np.array(view_deg)):
            return margin_db, view_deg, [Finding("shoulder_of_main_beam")]
        return margin_db, view_deg, []

    def trials(self, view_deg: Array, nominal: Margin) -> Trials:
        if self.goal.has_own_region:
            is_near = self.field.main_beam.grown(_MOVED * self.solution.beamwidth_deg).covers(view_deg)
            view_deg = view_deg[~is_near | (view_deg == complex(*nominal.view_deg)) | is_near.all()]
        return self.with_own_peaks(super().trials(view_deg, nominal))
