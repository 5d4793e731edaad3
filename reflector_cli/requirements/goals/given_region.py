"""The region that a goal's keys give, or else the coverage."""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Note
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Area, Region
from reflector_cli.requirements.coverage.contours import Shape
from reflector_cli.requirements.coverage.geometry import shapely
from reflector_cli.requirements.goals.regions import Disc, Outside, Path, Places, turned
from reflector_cli.spec.model import GoalSpec
from reflector_cli.spec.tables import GoalTable, RegionTable

_GROUND_STEP_DEG = 0.25  # a chord this long is within 0.0001° of the true curve, as seen from orbit


class GivenRegion:
    """It adds to `remarks` how the polygons were read."""

    def __init__(self, spec: GoalSpec, table: GoalTable, shape: Shape, axis_deg: complex, remarks: list[Note]) -> None:
        self._spec, self._table, self._shape, self._axis_deg, self._remarks = spec, table, shape, axis_deg, remarks

    def region(self, error_deg: float) -> Region:
        """Grown by this pointing error."""
        spec, table = self._spec, self._table
        if table.places is not None:
            return Places(self._seen(table.places @ [1, 1j], "its station"), error_deg)
        if spec.line:
            return self._path(np.array(spec.line) @ [1, 1j]).grown(error_deg)
        if spec.within_deg:
            return turned(Disc(spec.within_deg).grown(error_deg), self._axis_deg)
        if spec.outside_deg:
            return self._outside(spec.outside_deg - error_deg)
        if spec.points:
            return self._area(RegionTable.of_ring(np.array(spec.points, float))).grown(error_deg)
        if table.region is not None:
            return self._area(table.region).grown(error_deg)
        if spec.box_deg:
            west, south, east, north = spec.box_deg
            corners = np.array([[west, south], [east, south], [east, north], [west, north]])
            return self._area(RegionTable.of_ring(corners)).grown(error_deg)
        return self._shape.grown(error_deg)

    def _area(self, polygons: RegionTable) -> Area:
        geometry, notes = self._shape.seen(polygons)
        if geometry.is_empty:
            hints = [note for note in (polygons.note, *notes) if note and "horizon" not in note]
            raise InputError(
                "; ".join(["its region is hidden from the satellite: all of it lies beyond the horizon", *hints])
            )
        self._remarks += [*filter(None, [polygons.note]), *notes]
        return Area(geometry)

    def _seen(self, places: Array, noun: str) -> Array:
        """The view angles of places in the coverage's coordinates."""
        if not (seen := self._shape.sees(places)).all():
            hidden = places[seen.argmin()]
            why = "is more than 180° from the beam's axis"
            if self._shape.satellite:
                why = "is hidden from the satellite: it is beyond the horizon"
            raise InputError(f"{noun} at ({hidden.real:g}, {hidden.imag:g}) {why}")
        return self._shape.view_of(places)

    def _path(self, corners: Array) -> Path:
        """A line that is straight in longitude and latitude is curved in view angles."""
        if not np.diff(corners).any():
            raise InputError("line has no length; give two different points")
        self._seen(corners, "its line's point")
        spacing_deg = _GROUND_STEP_DEG if self._shape.satellite else np.inf
        return Path(self._seen(Path(corners).edges(spacing_deg)[0], "its line"))

    def _outside(self, distance_deg: float) -> Region:
        if distance_deg <= 0:
            raise InputError("outside_deg must be more than coverage.pointing_error_deg")
        inner = self._shape.grown(distance_deg)
        to_deg = self._spec.to_deg or 180.0
        if (sky := self._shape.sky()) is None:
            return Outside(inner, to_deg, self._axis_deg)
        near = shapely.Point(self._axis_deg.real, self._axis_deg.imag).buffer(to_deg, quad_segs=90)
        rest = sky.intersection(near).difference(inner.drawn())
        if rest.is_empty:
            raise InputError("its region is empty: nothing on the Earth lies that far from the coverage, within to_deg")
        return Area(rest)
