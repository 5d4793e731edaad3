"""The regions that a goal can apply to, other than polygons."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from reflector_cli.antenna.arrays import Array, full_turn
from reflector_cli.antenna.coverage.area import Region
from reflector_cli.antenna.coverage.geometry import shapely

# Pairs of a point and a place that are held in memory at once.
_MAX_PAIRS = 2_000_000


class Places(Region):
    """Separate directions, each the centre of a disc."""

    def __init__(self, view_deg: Array, radius_deg: float = 0.0) -> None:
        self.view_deg, self._radius_deg = view_deg, radius_deg
        self._tree = KDTree(np.column_stack([view_deg.real, view_deg.imag]))

    def strictest(self, view_deg: Array, values: Array) -> Array:
        """For each point, the index of the place with the greatest of `values` (n,) among those whose discs contain it.

        For a point in no disc, that of the nearest place.
        """
        xy = np.stack([view_deg.real, view_deg.imag], axis=-1).reshape(-1, 2)
        found, pending, count = np.zeros(len(xy), int), np.arange(len(xy)), 2
        while len(pending):
            count, crowded = min(4 * count, len(values)), []
            for block in np.array_split(pending, 1 + len(pending) * count // _MAX_PAIRS):
                distances, indices = self._tree.query(xy[block], k=np.arange(1, count + 1))
                holds = distances <= np.maximum(distances[:, :1], self._radius_deg) * (1 + 1e-9)
                found[block] = indices[np.arange(len(block)), np.where(holds, values[indices], -np.inf).argmax(axis=1)]
                # Where even the furthest of these contains the point, a further one may too.
                crowded.append(block[holds[:, -1] & (count < len(values))])
            pending = np.concatenate(crowded)
        return found.reshape(view_deg.shape)

    def edges(self, spacing_deg: float) -> list[Array]:
        if not self._radius_deg:
            return list(self.view_deg[:, None])
        return list(np.add.outer(self.view_deg, _circle(self._radius_deg, spacing_deg)))

    def covers(self, view_deg: Array) -> Array:
        return self._tree.query(np.stack([view_deg.real, view_deg.imag], axis=-1))[0] < self._radius_deg

    def drawn(self) -> Any:
        return shapely.MultiPoint(self._tree.data)

    def grown(self, by_deg: float) -> "Places":
        return Places(self.view_deg, self._radius_deg + by_deg)


class Outside(Region):
    """Every direction within `to_deg` of the axis that is not in `inner`."""

    def __init__(self, inner: Region, to_deg: float) -> None:
        self.inner, self.to_deg = inner, to_deg

    def edges(self, spacing_deg: float) -> list[Array]:
        # Straight behind is one direction, but its co-polar sense depends on the direction of approach.
        outer = _circle(min(self.to_deg, 179.999), spacing_deg / max(np.sinc(self.to_deg / 180), 0.01))
        rings = [ring[np.abs(ring) <= self.to_deg] for ring in self.inner.edges(spacing_deg)]
        return [ring for ring in (*rings, outer[~self.inner.covers(outer)]) if len(ring)]

    def covers(self, view_deg: Array) -> Array:
        return (np.abs(view_deg) <= self.to_deg) & ~self.inner.covers(view_deg)

    def bounds_deg(self) -> tuple[complex, complex]:
        return -self.to_deg * (1 + 1j), self.to_deg * (1 + 1j)


def _circle(radius_deg: float, spacing_deg: float) -> Array:
    ring = radius_deg * np.exp(1j * full_turn(max(16, int(2 * np.pi * radius_deg / spacing_deg) + 1)))
    return np.append(ring, ring[0])
