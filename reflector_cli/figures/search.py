"""The worst point of a region, from the total field on a dense map."""

from collections.abc import Iterator

import numpy as np

from reflector_cli.figures.beam_map import Score, Spot, Tile, best_of, tiles_over
from reflector_cli.figures.field_map import SAMPLES_PER_BEAMWIDTH, FieldMap
from reflector_cli.figures.nulls import minimum_at_nulls
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.solvers.solution import Solution

# Per beamwidth. An outline often lies on a steep slope of the beam, so it needs far more samples than the map.
_OUTLINE_SAMPLES = 24
_MAX_KEPT = 8  # tiles, of up to about 50 MB each
_SAME_DB = 0.001  # two searches that agree this closely have found the same point


class Search:
    """A region's samples, for several searches. They are kept unless there are too many."""

    def __init__(self, field: FieldMap, region: Region) -> None:
        self._field, self.region, self.outline = field, region, fine_outline(field.solution, region)
        self._kept: list[Tile] = []

    def tiles(self) -> Iterator[Tile]:
        if self._kept:
            yield from self._kept
            return
        found: list[Tile] = []
        for count, tile in enumerate(_tiles(self._field, self.region), 1):
            found = [*found, tile] if count <= _MAX_KEPT else []
            yield tile
        self._kept = found

    def levels_dbi(self, view_deg: Array) -> Array:
        """(n, 2), at a few places (n,)."""
        holding = next((tile for tile in self._kept if tile.holds(view_deg).all()), None)
        return holding.levels(view_deg) if holding else self._field.levels_dbi(view_deg)

    def minimum(self, score: Score, with_nulls: bool = False) -> Spot:
        """Over the region and its outline. Use `with_nulls` if a null lowers the score."""
        worst = best_of(minimum_in(tile, self.region, self.outline, score, with_nulls) for tile in self.tiles())
        return Spot(-worst.value, worst.view_deg)


def minimum_over(field: FieldMap, region: Region, score: Score, with_nulls: bool = False) -> Spot:
    return Search(field, region).minimum(score, with_nulls)


def fine_outline(solution: Solution, region: Region) -> Array:
    return region.outline(solution.beamwidth_deg / _OUTLINE_SAMPLES)


def minimum_in(tile: Tile, region: Region, outline: Array, score: Score, with_nulls: bool = True) -> Spot:
    """As `Search.minimum`, negated, for one tile. `outline` is the region's `fine_outline`."""
    found = tile.minimum(region, outline, score)
    if not with_nulls or len(outline) == 1:
        return found
    null = minimum_at_nulls(tile, region, tile.step_deg * SAMPLES_PER_BEAMWIDTH / _OUTLINE_SAMPLES, score)
    return null if null.value > found.value + _SAME_DB else found


def _tiles(field: FieldMap, region: Region) -> Iterator[Tile]:
    """View angles are very distorted behind the antenna, so that half of the sphere has its own tiles."""
    low, high = region.bounds_deg()
    reach_deg = np.abs(region.outline(np.inf)).max()
    low, high = (complex(*np.clip([corner.real, corner.imag], -90, 90)) for corner in (low, high))
    yield from tiles_over(field, low, high, reach_deg=min(1.02 * reach_deg + field.solution.beamwidth_deg, 90.5))
    if reach_deg > 90:
        yield from tiles_over(field, -90 - 90j, 90 + 90j, behind=True, reach_deg=90.5)
