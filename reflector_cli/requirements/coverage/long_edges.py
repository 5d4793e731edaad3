"""Edges whose ends are more than 180° of longitude apart, which can run either way round the Earth.

RFC 7946 makes an edge straight in longitude and latitude, so from −100 to 100 it passes Greenwich. But many files go
from 170 to −170 and mean the 20° across the antimeridian.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.geometry import WHOLE_TURN_DEG, halved, shapely, without_seam
from reflector_cli.spec.tables import Rings

Way = Literal["straight", "shorter", "likelier"]

# Above this length, the short way round is less than a third as long as the straight edge, and is more likely meant.
_MAX_STRAIGHT_DEG = 270
# If only one edge is long, the short way makes a ring round a pole. Real polar rings are drawn in short steps.
_MAX_SINGLE_EDGE_DEG = 340


def with_short_edges(polygons: Sequence[Rings], way: Way) -> tuple[list[Rings], list[str]]:
    """The same polygons with no such edge, and a warning for each interpretation that was used."""
    resolved: list[Rings] = []
    examples: dict[str, Array] = {}
    for rings in polygons:
        edges = np.concatenate([_long_edges(ring) for ring in rings])
        if not len(edges):
            resolved.append(rings)
        elif way == "straight" or (way == "likelier" and _is_straight(rings, edges)):
            resolved.append([halved(ring) for ring in rings])
            examples.setdefault("straight", edges[0])
        else:
            resolved.append([halved(ring) for ring in without_seam(rings)])
            examples.setdefault("shorter", edges[0])
    return resolved, [] if way == "straight" else [_warning(taken, *edge) for taken, edge in examples.items()]


def _long_edges(ring: Array) -> Array:
    """The longitudes (m, 2) of the ends of a ring's long edges. `without_seam` handles those that span the map."""
    ends = np.column_stack([ring[:, 0], np.roll(ring[:, 0], -1)])
    spans = np.abs(ends[:, 1] - ends[:, 0])
    return ends[(spans > 180) & (spans <= WHOLE_TURN_DEG)]


def _is_straight(rings: Rings, edges: Array) -> bool:
    circles_a_pole = len(edges) % 2
    if np.abs(np.diff(edges)).max() > (_MAX_SINGLE_EDGE_DEG if circles_a_pole else _MAX_STRAIGHT_DEG):
        return False
    # If straight edges make the ring cross itself, they cannot be what was meant.
    return bool(shapely.LineString(np.vstack([rings[0], rings[0][:1]])).is_simple)


def _warning(taken: str, start: float, end: float) -> str:
    span, edge = abs(end - start), f"its edge from longitude {start:g} to {end:g}"
    if taken == "straight":
        return (
            f"{edge} is taken as straight on the map, {span:g}° long, as RFC 7946 says; for the short way round, add a "
            "corner along that route"
        )
    return (
        f"{edge} is taken the short way round, {360 - span:g}° long; for the straight edge of {span:g}° that RFC 7946 "
        "specifies, add a corner at its middle"
    )
