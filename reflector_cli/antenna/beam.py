"""A beam: one feed, with its polarisation, coverage, frequencies and goals. An antenna is judged for a list of them."""

from collections.abc import Iterable
from copy import copy

import numpy as np

from reflector_cli.antenna.coverage.contours import Contour
from reflector_cli.antenna.coverage.illumination import ApertureIllumination
from reflector_cli.antenna.errors import InputError, collected
from reflector_cli.antenna.feeds.feed import Feed
from reflector_cli.antenna.feeds.illumination import FeedIllumination
from reflector_cli.antenna.geometry.geometry import Geometry
from reflector_cli.antenna.goals.goal import Goal
from reflector_cli.antenna.goals.tables import GoalTable
from reflector_cli.antenna.kinds import DENSITIES, FEEDS, SHAPES
from reflector_cli.antenna.spec.model import Polarization, Spec
from reflector_cli.antenna.tables import Tables
from reflector_cli.antenna.target import ApertureTarget, ContourTarget, Target

# No real design loses this much, so the cause is probably a wrong unit.
_SUSPECT_SPILLOVER_DB = 10
_ORTHOGONAL: dict[str, Polarization] = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}


class Beam:
    """Geometrical optics fills `shape`. Physical optics is judged over `coverage`: that, grown by the pointing error.

    `illumination` is that of the first mirror before shaping. `method` names the field solver that judges the beam.
    """

    name, method = "main", "po"

    def __init__(self, spec: Spec, tables: Tables, geometry: Geometry) -> None:
        self.geometry, self.target = geometry, Target()
        problems: list[str] = []
        with collected(problems):
            self.feed = self._feed(spec, tables)
        with collected(problems):
            self.shape = SHAPES[spec.coverage.shape](spec.coverage, tables)
            self.target = self._target(spec, tables)
        if problems:
            raise InputError(*problems)
        if len(spec.feed.polarizations) < 2:
            spec = spec.with_values("feed", polarization=self.feed.polarization)
        self.spec, self.tables = self.shape.settled(spec, tables)
        self.frequencies_ghz = spec.analysis.frequencies_ghz
        self.pointing_error_deg = spec.coverage.pointing_error_deg or 0.0
        self.coverage, self.goals = self.shape.grown(self.pointing_error_deg), self._goals()
        self.illumination = FeedIllumination(self.feed, geometry.mount.mirror)
        geometry.refuse_unilluminated(self.illumination, self.target.is_shaped and geometry.can_be_synthesized)
        self.notes = self._notes()

    def __repr__(self) -> str:
        return f"<Beam: {self}>"

    def __str__(self) -> str:
        feed = f"{self.spec.feed.model} feed ({self.feed.polarization})"
        return f"{feed}, {self.spec.coverage.shape} coverage, goals: {len(self.goals)}"

    @property
    def polarizations(self) -> tuple[Polarization, Polarization]:
        """The co-polar and the cross-polar one. Each reflection reverses the hand of circular polarisation."""
        own = self.feed.polarization
        is_reversed = own.endswith("cp") and len(self.geometry.parts) % 2
        return (_ORTHOGONAL[own], own) if is_reversed else (own, _ORTHOGONAL[own])

    @property
    def polarization_text(self) -> str:
        """The feed's polarisation, and the beam's if that differs."""
        own, co_polar = self.feed.polarization, self.polarizations[0]
        return own if own == co_polar else f"{own} feed giving an {co_polar} beam"

    @property
    def goal_frequencies_ghz(self) -> list[float]:
        return list(dict.fromkeys(frequency for goal in self.goals for frequency in goal.frequencies_ghz))

    def goals_at(self, frequency_ghz: float) -> list[Goal]:
        return [goal for goal in self.goals if frequency_ghz in goal.frequencies_ghz]

    def in_each_polarization(self) -> list["Beam"]:
        """This beam, which has the first of the spec's polarisations, and a copy for each of the others."""
        beams = [self]
        for polarization in self.spec.feed.polarizations[1:]:
            beams.append(other := copy(self))
            other.feed = self._feed(self.spec.with_values("feed", polarization=polarization), self.tables)
            other.goals, other.illumination = other._goals(), FeedIllumination(other.feed, self.geometry.mount.mirror)
            other.notes = other._notes()
        return beams

    def with_pointing_error(self, error_deg: float) -> "Beam":
        """A copy whose coverage is grown by another angle. It has no goals."""
        other = copy(self)
        other.pointing_error_deg, other.coverage, other.goals = error_deg, self.shape.grown(error_deg), []
        return other

    def with_circular_polarization(self) -> "Beam":
        """Raises `InputError` unless the feed is linear by the spec's choice."""
        if self.feed.polarization.endswith("cp") or self.feed.has_own_polarization:
            raise InputError("feed.polarization: cannot be changed from linear to circular")
        return self._with_feed(polarization="rhcp")

    def with_edge_taper(self, taper_db: float) -> "Beam":
        """Raises `InputError` unless one taper describes the feed."""
        feed = self.spec.feed
        if feed.file or isinstance(feed.n, list) or isinstance(feed.edge_taper_db, list):
            raise InputError("feed.edge_taper_db: one taper does not describe this feed")
        return self._with_feed(n=None, edge_taper_db=taper_db)

    def _with_feed(self, **values: object) -> "Beam":
        spec = self.spec.with_values("feed", **{"polarization": self.feed.polarization, **values})
        other = Beam(spec, self.tables, self.geometry)
        other.method = self.method
        return other

    def _feed(self, spec: Spec, tables: Tables) -> Feed:
        position_m = (spec.feed.shift_m or np.zeros(3)) @ self.geometry.beam_frame
        kind = FEEDS[spec.feed.model]
        feed = kind(kind.settled(spec.feed, spec.analysis.frequencies_ghz), tables, self.geometry.mount)
        return feed.placed(position_m, feed.frame)

    def _target(self, spec: Spec, tables: Tables) -> Target:
        if isinstance(self.shape, Contour):
            if self.geometry.gap_deg(self.shape) <= 0:
                raise InputError(
                    f"coverage.alpha_0_deg = {spec.coverage.alpha_0_deg:g}: the beam overlaps the feed's cone "
                    f"({self.geometry.placement}). They must not touch, so turn one away or make it narrower"
                )
            return ContourTarget(DENSITIES[spec.coverage.density or ""](spec.coverage, tables, self.shape))
        if spec.illumination:
            rim = self.geometry.aperture.rim
            return ApertureTarget(ApertureIllumination(spec.illumination, tables.illumination, rim))
        return Target()

    def _goals(self) -> list[Goal]:
        goals, tables = [], {table.name: table for table in self.tables.goals or ()}
        problems: list[str] = []
        for name in self.spec.goals or {}:
            with collected(problems, f"[goals.{name}]"):
                table = tables.get(name) or GoalTable(name)
                diameter_m = self.geometry.equivalent_diameter_m
                goals.append(Goal(table, self.spec, self.shape, self.target, self.feed, diameter_m))
        if problems:
            raise InputError(*problems)
        return goals

    def _notes(self) -> list[str]:
        notes = [*self.feed.notes, *self.feed.frequency_notes(self.frequencies_ghz), *self.shape.notes]
        if self.shape.outline_note and self.geometry.can_be_synthesized:
            notes.append(self.shape.outline_note)
        notes += [f"[goals.{goal.name}]: {note}" for goal in self.goals for note in dict.fromkeys(goal.notes)]
        if self.illumination.spillover_db > _SUSPECT_SPILLOVER_DB:
            notes.append(
                f"the dish receives only {self.illumination.captured_fraction:.2%} of the feed's power. Check that "
                f"angles are in degrees and lengths in metres ({self.geometry.placement}), and that they suit the feed"
            )
        return notes


def beams_and_goals(beams: Iterable[Beam]) -> list[tuple[Beam, Goal]]:
    """Each goal of each beam, in the order of a verdict's margins."""
    return [(beam, goal) for beam in beams for goal in beam.goals]
