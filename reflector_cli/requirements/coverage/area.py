"""Sets of directions. Points are complex view angles, x_deg + i·y_deg."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from reflector_cli.numerics.arrays import Array, xy_pairs
from reflector_cli.requirements.coverage.geometry import shapely

_DRAWING_STEPS = 300  # a curved edge is drawn in steps of its bounding box's diagonal divided by this
_MIN_EDGE_POINTS = 50  # a small area's outline gets about this many points, however wide the spacing
_SIMPLIFY_RATIO = 50  # detail this many times finer than the spacing is dropped, so that coastlines need fewer points


class Region(ABC):
    @abstractmethod
    def edges(self, spacing_deg: float) -> list[Array]:
        """Its closed rings or its paths, with points at most about `spacing_deg` apart."""

    @abstractmethod
    def covers(self, view_deg: Array) -> Array:
        """Whether each point is in it."""

    def bounds_deg(self) -> tuple[complex, complex]:
        """The lower left and upper right corners of its bounding box."""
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
        low, high = self.bounds_deg()
        rings = [xy_pairs(ring) for ring in self.edges(max(abs(high - low), 1e-9) / _DRAWING_STEPS)]
        return shapely.union_all([shapely.Polygon(ring) if len(ring) > 3 else shapely.Point(ring[0]) for ring in rings])

    def grown(self, by_deg: float) -> "Region":
        # A point that is grown by much less has no area left after round-off.
        return Area(self.drawn().buffer(by_deg, quad_segs=24)) if by_deg >= 1e-9 else self


class Area(Region):
    """Polygons, as a shapely geometry."""

    def __init__(self, geometry: Any) -> None:
        self._geometry = geometry
        self._edges: dict[float, list[Array]] = {}
        shapely.prepare(geometry)

    def drawn(self) -> Any:
        return self._geometry

    def edges(self, spacing_deg: float) -> list[Array]:
        if spacing_deg not in self._edges:
            self._edges[spacing_deg] = self._simplified(spacing_deg)
        return [ring.copy() for ring in self._edges[spacing_deg]]

    def _simplified(self, spacing_deg: float) -> list[Array]:
        spacing_deg = min(spacing_deg, max(self._geometry.convex_hull.length, 1e-12) / _MIN_EDGE_POINTS)
        return rings_of(shapely.segmentize(self._geometry.simplify(spacing_deg / _SIMPLIFY_RATIO), spacing_deg))

    def covers(self, view_deg: Array) -> Array:
        return shapely.intersects_xy(self._geometry, view_deg.real, view_deg.imag)


def in_box(points: Array, low: complex, high: complex) -> Array:
    x, y = points.real, points.imag
    return (x >= low.real) & (x <= high.real) & (y >= low.imag) & (y <= high.imag)


def box_grid(low: complex, high: complex, count: int) -> Array:
    """(count, count) points from a box's lower left corner to its upper right one, with x along the first axis."""
    return np.add.outer(np.linspace(low.real, high.real, count), 1j * np.linspace(low.imag, high.imag, count))


def mapped(geometry: Any, mapping: Callable[[Array], Array]) -> Any:
    """A shapely geometry with a function of complex points applied."""
    return shapely.transform(geometry, lambda xy: xy_pairs(mapping(xy @ [1, 1j])))


def rings_of(geometry: Any) -> list[Array]:
    """The closed rings of shapely polygons, as complex points."""
    return [shapely.get_coordinates(ring) @ [1, 1j] for ring in shapely.get_rings(shapely.get_parts(geometry))]
