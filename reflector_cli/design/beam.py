"""A beam: one feed, with its polarisation, coverage, frequencies and goals. An antenna is judged for a list of them."""

from collections.abc import Iterable, Sequence
from copy import copy
from itertools import chain

import numpy as np

from reflector_cli.common.errors import InputError, collected
from reflector_cli.common.findings import Finding, Note, for_goals, scoped
from reflector_cli.design.kinds import DENSITIES, FEEDS, SHAPES
from reflector_cli.design.shared import Channels, Feeds
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.hardware.shroud import with_mid_band
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.contours import Contour, Shape
from reflector_cli.requirements.coverage.illumination import ApertureIllumination
from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.sky.sky import sky_of
from reflector_cli.requirements.target import AnnulusTarget, ApertureTarget, ContourTarget, Target
from reflector_cli.solvers.scene import beam_polarizations
from reflector_cli.spec.model import MAIN, AnalysisSpec, BeamSpec, GoalSpec, Polarization, Spec
from reflector_cli.spec.tables import GoalTable, Tables

# No real design loses this much, so the cause is probably a wrong unit.
_SUSPECT_SPILLOVER_DB = 10
_MAX_BODY = 0.5  # of the diameter, for the same reason


class Beam:
    """The main beam. Geometrical optics fills `shape`, and physical optics is judged over `coverage`: that, grown by
    the pointing error.

    `illumination` is that of the first mirror before shaping. `axis_deg` is the view angle that it is steered to.
    `ports` are the beams of this name in each polarisation, and `main` is the antenna's first beam. `sky` is None
    without [noise]. A `Study` takes its feed into a `Scene`; the rest is what is required of that scene's field.
    """

    name, axis_deg = MAIN, 0j
    has_own_band = has_own_pointing_error = False  # whether it overrides these keys of the main beam
    is_placed = True  # false for a steered beam, until there is a surface to place its feed for
    is_off_its_land = False  # whether steering has moved a coverage that was drawn on the Earth
    placement_notes: tuple[Finding, ...] = ()

    def __init__(
        self,
        spec: Spec,
        tables: Tables,
        geometry: Geometry,
        channels: Channels,
        feeds: Feeds,
        main: "Beam | None" = None,
    ) -> None:
        self.geometry, self.channels, self.feeds, self.main = geometry, channels, feeds, main or self
        self.target, self.is_one_of_several = Target(), len(channels.names) > 1
        problems: list[str] = []
        with collected(problems):
            spec = self._with_mid_band(spec)
            self._take_feed(spec, tables)
        with collected(problems):
            self.shape, self.target = self._shape_and_target(spec, tables)
        if problems:
            raise InputError(*problems)
        if len(spec.feed.polarizations) < 2:
            spec = spec.with_values("feed", polarization=self.feed.polarization)
        self.spec, self.tables = self.shape.settled(spec, self.feed.kept(tables))
        self.frequencies_ghz = spec.analysis.listed_ghz
        self.pointing_error_deg = spec.coverage.pointing_error_deg or 0.0
        self.coverage, self.goals = self.shape.grown(self.pointing_error_deg), self._goals()
        self.sky = sky_of(spec.noise, tables) if spec.noise else None
        self._refuse_unilluminated()
        for frequency in self.frequencies_ghz:
            self.feed.at(frequency)  # which refuses one that the feed cannot radiate
        self.refuse_for_noise([f for goal in self.goals if goal.demand.needs_noise for f in goal.frequencies_ghz])
        self.refuse_for_noise(self.frequencies_ghz)
        self.notes, self.ports = self._notes(), [self]
        self.ports += map(self._in_polarization, self.spec.feed.polarizations[1:])

    def __repr__(self) -> str:
        return f"<Beam: {self}>"

    def __str__(self) -> str:
        feed = f"{self.spec.feed.model} feed ({self.feed.polarization})"
        return f"{self.label}{feed}, {self.spec.coverage.shape} coverage, goals: {len(self.goals)}"

    @property
    def label(self) -> str:
        """The start of an error about this beam: its name, if the antenna has several."""
        return f'beam "{self.name}": ' if self.is_one_of_several else ""

    def named(self, finding: Finding) -> Finding:
        return scoped(finding, of_beam=self.name) if self.is_one_of_several else finding

    @property
    def polarizations(self) -> tuple[Polarization, Polarization]:
        """The co-polar and the cross-polar one."""
        return beam_polarizations(self.feed, len(self.geometry.parts))

    @property
    def polarization_text(self) -> str:
        """The feed's polarisation, and the beam's if that differs."""
        own, co_polar = self.feed.polarization, self.polarizations[0]
        return own if own == co_polar else f"{own} feed giving an {co_polar} beam"

    @property
    def goal_frequencies_ghz(self) -> list[float]:
        return list(dict.fromkeys(frequency for goal in self.goals for frequency in goal.frequencies_ghz))

    @property
    def band_ghz(self) -> list[float]:
        """Its frequencies, and then any others of its goals."""
        return list(dict.fromkeys([*self.frequencies_ghz, *self.goal_frequencies_ghz]))

    def shaped_frequencies_ghz(self, asked_ghz: Sequence[float]) -> Sequence[float]:
        """Where `refine` raises its level. The frequencies that were asked for replace only the main beam's band."""
        return [*dict.fromkeys(self.frequencies_ghz)] if self.has_own_band else asked_ghz

    def refuse_for_noise(self, frequencies_ghz: Iterable[float]) -> None:
        if self.sky:
            for frequency in frequencies_ghz:
                self.sky.refuse_frequency(frequency)

    def goals_at(self, frequency_ghz: float) -> list[Goal]:
        return [goal for goal in self.goals if goal.applies_at(frequency_ghz)]

    def with_pointing_error(self, error_deg: float) -> "Beam":
        """A copy whose coverage is grown by another angle. It has no goals."""
        other = copy(self)
        other.pointing_error_deg, other.coverage, other.goals = error_deg, self.shape.grown(error_deg), []
        return other

    def with_goal(self, goal: GoalSpec, table: GoalTable) -> "Beam":
        """A copy with only this goal."""
        other, spec = copy(self), self.spec.model_copy(update={"goals": {table.name: goal}})
        other.goals = [Goal(table, spec, self.shape, self.target, self.feed, self.geometry, self.axis_deg)]
        return other

    def with_feed(self, feed: Feed) -> "Beam":
        """A copy with another feed, or with its own at another place."""
        other = copy(self)
        other.feed = feed
        return other

    def at_focus(self) -> "Beam":
        """A copy with the main beam's coverage, whose feed is neither shifted nor steered."""
        main, feed = self.main, self.illumination.feed
        other = self.with_feed(self.feeds.placed(feed, feed.position_m, feed.frame))
        other.shape, other.coverage, other.target, other.axis_deg = main.shape, main.coverage, main.target, 0j
        return other

    def feed_in(self, polarization: Polarization) -> Feed:
        """Its feed, at the same place, in another polarisation."""
        return self._in_polarization(polarization).feed

    def _in_polarization(self, polarization: Polarization) -> "Beam":
        other = copy(self)
        other._take_feed(self.spec.with_values("feed", polarization=polarization), self.tables)
        other.goals = other._goals()
        other._refuse_unilluminated()
        other.notes = other._notes()
        return other

    def _with_mid_band(self, spec: Spec) -> Spec:
        own = [goal.listed_ghz for goal in (spec.goals or {}).values() if goal.applies_to(self.name)]
        band = spec.analysis.listed_ghz or [frequency for listed in own for frequency in listed]
        # A beam with its own band uses this same feed, unless it places or describes one.
        plain = BeamSpec.model_construct()
        sharing = (one.analysis for one in (spec.beams or {}).values() if one.analysis and one.has_feed_of(plain))
        served = [*band, *chain(*own), *chain(*(AnalysisSpec(**one).listed_ghz for one in sharing))]
        feed = FEEDS[spec.feed.model].settled(spec.feed, band, served)
        return with_mid_band(spec, served).model_copy(update={"feed": feed})

    def _take_feed(self, spec: Spec, tables: Tables) -> None:
        if (body_m := spec.feed.body_m or 0) > _MAX_BODY * self.geometry.diameter_m:
            raise InputError(
                f"feed.body_m = {body_m:g}: must be at most {_MAX_BODY:.0%} of the dish's {self.geometry.diameter_m:g} "
                "m. Is it in metres?"
            )
        self.illumination = self.feeds.illumination(spec, tables)
        feed, shift_m = self.illumination.feed, (spec.feed.shift_m or np.zeros(3)) @ self.geometry.beam_frame
        if feed.horn and 0 < body_m < 0.999 * feed.horn.aperture_m:
            raise InputError(
                f"feed.body_m = {body_m:g}: is less than the horn's aperture of {feed.horn.aperture_m:.4g} m. It must "
                "be the body's outer diameter"
            )
        self.feed = self.feeds.placed(feed, *self._placement(shift_m, feed.frame))

    def _placement(self, position_m: Array, frame: Array) -> tuple[Array, Array]:
        """The feed's position and frame, given those that the keys of [feed] describe."""
        return position_m, frame

    def _refuse_unilluminated(self) -> None:
        if is_shaped := self.name == MAIN and self.target.is_shaped and self.geometry.can_be_synthesized:
            self.feed.refuse_for_shaping()
        self.geometry.refuse_unilluminated(self.illumination, is_shaped)

    def _shape_and_target(self, spec: Spec, tables: Tables) -> tuple[Shape, Target]:
        shape = SHAPES[spec.coverage.shape](spec.coverage, tables)
        if isinstance(shape, Contour):
            if self.name == MAIN and shape.gap_deg(self.geometry.incident_directions()) <= 0:
                raise InputError(
                    f"coverage.alpha_0_deg = {spec.coverage.alpha_0_deg:g}: the beam overlaps the feed's cone "
                    f"({self.geometry.placement}). They must not touch, so turn one away or make it narrower"
                )
            return shape, ContourTarget(DENSITIES[spec.coverage.density or ""](spec.coverage, tables, shape))
        if spec.illumination:
            rim, inner = self.geometry.aperture.rim, 2 * self.geometry.inner_radius_m / self.geometry.diameter_m
            illumination = ApertureIllumination(spec.illumination, tables.illumination, rim, inner)
            return shape, (AnnulusTarget if inner else ApertureTarget)(illumination)
        return shape, Target()

    def _goals(self) -> list[Goal]:
        goals, tables = [], {table.name: table for table in self.tables.goals or ()}
        problems: list[str] = []
        for name, goal in (self.spec.goals or {}).items():
            is_void = DEMANDS[goal.demand_key].has_interferers and self.channels.is_alone(self.name)
            if goal.applies_to(self.name) and not is_void:
                with collected(problems, f"[goals.{name}]"):
                    table = tables.get(name) or GoalTable(name)
                    goals.append(
                        Goal(table, self.spec, self.shape, self.target, self.feed, self.geometry, self.axis_deg)
                    )
        if problems:
            raise InputError(*problems)
        return goals

    def _notes(self) -> list[Note]:
        notes: list[Note] = [*self.feed.notes, *self.feed.frequency_notes(self.frequencies_ghz), *self.shape.notes]
        if self.shape.outline_note and self.geometry.can_be_synthesized:
            notes.append(self.shape.outline_note)
        notes += for_goals((goal.name, goal.remarks) for goal in self.goals)
        if self.illumination.spillover_db > _SUSPECT_SPILLOVER_DB:
            share = self.illumination.captured_fraction
            notes.append(Finding("little_power_on_dish", share=share, placement=self.geometry.placement))
        return notes


def beams_and_goals(beams: Iterable[Beam]) -> list[tuple[Beam, Goal]]:
    """Each goal of each beam, in the order of a verdict's margins."""
    return [(beam, goal) for beam in beams for goal in beam.goals]


def one_of_each_name(beams: Iterable[Beam]) -> list[Beam]:
    """Each in its first polarisation."""
    found: dict[str, Beam] = {}
    for beam in beams:
        found.setdefault(beam.name, beam)
    return [*found.values()]


def names_of(beams: Iterable[Beam]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(beam.name for beam in beams))
