"""The directions in which one beam is optimised at one frequency."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from reflector_cli.design.beam import Beam
from reflector_cli.design.cluster import Cluster
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.beam_map import Spot
from reflector_cli.figures.upper_bound import thinned
from reflector_cli.numerics.arrays import Array, xy_pairs
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.shaping.refinement.caution import Caution
from reflector_cli.shaping.refinement.field import main_sampling
from reflector_cli.shaping.refinement.symmetry import Symmetry
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.interference import Interferer, SharedStations
from reflector_cli.study.study import Study
from reflector_cli.study.variants import Variant
from reflector_cli.verdict.judges.gain import GainOverTemperatureJudge
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.judges.kinds import judge_of
from reflector_cli.verdict.ways import ranked_ways

STATIONS_PER_BEAMWIDTH = 4
# If a goal's region has more stations than this, only its worst parts are active at a time.
_MAX_PER_GOAL = 900
_SOON_DB = 0.25  # a reserve that is this near to being the worst becomes active
_IMAGES_PER_KEPT = 23  # a prime, so that those kept do not fall on one row of the lattice


class Spacing(NamedTuple):
    """`beamwidth_deg` is the narrowest. `stretch` is how many whole times as wide the beam is along x, and along y."""

    beamwidth_deg: float
    stretch: complex
    symmetry: Symmetry


class _Grid:
    """One region's stations. `places` holds a lattice and then denser reserves; `active` indexes those in use.

    `spared` is how many of the reserves would be in the lattice, if the beam had no symmetry and no stretch.
    """

    def __init__(self, region: Region, layout: Spacing, window: tuple[complex, complex] | None = None) -> None:
        self._spacing_deg = spacing = layout.beamwidth_deg / STATIONS_PER_BEAMWIDTH
        # A detailed coast has far more corners than are needed at first.
        whole = thinned(region.stations(spacing, window), 0.7 * spacing)
        # The mirror images of other stations are mostly reserves. They become active if the field is not symmetric.
        is_kept = ~layout.symmetry.is_image(whole, spacing / 2) | (np.arange(len(whole)) % _IMAGES_PER_KEPT == 0)
        if layout.stretch != 1 + 1j:
            squeezed = whole.real / layout.stretch.real + 1j * whole.imag / layout.stretch.imag
            first = np.unique(np.floor(xy_pairs(squeezed) / spacing + 0.01), axis=0, return_index=True)[1]
            is_kept &= np.isin(np.arange(len(whole)), first)
        lattice, spared = whole[is_kept], whole[~is_kept]
        self.is_large, self.spared = window is not None and len(lattice) > _MAX_PER_GOAL, len(spared)
        inside = [] if self.is_large else [region.stations(spacing / 2, window)]
        if layout.symmetry.is_round:
            inside = [one[~layout.symmetry.is_image(one, spacing / 2)] for one in inside]
        self.places = np.concatenate([lattice, spared, *inside, region.outline(spacing / 5, window)])
        self._lattice, self.active = np.arange(len(lattice)), np.arange(len(lattice))

    def choose(self, margins_db: Array) -> None:
        """Of a large lattice, keep only the worst part."""
        if self.is_large:
            # Whole cells of one beamwidth are chosen, since a lobe moves within its cell as the surface changes.
            cell_deg = STATIONS_PER_BEAMWIDTH * self._spacing_deg
            cells = np.unique(np.round(self.places / cell_deg), return_inverse=True)[1]
            worst = np.full(cells.max() + 1, np.inf)
            np.minimum.at(worst, cells, margins_db)
            order = np.argsort(worst[cells[self._lattice]], kind="stable")
            self.active = np.union1d(order[:_MAX_PER_GOAL], self.active[self.active >= len(self._lattice)])

    def add(self, place_deg: complex) -> None:
        """Only a place among its own, so not one beyond the window."""
        if (np.abs(self.places - place_deg) < self._spacing_deg).any():
            self.active, self.places = np.append(self.active, len(self.places)), np.append(self.places, place_deg)

    def activate(self, margins_db: Array) -> None:
        """Add the reserves that are worse than every active station, or that soon may be."""
        spare_db = margins_db - margins_db[self.active].min()
        spare_db[self.active] = np.inf
        weak = np.argsort(spare_db)[: np.count_nonzero(spare_db < _SOON_DB)]
        cells = np.round(self.places[weak] / (self._spacing_deg / 2))
        self.active = np.concatenate([self.active, weak[np.unique(cells, return_index=True)[1]]])


class GoalStations(NamedTuple):
    """Indices of a goal's stations, and its limits there. The goal's reference is the minimum of the co-polar level
    less `shape_db` at the stations `reference`, which may be none. The power of the `interferers` adds to the limits.
    A G/T goal has the `noise` of the present surface, which its limits include.
    """

    goal: Goal
    own: Array
    limit_db: Array
    reference: Array
    shape_db: Array
    interferers: Sequence[Interferer] = ()
    noise: GainOverTemperatureJudge | None = None


@dataclass(frozen=True)
class ActiveStations:
    """The coverage's stations come first, with the target's `shape_db` at each. `total` is the total field (m, 2).

    `margins_db` is each goal's level margin, over the reserves too.
    """

    view_deg: Array
    shape_db: Array
    goals: list[GoalStations]
    total: Array
    margins_db: dict[str, float]


class Stations:
    """A goal's stations extend only as far as a series of this degree can send power. The final check sees the rest.

    `band_shape_db` is the target's level at this frequency, or None if its coverage is there only for a goal.
    With a `variant`, the goals are those of a rival antenna.
    """

    def __init__(
        self,
        beam: Beam,
        frequency_ghz: float,
        spacing: Spacing,
        degree: int,
        band_shape_db: float | None,
        variant: type[Variant] | None = None,
    ) -> None:
        self.beam, self.frequency_ghz, self.band_shape_db = beam, frequency_ghz, band_shape_db
        self._degree, self._spacing, self._is_scanned, self.variant = degree, spacing, False, variant
        (low, high), reach = (
            beam.coverage.bounds_deg(),
            (2 * degree / np.pi + 3) * spacing.beamwidth_deg * spacing.stretch,
        )
        self._window, self._coverage = (low - reach, high + reach), _Grid(beam.coverage, spacing)
        self._ways: dict[str, str | None] = {}
        # By a goal, and the index of one of its judge's parts.
        self._grids = {(goal, 0): self._grid(goal.region(frequency_ghz)) for goal in beam.goals_at(frequency_ghz)}

    def _grid(self, region: Region) -> _Grid:
        return _Grid(region, self._spacing, self._window)

    @property
    def count(self) -> int:
        grids = self._coverage, *self._grids.values()
        return sum(min(len(one.active), _MAX_PER_GOAL) if one.is_large else len(one.active) for one in grids)

    @property
    def whole_count(self) -> int:
        """With the stations that symmetry and a wide beam have spared. It measures the size of the job."""
        return self.count + sum(one.spared for one in (self._coverage, *self._grids.values()) if not one.is_large)

    def add(self, missed: Margin) -> None:
        """A station where a goal was missed. A higher aim alone does nothing for a lobe that no station sees."""
        self._ways[missed.name] = missed.way
        for (goal, _), grid in self._grids.items():
            if (goal.name, self.beam.name, self.frequency_ghz) == (missed.name, missed.beam, missed.frequency_ghz):
                grid.add(complex(*missed.view_deg))

    def at(self, beam: Beam, frequency_ghz: float, variant: type[Variant] | None = None) -> "Stations":
        """For the goals at another frequency, or with another feed."""
        spacing = self._spacing._replace(beamwidth_deg=self._spacing.beamwidth_deg * self.frequency_ghz / frequency_ghz)
        return Stations(beam, frequency_ghz, spacing, self._degree, None, variant)

    def scan(
        self, study: Study, beam_field: BeamField, adds_reserves: bool, settled: Collection[str] = ()
    ) -> ActiveStations:
        """Choose the stations for this surface, from its total field. `settled` is as for `Caution`."""
        optics, (judges, own_grids) = beam_field.optics, self._judges(study, beam_field)
        grids = [self._coverage, *own_grids]
        has_peak = np.array([judge.demand.reference == "peak" for judge in judges], bool)
        peak, peak_indices = np.array([one.peak_deg for one in compress(judges, has_peak)]), has_peak.cumsum() - 1

        # Goals over the coverage repeat its stations.
        places, which = np.unique(np.concatenate([*(grid.places for grid in grids), peak]), return_inverse=True)
        directions = direction_of_view(places)
        if has_peak.any() and not self.beam.target.is_pencil:
            total = beam_field.map.estimate(directions).field[which]  # the peak was found on that map
        elif (judges and adds_reserves) or study.result.design.shroud:
            # A goal's levels may be far below the peak, where the first estimate of the sampling can be too coarse.
            total = beam_field.solution.field(directions)[which]
        else:
            sampling = optics.sampling_for(directions).at_least(main_sampling(optics, directions, self._degree))
            total = optics.field_with(sampling, directions)[which]
        *fields, at_peak = np.split(total, np.cumsum([len(grid.places) for grid in grids]))
        coverage_dbi, shape_db = dbi(fields[0][:, 0]), self.beam.target.shape_db
        if adds_reserves:
            self._coverage.activate(coverage_dbi - shape_db(self._coverage.places))
        found, lowest = [], Spot(coverage_dbi.min(), self._coverage.places[coverage_dbi.argmin()])
        cautions: dict[Goal, Caution] = {}
        for judge, grid, field, index in zip(judges, own_grids, fields[1:], peak_indices, strict=True):
            top = Spot(dbi(at_peak[index : index + 1, 0]).sum(), peak[index : index + 1].sum())
            spot = {None: Spot(0.0, 0j), "coverage": lowest, "peak": top}.get(judge.demand.reference)
            if adds_reserves and judge.goal not in cautions:
                cautions[judge.goal] = Caution(judge, settled)
            found.append(_scan_goal(judge, grid, dbi(field), spot, cautions.get(judge.goal)))
        view_deg = np.concatenate([*(grid.places[grid.active] for grid in grids), peak])
        total = np.concatenate([*(field[grid.active] for field, grid in zip(fields, grids, strict=True)), at_peak])
        covered, *owns, of_peak = np.split(np.arange(len(view_deg)), np.cumsum([len(grid.active) for grid in grids]))
        goals, margins_db = [], dict.fromkeys((judge.goal.name for judge in judges), np.inf)
        for judge, own, index, (limit_db, margin_db) in zip(judges, owns, peak_indices, found, strict=True):
            references = {None: own[:0], "coverage": covered, "peak": of_peak[index : index + 1], "floor": own}
            reference = references[judge.demand.reference]
            less_db = judge.shape_db(view_deg[own]) if reference is own else np.zeros(len(reference))
            noise = judge if isinstance(judge, GainOverTemperatureJudge) else None
            goals.append(GoalStations(judge.goal, own, limit_db, reference, less_db, noise=noise))
            margins_db[judge.goal.name] = min(margins_db[judge.goal.name], margin_db)
        return ActiveStations(view_deg, shape_db(view_deg[covered]), goals, total, margins_db)

    def _clauses(self, study: Study) -> list[Goal]:
        """Of each goal's most promising way, or of the one in which it was last found wanting."""
        found = []
        for goal in self.beam.goals_at(self.frequency_ghz):
            way = "" if "" in goal.ways else self._ways.get(goal.name) or study.once(ranked_ways, goal.name)[0]
            found += [clause for clause in goal.ways[way] if clause.applies_at(self.frequency_ghz)]
        return found

    def _judges(self, study: Study, field: BeamField) -> tuple[list[Judge], list[_Grid]]:
        """Those that have stations. A region that depends on the field gets new ones."""
        judges, grids = [], {}
        for goal in self._clauses(study):
            parts, is_first = judge_of(study, goal, field).parts, not self._is_scanned or (goal, 0) not in self._grids
            is_new = goal.has_own_region and (parts[0].follows_beam or goal.within_db or is_first)
            for index, judge in enumerate(parts):
                grids[goal, index] = self._grid(judge.region) if is_new or parts[1:] else self._grids[goal, index]
                judges.append(judge)
        self._grids, self._is_scanned = grids, True
        kept = [(judge, grid) for judge, grid in zip(judges, grids.values(), strict=True) if len(grid.active)]
        return [judge for judge, _ in kept], [grid for _, grid in kept]


def _scan_goal(
    judge: Judge, grid: _Grid, levels_dbi: Array, reference: Spot | None, caution: Caution | None
) -> tuple[Array, float]:
    """The limits at the stations that become active, and the margin. With no reference, the floor is used.

    The early rounds have no caution, and add no reserves.
    """
    limit_db, has_floor = judge.working_limit_db(grid.places, levels_dbi), reference is None
    relative_db = levels_dbi[:, 0] - judge.shape_db(grid.places) if has_floor else np.zeros(1)
    reference = reference or Spot(relative_db.min(), grid.places[relative_db.argmin()])
    if caution:
        limit_db = caution.limit_db(judge, grid.places, levels_dbi, limit_db, reference)
    margins_db = judge.demand.level_margins_db(levels_dbi, limit_db, reference.value)
    grid.choose(np.minimum(margins_db - margins_db.min(), relative_db - relative_db.min()) if has_floor else margins_db)
    for lowest in [margins_db, relative_db][: 1 + has_floor] if caution else ():
        grid.activate(lowest)
    return limit_db[grid.active], float(margins_db.min())


def with_interference(
    cluster: Cluster, fields: Sequence[BeamField], actives: Sequence[ActiveStations]
) -> list[ActiveStations]:
    """Adds to each beam the stations at which it interferes. A C/I goal's limits then leave the interference out."""
    shared = SharedStations(cluster, fields, [one.view_deg for one in actives], [one.total for one in actives])

    def linked(field: BeamField, view_deg: Array, one: GoalStations) -> GoalStations:
        if not one.goal.demand.has_interferers:
            return one
        limit_db = one.goal.limit_db(view_deg, field.frequency_ghz)
        return one._replace(limit_db=limit_db, interferers=shared.interferers(field, view_deg))

    goals = [
        [linked(field, active.view_deg[one.own], one) for one in active.goals]
        for field, active in zip(fields, actives, strict=True)
    ]
    return [
        replace(active, view_deg=shared.view_deg[index], total=shared.total(index), goals=goals[index])
        for index, active in enumerate(actives)
    ]
