"""A spec together with its tables, as the objects that the solver and the analyses use."""

from copy import copy
from functools import cached_property

import numpy as np

from reflector_cli.antenna.arrays import Array, angle_between
from reflector_cli.antenna.coverage.contours import Contour
from reflector_cli.antenna.coverage.densities import Density
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.feeds.feed import LIGHT_M_GHZ
from reflector_cli.antenna.frames import chart_of, cone_quadrature, direction, direction_of_chart, frame_at
from reflector_cli.antenna.grid import Grid
from reflector_cli.antenna.kinds import DENSITIES, FEEDS, SHAPES
from reflector_cli.antenna.spec.model import Spec
from reflector_cli.antenna.tables import Tables

_SUSPECT_SPILLOVER_DB = 10


class Design:
    """What is asked for. `spec` is public, and `notes` holds the warnings that its input gave rise to."""

    def __init__(self, spec: Spec, tables: Tables) -> None:
        self.spec = spec
        self.tables = tables
        self.cone_frame = frame_at(180 - spec.feed.theta_0_deg)
        self.beam_frame = frame_at(spec.coverage.alpha_0_deg)
        self.density: Density | None = None
        problems: list[str] = []
        try:
            self.feed = FEEDS[spec.feed.model](spec.feed, tables)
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
            spec.with_values("feed", polarization=self.feed.polarization), tables
        )
        self.notes = [*self.feed.notes, *self.feed.frequency_notes(spec.analysis.frequencies_ghz), *self.shape.notes]
        self.notes += filter(None, [self.shape.stand_in])
        if self.spillover_db > _SUSPECT_SPILLOVER_DB:
            self.notes.append(
                f"the dish catches only {self.captured_fraction:.2%} of the feed's power; check that "
                f"feed.theta_c_deg = {spec.feed.theta_c_deg:g} is in degrees, and suits the feed's pattern"
            )

    def with_values(self, section: str, **values: object) -> "Design":
        """A copy that differs in keys which the feed and coverage do not depend on."""
        other = copy(self)
        other.spec = self.spec.with_values(section, **values)
        return other

    def at(self, frequency_ghz: float) -> "Design":
        """The design with the feed's pattern at this frequency, and so its spillover and taper."""
        if (feed := self.feed.at(frequency_ghz)) is self.feed:
            return self
        other = copy(self)
        other.feed = feed
        for cached in ("captured_fraction", "rim_taper_db"):
            vars(other).pop(cached, None)
        return other

    def grid(self, J: int, K: int) -> Grid:
        return Grid(J, K, self.spec.feed.theta_0_deg, self.spec.feed.theta_c_deg)

    def wavelengths_across(self, frequency_ghz: float) -> float:
        return self.spec.reflector.diameter_m * frequency_ghz / LIGHT_M_GHZ

    def grid_of(self, nodes: Array) -> Grid:
        return self.grid(nodes.shape[0] - 1, nodes.shape[1])

    @cached_property
    def captured_fraction(self) -> float:
        """The share of the feed's power that falls on the dish."""
        theta, phi, solid_angle = cone_quadrature(np.radians(self.spec.feed.theta_c_deg), 64, 96)
        power = self.feed.power(direction(theta[:, None], phi) @ self.cone_frame)
        return float(np.sum(power * solid_angle) / (4 * np.pi))

    @property
    def spillover_db(self) -> float:
        """The power that misses the dish, as a positive loss."""
        return float(-10 * np.log10(self.captured_fraction))

    @cached_property
    def rim_taper_db(self) -> tuple[float, float]:
        """The least and most that the feed's pattern at the rim lies under its peak in the cone."""
        power = self.feed.power(self.grid(30, 72).directions)
        peak = max(
            power.max(),
            float(self.feed.power(self.feed.frame[2])) * (abs(self.spec.feed.tilt_deg) < self.spec.feed.theta_c_deg),
        )
        taper = 10 * np.log10(peak / np.maximum(power[-1], 1e-30))
        return float(taper.min()), float(taper.max())

    @property
    def log_level(self) -> float:
        """ln G₀ by power balance: G₀ times the density's shape is the directivity of geometrical optics."""
        assert self.density is not None
        return float(np.log(4 * np.pi * self.captured_fraction) - self.density.log_integral)

    def gap_deg(self, contour: Contour) -> float:
        """The least angle from the feed's cone to the beam; not positive where they overlap."""
        axis = self.cone_frame[2] @ self.beam_frame.T
        nearest = np.degrees(angle_between(direction_of_chart(contour.boundary(360)), axis).min())
        inside = axis[2] > -0.999 and contour.gauge(chart_of(axis))[0] < 1
        return float((-nearest if inside else nearest) - self.spec.feed.theta_c_deg)

    def _refuse_overlap(self, contour: Contour) -> None:
        if (gap := self.gap_deg(contour)) <= 0:
            feed = self.spec.feed
            raise InputError(
                f"coverage.alpha_0_deg = {self.spec.coverage.alpha_0_deg:g}: the beam overlaps the feed's cone "
                f"(feed.theta_0_deg = {feed.theta_0_deg:g}, feed.theta_c_deg = {feed.theta_c_deg:g}) by {-gap:.3g}°; "
                "they must not touch, so turn one away or narrow it"
            )
