"""A spec together with its tables, as the objects that the solver and the analyses use."""

from copy import copy
from dataclasses import replace

import numpy as np

from reflector_cli.antenna.arrays import full_turn, unit
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.coverage.contours import Contour
from reflector_cli.antenna.coverage.densities import Density
from reflector_cli.antenna.coverage.illumination import Illumination
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.feeds.light import Light
from reflector_cli.antenna.frames import chart_of, direction_of_chart
from reflector_cli.antenna.geometry.aperture import ApertureGeometry
from reflector_cli.antenna.goals.goal import Goal
from reflector_cli.antenna.goals.tables import GoalTable
from reflector_cli.antenna.kinds import DENSITIES, FEEDS, GEOMETRIES, SHAPES
from reflector_cli.antenna.spec.model import Polarization, Spec
from reflector_cli.antenna.tables import Tables

_SUSPECT_SPILLOVER_DB = 10
_OTHER_SENSE: dict[str, Polarization] = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}


class Design:
    """What is asked for. `spec` is public, and `notes` holds the warnings that its input gave rise to."""

    def __init__(self, spec: Spec, tables: Tables) -> None:
        self.spec = spec
        self.geometry = GEOMETRIES[spec.form](spec, tables)
        self.beam_frame = self.geometry.beam_frame
        self.density: Density | None = None
        problems: list[str] = []
        try:
            self.feed = FEEDS[spec.feed.model](
                spec.feed,
                tables,
                replace(self.geometry.mount, position_m=(spec.feed.shift_m or np.zeros(3)) @ self.beam_frame),
            )
        except InputError as error:
            problems += error.problems
        try:
            self.shape = SHAPES[spec.coverage.shape](spec.coverage, tables)
            if isinstance(self.shape, Contour):
                self._refuse_overlap(self.shape)
                self.density = DENSITIES[spec.coverage.density or ""](spec.coverage, tables, self.shape)
        except InputError as error:
            problems += error.problems
        if problems:
            raise InputError(*problems)
        self.spec, self.tables = self.shape.settled(
            spec.with_values("feed", polarization=self.feed.polarization), self.geometry.settled(tables)
        )
        self.notes = [
            *self.feed.notes,
            *self.feed.frequency_notes(spec.analysis.frequencies_ghz),
            *self.shape.notes,
            *self.geometry.notes,
            *_table_notes(spec, tables),
        ]
        self.notes += filter(None, [self.shape.stand_in] * (not spec.reflector.surface_file))
        self.illumination: Illumination | None = None
        if spec.illumination and isinstance(self.geometry, ApertureGeometry):
            self.illumination = Illumination(spec.illumination, tables.illumination, self.geometry.aperture.rim)
        # What physical optics must cover. Geometrical optics fills `shape`, which leaves the pointing error out.
        self.coverage = self.shape.grown(self.pointing_error_deg)
        self.goals = self._goals()
        self.notes += [f"[goals.{goal.name}]: {note}" for goal in self.goals for note in dict.fromkeys(goal.notes)]
        self.light = Light(self.feed, self.geometry.mount.mirror)
        self.geometry.refuse_unlit(self.light, self.is_shaped)
        if self.light.spillover_db > _SUSPECT_SPILLOVER_DB:
            self.notes.append(
                f"the dish catches only {self.light.captured_fraction:.2%} of the feed's power; check that angles are "
                f"in degrees and lengths in metres ({self.geometry.placement}), and suit the feed's pattern"
            )

    def with_values(self, section: str, **values: object) -> "Design":
        """A copy that differs in keys which the feed and coverage do not depend on."""
        other = copy(self)
        other.spec = self.spec.with_values(section, **values)
        return other

    def with_pointing_error(self, error_deg: float) -> "Design":
        """A copy whose coverage is grown by another angle. It has no goals."""
        other = self.with_values("coverage", pointing_error_deg=error_deg)
        other.coverage, other.goals = self.shape.grown(error_deg), []
        return other

    def with_feed_values(self, **values: object) -> "Design":
        """The same antenna under a feed that differs in keys which name no file."""
        return Design(self.spec.with_values("feed", **values), self.tables)

    @property
    def pointing_error_deg(self) -> float:
        return self.spec.coverage.pointing_error_deg or 0.0

    @property
    def is_shaped(self) -> bool:
        """Whether geometrical optics has anything to solve."""
        return bool(self.density or self.illumination) and not self.spec.reflector.surface_file

    @property
    def spillover_db(self) -> float:
        """Before shaping, which moves the rim of a dish over an aperture a little."""
        return self.light.spillover_db

    @property
    def rim_taper_db(self) -> tuple[float, float]:
        return self.light.rim_taper_db

    def wavelengths_across(self, frequency_ghz: float) -> float:
        return self.geometry.diameter_m * frequency_ghz / SPEED_OF_LIGHT

    @property
    def beam_polarizations(self) -> tuple[Polarization, Polarization]:
        """The beam's co-polar and cross-polar senses. Each reflection reverses the hand."""
        own = self.feed.polarization
        is_reversed = own.endswith("cp") and len(self.geometry.parts) % 2
        return (_OTHER_SENSE[own], own) if is_reversed else (own, _OTHER_SENSE[own])

    def gap_deg(self, contour: Contour) -> float:
        """The least angle from the rays that reach the dish to the beam; not positive where they overlap."""
        mirror, focus_m = self.geometry.unshaped, self.geometry.focus_m
        incident = unit(mirror.on(np.linspace(0, 1, 5), full_turn(72)).position_m - focus_m) @ self.beam_frame.T
        beam = direction_of_chart(contour.boundary(360))
        nearest = np.degrees(np.arccos(np.clip(incident[-1] @ beam.T, -1, 1).max()))
        in_beam = (incident[..., 2] > -0.999) & (contour.gauge(chart_of(incident))[0] < 1)
        axis = incident[0, 0]
        in_cone = (beam @ axis).max() > (incident[-1] @ axis).max()
        return float(-nearest if in_beam.any() or in_cone else nearest)

    def _goals(self) -> list[Goal]:
        goals, tables = [], {table.name: table for table in self.tables.goals or ()}
        problems: list[str] = []
        for name in self.spec.goals or {}:
            try:
                goals.append(
                    Goal(
                        tables.get(name) or GoalTable(name), self.spec, self.shape, self.geometry.equivalent_diameter_m
                    )
                )
            except InputError as error:
                problems += error.within(f"[goals.{name}]").problems
        if problems:
            raise InputError(*problems)
        return goals

    def _refuse_overlap(self, contour: Contour) -> None:
        if self.gap_deg(contour) <= 0:
            raise InputError(
                f"coverage.alpha_0_deg = {self.spec.coverage.alpha_0_deg:g}: the beam overlaps the feed's cone "
                f"({self.geometry.placement}); they must not touch, so turn one away or narrow it"
            )


def _table_notes(spec: Spec, tables: Tables) -> list[str]:
    sources = {
        f'coverage.density_file = "{spec.coverage.density_file}"': tables.density,
        f'reflector.rim_file = "{spec.reflector.rim_file}"': tables.rim,
        f'illumination.file = "{spec.illumination and spec.illumination.file}"': tables.illumination,
    }
    return [f"{key}: {line}" for key, table in sources.items() if table for line in (table.note or "").splitlines()]
