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
_SAME_DB = 0.001  # two searches that agree this closely have found the same point


def minimum_over(field: FieldMap, region: Region, score: Score, with_nulls: bool = False) -> Spot:
    """The minimum of a score over a region and its outline. Use `with_nulls` if a null lowers the score."""
    outline = fine_outline(field.solution, region)
    worst = best_of(minimum_in(tile, region, outline, score, with_nulls) for tile in _tiles(field, region))
    return Spot(-worst.value, worst.view_deg)


def fine_outline(solution: Solution, region: Region) -> Array:
    return region.outline(solution.beamwidth_deg / _OUTLINE_SAMPLES)


def minimum_in(tile: Tile, region: Region, outline: Array, score: Score, with_nulls: bool = True) -> Spot:
    """As `minimum_over`, negated, for one tile. `outline` is the region's `fine_outline`."""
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
