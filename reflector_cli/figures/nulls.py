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

    first = tile.co_polar(starts)
    crossings = starts + chords * np.clip((first / (first - tile.co_polar(starts + chords) + 1e-30)).real, 0, 1)
    near = worst(crossings, _POLISHED)
    on_edge = np.append(crossings[near], starts[near] + np.linspace(0, 1, 33)[:, None] * chords[near])

    points = np.concatenate([inside(nodes), starts[::3]])
    found, small = [points[np.argsort(np.abs(tile.co_polar(points)))[:_MAX_STARTS]]], 1e-3 * spacing_deg
    for damping in _DAMPINGS:
        field, *nearby = tile.co_polar(found[-1] + np.array([[0], [small], [1j * small]]))
        slopes = (np.stack(nearby, axis=-1) - field[:, None]) / small
        normal = (slopes.conj()[:, :, None] * slopes[:, None]).real
        normal += (damping * np.trace(normal, axis1=1, axis2=2) + 1e-30)[:, None, None] * np.eye(2)
        step = np.linalg.solve(normal, -(slopes.conj() * field[:, None]).real[..., None])[..., 0] @ [1, 1j]
        found.append(inside(found[-1] + step / np.maximum(np.abs(step) / tile.step_deg, 1)))
    places = np.concatenate(found)
    for reach_deg in spacing_deg * np.array([2, 2 / 3, 2 / 9]):
        best = places[worst(places, _POLISHED)]
        places = np.append(best, inside(np.add.outer(best, reach_deg * ZOOM).ravel()))
    places = np.append(places, on_edge)
    last = places[worst(places, 1)]
    return best_of([*map(Spot, (-score(last, tile.levels(last))).tolist(), last.tolist())])
