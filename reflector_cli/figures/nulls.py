"""The worst point of a region that contains nulls of the co-polar field.

A null is a point, or a valley far narrower than any map's spacing. The complex field is smooth there although its
level is not, so it is found by the Levenberg-Marquardt method on the field.
"""

import numpy as np

from reflector_cli.figures.beam_map import ZOOM, Score, Spot, Tile, best_of
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Region

_MAX_STARTS = 1500  # a region with more has so many nulls that some of them are always found
_POLISHED = 12  # the lowest score is near a null but not on it, so the best few places are searched closely
# The first steps go down to the floor of a valley, and the later ones along it.
_DAMPINGS = 1e-2, 1e-2, 1e-3, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 1e-10
# A sample from a null's nearest start, the field is at least 1.5 times as strong. Where it is nowhere this much
# stronger, it changes slowly enough for the zooms of `Tile.minimum`.
_STEEP = 1.3
_NEIGHBOURS = np.array([[0], [1], [1j], [-1], [-1j]])


def minimum_at_nulls(tile: Tile, region: Region, spacing_deg: float, score: Score) -> Spot:
    """As `Tile.minimum`, but starting from the nulls. The outline is followed in chords about `spacing_deg` long."""
    rings = region.edges(spacing_deg)
    starts, chords = np.concatenate([ring[:-1] for ring in rings]), np.concatenate([np.diff(ring) for ring in rings])
    is_edge = tile.holds(starts) & (np.abs(chords) < 2 * spacing_deg)
    starts, chords, nodes = starts[is_edge], chords[is_edge], tile.nodes_deg

    def worst(places: Array, count: int) -> Array:
        return np.argsort(score(places, tile.levels(places)))[:count]

    def inside(places: Array) -> Array:
        return places[region.covers(places) & tile.holds(places)]

    first, second = tile.co_polar(np.array([starts, starts + chords]))
    crossings = starts + chords * np.clip((first / (first - second + 1e-30)).real, 0, 1)
    near = worst(crossings, _POLISHED)
    on_edge = np.append(crossings[near], starts[near] + np.linspace(0, 1, 33)[:, None] * chords[near])

    points = np.concatenate([inside(nodes), starts[::3]])
    sizes = np.abs(tile.co_polar(points + tile.step_deg * _NEIGHBOURS))
    order = np.argsort(sizes[0])
    is_start = (sizes.max(axis=0) > _STEEP * sizes[0])[order] | (np.arange(len(order)) < _POLISHED)
    found = [points[order[is_start][:_MAX_STARTS]]]
    for damping in _DAMPINGS:
        if len(found[-1]):
            found.append(inside(_toward_null(tile, found[-1], 1e-3 * spacing_deg, damping)))
    places = np.concatenate(found)
    for reach_deg in spacing_deg * np.array([2, 2 / 3, 2 / 9]):
        best = places[worst(places, _POLISHED)]
        places = np.append(best, inside(np.add.outer(best, reach_deg * ZOOM).ravel()))
    places = np.append(places, on_edge)
    last = places[worst(places, 1)]
    return best_of([*map(Spot, (-score(last, tile.levels(last))).tolist(), last.tolist())])


def _toward_null(tile: Tile, places: Array, small_deg: float, damping: float) -> Array:
    """One step from each place (n,), of at most a sample."""
    field, *nearby = tile.co_polar(places + small_deg * _NEIGHBOURS[:3])
    by_x, by_y = ((one - field) / small_deg for one in nearby)
    xx, yy, xy = np.abs(by_x) ** 2, np.abs(by_y) ** 2, (by_x.conj() * by_y).real
    x, y, added = (by_x.conj() * field).real, (by_y.conj() * field).real, damping * (xx + yy) + 1e-30
    step = (xy * y - (yy + added) * x + 1j * (xy * x - (xx + added) * y)) / ((xx + added) * (yy + added) - xy * xy)
    return places + step / np.maximum(np.abs(step) / tile.step_deg, 1)
