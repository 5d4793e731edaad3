"""The dish for GRASP: heights on a regular grid (.sfc), the rim (.rim), and the objects that name them (.tor)."""

import math
import re
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from reflector_cli.antenna.arrays import Array, dot, full_turn
from reflector_cli.antenna.errors import InputError
from reflector_cli.formats.export.request import Request, extended
from reflector_cli.formats.number_rows import number_rows

# Even straight lines between the points stay this close, as a share of the diameter: 0.01 mm at 4 m.
_ACCURACY = 2.5e-6
_MOST_A_SIDE, _RIM_POINTS, _MARGIN = 801, 1440, 0.03
_STEEPEST_DEG = 85
_MARK, _RIM_MARK = "// Written by reflector export", "Reflector rim"


class _Heights:
    """The dish as z(x, y), in metres. Points of the plane are complex."""

    def __init__(self, request: Request) -> None:
        self._request = request
        disc = np.outer(np.linspace(0, 1, 4 * min(request.mirror.grid.J, 24) + 1), np.exp(1j * full_turn(360))).ravel()
        self._position, self._normal = request.points(disc)
        self._nearest = KDTree(self._position[:, :2])
        self.rim = request.points(np.exp(1j * full_turn(_RIM_POINTS)))[0] @ [1, 1j, 0]
        self.centre = self.rim.mean()
        bearings = np.unwrap(np.angle(np.append(self.rim, self.rim[0]) - self.centre))
        if bearings[-1] < bearings[0]:
            self.rim, bearings = np.roll(self.rim[::-1], 1), bearings[::-1]
        upright = self._normal[:, 2] * np.sign(self._normal[0, 2])
        if upright.min() < np.cos(np.radians(_STEEPEST_DEG)) or np.diff(bearings).min() <= 0:
            other = "--frame beam, or " if request.frame_name != "beam" else ""
            raise InputError(
                f"the surface is not single-valued in the {request.frame_name} frame: seen along z it overhangs, or is "
                f"steeper than {_STEEPEST_DEG}°, and a .sfc holds one z for each x and y. Use {other}.step or .stl"
            )
        reaches = np.abs(np.append(self.rim, self.rim[0]) - self.centre)
        self._reach = CubicSpline(bearings, reaches, bc_type="periodic")

    def on_grid(self, count: int) -> tuple[Array, Array, Array]:
        """The grid's points, their heights, and whether each is inside the rim; all (count, count), x first."""
        x, y = (p.min() + np.ptp(p) * np.linspace(-_MARGIN, 1 + _MARGIN, count) for p in (self.rim.real, self.rim.imag))
        points = np.add.outer(x, 1j * y)
        disc = (points - self.centre) / self._reach(np.angle(points - self.centre))
        heights = [extended(self._inside, block) for block in np.array_split(disc.ravel(), 1 + disc.size // 30_000)]
        return points, np.concatenate(heights).reshape(disc.shape), np.abs(disc) <= 1

    def _inside(self, disc: Array) -> Array:
        """Newton's method: meet the vertical with a tangent plane, and take the next plane from there."""
        plane = self.centre + disc * self._reach(np.angle(disc))
        point = np.column_stack([plane.real, plane.imag, np.zeros(len(plane))])
        nearest = self._nearest.query(point[:, :2])[1]
        position, normal = self._position[nearest], self._normal[nearest]
        for _ in range(30):
            rise = dot(position - point, normal) / normal[:, 2]
            point[:, 2] += rise
            if np.abs(rise).max(initial=0) < 1e-9 * self._request.diameter_m:
                return point[:, 2:]
            position, normal = self._request.above(point)
        raise InputError(
            f"the surface is too steep in the {self._request.frame_name} frame for a .sfc; use .step or .stl"
        )


def companions(path: Path) -> list[Path]:
    """The .rim and .tor beside a .sfc. The user did not name them, so ones that we did not write are kept."""
    marks = {path.with_suffix(".rim"): _RIM_MARK, path.with_suffix(".tor"): _MARK}
    for file, mark in marks.items():
        try:
            is_ours = not file.is_file() or file.read_bytes().startswith(mark.encode())
        except OSError:
            is_ours = False
        if not is_ours:
            raise InputError(f"{file}: is a file of your own, which {path.name} would replace; choose another name")
    return list(marks)


def sfc_files(request: Request) -> dict[Path, bytes]:
    surface, scale = _Heights(request), request.scale
    _, z, inside = surface.on_grid(101)
    sag = (np.abs(np.diff(z, 2, axis=0))[:, 1:-1] + np.abs(np.diff(z, 2, axis=1))[1:-1])[inside[1:-1, 1:-1]].max() / 8
    count = int(np.clip(100 * math.sqrt(sag / (_ACCURACY * request.diameter_m)) + 2, 101, _MOST_A_SIDE))
    points, z, _ = surface.on_grid(count)

    title = f"in {request.unit}, {request.frame_name} frame, feed at the origin"
    corners = number_rows(points[[0, -1], [0, -1]].view(float)[None] * scale, "%.10E %.10E %.10E %.10E")
    # y runs fastest, the opposite of a field grid.
    heights = number_rows(z.reshape(-1, 1) * scale, "%.10E")
    outline = number_rows(np.column_stack([surface.rim.real, surface.rim.imag]) * scale, "%.10E %.10E")
    rim, project = companions(request.path)
    return {
        request.path: f"Reflector surface, {title}\n".encode() + corners + f"{count} {count}\n".encode() + heights,
        rim: f"{_RIM_MARK}, {title}\n{_RIM_POINTS}\n".encode() + outline,
        project: _project(request, rim, surface.centre * scale, title).encode(errors="replace"),
    }


def _project(request: Request, rim: Path, centre: complex, title: str) -> str:
    unit, (x, y, z) = request.unit, request.pattern_origin_m * request.scale

    def file_name(path: Path) -> str:
        return path.name if re.fullmatch(r"[\w.-]+", path.name, re.ASCII) else f'"{path.name}"'

    def axis(index: int) -> str:
        return "struct(x: {:z.12f}, y: {:z.12f}, z: {:z.12f})".format(*request.feed_frame[index])

    objects = {
        "dish_coor  coor_sys": {},
        "dish_surface  regular_xy_grid": {"file_name": file_name(request.path), "xy_unit": unit, "z_unit": unit},
        "dish_rim  tabulated_rim_xy": {
            "file_name": file_name(rim),
            "unit": unit,
            "number_of_points": _RIM_POINTS,
            "polar_origin": f"struct(status: automatic, x: {centre.real:z.9f} {unit}, y: {centre.imag:z.9f} {unit})",
            "point_ordering": "sequential",
        },
        "dish  reflector": {
            "coor_sys": "ref(dish_coor)",
            "surfaces": "sequence(ref(dish_surface))",
            "rim": "ref(dish_rim)",
        },
        "feed_coor  coor_sys": {
            "origin": f"struct(x: {x:z.9f} {unit}, y: {y:z.9f} {unit}, z: {z:z.9f} {unit})",
            "x_axis": axis(0),
            "y_axis": axis(1),
            "base": "ref(dish_coor)",
        },
    }
    blocks = [f"{_MARK}, {title}\n"]
    for name, members in objects.items():
        lines = ",\n".join(f"  {key:<17}: {value}" for key, value in members.items())  # type: ignore[attr-defined]
        blocks.append(f"{name}\n(\n{lines}\n)\n" if lines else f"{name}\n(\n)\n")
    return "\n".join(blocks)
