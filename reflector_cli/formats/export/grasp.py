"""The dish for GRASP: heights on a regular grid (.sfc), the rim (.rim), and the objects that name them (.tor)."""

import math
import re
from pathlib import Path

import numpy as np

from reflector_cli.antenna.errors import InputError
from reflector_cli.formats.export.height_map import HeightMap
from reflector_cli.formats.export.request import Request
from reflector_cli.formats.number_rows import number_rows

# Even straight lines between the points stay this close, as a share of the diameter: 0.01 mm at 4 m.
_ACCURACY = 2.5e-6
_MOST_A_SIDE, _RIM_POINTS = 801, 1440
_MARK, _RIM_MARK = "// Written by reflector export", "Reflector rim"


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
    surface, scale = HeightMap(request), request.scale
    _, z, inside = surface.on_grid(101)
    sag = (np.abs(np.diff(z, 2, axis=0))[:, 1:-1] + np.abs(np.diff(z, 2, axis=1))[1:-1])[inside[1:-1, 1:-1]].max() / 8
    count = int(np.clip(100 * math.sqrt(sag / (_ACCURACY * request.diameter_m)) + 2, 101, _MOST_A_SIDE))
    points, z, _ = surface.on_grid(count)

    title, edge = request.title, request.rim(_RIM_POINTS * (1 + request.mirror.least_radials // 64)) @ [1, 1j, 0]
    if (edge.conj() * np.roll(edge, -1)).imag.sum() < 0:
        edge = np.roll(edge[::-1], 1)
    corners = number_rows(points[[0, -1], [0, -1]].view(float)[None] * scale, "%.10E %.10E %.10E %.10E")
    # y runs fastest, the opposite of a field grid.
    heights = number_rows(z.reshape(-1, 1) * scale, "%.10E")
    outline = number_rows(np.column_stack([edge.real, edge.imag]) * scale, "%.10E %.10E")
    rim, project = companions(request.path)
    return {
        request.path: f"Reflector surface, {title}\n".encode() + corners + f"{count} {count}\n".encode() + heights,
        rim: f"{_RIM_MARK}, {title}\n{len(edge)}\n".encode() + outline,
        project: _project(request, rim, len(edge), surface.centre * scale).encode(errors="replace"),
    }


def _project(request: Request, rim: Path, count: int, centre: complex) -> str:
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
            "number_of_points": count,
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
    blocks = [f"{_MARK}, {request.title}\n"]
    for name, members in objects.items():
        lines = ",\n".join(f"  {key:<17}: {value}" for key, value in members.items())  # type: ignore[attr-defined]
        blocks.append(f"{name}\n(\n{lines}\n)\n" if lines else f"{name}\n(\n)\n")
    return "\n".join(blocks)
