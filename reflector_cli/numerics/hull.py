"""Convex hulls of complex points."""

import numpy as np
import scipy

from reflector_cli.numerics.arrays import Array, slices, xy_pairs


def hull_corners(points: Array) -> Array:
    """Indices, anticlockwise; none if the points enclose no area."""
    try:
        return scipy.spatial.ConvexHull(xy_pairs(points)).vertices
    except (scipy.spatial.QhullError, ValueError):
        return np.empty(0, int)


def outside_hull(points: Array, places: Array) -> Array:
    """How far each place lies outside the points' convex hull: negative inside, and infinite if they have none."""
    try:
        sides = scipy.spatial.ConvexHull(xy_pairs(points)).equations
    except (scipy.spatial.QhullError, ValueError):
        return np.full(len(places), np.inf)
    # In blocks, since a rim may have many thousands of sides.
    blocks = slices(len(places), 1_000_000 // len(sides))
    return np.concatenate([(xy_pairs(places[some]) @ sides[:, :2].T + sides[:, 2]).max(axis=1) for some in blocks])
