"""One goal: a demand, the region that it applies to, and its frequencies."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.coverage.area import Area, Region
from reflector_cli.antenna.coverage.contours import Shape
from reflector_cli.antenna.coverage.geometry import shapely
from reflector_cli.antenna.coverage.tables import RegionTable
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.feeds.feed import Feed
from reflector_cli.antenna.goals.demands import DEMANDS
from reflector_cli.antenna.goals.regions import Outside, Places
from reflector_cli.antenna.goals.tables import GoalTable
from reflector_cli.antenna.spec.model import Spec

# Over all of a goal's frequencies, at nine stations per square beamwidth. It bounds the time that `check` takes.
_MAX_STATIONS = 6_000_000


@dataclass(frozen=True)
class Margin:
    """A goal's margin at its worst point and frequency; negative if the goal is missed.

    `at_deg` is that place in the coverage's coordinates, so [longitude, latitude] where `on_earth`; `view_deg` is it in
    the beam's. For a goal over stations, `station` names the one there and `station_level` is its level. `cause` is a
    tested reason for a miss. `notes` says what was assumed or left out that could change the margin.
    """

    name: str
    margin_db: float
    frequency_ghz: float
    at_deg: tuple[float, float]
    view_deg: tuple[float, float]
    on_earth: bool
    cause: str | None = None
    station: str | None = None
    station_level: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def place_text(self) -> str:
        x, y = self.at_deg
        place = f"longitude {x:z.2f}, latitude {y:z.2f}" if self.on_earth else f"x = {x:z.2f}°, y = {y:z.2f}°"
        if self.station:
            place = f'station "{self.station}" (level {self.station_level:g}), {place}'
        return f"{place}, {self.frequency_ghz:g} GHz"

    @property
    def miss_text(self) -> str:
        cause = f": {self.cause.rstrip('.')}" if self.cause else ""
        return f'the goal "{self.name}" is missed by {-self.margin_db:.2f} dB at {self.place_text}{cause}'


class Goal:
    """`diameter_m` is that of a circle with the aperture's area. Regions include the pointing error."""

    def __init__(self, table: GoalTable, spec: Spec, shape: Shape, feed: Feed, diameter_m: float) -> None:
        assert spec.goals is not None
        self.name, self._spec, self._diameter_m = table.name, spec.goals[table.name], diameter_m
        self.key = self._spec.demand_key
        self.demand = DEMANDS[self.key](getattr(self._spec, self.key), self._spec, table)
        self.frequencies_ghz = tuple(dict.fromkeys(self._spec.frequencies_ghz or spec.analysis.frequencies_ghz))
        self.notes = [note for f in self.frequencies_ghz for note in self.demand.notes(self._wavelengths(f), feed)]
        self.notes += (table.note or "").splitlines()
        self._table, self._shape = table, shape
        self.has_own_region = self.demand.own_region(1.0) is not None
        self._region = self._given_region(table, shape, spec.coverage.pointing_error_deg or 0.0)
        other_regions = table.region, self._spec.stations, self._spec.points, self._spec.box_deg, self._spec.outside_deg
        self.is_over_coverage = not (self.has_own_region or any(other_regions))
        if table.levels is not None and self._is_stricter_than_every_station():
            self.notes.append(f"every station has a level of its own, so the goal's stricter {self.key} is not used")
        self._refuse_empty_or_huge()

    def __str__(self) -> str:
        """The demand in words, with the levels that are in force."""
        if self._table.levels is None:
            return str(self.demand)
        ends = dict.fromkeys(f"{level:g}" for level in (self._station_levels().min(), self._station_levels().max()))
        return f"{self.demand.words.format(' to '.join(ends))}, set for each station"

    def region(self, frequency_ghz: float) -> Region:
        return self.demand.own_region(self._wavelengths(frequency_ghz)) or self._region

    def limit_db(self, view_deg: Array) -> Array:
        """The demand's value at each view angle. A station may have a value of its own."""
        if self._table.levels is None:
            return self.demand.limit_db(view_deg)
        return self._station_levels()[self._strictest_stations(view_deg)]

    def _station_at(self, view_deg: complex) -> tuple[str, float] | tuple[None, None]:
        """The name, or else the number, and the level of the station that is judged there."""
        if self._table.places is None:
            return None, None
        index = int(self._strictest_stations(np.array(view_deg)))
        name = self._table.names[index] if self._table.names else ""
        return name or str(index + 1), float(self._station_levels()[index])

    def _station_levels(self) -> Array:
        assert isinstance(self._region, Places)
        levels = self.demand.limit_db(self._region.view_deg)
        if (own := self._table.levels) is not None:
            levels[own[:, 0].astype(int)] = own[:, 1]
        return levels

    def _is_stricter_than_every_station(self) -> bool:
        return bool((self._strictness(self._station_levels()) < self._strictness(np.array(self.demand.value))).all())

    def _strictest_stations(self, view_deg: Array) -> Array:
        assert isinstance(self._region, Places)
        return self._region.strictest(view_deg, self._strictness(self._station_levels()))

    def _strictness(self, limits_db: Array) -> Array:
        """Of two limits, the stricter one leaves any field less margin."""
        return -self.demand.margins_db(np.zeros(2), limits_db, 0.0)

    def margins_db(self, view_deg: Array, levels_dbi: Array, coverage_dbi: float | Array) -> Array:
        """From the co-polar and cross-polar levels (..., 2) at view angles (...), and the minimum in the coverage."""
        return self.demand.margins_db(levels_dbi, self.limit_db(view_deg), coverage_dbi)

    def margin(self, margin_db: float, view_deg: complex, frequency_ghz: float) -> Margin:
        """The record of its worst point."""
        at = view_deg if self.has_own_region else self._shape.place_of(view_deg)
        place, view = ((round(one.real, 4) + 0.0, round(one.imag, 4) + 0.0) for one in (at, view_deg))
        on_earth = self._shape.satellite is not None and not self.has_own_region
        return Margin(self.name, margin_db, frequency_ghz, place, view, on_earth, None, *self._station_at(view_deg))

    def _wavelengths(self, frequency_ghz: float) -> float:
        return self._diameter_m * frequency_ghz / SPEED_OF_LIGHT

    def _given_region(self, table: GoalTable, shape: Shape, error_deg: float) -> Region:
        spec = self._spec
        if table.places is not None:
            places = table.places @ [1, 1j]
            if not (seen := shape.sees(places)).all():
                x, y = table.places[seen.argmin()]
                raise InputError(
                    f"its station at ({x:g}, {y:g}) is hidden from the satellite: it is beyond the horizon"
                )
            return Places(shape.view_of(places), error_deg)
        if spec.outside_deg:
            return self._outside(shape, spec.outside_deg - error_deg)
        if spec.points:
            polygons = RegionTable.of_ring(np.array(spec.points, float))
        elif table.region is None and spec.box_deg:
            polygons = RegionTable.of_ring(np.array(spec.box_deg)[[[0, 1], [2, 1], [2, 3], [0, 3]]])
        elif table.region is None:
            return shape.grown(error_deg)
        else:
            polygons = table.region
        geometry, notes = shape.seen(polygons)
        if geometry.is_empty:
            hints = [note for note in (polygons.note, *notes) if note and "horizon" not in note]
            raise InputError(
                "; ".join(["its region is hidden from the satellite: all of it lies beyond the horizon", *hints])
            )
        self.notes += [*filter(None, [polygons.note]), *notes]
        return Area(geometry).grown(error_deg)

    def _outside(self, shape: Shape, distance_deg: float) -> Region:
        if distance_deg <= 0:
            raise InputError("outside_deg must be more than coverage.pointing_error_deg")
        inner, to_deg = shape.grown(distance_deg), self._spec.to_deg or 180.0
        if (sky := shape.sky()) is None:
            return Outside(inner, to_deg)
        rest = sky.intersection(shapely.Point(0, 0).buffer(to_deg, quad_segs=90)).difference(inner.drawn())
        if rest.is_empty:
            raise InputError("its region is empty: nothing on the Earth lies that far from the coverage, within to_deg")
        return Area(rest)

    def _refuse_empty_or_huge(self) -> None:
        count = 0.0
        for frequency in self.frequencies_ghz:
            region = self.region(frequency)
            if not region.edges(np.inf):
                raise InputError(
                    f"its region is empty at {frequency:g} GHz, because it starts beyond its end; increase to_deg"
                )
            low, high = region.bounds_deg()
            square_deg = min((high - low).real * (high - low).imag, 2 * np.pi * 90**2)
            count += square_deg * (3 * np.radians(self._wavelengths(frequency))) ** 2
        if count > _MAX_STATIONS:
            raise InputError(
                f"needs {count:.3g} sample directions for a dish that is {self._wavelengths(frequency):.4g} "
                f"wavelengths across, more than the limit of {_MAX_STATIONS:.3g}. Check that the units are GHz and "
                "metres; or use fewer frequencies, a smaller region or a smaller to_deg"
            )
