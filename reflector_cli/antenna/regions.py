"""Coverages made of polygons. shapely is imported on use, since most designs have no need of it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.contours import Contour
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.frames import chart_of_view, view_of_chart
from reflector_cli.antenna.orbit import SatelliteView
from reflector_cli.antenna.outline import fit_outline, outline_gauge
from reflector_cli.antenna.spec import CoverageSpec, Keys, Spec
from reflector_cli.antenna.tables import RegionTable, Tables

_WIDEST_DEG, _NARROWEST_DEG = 80, 0.005


def _complex(xy: Array) -> Array:
    return xy[:, 0] + 1j * xy[:, 1]


def _mapped(geometry: Any, mapping: Any) -> Any:
    import shapely

    return shapely.transform(geometry, lambda xy: mapping(_complex(xy)).view(float).reshape(-1, 2))


def rings_of(geometry: Any) -> list[Array]:
    """The closed rings of shapely polygons, as complex points."""
    import shapely

    return [_complex(shapely.get_coordinates(ring)) for ring in shapely.get_rings(shapely.get_parts(geometry))]


def _union(table: RegionTable, points: Array) -> Any:
    """The table's polygons as one geometry, with complex `points` as their corners."""
    import shapely

    polygons: dict[int, list[Array]] = {}
    for owner, ring in zip(table.polygon, np.split(points, np.flatnonzero(np.diff(table.ring)) + 1), strict=True):
        if len(np.unique(ring)) < 3:
            raise InputError(f"has a ring with fewer than 3 corners, at ({ring[0].real:g}, {ring[0].imag:g})")
        polygons.setdefault(owner, []).append(np.column_stack([ring.real, ring.imag]))
    parts = [shapely.Polygon(rings[0], rings[1:]) for rings in polygons.values()]
    for part in parts:
        if not part.is_valid:
            fault, _, place = shapely.is_valid_reason(part).partition("[")
            near = ", ".join(f"{float(word):.6g}" for word in re.findall(r"[^\s\]]+", place))
            fault = "crosses or touches itself" if "intersection" in fault else f"is not valid ({fault.lower()})"
            raise InputError(f"the polygon {fault} near ({near}); list the corners in order round it, each once")
    return shapely.union_all(parts)


class Polygon(Contour):
    """The true coverage is polygons, concave or split too. `gauge` is that of the smooth convex outline round them."""

    keys = Keys(either=("file", "points"), optional={"rotation_deg": 0.0})

    def __init__(self, spec: CoverageSpec, tables: Tables) -> None:
        import shapely

        super().__init__(spec, tables)
        table = tables.region or RegionTable.of_ring(np.array(spec.points, float))
        source = f'coverage.file = "{spec.file}"' if spec.file else "coverage.points"
        try:
            self._region = self._seen(spec, table)
            if shapely.minimum_clearance(shapely.oriented_envelope(self._region)) < _NARROWEST_DEG:
                raise InputError(f'the coverage is under {_NARROWEST_DEG}° wide; for a spot use shape = "pencil"')
        except InputError as error:
            raise error.within(source) from error
        shapely.prepare(self._region)
        hull = shapely.segmentize(self._region.convex_hull, self._region.convex_hull.length / 400)
        self._outline = tables.outline or fit_outline(rings_of(_mapped(hull, chart_of_view).convex_hull)[0][:-1])
        self.centre = complex(*self._outline.centre)

        smooth = shapely.Polygon(view_of_chart(self.boundary(720)).view(float).reshape(-1, 2))
        self.notes += [f"{source}: {table.note}"] * bool(table.note)
        self.stand_in = (
            f"geometrical optics fills a smooth convex outline, {smooth.area / self._region.area - 1:.0%} larger than "
            "the coverage; reflector refine shapes the beam to the true one"
        )

    def _seen(self, spec: CoverageSpec, table: RegionTable) -> Any:
        """The true coverage, in view angles."""
        points = _complex(table.points)
        if abs(widest := points[np.abs(points).argmax()]) > _WIDEST_DEG:
            raise InputError(
                f"the corner ({widest.real:g}, {widest.imag:g}) must be within {_WIDEST_DEG}° of the beam's axis"
            )
        return _mapped(_union(table, points), lambda view: view * np.exp(1j * np.radians(spec.rotation_deg or 0)))

    def settled(self, spec: Spec, tables: Tables) -> tuple[Spec, Tables]:
        return spec, replace(tables, outline=self._outline)

    def gauge(self, chart: Array) -> tuple[Array, Array]:
        return outline_gauge(self._outline, chart)

    def edges(self, spacing_deg: float) -> list[Array]:
        import shapely

        spacing_deg = min(spacing_deg, self._region.convex_hull.length / 50)
        return rings_of(shapely.segmentize(self._region.simplify(spacing_deg / 50), spacing_deg))

    def covers(self, view_deg: Array) -> Array:
        import shapely

        return shapely.intersects_xy(self._region, view_deg.real, view_deg.imag)


class Geo(Polygon):
    """Land seen from a geostationary slot. `land` keeps it in longitude and latitude, and `view` maps it."""

    keys = Keys(required=("file", "satellite_longitude_deg"), optional={"aim_deg": None, "rotation_deg": 0.0})

    def _seen(self, spec: CoverageSpec, table: RegionTable) -> Any:
        import shapely

        assert spec.satellite_longitude_deg is not None
        slot = spec.satellite_longitude_deg
        nadir = SatelliteView(slot, complex(slot, 0))
        places = _complex(table.points)
        _refuse_unseen(nadir, places, "has land at")
        self.land = _union(table, nadir.unwrapped(places))
        # GeoJSON's edges are straight in longitude and latitude, and so curved in the satellite's view.
        dense = shapely.segmentize(self.land, 0.25)
        _refuse_unseen(nadir, _complex(shapely.get_coordinates(dense)), "has an edge through")
        if spec.aim_deg is None:
            middle = nadir.place(complex(*_mapped(dense, nadir.view_deg).convex_hull.centroid.coords[0]))
            aim = complex(round(middle.real, 4), round(middle.imag, 4))
        else:
            aim = complex(*spec.aim_deg)
            _refuse_unseen(nadir, np.array([aim]), "is aimed by coverage.aim_deg at")
        self.view = SatelliteView(slot, aim, spec.rotation_deg or 0.0)
        if not self.land.convex_hull.buffer(1).contains(shapely.Point(nadir.unwrapped(np.array([aim])).view(float))):
            self.notes.append(
                f"coverage.aim_deg = {spec.aim_deg} lies outside the coverage; check that it is [longitude, latitude]"
            )
        return shapely.make_valid(_mapped(dense, self.view.view_deg)).buffer(0)

    def settled(self, spec: Spec, tables: Tables) -> tuple[Spec, Tables]:
        return super().settled(spec.with_values("coverage", aim_deg=[self.view.aim.real, self.view.aim.imag]), tables)


def _refuse_unseen(view: SatelliteView, places: Array, what: str) -> None:
    for wrong, why in (
        (np.abs(places.imag) > 90, "which is no place: the order is [longitude, latitude]"),
        (
            ~view.sees(places),
            f"beyond the horizon from coverage.satellite_longitude_deg = {view.longitude_deg:g} (east is positive)",
        ),
    ):
        if wrong.any():
            place = places[wrong.argmax()]
            raise InputError(f"{what} longitude {place.real:g}, latitude {place.imag:g}, {why}")
