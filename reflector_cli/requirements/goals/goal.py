"""One goal: a demand, the region that it applies to, and its frequencies."""

from copy import copy
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding, Note
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.coverage.contours import Shape
from reflector_cli.requirements.goals.bands import bands_of
from reflector_cli.requirements.goals.demand import Demand, Setting
from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.requirements.goals.given_region import GivenRegion
from reflector_cli.requirements.goals.margin import Margin, Place
from reflector_cli.requirements.goals.mounting import evident_up
from reflector_cli.requirements.goals.regions import Cuts, Places
from reflector_cli.requirements.target import Target
from reflector_cli.solvers.scene import beam_polarizations
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import GoalTable

# Over all of a goal's frequencies, at nine stations per square beamwidth. It bounds the time that `check` takes.
_MAX_STATIONS = 6_000_000
_MAX_LIMITS = 3  # a map with more contours of the limit is hard to read


class Goal:
    """Regions include the pointing error.

    It applies throughout `bands_ghz`. `frequencies_ghz` are those that the spec lists, with the edges of its bands.
    `axis_deg` is where the beam is steered to. A demand's own region lies about 0, and its judge moves it there.
    With `within_db`, the region is a contour of the beam, which only its judge can find.
    `notes` are its assumptions, and `remarks` say how its keys and files were read.
    """

    def __init__(
        self,
        table: GoalTable,
        spec: Spec,
        shape: Shape,
        target: Target,
        feed: Feed,
        geometry: Geometry,
        axis_deg: complex,
    ) -> None:
        assert spec.goals is not None
        self.name = table.name
        self._spec = spec.goals[table.name]
        self._table, self._shape, self._feed = table, shape, feed
        self._diameter_m = geometry.equivalent_diameter_m
        self._error_deg = spec.coverage.pointing_error_deg or 0.0
        self.key = self._spec.demand_key
        given = self._spec if self._spec.listed_ghz else spec.analysis
        self.frequencies_ghz = tuple(dict.fromkeys(given.listed_ghz))
        self.bands_ghz = bands_of(given.frequencies_ghz or (), given.bands_ghz or ())
        if not self.frequencies_ghz:
            raise InputError("has no frequency; give frequencies_ghz or bands_ghz there, or under [analysis]")

        setting = Setting(
            spec=self._spec,
            table=table,
            target=target,
            frequencies_ghz=self.frequencies_ghz,
            diameter_m=self._diameter_m,
            pointing_error_deg=self._error_deg,
            elevations_deg=tuple(spec.noise.elevations_deg) if spec.noise else (),
            roundness=self._diameter_m / geometry.diameter_m,
            bands_ghz=self.bands_ghz,
            polarization=beam_polarizations(feed, len(geometry.parts))[0],
            polarizations=("x", "y") if spec.beams else (feed.polarization, *spec.feed.polarizations),
            up=evident_up(spec, target, geometry, geometry.unshaped),
        )
        self.demand = DEMANDS[self.key](getattr(self._spec, self.key), setting)
        self.frequencies_ghz = self.demand.frequencies_ghz
        self.notes: list[Note] = [note for ghz in self.frequencies_ghz for note in self.demand.notes(ghz, feed)]
        self.remarks: list[Note] = [*self.demand.remarks(), *(table.note or "").splitlines()]

        # Whether a demand defines a region does not depend on the frequency, so any will do.
        self._demand_has_region = self.demand.own_region(1.0) is not None
        self.within_db = self._spec.within_db
        if self._has_default_region and target.is_pencil:
            self.within_db = self.demand.pencil_within_db
        if not given.bands_ghz:
            gaps = ((below[1], above[0]) for below, above in pairwise(self.bands_ghz))
            self.notes += [Finding("gap_not_judged", low_ghz=low, high_ghz=high) for low, high in gaps]
        if self.within_db and self.demand.reference in ("peak", "coverage"):
            raise InputError(f"within_db is a region round the peak, where {self.key} cannot be met")
        self._given = GivenRegion(self._spec, table, shape, axis_deg, self.remarks)
        self._region = self._given.region(self._error_deg)
        self._note_region(target)
        self._refuse_huge()
        self._is_clause, self._ways = False, dict[str, list[Goal]]()
        clause = cache(self._as_clause)  # ways may share one
        self._ways = {way: [clause(*one) for one in own] for way, own in self.demand.ways().items()}

    def _as_clause(self, key: str, demand: Demand) -> "Goal":
        other = copy(self)
        other.key, other.demand, other._is_clause = key, demand, True
        other.frequencies_ghz, other.bands_ghz = demand.frequencies_ghz, demand.bands_ghz
        return other

    @property
    def ways(self) -> dict[str, list["Goal"]]:
        """It is met if all the clauses of one way are. Most goals are their own only clause, in a way with no name."""
        return self._ways or {"": [self]}

    def clause_of(self, margin: Margin) -> "Goal":
        """The one that set this margin."""
        clauses = (one for one in self._ways.get(margin.way or "", ()) if one.key == margin.clause)
        return next((one for one in clauses if one.applies_at(margin.frequency_ghz)), self)

    def applies_at(self, frequency_ghz: float) -> bool:
        return any(low <= frequency_ghz <= high for low, high in self.bands_ghz)

    @property
    def _has_default_region(self) -> bool:
        return not (self._spec.gives_region or self._demand_has_region)

    @property
    def has_own_region(self) -> bool:
        """Whether its region moves with the beam: a contour of the beam, or a region that the demand defines."""
        return bool(self.within_db) or self._demand_has_region

    @property
    def is_over_coverage(self) -> bool:
        """Whether its region is the coverage, and no more."""
        return self._has_default_region and not self.within_db

    @property
    def includes_coverage(self) -> bool:
        """A default contour includes the coverage too, if a pointing error makes that more than a point."""
        return self.is_over_coverage or (self._has_default_region and bool(self._error_deg))

    @property
    def follows_coverage(self) -> bool:
        """Whether its region or its reference level depends on where the coverage is."""
        return self.includes_coverage or bool(self._spec.outside_deg) or self.demand.reference == "coverage"

    @property
    def follows_axis(self) -> bool:
        """Whether each beam has the region round its own axis."""
        return self._has_default_region or bool(self._spec.outside_deg or self._spec.within_deg)

    @property
    def is_within_circle(self) -> bool:
        return bool(self._spec.within_deg)

    @property
    def _on_earth(self) -> bool:
        """Whether its places are longitudes and latitudes."""
        return self._shape.satellite is not None and not (self.has_own_region or self.is_within_circle)

    def __str__(self) -> str:
        """The demand in words, with the levels that are in force."""
        if self.within_db:
            return f"{self.demand}, within the −{self.within_db:g} dB contour"
        if self._table.levels is None:
            return str(self.demand)
        ends = dict.fromkeys(f"{level:g}" for level in (self._station_levels().min(), self._station_levels().max()))
        return f"{self.demand.words.format(' to '.join(ends))}, set for each station{self.demand.scope}"

    def region(self, frequency_ghz: float) -> Region:
        return self.demand.own_region(frequency_ghz) or self._region

    @cached_property
    def true_region(self) -> Region:
        """The given region or the coverage, with no pointing error."""
        return self._given.region(0.0)

    def limit_db(self, view_deg: Array, frequency_ghz: float) -> Array:
        """The demand's value at each view angle. A station may have a value of its own."""
        if self._table.levels is None:
            limit_db = self.demand.limit_db(view_deg, frequency_ghz)
        else:
            limit_db = self._station_levels()[self._strictest_stations(view_deg)]
        # Power that is only assumed, beyond the end of a feed's table, lowers every level. That must not meet a limit.
        return self.demand.without_credit(limit_db, self._feed.at(frequency_ghz).assumed_loss_db)

    def limits(self, margin: Margin) -> Array:
        """The values of its key that are in force. If stations have many, only that of the worst point."""
        if self._table.levels is None:
            return np.array([self.demand.value])
        levels = np.unique(self._station_levels())
        return levels if len(levels) <= _MAX_LIMITS else np.array([margin.station_level])

    def _station_at(self, view_deg: complex) -> tuple[str, float] | tuple[None, None]:
        """The name, or else the number, and the level of the station that is judged there."""
        if self._table.places is None:
            return None, None
        index = int(self._strictest_stations(np.array(view_deg)))
        name = self._table.names[index] if self._table.names else ""
        return name or str(index + 1), float(self._station_levels()[index])

    def _station_levels(self) -> Array:
        assert isinstance(self._region, Places)
        levels = np.full(len(self._region.view_deg), float(self.demand.value))
        if (own := self._table.levels) is not None:
            levels[own[:, 0].astype(int)] = own[:, 1]
        return levels

    def _note_region(self, target: Target) -> None:
        if self._table.levels is not None:
            own_strictness = self._strictness(np.array(self.demand.value))
            if (self._strictness(self._station_levels()) < own_strictness).all():
                self.remarks.append(Finding("goal_level_not_used", key=self.key))
        uses_target = self.demand.reference == "floor" and self._spec.gives_region
        if uses_target and target.is_extrapolated(self._region.outline(np.inf)):
            self.notes.append(Finding("target_extrapolated"))
        if (to_deg := self._spec.to_deg or 180) < 180:
            self.notes.append(Finding("goal_ends", goal=self.name, end_deg=to_deg))

    def _strictest_stations(self, view_deg: Array) -> Array:
        assert isinstance(self._region, Places)
        return self._region.strictest(view_deg, self._strictness(self._station_levels()))

    def _strictness(self, limits_db: Array) -> Array:
        """Of two limits, the stricter one leaves any field less margin."""
        return -self.demand.margins_db(np.zeros(2), limits_db, 0.0)

    def margin(self, margin_db: float, view_deg: complex, frequency_ghz: float) -> Margin:
        """The record of its worst point."""
        place, view = _rounded(self._at(view_deg)) if self.demand.is_of_field else None, _rounded(view_deg)
        station, level = self._station_at(view_deg)
        found = Margin(self.name, margin_db, frequency_ghz, place, view, self._on_earth, None, station, level)
        return replace(found, value=self.demand.found(margin_db, level), clause=self.key if self._is_clause else None)

    def place(self, view_deg: complex) -> Place:
        return Place(self._at(view_deg).real, self._at(view_deg).imag, self._on_earth)

    def _at(self, view_deg: complex) -> complex:
        return self._shape.place_of(view_deg) if self._on_earth else view_deg

    def _wavelengths(self, frequency_ghz: float) -> float:
        return self._diameter_m * frequency_ghz / SPEED_OF_LIGHT

    def refuse_empty(self) -> None:
        """This is no part of making it, so that a stored result with such a goal still opens and can be mended."""
        for frequency in self.frequencies_ghz:
            if not self.region(frequency).edges(np.inf):
                raise InputError(
                    f"[goals.{self.name}]: its region is empty at {frequency:g} GHz, because it starts at or beyond "
                    "to_deg; increase to_deg"
                )

    def _refuse_huge(self) -> None:
        count = 0.0
        for frequency in self.frequencies_ghz:
            region = self.region(frequency)
            if isinstance(region, Cuts) or not region.edges(np.inf):
                continue
            low, high = region.bounds_deg()
            square_deg = min((high - low).real * (high - low).imag, 2 * np.pi * 90**2)
            count += square_deg * (3 * np.radians(self._wavelengths(frequency))) ** 2
        if count > _MAX_STATIONS:
            raise InputError(
                f"needs {count:.3g} sample directions for a dish that is {self._wavelengths(frequency):.4g} "
                f"wavelengths across, more than the limit of {_MAX_STATIONS:.3g}. Check that the units are GHz and "
                "metres; or use fewer frequencies, a smaller region or a smaller to_deg"
            )


def _rounded(point_deg: complex) -> tuple[float, float]:
    return round(point_deg.real, 4) + 0.0, round(point_deg.imag, 4) + 0.0  # adding 0 turns −0 into 0
