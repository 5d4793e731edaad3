"""Coverages made of polygons."""

from dataclasses import replace
from typing import Any

import numpy as np

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.hardware.geometry.outline import fit_outline, outline_gauge
from reflector_cli.numerics.arrays import Array, xy_pairs
from reflector_cli.numerics.frames import chart_of_view, view_of_chart
from reflector_cli.requirements.coverage.area import Area, mapped, rings_of
from reflector_cli.requirements.coverage.contours import Contour
from reflector_cli.requirements.coverage.geometry import clipped, polygons_in, shapely, valid_geometry
from reflector_cli.requirements.coverage.long_edges import with_short_edges
from reflector_cli.requirements.coverage.orbit import SatelliteView
from reflector_cli.requirements.coverage.sight import box_advice, far_piece_notes, unseen
from reflector_cli.spec.model import CoverageSpec, Keys, Spec
from reflector_cli.spec.tables import RegionTable, Tables

# The same limits as for the half-width of a shape that is given by a formula.
_WIDEST_DEG, _NARROWEST_DEG = 80, 0.005


class Polygon(Contour):
    """The true coverage is any set of polygons. `gauge` is that of the smooth convex outline round them."""

    keys = Keys(either=("file", "points"), optional={"select": None, "rotation_deg": 0.0})

    def __init__(self, spec: CoverageSpec, tables: Tables) -> None:
        super().__init__(spec, tables)
        table = tables.region or RegionTable.of_ring(np.array(spec.points, float))
        source = f'coverage.file = "{spec.file}"' if spec.file else "coverage.points"
        self._turn = np.exp(1j * np.radians(spec.rotation_deg or 0))
        self._remarks = [table.note] if table.note else []
        with prefixed(source):
            self._region = self._seen(spec, table)
            if shapely.minimum_clearance(shapely.oriented_envelope(self._region)) < _NARROWEST_DEG:
                raise InputError(f'the coverage is less than {_NARROWEST_DEG}° wide; for a spot use shape = "pencil"')
        self._area = Area(self._region)
        hull = shapely.segmentize(self._region.convex_hull, self._region.convex_hull.length / 400)
        self._outline = tables.outline or fit_outline(rings_of(mapped(hull, chart_of_view).convex_hull)[0][:-1])
        self.centre = complex(*self._outline.centre)

        smooth = shapely.Polygon(xy_pairs(view_of_chart(self.boundary(720))))
        self.notes += [f"{source}: {remark}" for remark in self._remarks]
        self.outline_note = (
            "the beam is designed for a smooth convex outline round the coverage, whose area is "
            f"{smooth.area / self._region.area - 1:.0%} larger. Run reflector refine to shape it for the true coverage"
        )

    def _seen(self, spec: CoverageSpec, table: RegionTable) -> Any:
        """The true coverage, in view angles."""
        points = table.points @ [1, 1j]
        if abs(widest := points[np.abs(points).argmax()]) > _WIDEST_DEG:
            raise InputError(
                f"the corner ({widest.real:g}, {widest.imag:g}) must be within {_WIDEST_DEG}° of the beam's axis"
            )
        region, repairs = self.seen(table)
        self._remarks += repairs
        return region

    def settled(self, spec: Spec, tables: Tables) -> tuple[Spec, Tables]:
        return spec, replace(tables, outline=self._outline)

    def gauge(self, chart: Array) -> tuple[Array, Array]:
        return outline_gauge(self._outline, chart)

    def edges(self, spacing_deg: float) -> list[Array]:
        return self._area.edges(spacing_deg)

    def covers(self, view_deg: Array) -> Array:
        return self._area.covers(view_deg)

    def drawn(self) -> Any:
        return self._region

    def view_of(self, places: Array) -> Array:
        return places * self._turn

    def place_of(self, view_deg: complex) -> complex:
        return complex(view_deg / self._turn)


class Geo(Polygon):
    """Land seen from a geostationary slot. `land` keeps it in longitude and latitude, and `satellite` maps it."""

    satellite: SatelliteView
    keys = Keys(
        required=("file", "satellite_longitude_deg"),
        optional={"select": None, "box_deg": None, "aim_deg": None, "rotation_deg": 0.0},
    )

    def _seen(self, spec: CoverageSpec, table: RegionTable) -> Any:
        assert spec.satellite_longitude_deg is not None
        slot = spec.satellite_longitude_deg
        nadir = SatelliteView(slot, complex(slot, 0))
        places = table.points @ [1, 1j]
        if where := unseen(slot, places):
            raise InputError(f"has land at {where}{box_advice(table, slot, bool(spec.box_deg))}")
        self.land, repairs = valid_geometry(replace(table, points=xy_pairs(nadir.unwrapped(places))))
        # GeoJSON's edges are straight in longitude and latitude, and so curved in the satellite's view.
        dense = shapely.segmentize(self.land, 0.25)
        if where := unseen(slot, shapely.get_coordinates(dense) @ [1, 1j]):
            raise InputError(f"has an edge through {where}{box_advice(table, slot, bool(spec.box_deg))}")
        self._remarks += repairs + far_piece_notes(self.land)
        if spec.aim_deg is None:
            middle = nadir.place(complex(*mapped(dense, nadir.view_deg).convex_hull.centroid.coords[0]))
            aim = complex(round(middle.real, 4), round(middle.imag, 4))
        else:
            aim = complex(*spec.aim_deg)
            if where := unseen(slot, np.array([aim])):
                raise InputError(f"is aimed by coverage.aim_deg at {where}")
        self.satellite = SatelliteView(slot, aim, spec.rotation_deg or 0.0)
        self.rows.append(("aim", f"longitude {aim.real:g}, latitude {aim.imag:g}"))
        if not self.land.convex_hull.buffer(1).contains(shapely.Point(nadir.unwrapped(np.array([aim])).view(float))):
            self.notes.append(
                f"coverage.aim_deg = {spec.aim_deg} lies outside the coverage; check that it is [longitude, latitude]"
            )
        return shapely.make_valid(mapped(dense, self.satellite.view_deg)).buffer(0)

    def view_of(self, places: Array) -> Array:
        return self.satellite.view_deg(places)

    def place_of(self, view_deg: complex) -> complex:
        return self.satellite.place(view_deg)

    def sees(self, places: Array) -> Array:
        return self.satellite.sees(places) & (np.abs(places.imag) <= 90)

    def seen(self, table: RegionTable) -> tuple[Any, list[str]]:
        """What lies beyond the horizon is left out."""
        slot = self.satellite.longitude_deg
        polygons, edge_notes = with_short_edges(table.polygons(), "likelier")
        near, repairs = clipped(polygons, [slot - 90, -90, slot + 90, 90])
        notes = [*edge_notes, *repairs]
        if np.abs(table.points[:, 1]).max() > 90.001:
            notes.append("it has a latitude above 90°; check that each point is [longitude, latitude]")
        land = valid_geometry(RegionTable.of_polygons(near))[0] if near else shapely.Polygon()
        visible = shapely.union_all(polygons_in(land.intersection(self.satellite.visible_ground())))
        if not self.sees(table.points @ [1, 1j]).all():
            notes = [*notes, "part of it lies beyond the horizon, and is left out"]
        return shapely.make_valid(mapped(shapely.segmentize(visible, 0.25), self.view_of)).buffer(0), notes

    def sky(self) -> Any:
        return mapped(self.satellite.visible_ground(), self.view_of)

    def settled(self, spec: Spec, tables: Tables) -> tuple[Spec, Tables]:
        aim = self.satellite.aim
        return super().settled(spec.with_values("coverage", aim_deg=[aim.real, aim.imag]), tables)
