"""The extremes of any function of the field, over a range of directions."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.figures.field_map import BEHIND, MAX_SIDE, FieldMap, Sampled, lattice, lattice_shape, samples_of
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view, view_of
from reflector_cli.requirements.coverage.area import Region, box_grid, in_box
from reflector_cli.solvers.solution import dbi

_TILE = MAX_SIDE
ZOOM = box_grid(-1 - 1j, 1 + 1j, 7).ravel()
# Each zoom's reach in samples, and how many of its best places go on to the next.
_ZOOMS = (1, 12), (1 / 3, 5), (1 / 9, 2), (1 / 27, 2)
_SLOPE_DB = 1.0  # the main beam's slope rises by more than this in a third of a sample, and a ridge of lobes by less
_CLIMB, _MAX_CLIMBS = box_grid(-1 - 1j, 1 + 1j, 31).ravel() * 0.7, 12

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
    """A lattice of places in `sampled`, from which searches start. Those beyond `reach_deg` are left out."""

    def __init__(self, sampled: Sampled, corner: complex, shape: tuple[int, int], reach_deg: float = math.inf) -> None:
        self._sampled, self.step_deg, self.error, self._reach_deg = sampled, sampled.step_deg, sampled.error, reach_deg
        around = lattice(corner, shape, self.step_deg, 1)
        self._box, self._around_dbi = (around[0, 0], around[-1, -1]), dbi(sampled.field(around))
        self._places, self._levels = around[1:-1, 1:-1], self._around_dbi[1:-1, 1:-1]

    def levels(self, view_deg: Array) -> Array:
        """Co-polar and cross-polar dBi (..., 2), at view angles that the tile `holds`."""
        return dbi(self._sampled.field(self._turned(view_deg)))

    def co_polar(self, view_deg: Array) -> Array:
        """The complex co-polar field there, with its phase referred to the main reflector's centre."""
        return self._sampled.field(self._turned(view_deg))[..., 0]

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
        is_peak = _is_peak(self._around_dbi[..., 0] if lobes_only else np.pad(at_nodes, 1, constant_values=-np.inf))
        peaks = np.flatnonzero(is_peak & np.isfinite(at_nodes))
        if not len(peaks):
            return NOWHERE
        # A sample can miss a lobe's top by 2 dB, so many of the highest samples are tried.
        best = self._places.ravel()[peaks[np.argsort(at_nodes.ravel()[peaks])[-24 - len(peaks) // 200 :]]]
        found = self._zoomed(score, best, _ZOOMS)
        # From a shallow lobe, the first zoom can cross the dip and go up the slope of the main beam.
        return self._zoomed(score, best, _ZOOMS[1:]) if lobes_only and self._is_on_slope(score, found) else found

    def _zoomed(self, score: Score, best: Array, zooms: Sequence[tuple[float, int]]) -> Spot:
        for reach, kept in zooms:
            trials = best[:, None] + reach * self.step_deg * ZOOM
            values = self._scores(score, trials)
            leaders = np.argsort(values.max(axis=1))[-kept:]
            best = trials[leaders, values[leaders].argmax(axis=1)]
        return Spot(float(values.max()), complex(self._turned(best[-1:])[0]))

    def _is_on_slope(self, score: Score, spot: Spot) -> bool:
        around = self._turned(np.array([spot.view_deg])) + self.step_deg / 3 * ZOOM
        return bool(self._scores(score, around).max() > spot.value + _SLOPE_DB)

    def _scores(self, score: Score, places: Array) -> Array:
        levels = dbi(self._sampled.field(places))
        return np.where(self._is_inside(places), score(self._turned(places), levels), -np.inf)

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
            values = np.full(view_deg.shape, -np.inf)
            if (is_covered := region.covers(view_deg)).any():
                values[is_covered] = -score(view_deg[is_covered], levels_dbi[is_covered])
            return values

        inside = self.climbed(negated, self.maximum(negated))
        if not len(outline := outline[self.holds(outline)]):
            return inside
        values = -score(outline, self.levels(outline))
        return best_of([inside, Spot(float(values.max()), complex(outline[values.argmax()]))])

    def _turned(self, angles_deg: Array) -> Array:
        """From the tile's own angles to the beam's, or back."""
        return view_of(direction_of_view(angles_deg) * BEHIND) if self._sampled.behind else angles_deg

    def _is_inside(self, places: Array) -> Array:
        return in_box(places, *self._box) & (np.abs(places) <= self._reach_deg)


def _is_peak(values: Array) -> Array:
    """Whether each of (x, y), but for those on the edges, is as high as its eight neighbours."""
    highest = np.maximum(np.maximum(values[:-2], values[2:]), values[1:-1])
    return values[1:-1, 1:-1] == np.maximum(np.maximum(highest[:, :-2], highest[:, 2:]), highest[:, 1:-1])


def tiles_over(
    field: FieldMap,
    low: complex,
    high: complex,
    behind: bool = False,
    reach_deg: float = math.inf,
    on_progress: Progress = None,
) -> Iterator[Tile]:
    """Tiles that cover a box, from its lower left corner to its upper right one."""
    step, (columns, rows) = field.step_deg, lattice_shape((low, high), field.step_deg)
    starts = [(column, row) for column in range(0, columns, _TILE) for row in range(0, rows, _TILE)]
    for (column, row), share in zip(starts, split_progress(on_progress, len(starts)), strict=True):
        corner, shape = low + step * complex(column, row), (min(_TILE, columns - column), min(_TILE, rows - row))
        far = corner + step * complex(*shape)
        if abs(complex(np.clip(0, corner.real, far.real), np.clip(0, corner.imag, far.imag))) > reach_deg:
            continue
        if behind:
            sampled = Sampled(field.solution, samples_of(field.solution, corner, shape, behind, reach_deg, share))
        else:
            last = far - step * (1 + 1j)
            sampled = field.over(
                (corner, complex(min(last.real, high.real), min(last.imag, high.imag))), reach_deg, share
            )
        yield Tile(sampled, corner, shape, reach_deg)
