"""The regions that a goal can apply to, other than polygons."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from reflector_cli.numerics.arrays import Array, full_turn, xy_pairs
from reflector_cli.numerics.frames import about_centre, from_centre
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.coverage.geometry import shapely

# Pairs of a point and a place that are held in memory at once.
_MAX_PAIRS = 2_000_000
# Straight behind is one direction, but its co-polar sense depends on the direction of approach.
BEHIND_DEG = 179.999


class Places(Region):
    """Separate directions, each the centre of a disc."""

    def __init__(self, view_deg: Array, radius_deg: float = 0.0) -> None:
        self.view_deg, self._radius_deg = view_deg, radius_deg
        self._tree = scipy.spatial.KDTree(np.column_stack([view_deg.real, view_deg.imag]))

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


class Disc(Region):
    """Every direction within `radius_deg` of the beam's axis."""

    def __init__(self, radius_deg: float) -> None:
        self.radius_deg = radius_deg

    def edges(self, spacing_deg: float) -> list[Array]:
        return [_circle(self.radius_deg, spacing_deg) if self.radius_deg else np.zeros(1, complex)]

    def covers(self, view_deg: Array) -> Array:
        return np.abs(view_deg) < self.radius_deg

    def grown(self, by_deg: float) -> "Disc":
        return Disc(min(self.radius_deg + by_deg, BEHIND_DEG))


class Path(Region):
    """Straight lines through the points (n,) of each of `lines`. It has no width."""

    def __init__(self, *lines: Array) -> None:
        self._lines = lines

    def edges(self, spacing_deg: float) -> list[Array]:
        found = []
        for line in self._lines:
            lengths = np.append(0, np.cumsum(np.abs(np.diff(line))))
            even = np.linspace(0, lengths[-1], int(lengths[-1] / spacing_deg) + 2)
            found.append(np.interp(np.union1d(even, lengths), lengths, line))
        return found

    def covers(self, view_deg: Array) -> Array:
        return np.zeros(view_deg.shape, bool)

    def drawn(self) -> Any:
        return shapely.MultiLineString([*map(xy_pairs, self._lines)])


class Outside(Region):
    """Every direction within `to_deg` of `centre_deg` that is not in `inner`."""

    def __init__(self, inner: Region, to_deg: float, centre_deg: complex = 0j) -> None:
        self.inner, self.to_deg, self.centre_deg = inner, to_deg, centre_deg

    @property
    def _is_empty(self) -> bool:
        return isinstance(self.inner, Disc) and self.inner.radius_deg >= min(self.to_deg, BEHIND_DEG)

    def edges(self, spacing_deg: float) -> list[Array]:
        if self._is_empty:
            return []
        outer = _circle(min(self.to_deg, BEHIND_DEG), spacing_deg / max(np.sinc(self.to_deg / 180), 0.01))
        outer = from_centre(outer, self.centre_deg)
        rings = [ring[self._is_near(ring)] for ring in self.inner.edges(spacing_deg)]
        return [ring for ring in (*rings, outer[~self.inner.covers(outer)]) if len(ring)]

    def covers(self, view_deg: Array) -> Array:
        return self._is_near(view_deg) & ~self.inner.covers(view_deg)

    def _is_near(self, view_deg: Array) -> Array:
        return np.abs(about_centre(view_deg, self.centre_deg)) <= self.to_deg

    def bounds_deg(self) -> tuple[complex, complex]:
        reach = min(self.to_deg + abs(self.centre_deg), 180) * (1 + 1j)
        return -reach, reach


class Cuts(Outside):
    """The cuts at φ = `planes_deg`, from `from_deg` to `to_deg` on both sides of the axis."""

    def __init__(self, planes_deg: Sequence[float], from_deg: float, to_deg: float) -> None:
        super().__init__(Disc(from_deg), to_deg)
        self._turns, self._ends_deg = np.exp(1j * np.radians(planes_deg)), np.array([from_deg, min(to_deg, BEHIND_DEG)])

    def edges(self, spacing_deg: float) -> list[Array]:
        if self._is_empty:
            return []
        return Path(*np.outer(np.r_[self._turns, -self._turns], self._ends_deg)).edges(spacing_deg)

    def strips(self, aside_deg: float) -> Path:
        """Its cuts, and lines parallel to them on both sides."""
        turns = np.r_[self._turns, -self._turns]
        return Path(*(turn * (self._ends_deg + 1j * side * aside_deg) for turn in turns for side in (0, -1, 1)))

    def covers(self, view_deg: Array) -> Array:
        is_in_a_plane = (np.abs((view_deg[..., None] / self._turns).imag) < 1e-6).any(axis=-1)
        return is_in_a_plane & super().covers(view_deg)

    def stations(self, spacing_deg: float, window: tuple[complex, complex] | None = None) -> Array:
        return self.outline(spacing_deg, window)


class Turned(Region):
    """A region about the axis, turned so that it lies about `centre_deg`."""

    def __init__(self, region: Region, centre_deg: complex) -> None:
        self._region, self._centre_deg = region, centre_deg

    def edges(self, spacing_deg: float) -> list[Array]:
        return [from_centre(edge, self._centre_deg) for edge in self._region.edges(spacing_deg)]

    def covers(self, view_deg: Array) -> Array:
        return self._region.covers(about_centre(view_deg, self._centre_deg))

    def bounds_deg(self) -> tuple[complex, complex]:
        if isinstance(self._region, Outside):
            return Outside(self._region.inner, self._region.to_deg, self._centre_deg).bounds_deg()
        return super().bounds_deg()


def turned(region: Region, centre_deg: complex) -> Region:
    return Turned(region, centre_deg) if centre_deg else region


class Moved(Region):
    """A region with `by_deg` added to all its view angles."""

    def __init__(self, region: Region, by_deg: complex) -> None:
        self._region, self._by_deg = region, by_deg

    def edges(self, spacing_deg: float) -> list[Array]:
        return [edge + self._by_deg for edge in self._region.edges(spacing_deg)]

    def covers(self, view_deg: Array) -> Array:
        return self._region.covers(view_deg - self._by_deg)


def moved(region: Region, by_deg: complex) -> Region:
    found = Moved(region, by_deg)
    return Path(*found.edges(np.inf)) if isinstance(region, Path) else found


def _circle(radius_deg: float, spacing_deg: float) -> Array:
    ring = radius_deg * np.exp(1j * full_turn(max(16, int(2 * np.pi * radius_deg / spacing_deg) + 1)))
    return np.append(ring, ring[0])
