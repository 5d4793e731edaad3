"""One frequency of a study: where the beam is watched, and what each trial makes of it."""

import numpy as np

from reflector_cli.analysis.waves.ceiling import thinned
from reflector_cli.analysis.waves.margins import least_over
from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.area import Region, in_box
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.goals.goal import Margin

# A goal is watched within this many beamwidths of the coverage, at up to this many of its worst stations.
_REACH, _MOST_A_GOAL = 25, 1200
_MOST_STATIONS = 8000


class Band:
    """`stations_deg` are the coverage's and then each goal's, and `whole` (m, 2) is the nominal field there.

    `margins` are the goals' nominal ones. A goal that is missed beyond the stations' reach stays missed.
    """

    def __init__(self, radiator: Radiator, margins: tuple[Margin, ...]) -> None:
        self.radiator, design, width = radiator, radiator.design, radiator.beamwidth_deg
        worst = least_over(radiator, design.coverage, lambda view, levels: levels[..., 0])
        self.nominal_dbi = worst.value
        parts = [np.append(self._lattice(design.coverage, None), worst.view_deg)]
        if len(parts[0]) > _MOST_STATIONS:
            raise InputError(
                f"the coverage needs {len(parts[0])} stations at {radiator.frequency_ghz:g} GHz, past the limit of "
                f"{_MOST_STATIONS}"
            )
        fields = [radiator.field(direction_of_view(parts[0]))]
        low, high = design.coverage.bounds_deg()
        window = low - _REACH * width * (1 + 1j), high + _REACH * width * (1 + 1j)
        self._watched, self._is_lost = [], np.zeros(len(margins), bool)
        for index, (goal, margin) in enumerate(zip(design.goals, margins, strict=True)):
            if radiator.frequency_ghz not in goal.frequencies_ghz:
                continue
            least_at = np.array([complex(*margin.view_deg)])
            is_watched = in_box(least_at, *window)
            self._is_lost[index] = margin.margin_db < 0 and not is_watched[0]
            view = np.append(self._lattice(goal.region(radiator.frequency_ghz), window), least_at[is_watched])
            if len(view):
                field = radiator.field(direction_of_view(view))
                weakest = np.argsort(goal.margins_db(view, dbi(field), 0))[:_MOST_A_GOAL]
                parts.append(view[weakest])
                fields.append(field[weakest])
                self._watched.append((index, goal))
        self.stations_deg, self.whole = np.concatenate(parts), np.concatenate(fields)
        self._ends = np.cumsum([*map(len, parts)])

    def judge(self, fields: Array) -> Array:
        """From trials' fields (t, m, 2), rows (t,): the least directivity's loss in dB; then each goal, met or not."""
        levels, covered = dbi(fields), self._ends[0]
        least, is_met = levels[:, :covered, 0].min(axis=1), np.repeat(~self._is_lost[:, None], len(fields), axis=1)
        for (index, goal), start, end in zip(self._watched, self._ends, self._ends[1:], strict=False):
            margins = goal.margins_db(self.stations_deg[start:end], levels[:, start:end], least[:, None])
            is_met[index] &= margins.min(axis=1) >= 0
        return np.vstack([dbi(self.whole[:covered, 0]).min() - least, is_met])

    def _lattice(self, region: Region, window: tuple[complex, complex] | None) -> Array:
        """Four stations a beamwidth, and more along the outline, where the level is steep."""
        spacing = self.radiator.beamwidth_deg / 4
        outline = region.outline(spacing / 3, window)
        return np.concatenate([thinned(region.stations(spacing, window), 0.7 * spacing), thinned(outline, spacing / 4)])
