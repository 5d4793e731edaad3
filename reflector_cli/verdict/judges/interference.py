"""The judge of a carrier-to-interference ratio."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from reflector_cli.figures.beam_map import Spot
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.solution import FLOOR_DBI, dbi
from reflector_cli.study.interference import Interference
from reflector_cli.verdict.judges.judge import Judge, Trials

_MAX_TRIAL_STATIONS = 120  # every other beam on the channel is computed at them too


class InterferenceJudge(Judge):
    _of_shifts = ("_rise",)

    @cached_property
    def others(self) -> Interference:
        return Interference(self.study, self.field)

    def limit_db(self, view_deg: Array) -> Array:
        return super().limit_db(view_deg) + self.others.levels_dbi(view_deg)

    def shown(self, view_deg: Array, levels_dbi: Array) -> Array:
        return levels_dbi[..., 0] - self.others.levels_dbi(view_deg)

    def margins_db(self, view_deg: Array, levels_dbi: Array) -> Array:
        others_dbi = self.others.levels_dbi(view_deg)
        raised_dbi = dbi(10 ** (others_dbi / 20) + (self._rise if self.shifts else 0))
        return self.shifted(view_deg, levels_dbi)[..., 0] - super().limit_db(view_deg) - raised_dbi

    @cached_property
    def _rise(self) -> float:
        """Of the interference, in √directivity, under the shifts. It is found where the interference is worst.

        The other beams come from the same mirrors, so each is shifted as this one is, at the same angle from its axis.
        """
        view_deg = self._plain_spot.view_deg
        axes_deg, powers = np.array([one.axis_deg for one in self.others.beams]), self.others.powers(view_deg)
        # An orthogonal beam interferes by its cross-polar field, beside a co-polar one that is not known here.
        is_crossed = np.array([one.polarizations[0] == self.beam.polarizations[1] for one in self.others.beams])
        places, own_dbi = view_deg - axes_deg + self.beam.axis_deg, dbi(np.sqrt(powers))
        like_dbi = self.field.map.levels_dbi(places[is_crossed])[:, 0] if is_crossed.any() else 0.0
        levels = np.full((len(powers), 2), FLOOR_DBI)
        levels[~is_crossed, 0], levels[is_crossed, 0], levels[is_crossed, 1] = (
            own_dbi[~is_crossed],
            like_dbi,
            own_dbi[is_crossed],
        )
        raised = self.shifted(places, levels, np.array([-1, -1]))[np.arange(len(powers)), is_crossed.astype(int)]
        return float(np.linalg.norm(10 ** (raised / 20)) - np.sqrt(powers.sum()))

    @cached_property
    def _plain_spot(self) -> Spot:
        return self.search.minimum(lambda at, levels: levels[..., 0] - self.limit_db(at), with_nulls=True)

    def _worst_spot(self) -> Spot:
        return super()._worst_spot() if self.shifts else self._plain_spot

    def worst(self) -> Margin:
        margin_db, view_deg = self._worst_spot()
        strongest = self.others.beams[self.others.powers(view_deg).argmax()].name
        return replace(self.goal.margin(margin_db, view_deg, self.frequency_ghz), interferer=strongest)

    def trials(self, view_deg: Array, nominal: Margin) -> Trials:
        """A trial's levels are to be given over its own interference. The weakest stations are used, and a spread."""
        order = np.argsort(self.margins_db(view_deg, self.solution.levels_dbi(view_deg)))
        weakest, rest = np.split(order, [_MAX_TRIAL_STATIONS // 2])
        chosen = view_deg[np.append(weakest, rest[:: 1 + 2 * len(rest) // _MAX_TRIAL_STATIONS])]
        limit_db = self.goal.limit_db(chosen, self.frequency_ghz)
        return Trials(chosen, lambda levels, _: (levels[..., 0] - limit_db).min(axis=1))
