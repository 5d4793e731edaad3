"""A beam: one feed, with its polarisation, coverage, frequencies and goals. An antenna is judged for a list of them."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from reflector_cli.common.errors import InputError, collected
from reflector_cli.common.spelling import and_list
from reflector_cli.design.kinds import DENSITIES, FEEDS, SHAPES
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.contours import Contour, Shape
from reflector_cli.requirements.coverage.illumination import ApertureIllumination
from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.sky.sky import sky_of
from reflector_cli.requirements.target import AnnulusTarget, ApertureTarget, ContourTarget, Target
from reflector_cli.spec.model import MAIN, Polarization, Spec
from reflector_cli.spec.tables import GoalTable, Tables

if TYPE_CHECKING:
    from reflector_cli.design.cluster import Cluster

# No real design loses this much, so the cause is probably a wrong unit.
_SUSPECT_SPILLOVER_DB = 10
_MAX_BODY = 0.5  # of the diameter, for the same reason

_MAX_NAMES_SHOWN = 6
_ORTHOGONAL: dict[str, Polarization] = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}


class Beam:
    """The main beam. Geometrical optics fills `shape`, and physical optics is judged over `coverage`: that, grown by
    the pointing error.

    `illumination` is that of the first mirror before shaping. `method` names the field solver that judges the beam.
    `axis_deg` is the view angle that it is steered to. `cluster` holds all the beams of its antenna. `sky` is None
    without [noise].
    """

    name, method, axis_deg = MAIN, "po", 0j
    has_own_band = has_own_pointing_error = False  # whether it overrides these keys of the main beam
    is_placed = True  # false for a steered beam, until there is a surface to place its feed for
    placement_notes: tuple[str, ...] = ()
    feed_sizes_m: tuple[float, ...] | None = None  # in place of `Horns.diameters_m`, to check a stored claim

    def __init__(self, spec: Spec, tables: Tables, geometry: Geometry, cluster: "Cluster") -> None:
        self.geometry, self.cluster, self.target = geometry, cluster, Target()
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
        self.spec, self.tables = self.shape.settled(spec, tables)
        self.frequencies_ghz = spec.analysis.frequencies_ghz
        self.pointing_error_deg = spec.coverage.pointing_error_deg or 0.0
        self.coverage, self.goals = self.shape.grown(self.pointing_error_deg), self._goals()
        self.sky = sky_of(spec.noise, tables) if spec.noise else None
        self._refuse_unilluminated()
        self.refuse_for_noise([f for goal in self.goals if goal.demand.needs_noise for f in goal.frequencies_ghz])
        self.refuse_for_noise(self.frequencies_ghz)
        self.notes = self._notes()

    def __repr__(self) -> str:
        return f"<Beam: {self}>"

    def __str__(self) -> str:
        feed = f"{self.spec.feed.model} feed ({self.feed.polarization})"
        return self.named(f"{feed}, {self.spec.coverage.shape} coverage, goals: {len(self.goals)}")

    def named(self, text: str) -> str:
        """A message about this beam, after its name if the antenna has several."""
        return f'beam "{self.name}": {text}' if self.cluster.has_several else text

    @property
    def ports(self) -> list["Beam"]:
        """The beam of this name in each of its polarisations."""
        return self.cluster.called(self.name)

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
        return [goal for goal in self.goals if frequency_ghz in goal.frequencies_ghz]

    def in_each_polarization(self) -> list["Beam"]:
        """This beam, which has the first of the spec's polarisations, and a copy for each of the others."""
        beams = [self, *(self._with_feed(polarization=one) for one in self.spec.feed.polarizations[1:])]
        for other in beams[1:]:
            other.spec, other.notes = self.spec, other._notes()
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
        """In a new cluster, since the feed's size changes. Raises `InputError` unless one taper describes the feed."""
        feed = self.spec.feed
        if feed.file or feed.aperture_m or isinstance(feed.n, list) or isinstance(feed.edge_taper_db, list):
            raise InputError("feed.edge_taper_db: one taper does not describe this feed")
        spec = self.cluster.spec.with_values("feed", n=None, edge_taper_db=taper_db)
        cluster = type(self.cluster)(spec, self.cluster.tables, self.geometry)
        return cluster.find(self.name, self.polarizations[0]).with_method(self.method)

    def with_feed(self, feed: Feed) -> "Beam":
        """A copy whose feed is this one, moved or modelled in another way."""
        other = copy(self)
        other.feed = feed
        return other

    def with_method(self, method: str) -> "Beam":
        other = copy(self)
        other.method = method
        return other

    def at_focus(self) -> "Beam":
        """A copy with the main beam's coverage, whose feed is neither shifted nor steered."""
        other, main = self.with_feed(self.illumination.feed), self.cluster.beams[0]
        other.shape, other.coverage, other.target, other.axis_deg = main.shape, main.coverage, main.target, 0j
        return other

    def _with_feed(self, **values: object) -> "Beam":
        other = copy(self)
        other.spec = self.spec.with_values("feed", **{"polarization": self.feed.polarization, **values})
        other._take_feed(other.spec, self.tables)
        other.goals = other._goals()
        other._refuse_unilluminated()
        return other

    def _with_mid_band(self, spec: Spec) -> Spec:
        own = [goal.frequencies_ghz or () for goal in (spec.goals or {}).values() if goal.applies_to(self.name)]
        band = spec.analysis.frequencies_ghz or [frequency for listed in own for frequency in listed]
        return spec.model_copy(update={"feed": FEEDS[spec.feed.model].settled(spec.feed, band)})

    def _take_feed(self, spec: Spec, tables: Tables) -> None:
        if (body_m := spec.feed.body_m or 0) > _MAX_BODY * self.geometry.diameter_m:
            raise InputError(
                f"feed.body_m = {body_m:g}: must be at most {_MAX_BODY:.0%} of the dish's {self.geometry.diameter_m:g} "
                "m. Is it in metres?"
            )
        self.illumination = self.cluster.illumination(spec, tables)
        feed, shift_m = self.illumination.feed, (spec.feed.shift_m or np.zeros(3)) @ self.geometry.beam_frame
        if feed.horn and 0 < body_m < 0.999 * feed.horn.aperture_m:
            raise InputError(
                f"feed.body_m = {body_m:g}: is less than the horn's aperture of {feed.horn.aperture_m:.4g} m. It must "
                "be the body's outer diameter"
            )
        self.feed = feed.placed(*self._placement(shift_m, feed.frame))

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
            is_void = DEMANDS[goal.demand_key].has_interferers and self.cluster.is_alone(self.name)
            if goal.applies_to(self.name) and not is_void:
                with collected(problems, f"[goals.{name}]"):
                    table = tables.get(name) or GoalTable(name)
                    goals.append(
                        Goal(table, self.spec, self.shape, self.target, self.feed, self.geometry, self.axis_deg)
                    )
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


def one_of_each_name(beams: Iterable[Beam]) -> list[Beam]:
    """Each in its first polarisation."""
    found: dict[str, Beam] = {}
    for beam in beams:
        found.setdefault(beam.name, beam)
    return [*found.values()]


def names_text(beams: list[Beam]) -> str:
    """Such as: the beams "a", "b" and "c"."""
    names = [f'"{beam.name}"' for beam in one_of_each_name(beams)]
    if len(names) > _MAX_NAMES_SHOWN:
        names[_MAX_NAMES_SHOWN - 1 :] = [f"{len(names) - _MAX_NAMES_SHOWN + 1} more"]
    return f"the {'beams' if names[1:] else 'beam'} {and_list(names)}"
