"""The directions in which the beam is optimised at one frequency."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.analysis.waves.physical_optics import PhysicalOptics
from reflector_cli.analysis.waves.solver import dbi
from reflector_cli.analysis.waves.upper_bound import thinned
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.beam import Beam
from reflector_cli.antenna.coverage.area import Region
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.goals.goal import Goal
from reflector_cli.refinement.field import main_sampling

STATIONS_PER_BEAMWIDTH = 4
# If a goal's region has more stations than this, only its worst parts are active at a time.
_MAX_PER_GOAL = 900


class _Grid:
    """One region's stations. `places` holds a lattice and then denser reserves; `active` indexes those in use."""

    def __init__(self, region: Region, beamwidth_deg: float, window: tuple[complex, complex] | None = None) -> None:
        self._spacing_deg = spacing = beamwidth_deg / STATIONS_PER_BEAMWIDTH
        # A detailed coast has far more corners than are needed at first.
        lattice = thinned(region.stations(spacing, window), 0.7 * spacing)
        self.is_large = window is not None and len(lattice) > _MAX_PER_GOAL
        inside = [] if self.is_large else [region.stations(spacing / 2, window)]
        self.places = np.concatenate([lattice, *inside, region.outline(spacing / 5, window)])
        self._lattice, self.active = np.arange(len(lattice)), np.arange(len(lattice))

    def activate(self, margins_db: Array) -> None:
        """Add the reserves that are worse than every active station."""
        if self.is_large:
            # Whole cells of one beamwidth are chosen, since a lobe moves within its cell as the surface changes.
            cell_deg = STATIONS_PER_BEAMWIDTH * self._spacing_deg
            cells = np.unique(np.round(self.places / cell_deg), return_inverse=True)[1]
            worst = np.full(cells.max() + 1, np.inf)
            np.minimum.at(worst, cells, margins_db)
            order = np.argsort(worst[cells[self._lattice]], kind="stable")
            self.active = np.union1d(order[:_MAX_PER_GOAL], self.active[self.active >= len(self._lattice)])
        weak = np.argsort(margins_db)[: np.count_nonzero(margins_db < margins_db[self.active].min())]
        cells = np.round(self.places[weak] / (self._spacing_deg / 2))
        self.active = np.concatenate([self.active, weak[np.unique(cells, return_index=True)[1]]])


@dataclass(frozen=True)
class ActiveStations:
    """The coverage's stations come first, with the target's `shape_db` at each. Then come those of the `goals`.

    Each goal has its slice of the stations and its limits there. `total` is the total field (m, 2), if it is known.
    """

    view_deg: Array
    shape_db: Array
    goals: list[tuple[Goal, slice, Array]]
    total: Array | None


class Stations:
    """A goal's stations extend only as far as a series of this degree can send power. The final check sees the rest."""

    def __init__(self, beam: Beam, frequency_ghz: float, beamwidth_deg: float, degree: int) -> None:
        self.beam, self.frequency_ghz, self._degree = beam, frequency_ghz, degree
        (low, high), reach = beam.coverage.bounds_deg(), (2 * degree / np.pi + 3) * beamwidth_deg * (1 + 1j)
        window = low - reach, high + reach
        grids = {
            goal: _Grid(goal.region(frequency_ghz), beamwidth_deg, window) for goal in beam.goals_at(frequency_ghz)
        }
        self._goals = [goal for goal, grid in grids.items() if len(grid.active)]
        self._grids = [_Grid(beam.coverage, beamwidth_deg), *(grids[goal] for goal in self._goals)]
        self.needs_rescan = any(grid.is_large for grid in self._grids)

    @property
    def count(self) -> int:
        return sum(min(len(one.active), _MAX_PER_GOAL) if one.is_large else len(one.active) for one in self._grids)

    def rescan(self, solver: PhysicalOptics) -> tuple[ActiveStations, dict[str, float]]:
        """Activate stations where the total field is worst. Also gives each goal's margin, over the reserves too."""
        directions = direction_of_view(np.concatenate([grid.places for grid in self._grids]))
        sampling = solver.sampling_for(directions).at_least(main_sampling(solver, directions, self._degree))
        ends = np.cumsum([len(grid.places) for grid in self._grids[:-1]], dtype=int)
        fields = np.split(solver.field_with(sampling, directions), ends)
        coverage, margins = dbi(fields[0][:, 0]), {}
        self._grids[0].activate(coverage - self.beam.target.shape_db(self._grids[0].places))
        for goal, grid, field in zip(self._goals, self._grids[1:], fields[1:], strict=True):
            grid.activate(found := goal.demand.level_margins_db(dbi(field), goal.limit_db(grid.places), coverage.min()))
            margins[goal.name] = float(found.min())
        total = np.concatenate([field[grid.active] for field, grid in zip(fields, self._grids, strict=True)])
        return self.active(total), margins

    def active(self, total: Array | None = None) -> ActiveStations:
        views = [grid.places[grid.active] for grid in self._grids]
        parts = zip(self._goals, views[1:], np.cumsum([*map(len, views)]), strict=False)
        goals = [(goal, slice(start, start + len(view)), goal.limit_db(view)) for goal, view, start in parts]
        return ActiveStations(np.concatenate(views), self.beam.target.shape_db(views[0]), goals, total)
