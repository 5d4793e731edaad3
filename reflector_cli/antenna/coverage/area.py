"""Sets of directions. Points are complex view angles, x_deg + i·y_deg. shapely is imported on use."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from reflector_cli.antenna.arrays import Array


class Region(ABC):
    @abstractmethod
    def edges(self, spacing_deg: float) -> list[Array]:
        """Its closed rings, with points at most about `spacing_deg` apart."""

    @abstractmethod
    def covers(self, view_deg: Array) -> Array:
        """Whether each point is in it."""

    def bounds_deg(self) -> tuple[complex, complex]:
        """The lower left and upper right corners of its box."""
        points = self.outline(np.inf)
        return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())

    def outline(self, spacing_deg: float, window: tuple[complex, complex] | None = None) -> Array:
        """The points of all its edges; with a `window`, those between that box's corners."""
        points = np.concatenate(self.edges(spacing_deg))
        return points[in_box(points, *window)] if window else points

    def stations(self, spacing_deg: float, window: tuple[complex, complex] | None = None) -> Array:
        """Points about `spacing_deg` apart over it, its outline included."""
        low, high = self.bounds_deg()
        first, last = window or (low, high)
        x, y = (
            np.arange(max(part(low), part(first)) // spacing_deg, min(part(high), part(last)) / spacing_deg + 1)
            for part in (np.real, np.imag)
        )
        lattice = spacing_deg * np.add.outer(x, 1j * y).ravel()
        return np.concatenate([lattice[self.covers(lattice)], self.outline(spacing_deg, window)])

    def drawn(self) -> Any:
        """As a shapely geometry, for a region with no holes."""
        import shapely

        low, high = self.bounds_deg()
        rings = [ring.view(float).reshape(-1, 2) for ring in self.edges(max(abs(high - low), 1e-9) / 300)]
        return shapely.union_all([shapely.Polygon(ring) if len(ring) > 3 else shapely.Point(ring[0]) for ring in rings])

    def grown(self, by_deg: float) -> "Region":
        return Area(self.drawn().buffer(by_deg, quad_segs=24)) if by_deg else self


class Area(Region):
    """Polygons, as a shapely geometry."""

    def __init__(self, geometry: Any) -> None:
        import shapely

        self._geometry = geometry
        shapely.prepare(geometry)

    def drawn(self) -> Any:
        return self._geometry

    def edges(self, spacing_deg: float) -> list[Array]:
        import shapely

        spacing_deg = min(spacing_deg, self._geometry.convex_hull.length / 50)
        return rings_of(shapely.segmentize(self._geometry.simplify(spacing_deg / 50), spacing_deg))

    def covers(self, view_deg: Array) -> Array:
        import shapely

        return shapely.intersects_xy(self._geometry, view_deg.real, view_deg.imag)


def in_box(points: Array, low: complex, high: complex) -> Array:
    return (
        (points.real >= low.real) & (points.real <= high.real) & (points.imag >= low.imag) & (points.imag <= high.imag)
    )


def mapped(geometry: Any, mapping: Callable[[Array], Array]) -> Any:
    """A shapely geometry with a function of complex points applied."""
    import shapely

    return shapely.transform(geometry, lambda xy: mapping(xy @ [1, 1j]).view(float).reshape(-1, 2))


def rings_of(geometry: Any) -> list[Array]:
    """The closed rings of shapely polygons, as complex points."""
    import shapely

    return [shapely.get_coordinates(ring) @ [1, 1j] for ring in shapely.get_rings(shapely.get_parts(geometry))]
