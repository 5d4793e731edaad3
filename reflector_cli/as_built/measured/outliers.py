"""Finds outliers among measured points. A point that agrees with its neighbours is kept, however large its error."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from reflector_cli.numerics.arrays import Array

_NEIGHBOURS = 12  # each point is compared with this many others, which is about two rings of them
_ADJACENT = 8  # the nearest of those, as on a square grid
_SIGMAS = 5.0  # noise reaches this many standard deviations about once in a million points
_SIGMA_PER_MAD = 1.4826  # the standard deviation of a normal variable over its median absolute deviation
_AGREEING_RATIO = 2.0  # adjacent points agree if they deviate to the same side, by heights within this ratio
# A group of this many points that agree is real. Two or three may be outliers that are adjacent by chance, so they are
# kept only if their height is at most this fraction of the spacing, as on a panel or a dent.
_MIN_GROUP, _GENTLE_SLOPE = 4, 0.1
_MAX_PEAK_RATIO = 6.0  # a dent's peak may rise this many times further above its flanks than they rise above the rest
# Neighbours are flanks if height has this correlation with nearness, and reaches this fraction of the noise limit.
_FLANK_CORRELATION, _FLANK_HEIGHT = 0.6, 0.8


def robust_sigma(values: Array) -> float:
    return _SIGMA_PER_MAD * float(np.median(np.abs(values - np.median(values))))


def noise_sigma(places_m: Array, errors_m: Array) -> float:
    """The standard deviation, in metres, of errors (n,) at places (n, 3) about the median of their neighbours."""
    return robust_sigma(errors_m - np.median(errors_m[_neighbours(places_m)[1][:, :_ADJACENT]], axis=1))


def isolated(places_m: Array, errors_m: Array, min_sigma_m: float) -> Array:
    """Whether each of the errors (n,), at places (n, 3) on the mirror, is an outlier that no neighbour confirms.

    Suspects come from the normalised median test: Westerweel and Scarano, Exp. Fluids 39, 2005.
    """
    distances, near = _neighbours(places_m)
    low, middle, high = np.percentile(errors_m[near], [25, 50, 75], axis=1)
    heights = errors_m - middle
    noise_m = _SIGMAS * max(robust_sigma(heights), min_sigma_m)
    is_outlier = np.abs(heights) > noise_m + (high - low)
    is_outlier &= ~_in_groups(is_outlier, errors_m, heights, near[:, :_ADJACENT], distances[:, -1] / 2)
    while len(suspects := np.flatnonzero(is_outlier)):
        # Each neighbour's height toward the suspect's side; one suspect cannot confirm another.
        side = np.sign(heights[suspects])[:, None]
        around = side * (errors_m[near[suspects]] - middle[suspects, None])
        around[is_outlier[near[suspects]]] = np.nan
        is_confirmed = _is_real_feature(np.abs(heights[suspects]), around, distances[suspects], noise_m)
        if not is_confirmed.any():
            break
        is_outlier[suspects[is_confirmed]] = False
    return is_outlier


def _neighbours(places_m: Array) -> tuple[Array, Array]:
    """Distances and indices (n, k), the nearest first. A point that is listed twice has its copy as a neighbour."""
    return KDTree(places_m).query(places_m, k=np.arange(2, min(_NEIGHBOURS + 2, len(places_m) + 1)))


def _in_groups(is_suspect: Array, errors_m: Array, heights_m: Array, adjacent: Array, spacing_m: Array) -> Array:
    """Whether each point is in a group of adjacent suspects that agree, and the group is large or low enough."""
    first, second = np.repeat(np.arange(len(adjacent)), adjacent.shape[1]), adjacent.ravel()
    ratio = 1 + (errors_m[second] - errors_m[first]) / np.where(is_suspect[first], heights_m[first], np.inf)
    agree = is_suspect[first] & is_suspect[second] & (ratio >= 1 / _AGREEING_RATIO) & (ratio <= _AGREEING_RATIO)
    links = coo_array((np.ones(agree.sum()), (first[agree], second[agree])), shape=(len(adjacent),) * 2)
    group = connected_components(links.tocsr(), directed=False)[1]
    size = np.bincount(group)[group]
    return (size >= _MIN_GROUP) | ((size > 1) & (np.abs(heights_m) <= _GENTLE_SLOPE * spacing_m))


def _is_real_feature(heights_m: Array, around_m: Array, distances_m: Array, noise_m: float) -> Array:
    """Whether each height (m,) is the edge of a panel or the peak of a dent, judged by its neighbours' (m, k)."""
    is_known = ~np.isnan(around_m)
    count = np.maximum(is_known.sum(axis=1, keepdims=True), 1)

    def centred(values: Array) -> Array:
        known = np.where(is_known, values, 0)
        return np.where(is_known, known - known.sum(axis=1, keepdims=True) / count, 0)

    rises, nearness = centred(around_m), -centred(distances_m)
    norms = np.linalg.norm(rises, axis=1) * np.linalg.norm(nearness, axis=1)
    correlation = (rises * nearness).sum(axis=1) / np.maximum(norms, 1e-300)
    highest = np.where(is_known, around_m, 0).max(axis=1).clip(0)
    has_flanks = (correlation > _FLANK_CORRELATION) & (highest > _FLANK_HEIGHT * noise_m)
    return heights_m <= noise_m + highest * np.where(has_flanks, 1 + _MAX_PEAK_RATIO, _AGREEING_RATIO)
