"""The directions at which one frequency's beam is optimised."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.analysis.waves.ceiling import thinned
from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.analysis.waves.survey import target_db
from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.area import Region
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.antenna.goals.goal import Goal
from reflector_cli.refinement.beam import climbing_sampling

STATIONS_A_BEAMWIDTH = 4
# A goal's region with more stations than this has only its worst parts watched at a time.
_MOST_A_GOAL = 900


class _Patch:
    """One region's stations. `places` holds a lattice and then denser reserves; `watched` indexes those in use."""

    def __init__(self, region: Region, beamwidth_deg: float, window: tuple[complex, complex] | None = None) -> None:
        self._spacing_deg = spacing = beamwidth_deg / STATIONS_A_BEAMWIDTH
        # A detailed coast has far more corners than are needed at first.
        lattice = thinned(region.stations(spacing, window), 0.7 * spacing)
        self.is_large = window is not None and len(lattice) > _MOST_A_GOAL
        inside = [] if self.is_large else [region.stations(spacing / 2, window)]
        self.places = np.concatenate([lattice, *inside, region.outline(spacing / 5, window)])
        self._lattice, self.watched = np.arange(len(lattice)), np.arange(len(lattice))

    def recruit(self, margins_db: Array) -> None:
        """Add the reserves that are worse than every station in use."""
        if self.is_large:
            # Whole cells of a beamwidth, since a lobe moves within one as the surface changes.
            cells = np.unique(np.round(self.places / (STATIONS_A_BEAMWIDTH * self._spacing_deg)), return_inverse=True)[
                1
            ]
            worst = np.full(cells.max() + 1, np.inf)
            np.minimum.at(worst, cells, margins_db)
            order = np.argsort(worst[cells[self._lattice]], kind="stable")
            self.watched = np.union1d(order[:_MOST_A_GOAL], self.watched[self.watched >= len(self._lattice)])
        weak = np.argsort(margins_db)[: np.count_nonzero(margins_db < margins_db[self.watched].min())]
        cells = np.round(self.places[weak] / (self._spacing_deg / 2))
        self.watched = np.concatenate([self.watched, weak[np.unique(cells, return_index=True)[1]]])


@dataclass(frozen=True)
class Watch:
    """Stations in use: the coverage's, then each goal's; `ends` says where each part stops.

    `offsets_db` is the part of each one's margin that no surface changes. `whole` is the whole field (m, 2), if known.
    """

    view_deg: Array
    ends: list[int]
    goals: list[Goal]
    offsets_db: Array
    whole: Array | None


class Stations:
    """A goal's stations stop where a series of this degree can no longer send power; the final judge sees the rest."""

    def __init__(self, design: Design, frequency_ghz: float, beamwidth_deg: float, degree: int) -> None:
        self._design, self.frequency_ghz, self._degree = design, frequency_ghz, degree
        (low, high), reach = design.coverage.bounds_deg(), (2 * degree / np.pi + 3) * beamwidth_deg * (1 + 1j)
        patches = {
            goal: _Patch(goal.region(frequency_ghz), beamwidth_deg, (low - reach, high + reach))
            for goal in design.goals
            if frequency_ghz in goal.frequencies_ghz
        }
        self.goals = [goal for goal, patch in patches.items() if len(patch.watched)]
        self._patches = [_Patch(design.coverage, beamwidth_deg), *(patches[goal] for goal in self.goals)]

    @property
    def count(self) -> int:
        return sum(
            min(len(patch.watched), _MOST_A_GOAL) if patch.is_large else len(patch.watched) for patch in self._patches
        )

    @property
    def needs_survey(self) -> bool:
        """Whether some region is too large to watch whole."""
        return any(patch.is_large for patch in self._patches)

    def survey(self, radiator: Radiator) -> tuple[Watch, dict[str, float]]:
        """Recruit where the whole field is worst. Also gives each goal's least margin, over the reserves too."""
        directions = direction_of_view(np.concatenate([patch.places for patch in self._patches]))
        sampling = radiator.sampling_for(directions).at_least(climbing_sampling(radiator, directions, self._degree))
        fields = np.split(
            radiator.field_with(sampling, directions),
            np.cumsum([len(one.places) for one in self._patches[:-1]], dtype=int),
        )
        coverage, margins = dbi(fields[0][:, 0]), {}
        self._patches[0].recruit(coverage - target_db(self._design, self._patches[0].places))
        for goal, patch, field in zip(self.goals, self._patches[1:], fields[1:], strict=True):
            patch.recruit(found := goal.margins_db(patch.places, dbi(field), coverage.min()))
            margins[goal.name] = float(found.min())
        whole = np.concatenate([field[patch.watched] for field, patch in zip(fields, self._patches, strict=True)])
        return self.watch(whole), margins

    def watch(self, whole: Array | None = None) -> Watch:
        views = [patch.places[patch.watched] for patch in self._patches]
        levels = (
            goal.demand.weights.level * goal.level_db(view) for goal, view in zip(self.goals, views[1:], strict=True)
        )
        offsets = np.concatenate([-target_db(self._design, views[0]), *levels])
        return Watch(np.concatenate(views), np.cumsum([*map(len, views)]).tolist(), self.goals, offsets, whole)
