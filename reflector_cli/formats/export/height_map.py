"""A mirror as heights over the xy-plane of the output's frame."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from reflector_cli.common.errors import InputError
from reflector_cli.formats.export.request import Request, extended
from reflector_cli.numerics.arrays import Array, dot, full_turn

_RIM_POINTS = 1440  # one every 0.25°
_MARGIN = 0.03  # the grid extends beyond the rim by this fraction of its width, so the rim can be interpolated
_MAX_SLOPE_DEG = 85  # on a steeper surface, a small error in x or y is a large error in z


class HeightMap:
    """The dish as z(x, y), in metres. Points of the plane are complex. `rim` is that of the untrimmed mirror."""

    def __init__(self, request: Request) -> None:
        self._request = request = replace(request, mirror=request.mirror.untrimmed)
        disc = np.outer(np.linspace(0, 1, 4 * min(request.mirror.grid.J, 24) + 1), np.exp(1j * full_turn(360))).ravel()
        self._position, self._normal = request.points(disc)
        self._nearest = KDTree(self._position[:, :2])
        self.rim = request.rim(_RIM_POINTS) @ [1, 1j, 0]
        self.centre = self.rim.mean()
        bearings = np.unwrap(np.angle(np.append(self.rim, self.rim[0]) - self.centre))
        if bearings[-1] < bearings[0]:
            self.rim, bearings = np.roll(self.rim[::-1], 1), bearings[::-1]
        upright = self._normal[:, 2] * np.sign(self._normal[0, 2])
        if upright.min() < np.cos(np.radians(_MAX_SLOPE_DEG)) or np.diff(bearings).min() <= 0:
            other = {"beam": "`frame` rim, or ", "main": "`frame` beam, or "}.get(request.frame_name, "")
            raise InputError(
                f"the surface is not single-valued in the {request.frame_name} frame: seen along z it overhangs, or is "
                f"steeper than {_MAX_SLOPE_DEG}°, and a .sfc has one z for each x and y. Use {other}.step or .stl"
            )
        radii = np.abs(np.append(self.rim, self.rim[0]) - self.centre)
        self._rim_radius = CubicSpline(bearings, radii, bc_type="periodic")

    def on_grid(self, count: int) -> tuple[Array, Array, Array]:
        """The grid's points, their heights, and whether each is inside the rim; all (count, count), x first."""
        x, y = (p.min() + np.ptp(p) * np.linspace(-_MARGIN, 1 + _MARGIN, count) for p in (self.rim.real, self.rim.imag))
        points = np.add.outer(x, 1j * y)
        return points, *self.at(points)

    def at(self, points: Array) -> tuple[Array, Array]:
        """Heights, which continue smoothly beyond the rim, and whether each point is inside it."""
        disc = (points - self.centre) / self._rim_radius(np.angle(points - self.centre))
        heights = [extended(self._inside, block) for block in np.array_split(disc.ravel(), 1 + disc.size // 30_000)]
        return np.concatenate(heights).reshape(disc.shape), np.abs(disc) <= 1

    def _inside(self, disc: Array) -> Array:
        """Newton's method: intersect the vertical line with a tangent plane, then repeat from that point."""
        plane = self.centre + disc * self._rim_radius(np.angle(disc))
        point = np.column_stack([plane.real, plane.imag, np.zeros(len(plane))])
        nearest = self._nearest.query(point[:, :2])[1]
        position, normal = self._position[nearest], self._normal[nearest]
        for _ in range(30):
            rise = dot(position - point, normal) / normal[:, 2]
            point[:, 2] += rise
            if np.abs(rise).max(initial=0) < 1e-9 * self._request.diameter_m:
                return point[:, 2:]
            position, normal = self._request.above(point)
        frame = self._request.frame_name
        raise InputError(f"the surface is too steep in the {frame} frame for a .sfc; use .step or .stl")
