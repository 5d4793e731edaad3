"""The shapes of a coverage that are given by a formula, and what every shape offers."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.frames import chart_of, chart_of_view, direction_of_chart, view_of_chart
from reflector_cli.requirements.coverage.area import Region, mapped
from reflector_cli.requirements.coverage.geometry import valid_geometry
from reflector_cli.requirements.coverage.orbit import SatelliteView
from reflector_cli.spec.model import CoverageSpec, Keys, Spec
from reflector_cli.spec.tables import RegionTable, Tables


class Shape(Region):
    """Where the beam should go: the true coverage."""

    keys: ClassVar[Keys]
    satellite: SatelliteView | None = None  # set if the coverage's own coordinates are longitude and latitude
    land: Any = None  # its polygons in longitude and latitude, if it lies over some

    def __init__(self, spec: CoverageSpec, tables: Tables) -> None:
        self.notes: list[str] = []
        self.rows: list[tuple[str, str]] = []  # printed facts that only this shape has
        self.outline_note: str | None = None  # set if geometrical optics fills another outline than the true one

    def settled(self, spec: Spec, tables: Tables) -> tuple[Spec, Tables]:
        """The spec and tables, with whatever this shape worked out for itself and a result must keep."""
        return spec, tables

    def view_of(self, places: Array) -> Array:
        """View angles of complex points in the coverage's own coordinates."""
        return places

    def place_of(self, view_deg: complex) -> complex:
        """The inverse of `view_of`."""
        return view_deg

    def seen(self, table: RegionTable) -> tuple[Any, list[str]]:
        """Other polygons in those coordinates, as a shapely geometry of view angles; and any warnings."""
        geometry, notes = valid_geometry(table)
        return mapped(geometry, self.view_of), notes

    def sees(self, places: Array) -> Array:
        return np.abs(places) <= 180

    def sky(self) -> Any:
        """All that could be covered, as a shapely geometry of view angles; None if that is every direction."""
        return None


class Pencil(Shape):
    """The beam's axis alone: the plain paraboloid."""

    keys = Keys()

    def edges(self, spacing_deg: float) -> list[Array]:
        return [np.zeros(1, complex)]

    def covers(self, view_deg: Array) -> Array:
        return np.zeros(view_deg.shape, bool)


class Contour(Shape):
    """A shape that geometrical optics fills: the convex set s ≤ 1 of the beam's chart."""

    centre = 0j

    @abstractmethod
    def gauge(self, chart: Array) -> tuple[Array, Array]:
        """s, which grows in proportion to the distance from `centre`, and its gradient ∂s/∂X + i·∂s/∂Y."""

    def beyond(self, chart: Array) -> Array:
        """The angle in radians from the contour out to each chart point, to first order; negative inside."""
        s, gradient = self.gauge(chart)
        return (s - 1) / np.maximum(np.abs(gradient), 1e-300) * 2 / (1 + np.abs(chart) ** 2)

    def boundary(self, count: int) -> Array:
        """`count` chart points with s = 1, at even angles about the centre."""
        spokes = np.exp(1j * full_turn(count))
        return self.centre + spokes / self.gauge(self.centre + spokes)[0]

    def mean_radius(self) -> float:
        """The radius, in the chart, of the circle with the same area."""
        return float(np.sqrt(np.mean(np.abs(self.boundary(256) - self.centre) ** 2)))

    def edges(self, spacing_deg: float) -> list[Array]:
        longest_step = np.abs(np.diff(view_of_chart(self.boundary(256)))).max()
        ring = view_of_chart(self.boundary(256 * max(1, int(np.ceil(longest_step / spacing_deg)))))
        return [np.append(ring, ring[0])]

    def covers(self, view_deg: Array) -> Array:
        return (np.abs(view_deg) < 180) & (self.gauge(chart_of_view(view_deg))[0] <= 1)

    def gap_deg(self, incident: Array) -> float:
        """The minimum angle from the beam to `Geometry.incident_directions`; not positive where they overlap."""
        beam = direction_of_chart(self.boundary(360))
        nearest = np.degrees(np.arccos(np.clip(incident[-1] @ beam.T, -1, 1).max()))
        in_beam = (incident[..., 2] > -0.999) & (self.gauge(chart_of(incident))[0] < 1)
        axis = incident[0, 0]
        in_cone = (beam @ axis).max() > (incident[-1] @ axis).max()
        return float(-nearest if in_beam.any() or in_cone else nearest)


class Ellipse(Contour):
    """s^p = |X/tan(α_x/2)|^p + |Y/tan(α_y/2)|^p, turned from x″ toward y″; equation (17) where it is a circle."""

    keys = Keys(required=("alpha_c_deg",), optional={"exponent": 2.0, "rotation_deg": 0.0})

    def __init__(self, spec: CoverageSpec, tables: Tables) -> None:
        super().__init__(spec, tables)
        assert spec.alpha_c_deg is not None
        self._semi_axes = np.tan(np.radians(np.broadcast_to(spec.alpha_c_deg, 2)) / 2)
        self._exponent = spec.exponent or 2.0
        self._turn = np.exp(1j * np.radians(spec.rotation_deg or 0.0))

    def gauge(self, chart: Array) -> tuple[Array, Array]:
        upright, (a, b), p = chart / self._turn, self._semi_axes, self._exponent
        x, y = upright.real / a, upright.imag / b
        larger = np.maximum(np.maximum(np.abs(x), np.abs(y)), 1e-300)
        s = larger * np.maximum(np.abs(x / larger) ** p + np.abs(y / larger) ** p, 1) ** (1 / p)
        gradient = np.sign(x) * np.abs(x / s) ** (p - 1) / a + 1j * np.sign(y) * np.abs(y / s) ** (p - 1) / b
        return s, gradient * self._turn


class Circle(Ellipse):
    keys = Keys(required=("alpha_c_deg",))


class Superellipse(Ellipse):
    keys = Keys(required=("alpha_c_deg",), optional={"exponent": 4.0, "rotation_deg": 0.0})
