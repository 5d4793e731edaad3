"""One beam, polarisation and frequency of a study: where the beam is computed, and how each trial is judged."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.analysis.goals.judge import Trials
from reflector_cli.analysis.goals.margins import judge_of
from reflector_cli.analysis.waves.beam_map import co_polar
from reflector_cli.analysis.waves.interference import Interferer, SharedStations
from reflector_cli.analysis.waves.landmarks import Landmarks
from reflector_cli.analysis.waves.physical_optics import PhysicalOptics
from reflector_cli.analysis.waves.search import minimum_over
from reflector_cli.analysis.waves.solver import dbi
from reflector_cli.analysis.waves.survey import beam_box
from reflector_cli.analysis.waves.upper_bound import thinned
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.area import Region, in_box
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.goals.margin import Margin

# A goal is judged within this many beamwidths of the coverage, which may have this many stations. These bound the size
# of the kernel.
_REACH, _MAX_STATIONS = 25, 8000


class Band:
    """`stations_deg` are the coverage's and then each goal's, and `total` (m, 2) is the nominal field there.

    `margins` are the goals' nominal ones, or none if it only interferes. A goal that is missed beyond
    the stations' reach stays missed.
    """

    def __init__(self, solver: PhysicalOptics, margins: Sequence[Margin]) -> None:
        self.solver, beam, width = solver, solver.beam, solver.beamwidth_deg
        worst = minimum_over(solver, beam.coverage, co_polar)
        self.nominal_dbi, self.goal_names = worst.value, [margin.name for margin in margins]
        parts = [np.append(self._lattice(beam.coverage, None), worst.view_deg)]
        if len(parts[0]) > _MAX_STATIONS:
            raise InputError(
                f"the coverage needs {len(parts[0])} stations at {solver.frequency_ghz:g} GHz, more than the limit of "
                f"{_MAX_STATIONS}"
            )
        low, high = beam_box(solver) if beam.cluster.has_several else beam.coverage.bounds_deg()
        window = low - _REACH * width * (1 + 1j), high + _REACH * width * (1 + 1j)
        landmarks, self._is_lost = Landmarks(solver), np.zeros(len(margins), bool)
        self._judged: dict[int, Trials] = {}
        self._interferers: dict[int, list[Interferer]] = {}
        for index, (goal, margin) in enumerate(zip(beam.goals, margins, strict=False)):
            if solver.frequency_ghz not in goal.frequencies_ghz:
                continue
            judge, worst_at = judge_of(goal, landmarks), np.array([complex(*margin.view_deg)])
            is_judged = in_box(worst_at, *window)
            self._is_lost[index] = margin.margin_db < 0 and not is_judged[0]
            # The worst point may be that of another frequency, at which the region is different.
            is_in_region = margin.frequency_ghz == solver.frequency_ghz or not goal.has_own_region
            if len(view := np.append(self._lattice(judge.region, window), worst_at[is_judged & is_in_region])):
                self._judged[index] = judge.trials(view, margin)
                parts.append(self._judged[index].view_deg)
        self.stations_deg, self._ends = np.concatenate(parts), np.cumsum([*map(len, parts)])
        self.total = np.concatenate([solver.field(direction_of_view(part)) for part in parts])

    def share_stations(self, shared: SharedStations) -> None:
        """Ask for the fields that interfere at the stations of its C/I goals."""
        for index, trials in self._judged.items():
            if self.solver.beam.goals[index].demand.has_interferers:
                self._interferers[index] = shared.interferers(self.solver, trials.view_deg)

    def judge(self, fields: Array, of_all: Sequence[Array]) -> Array:
        """Rows (t,): the loss of the minimum directivity, then whether each goal is met.

        `fields` (t, m, 2) are its own, and `of_all` are those of every band.
        """
        levels, covered = dbi(fields), self._ends[0]
        minimum, is_met = levels[:, :covered, 0].min(axis=1), np.repeat(~self._is_lost[:, None], len(fields), axis=1)
        for (index, trials), start, end in zip(self._judged.items(), self._ends, self._ends[1:], strict=False):
            own = levels[:, start:end]
            if others := self._interferers.get(index):
                power = sum(np.abs(of_all[one.channel][:, one.stations] @ one.coupling) ** 2 for one in others)
                own = own - dbi(np.sqrt(power))[..., None]
            is_met[index] &= trials.margins_db(own, minimum) >= 0
        return np.vstack([dbi(self.total[:covered, 0]).min() - minimum, is_met])

    def _lattice(self, region: Region, window: tuple[complex, complex] | None) -> Array:
        """Four stations per beamwidth, and more along the outline, where the level is steep."""
        spacing = self.solver.beamwidth_deg / 4
        outline = region.outline(spacing / 3, window)
        return np.concatenate([thinned(region.stations(spacing, window), 0.7 * spacing), thinned(outline, spacing / 4)])
