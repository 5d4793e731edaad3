"""The nulls that lie between a study's stations.

A null is far narrower than the stations' spacing, and each trial has it somewhere else. But the complex field is
smooth, so it is taken as linear over each triangle of stations.
"""

import numpy as np
import scipy

from reflector_cli.numerics.arrays import Array, xy_pairs
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.regions import Path
from reflector_cli.solvers.solution import Solution

# In beamwidths. Over this distance the phase turns by less than 90°, unless a null is near.
_MAX_SIDE = 0.45


class Nulls:
    """Between the stations `view_deg` (m,) of a region."""

    def __init__(self, solution: Solution, region: Region, view_deg: Array) -> None:
        width_deg, centre_m = solution.beamwidth_deg, solution.frame @ solution.extents[-1].centre_m
        self._to_centre = np.exp(-1j * solution.wavenumber * direction_of_view(view_deg) @ centre_m)
        # Far corners let the stations be few, or all in one line.
        frame_deg = view_deg.mean() + 1000 * np.array([1, 1j, -1, -1j])
        triangles = scipy.spatial.Delaunay(xy_pairs(np.append(view_deg, frame_deg))).simplices
        sides = np.unique(np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)), axis=0)

        inside = region.grown(width_deg / 100) if isinstance(region, Path) else region

        def within(corners: Array) -> Array:
            corners = corners[(corners < len(view_deg)).all(axis=1)]
            places = view_deg[corners]
            is_small = np.abs(places - np.roll(places, 1, axis=1)).max(axis=1) < _MAX_SIDE * width_deg
            return corners[is_small & inside.covers(places.mean(axis=1))]

        self._sides, self._triangles = within(sides), within(triangles)

    def lowered(self, fields: Array) -> Array:
        """Fields (t, m, 2), with the co-polar one at a station next to a null lowered to the level of that null."""
        field = fields[..., 0] * self._to_centre
        least = np.abs(field)
        first, second = np.moveaxis(field[:, self._sides], -1, 0)
        trial, side = np.nonzero((products := first.conj() * second).real < 0)
        nearest = np.abs(products[trial, side].imag / (second - first)[trial, side])
        np.minimum.at(least, (trial, self._sides[side, 0]), nearest)
        corners = field[:, self._triangles]
        turns = np.sign((corners.conj() * np.roll(corners, 1, axis=-1)).imag)
        trial, triangle = np.nonzero(np.abs(turns.sum(axis=-1)) == 3)
        least[trial, self._triangles[triangle, 0]] = 0
        return np.stack([least, fields[..., 1]], axis=-1)
