"""The judge of a carrier-to-interference ratio."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import names_of
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.study.interference import Interference
from reflector_cli.verdict.judges.judge import Judge, Trials

_MAX_TRIAL_STATIONS = 120  # every other beam on the channel is computed at them too


class InterferenceJudge(Judge):
    @cached_property
    def _others(self) -> Interference:
        return Interference(self.study, self.field)

    def limit_db(self, view_deg: Array) -> Array:
        return super().limit_db(view_deg) + self._others.levels_dbi(view_deg)

    def shown(self, view_deg: Array, levels_dbi: Array) -> Array:
        return levels_dbi[..., 0] - self._others.levels_dbi(view_deg)

    def worst(self) -> Margin:
        margin_db, view_deg = self._worst_spot()
        notes, strongest = [], self._others.strongest(view_deg).name
        frequency, bands = self.frequency_ghz, [(one, one.band_ghz or [0]) for one in self._others.beams]
        if outside := [one for one, band in bands if not min(band) <= frequency <= max(band)]:
            notes.append(Finding("interferer_out_of_band", beams=names_of(outside), frequency_ghz=frequency))
        orthogonal = self.beam.polarizations[1]
        crossed = [one for one in self._others.beams if one.polarizations[0] == orthogonal]
        if ideal := [one for one in crossed if not one.feed.has_own_polarization]:
            notes.append(Finding("ideal_cross_polar_interferer", beams=names_of(ideal)))
        value = margin_db + float(self.goal.limit_db(np.array(view_deg), frequency))
        return replace(
            self.goal.margin(margin_db, view_deg, frequency), value=value, interferer=strongest, notes=tuple(notes)
        )

    def trials(self, view_deg: Array, nominal: Margin) -> Trials:
        """A trial's levels are to be given over its own interference. The weakest stations are used, and a spread."""
        order = np.argsort(self.margins_db(view_deg, self.solution.levels_dbi(view_deg)))
        weakest, rest = np.split(order, [_MAX_TRIAL_STATIONS // 2])
        chosen = view_deg[np.append(weakest, rest[:: 1 + 2 * len(rest) // _MAX_TRIAL_STATIONS])]
        limit_db = self.goal.limit_db(chosen, self.frequency_ghz)
        return Trials(chosen, lambda levels, _: (levels[..., 0] - limit_db).min(axis=1))
