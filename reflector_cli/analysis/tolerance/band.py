"""One frequency of a study: the stations at which the beam is computed, and how each trial is judged."""

import numpy as np

from reflector_cli.analysis.waves.beam_map import co_polar
from reflector_cli.analysis.waves.margins import minimum_over
from reflector_cli.analysis.waves.physical_optics import PhysicalOptics
from reflector_cli.analysis.waves.solver import dbi
from reflector_cli.analysis.waves.upper_bound import thinned
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.area import Region, in_box
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.goals.goal import Margin

# A goal is judged within this many beamwidths of the coverage, at up to this many of its worst stations. These, and the
# coverage's stations, bound the size of the kernel.
_REACH, _MAX_PER_GOAL, _MAX_STATIONS = 25, 1200, 8000


class Band:
    """`stations_deg` are the coverage's and then each goal's, and `total` (m, 2) is the nominal field there.

    `margins` are the goals' nominal ones. A goal that is missed beyond the stations' reach stays missed.
    """

    def __init__(self, solver: PhysicalOptics, margins: tuple[Margin, ...]) -> None:
        self.solver, beam, width = solver, solver.beam, solver.beamwidth_deg
        worst = minimum_over(solver, beam.coverage, co_polar)
        self.nominal_dbi = worst.value
        parts = [np.append(self._lattice(beam.coverage, None), worst.view_deg)]
        if len(parts[0]) > _MAX_STATIONS:
            raise InputError(
                f"the coverage needs {len(parts[0])} stations at {solver.frequency_ghz:g} GHz, more than the limit of "
                f"{_MAX_STATIONS}"
            )
        fields = [solver.field(direction_of_view(parts[0]))]
        low, high = beam.coverage.bounds_deg()
        window = low - _REACH * width * (1 + 1j), high + _REACH * width * (1 + 1j)
        self._judged, self._is_lost = [], np.zeros(len(margins), bool)
        for index, (goal, margin) in enumerate(zip(beam.goals, margins, strict=True)):
            if solver.frequency_ghz not in goal.frequencies_ghz:
                continue
            worst_at = np.array([complex(*margin.view_deg)])
            is_judged = in_box(worst_at, *window)
            self._is_lost[index] = margin.margin_db < 0 and not is_judged[0]
            view = np.append(self._lattice(goal.region(solver.frequency_ghz), window), worst_at[is_judged])
            if len(view):
                field = solver.field(direction_of_view(view))
                weakest = np.argsort(goal.margins_db(view, dbi(field), 0))[:_MAX_PER_GOAL]
                parts.append(view[weakest])
                fields.append(field[weakest])
                self._judged.append((index, goal))
        self.stations_deg, self.total = np.concatenate(parts), np.concatenate(fields)
        self._ends = np.cumsum([*map(len, parts)])

    def judge(self, fields: Array) -> Array:
        """From fields (t, m, 2), rows (t,): the loss of the minimum directivity, then whether each goal is met."""
        levels, covered = dbi(fields), self._ends[0]
        minimum, is_met = levels[:, :covered, 0].min(axis=1), np.repeat(~self._is_lost[:, None], len(fields), axis=1)
        for (index, goal), start, end in zip(self._judged, self._ends, self._ends[1:], strict=False):
            margins = goal.margins_db(self.stations_deg[start:end], levels[:, start:end], minimum[:, None])
            is_met[index] &= margins.min(axis=1) >= 0
        return np.vstack([dbi(self.total[:covered, 0]).min() - minimum, is_met])

    def _lattice(self, region: Region, window: tuple[complex, complex] | None) -> Array:
        """Four stations per beamwidth, and more along the outline, where the level is steep."""
        spacing = self.solver.beamwidth_deg / 4
        outline = region.outline(spacing / 3, window)
        return np.concatenate([thinned(region.stations(spacing, window), 0.7 * spacing), thinned(outline, spacing / 4)])
