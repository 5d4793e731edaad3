"""One goal: a demand, the region that it holds over, and its frequencies."""

from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.constants import SPEED_OF_LIGHT
from reflector_cli.antenna.coverage.area import Area, Region
from reflector_cli.antenna.coverage.contours import Shape
from reflector_cli.antenna.coverage.tables import RegionTable
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.goals.demands import DEMANDS
from reflector_cli.antenna.goals.regions import Outside, Places
from reflector_cli.antenna.goals.tables import GoalTable
from reflector_cli.antenna.spec.model import Spec

# A goal is judged at nine stations a square beamwidth, over all its frequencies.
MOST_STATIONS = 6_000_000


@dataclass(frozen=True)
class Margin:
    """How far a goal is exceeded where it is least; negative if it is missed.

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


class Goal:
    """`diameter_m` is that of a circle with the aperture's area. Regions include the pointing error."""

    def __init__(self, table: GoalTable, spec: Spec, shape: Shape, diameter_m: float) -> None:
        assert spec.goals is not None
        self.name, self._spec, self._diameter_m = table.name, spec.goals[table.name], diameter_m
        self.key = next(key for key in DEMANDS if getattr(self._spec, key) is not None)
        self.demand = DEMANDS[self.key](getattr(self._spec, self.key), self._spec, table)
        self.frequencies_ghz = tuple(dict.fromkeys(self._spec.frequencies_ghz or spec.analysis.frequencies_ghz))
        self.notes = [note for f in self.frequencies_ghz for note in self.demand.notes(self._wavelengths(f))]
        self.notes += (table.note or "").splitlines()
        self._table = table
        self.has_own_region = self.demand.own_region(1.0) is not None
        self._region = self._given_region(table, shape, spec.coverage.pointing_error_deg or 0.0)
        self.is_over_coverage = not (
            self.has_own_region
            or table.region
            or any((self._spec.stations, self._spec.points, self._spec.box_deg, self._spec.outside_deg))
        )
        if table.levels is not None and self._is_stricter_than_every_station():
            self.notes.append(f"every station has a level of its own, so the goal's stricter {self.key} is not used")
        self._refuse_empty_or_huge()

    def __str__(self) -> str:
        """The demand in words, with the levels that are in force."""
        if self._table.levels is None:
            return str(self.demand)
        ends = dict.fromkeys(f"{level:g}" for level in (self._station_levels().min(), self._station_levels().max()))
        return f"{self.demand.words.format(' to '.join(ends))}, by station"

    def region(self, frequency_ghz: float) -> Region:
        return self.demand.own_region(self._wavelengths(frequency_ghz)) or self._region

    def level_db(self, view_deg: Array) -> Array:
        """The demand's level at each view angle; a place may have its own."""
        if self._table.levels is None:
            return self.demand.level_db(view_deg)
        return self._station_levels()[self._strictest_stations(view_deg)]

    def station_at(self, view_deg: complex) -> tuple[str, float] | tuple[None, None]:
        """The name, or else the number, and the level of the station that is judged there."""
        if self._table.places is None:
            return None, None
        index = int(self._strictest_stations(np.array(view_deg)))
        name = self._table.names[index] if self._table.names else ""
        return name or str(index + 1), float(self._station_levels()[index])

    def _station_levels(self) -> Array:
        assert isinstance(self._region, Places)
        levels = self.demand.level_db(self._region.view_deg)
        if (own := self._table.levels) is not None:
            levels[own[:, 0].astype(int)] = own[:, 1]
        return levels

    def _is_stricter_than_every_station(self) -> bool:
        return bool((self.demand.weights.level * (self._station_levels() - self.demand.value) > 0).all())

    def _strictest_stations(self, view_deg: Array) -> Array:
        assert isinstance(self._region, Places)
        return self._region.strictest(view_deg, -self.demand.weights.level * self._station_levels())

    def margins_db(self, view_deg: Array, levels_dbi: Array, least_dbi: float | Array) -> Array:
        """From co-polar and cross-polar levels (..., 2) at view angles (...), and the coverage's least."""
        co, cross, least, level = self.demand.weights
        return levels_dbi @ [co, cross] + least * least_dbi + level * self.level_db(view_deg)

    def _wavelengths(self, frequency_ghz: float) -> float:
        return self._diameter_m * frequency_ghz / SPEED_OF_LIGHT

    def _given_region(self, table: GoalTable, shape: Shape, error_deg: float) -> Region:
        spec = self._spec
        if table.places is not None:
            places = table.places @ [1, 1j]
            if not (seen := shape.sees(places)).all():
                raise InputError(
                    "its station at ({0.real:g}, {0.imag:g}) is hidden: it is beyond the horizon".format(
                        places[seen.argmin()]
                    )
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
            raise InputError("; ".join(["its region is hidden: all of it lies beyond the horizon", *hints]))
        self.notes += [*filter(None, [polygons.note]), *notes]
        return Area(geometry).grown(error_deg)

    def _outside(self, shape: Shape, distance_deg: float) -> Region:
        import shapely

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
                    f"its region is empty at {frequency:g} GHz: it starts further out than it ends; raise to_deg"
                )
            low, high = region.bounds_deg()
            square_deg = min((high - low).real * (high - low).imag, 2 * np.pi * 90**2)
            count += square_deg * (3 * np.radians(self._wavelengths(frequency))) ** 2
        if count > MOST_STATIONS:
            raise InputError(
                f"needs {count:.0f} stations, past the limit of {MOST_STATIONS}; lower to_deg, or use fewer "
                "frequencies or a smaller region"
            )
