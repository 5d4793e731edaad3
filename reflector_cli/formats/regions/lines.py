"""Outlines that are drawn as lines, such as a beam's contour in hundreds of loose segments."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.geometry import shapely, without_seam
from reflector_cli.spec.tables import Rings

# Ends that are closer than this, about 2 m, are treated as one point, to allow for rounding.
_SAME_DEG = 2e-5


def enclosed(lines: Sequence[Array]) -> tuple[list[Rings], list[str]]:
    """The polygons that lines enclose, joined end to end in any order and direction, and what had to be assumed."""
    lines = [line for line in lines if np.ptp(line, axis=0).any()]
    rings = [line for line in lines if _is_closed(line)]
    joined = _joined([line for line in lines if not _is_closed(line)])
    rings += [line for line in joined if _is_closed(line)]
    unclosed = [line for line in joined if not _is_closed(line)]
    # A mark inside a contour changes nothing, but a line outside may be a wider contour that is broken.
    shapes = shapely.STRtree([shapely.make_valid(shapely.Polygon(without_seam([ring])[0])) for ring in rings])
    outside = [line for line in unclosed if not shapes.query(shapely.LineString(line), predicate="covered_by").size]
    if outside:
        (x, y), (u, v) = max(outside, key=len)[[0, -1]]
        raise InputError(
            f"contains no Polygon, and its lines do not close: one runs from ({x:g}, {y:g}) to ({u:g}, {v:g})"
        )
    if not rings:
        raise InputError("contains no Polygon, only lines of zero length")
    return [[ring] for ring in rings], ["open lines inside its closed lines are ignored"] if unclosed else []


def _is_closed(line: Array) -> bool:
    return len(line) > 3 and bool((line[0] == line[-1]).all())


def _joined(lines: list[Array]) -> list[Array]:
    if not lines:
        return []
    ends = _snapped(np.concatenate([line[[0, -1]] for line in lines])).reshape(-1, 2, 2)
    pieces = [np.vstack([first, line[1:-1], last]) for line, (first, last) in zip(lines, ends, strict=True)]
    # A segment that is drawn twice would look like a fork.
    unique = {min(piece.tobytes(), piece[::-1].tobytes()): piece for piece in pieces if np.ptp(piece, axis=0).any()}
    merged = shapely.line_merge(shapely.MultiLineString(list(unique.values())))
    return [shapely.get_coordinates(line) for line in shapely.get_parts(merged)]


def _snapped(ends: Array) -> Array:
    """Each end that meets no other exactly, moved onto the nearest such end if that is within `_SAME_DEG`."""
    from scipy.spatial import KDTree

    points, which, counts = np.unique(ends + 0.0, axis=0, return_inverse=True, return_counts=True)
    alone = np.flatnonzero(counts == 1)
    if len(alone) > 1:
        # On a cylinder, where 180° and −180° meet.
        turn = np.degrees(1) * np.exp(1j * np.radians(points[alone, 0]))
        places = np.column_stack([turn.real, turn.imag, points[alone, 1]])
        gaps, nearest = KDTree(places).query(places, k=2)
        close = gaps[:, 1] < _SAME_DEG
        points[alone[close]] = points[alone[nearest[close].min(axis=1)]]
    return points[which.ravel()]
