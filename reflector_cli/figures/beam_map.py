"""The field over a range of directions, also between the samples, and the extremes of any function of it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates, maximum_filter, spline_filter

from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.numerics.arrays import Array, dot
from reflector_cli.numerics.frames import direction_of_view, ludwig_basis, view_of
from reflector_cli.requirements.coverage.area import Region, box_grid, in_box
from reflector_cli.solvers.solution import Solution, dbi

# At three samples per beamwidth, a quintic spline through the complex field is accurate to about −80 dB.
SAMPLES_PER_BEAMWIDTH = 3
# The spline is accurate from this many samples inside its edge.
SPLINE_BORDER = 7
_TILE = 640  # samples on a side, which bounds the memory
ZOOM = box_grid(-1 - 1j, 1 + 1j, 7).ravel()
_REACHES = (1, 1 / 3, 1 / 9, 1 / 27)  # of each zoom, in samples
_SLOPE_DB = 1.0  # the main beam's slope rises by more than this in a third of a sample, and a ridge of lobes by less
_CLIMB, _MAX_CLIMBS = box_grid(-1 - 1j, 1 + 1j, 31).ravel() * 0.7, 12
_BEHIND = np.array([1, -1, -1])

# From view angles (...) and the co-polar and cross-polar dBi there (..., 2) to a value; −inf excludes a place.
Score = Callable[[Array, Array], Array]


class Spot(NamedTuple):
    value: float
    view_deg: complex


NOWHERE = Spot(-math.inf, 0j)


def co_polar(view_deg: Array, levels_dbi: Array) -> Array:
    return levels_dbi[..., 0]


def best_of(spots: Iterator[Spot] | list[Spot]) -> Spot:
    return max(spots, key=lambda spot: spot.value, default=NOWHERE)


class Tile:
    """A rectangle of view angles about the beam's axis or, `behind`, of such angles about the opposite one.

    Each body's field has its own spline. Its phase is referred to the body's centre, so that it changes slowly enough.
    The feed's field is exact. Samples more than `reach_deg` from the axis are not computed. `error` is
    the solution's, at the samples.
    """

    def __init__(
        self,
        solution: Solution,
        corner: complex,
        shape: tuple[int, int],
        behind: bool = False,
        reach_deg: float = math.inf,
        on_progress: Progress = None,
    ) -> None:
        self._solution, self.step_deg = solution, solution.beamwidth_deg / SAMPLES_PER_BEAMWIDTH
        self._origin, self._flip = corner - SPLINE_BORDER * self.step_deg * (1 + 1j), _BEHIND if behind else np.ones(3)
        columns, rows = (np.arange(count + 2 * SPLINE_BORDER) for count in shape)
        places = self._origin + self.step_deg * np.add.outer(columns, 1j * rows)
        wanted = np.abs(places) <= reach_deg + SPLINE_BORDER * self.step_deg
        local = direction_of_view(places[wanted])
        directions, basis = local * self._flip, ludwig_basis(local) * self._flip
        self._centres = [solution.wavenumber * solution.frame @ extent.centre_m for extent in solution.extents]
        (fields, self.error), self._splines = solution.scattered(directions, on_progress), []
        for field, centre in zip(fields, self._centres, strict=True):
            parts = np.zeros((2, *places.shape), complex)
            parts[:, wanted] = (dot(basis, field[:, None]) * np.exp(-1j * (directions @ centre))[:, None]).T
            self._splines.append([spline_filter(part, 5, output=complex) for part in parts])
        levels = np.full((*places.shape, 2), np.nan)
        levels[wanted] = dbi(solution.components(sum(fields), directions))
        inner = slice(SPLINE_BORDER, -SPLINE_BORDER)
        self._is_lobe = (levels[..., 0] == maximum_filter(np.nan_to_num(levels[..., 0], nan=np.inf), 3))[inner, inner]
        self._places, self._levels, self._reach_deg = places[inner, inner], levels[inner, inner], reach_deg

    def levels(self, view_deg: Array) -> Array:
        """Co-polar and cross-polar dBi (..., 2), at view angles that the tile `holds`."""
        return dbi(self.field(view_deg))

    def field(self, view_deg: Array) -> Array:
        return self._field_at(self._turned(view_deg))

    def co_polar(self, view_deg: Array) -> Array:
        """The complex co-polar field there, with its phase referred to the main reflector's centre."""
        phase = np.exp(-1j * (direction_of_view(view_deg) @ self._centres[-1]))
        return self._field_at(self._turned(view_deg))[..., 0] * phase

    @property
    def nodes_deg(self) -> Array:
        return self._turned(self._places[self._is_inside(self._places)])

    def holds(self, view_deg: Array) -> Array:
        return self._is_inside(self._turned(view_deg))

    def maximum(self, score: Score, lobes_only: bool = False) -> Spot:
        """Found by zooming in on the highest local maxima of the score or, with `lobes_only`, of the co-polar level."""
        inside = self._is_inside(self._places)
        at_nodes = np.full(inside.shape, -np.inf)
        at_nodes[inside] = score(self._turned(self._places[inside]), self._levels[inside])
        is_peak = self._is_lobe if lobes_only else at_nodes == maximum_filter(at_nodes, 3)
        peaks = np.flatnonzero(is_peak & np.isfinite(at_nodes))
        if not len(peaks):
            return NOWHERE
        # A sample can miss a lobe's top by 2 dB, so many of the highest samples are tried.
        best = self._places.ravel()[peaks[np.argsort(at_nodes.ravel()[peaks])[-24 - len(peaks) // 200 :]]]
        found = self._zoomed(score, best, _REACHES)
        # From a shallow lobe, the first zoom can cross the dip and go up the slope of the main beam.
        return self._zoomed(score, best, _REACHES[1:]) if lobes_only and self._is_on_slope(score, found) else found

    def _zoomed(self, score: Score, best: Array, reaches: tuple[float, ...]) -> Spot:
        for reach in reaches:
            trials = best[:, None] + reach * self.step_deg * ZOOM
            values = self._scores(score, trials)
            leaders = np.argsort(values.max(axis=1))[-5 if reach > 0.2 else -2 :]
            best = trials[leaders, values[leaders].argmax(axis=1)]
        return Spot(float(values.max()), complex(self._turned(best[-1:])[0]))

    def _is_on_slope(self, score: Score, spot: Spot) -> bool:
        around = self._turned(np.array([spot.view_deg])) + self.step_deg / 3 * ZOOM
        return bool(self._scores(score, around).max() > spot.value + _SLOPE_DB)

    def _scores(self, score: Score, places: Array) -> Array:
        return np.where(self._is_inside(places), score(self._turned(places), dbi(self._field_at(places))), -np.inf)

    def climbed(self, score: Score, start: Spot) -> Spot:
        """A zoom stops short on a long ridge, such as a ring of sidelobes. This follows it on a fine grid."""
        best = start
        for _ in range(_MAX_CLIMBS if np.isfinite(start.value) else 0):
            trials = self._turned(np.array([best.view_deg])) + self.step_deg * _CLIMB
            values = self._scores(score, trials)
            if values.max() < best.value + 1e-4:
                break
            best = Spot(float(values.max()), complex(self._turned(trials)[values.argmax()]))
        return best

    def minimum(self, region: Region, outline: Array, score: Score) -> Spot:
        """The minimum score, negated, over the tile's part of a region and of its `outline` (n,)."""

        def negated(view_deg: Array, levels_dbi: Array) -> Array:
            return np.where(region.covers(view_deg), -score(view_deg, levels_dbi), -np.inf)

        inside = self.climbed(negated, self.maximum(negated))
        if not len(outline := outline[self.holds(outline)]):
            return inside
        values = -score(outline, self.levels(outline))
        return best_of([inside, Spot(float(values.max()), complex(outline[values.argmax()]))])

    def _turned(self, angles_deg: Array) -> Array:
        """From the tile's own angles to the beam's, or back."""
        return angles_deg if self._flip[2] > 0 else view_of(direction_of_view(angles_deg) * self._flip)

    def _is_inside(self, places: Array) -> Array:
        low, high = self._places[0, 0] - self.step_deg * (1 + 1j), self._places[-1, -1] + self.step_deg * (1 + 1j)
        return in_box(places, low, high) & (np.abs(places) <= self._reach_deg)

    def _field_at(self, places: Array) -> Array:
        local, index = direction_of_view(places), (places - self._origin) / self.step_deg
        directions, parts = local * self._flip, np.zeros((*places.shape, 2), complex)
        for splines, centre in zip(self._splines, self._centres, strict=True):
            found = [map_coordinates(one, [index.real, index.imag], order=5, prefilter=False) for one in splines]
            parts += np.stack(found, axis=-1) * np.exp(1j * (directions @ centre))[..., None]
        field = (parts[..., None] * ludwig_basis(local)).sum(axis=-2) * self._flip
        return self._solution.components(field, directions)


def tiles_over(
    solution: Solution,
    low: complex,
    high: complex,
    behind: bool = False,
    reach_deg: float = math.inf,
    on_progress: Progress = None,
) -> Iterator[Tile]:
    """Tiles that cover a box, from its lower left corner to its upper right one."""
    step = solution.beamwidth_deg / SAMPLES_PER_BEAMWIDTH
    columns, rows = (math.ceil(side / step) + 1 for side in ((high - low).real, (high - low).imag))
    starts = [(column, row) for column in range(0, columns, _TILE) for row in range(0, rows, _TILE)]
    for (column, row), share in zip(starts, split_progress(on_progress, len(starts)), strict=True):
        corner, shape = low + step * complex(column, row), (min(_TILE, columns - column), min(_TILE, rows - row))
        far = corner + step * complex(*shape)
        if abs(complex(np.clip(0, corner.real, far.real), np.clip(0, corner.imag, far.imag))) <= reach_deg:
            yield Tile(solution, corner, shape, behind, reach_deg, share)
