"""The dish for GRASP: heights on a regular grid (.sfc), the rim (.rim), and the objects that name them (.tor)."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.export import grasp_feed
from reflector_cli.formats.export.height_map import HeightMap
from reflector_cli.formats.export.request import FeedPattern, Request
from reflector_cli.formats.number_rows import number_rows
from reflector_cli.hardware.mirrors.mirror import rim_plane
from reflector_cli.numerics.arrays import Array, full_turn

# The target error of linear interpolation between grid points, as a fraction of the diameter: 0.01 mm at 4 m.
_ACCURACY = 2.5e-6
_MIN_GRID_SIDE, _MAX_GRID_SIDE, _RIM_POINTS = 101, 801, 1440  # more points are more accurate, but make larger files
_MARK, _SURFACE_MARK, _RIM_MARK = "// Written by reflector export", "Reflector surface", "Reflector rim"

_Members = dict[str, object]
_Objects = dict[str, _Members]  # by their names and classes


def companions(path: Path, with_subreflector: bool = False, patterns: Sequence[FeedPattern] = ()) -> list[Path]:
    """The files beside a .sfc. The user did not name them, so any that this program did not write are protected."""
    if re.search(r'["\\]', path.name) or not path.name.isprintable():
        raise InputError(
            f"{path.name!r}: a .tor file cannot name a file with a double quote, a backslash or a character that is "
            "not printable; choose another name"
        )
    marks = {path.with_suffix(".rim"): _RIM_MARK, path.with_suffix(".tor"): _MARK}
    marks |= dict.fromkeys(_cut_paths(path, patterns), grasp_feed.MARK)
    if with_subreflector:
        marks |= {_subreflector_path(path): _SURFACE_MARK, _subreflector_path(path).with_suffix(".rim"): _RIM_MARK}
    for file, mark in marks.items():
        try:
            is_ours = not file.is_file() or file.read_bytes().startswith(mark.encode())
        except OSError:
            is_ours = False
        if not is_ours:
            raise InputError(f"{file}: is a file of your own, which {path.name} would replace; choose another name")
    return list(marks)


def _subreflector_path(path: Path) -> Path:
    return path.with_stem(f"{path.stem}-subreflector")


def _cut_paths(path: Path, patterns: Sequence[FeedPattern]) -> list[Path]:
    """One for each. Beams that have the same horn and frequencies share it."""
    keys = [(one.feed.metal, one.feed.polarization, one.frequencies_ghz) for one in patterns]
    numbers = {key: f"-{number}" * (number > 1) for number, key in enumerate(dict.fromkeys(keys), 1)}
    return [path.with_name(f"{path.stem}-feed{numbers[key]}.cut") for key in keys]


def sfc_files(request: Request) -> dict[Path, bytes]:
    files, dish = _part("dish", request)
    objects = {"dish_coor  coor_sys": {}, **dish}
    if request.subreflector:
        # The subreflector uses the frame of its own rim, because it may overhang in any other frame.
        middle, axes = rim_plane(request.subreflector)
        own = replace(request, path=_subreflector_path(request.path), mirror=request.subreflector)
        own = replace(own, frame_name="rim", frame=axes, origin_m=middle)
        more, subreflector = _part("subreflector", own)
        placed = _coordinates(request, request.frame @ (middle - request.origin_m), axes @ request.frame.T)
        files, objects = files | more, objects | {"subreflector_coor  coor_sys": placed, **subreflector}
    if request.struts:
        objects["struts  circular_struts"] = _struts(request)
    cuts = [*zip(request.feed_patterns, _cut_paths(request.path, request.feed_patterns), strict=True)]
    for index, (beam, feed) in enumerate(request.feeds.items()):
        word = re.sub(r"\W", "_", beam, flags=re.ASCII)
        name = "feed" if not index else f"feed_{word}" if word == beam else f"feed_{word}_{index}"
        while f"{name}_coor  coor_sys" in objects:
            name += f"_{index}"
        objects[f"{name}_coor  coor_sys"] = _coordinates(request, feed.origin_m, feed.file_frame)
        own_cuts = [(one, file) for one, file in cuts if one.beam == beam]
        for one, file in own_cuts:
            files[file] = files.get(file) or b"".join(grasp_feed.feed_cuts(one.feed, one.frequencies_ghz))
            objects |= _horn(name, f"{name}_{one.feed.polarization}" if own_cuts[1:] else name, one, file)

    blocks = [f"{_MARK}, {request.title}\n"]
    for name, members in objects.items():
        lines = ",\n".join(f"  {key:<16} : {value}" for key, value in members.items())
        blocks.append(f"{name}\n(\n{lines}\n)\n" if lines else f"{name}\n(\n)\n")
    return files | {request.path.with_suffix(".tor"): "\n".join(blocks).encode(errors="replace")}


def _horn(place: str, name: str, pattern: FeedPattern, file: Path) -> _Objects:
    listed = ", ".join(f"{frequency:.10g} GHz" for frequency in pattern.frequencies_ghz)
    return {
        f"{place}_frequencies  frequency": {"frequency_list": f"sequence({listed})"},
        f"{name}_pattern  tabulated_pattern": {
            "frequency": f"ref({place}_frequencies)",
            "coor_sys": f"ref({place}_coor)",
            "file_name": _file_name(file),
            "number_of_cuts": len(grasp_feed.PLANES_DEG),
        },
    }


def _part(name: str, request: Request) -> tuple[dict[Path, bytes], _Objects]:
    """One mirror's .sfc and .rim, and the project's objects that name them."""
    scale, unit = request.scale, request.unit
    hole_rim, hole = _hole(name, request) if request.mirror.hole else ({}, {})
    surface = HeightMap(request)
    _, z, inside = surface.on_grid(_MIN_GRID_SIDE)
    # The error of linear interpolation is an eighth of the second difference, and varies as the square of the spacing.
    sag = (np.abs(np.diff(z, 2, axis=0))[:, 1:-1] + np.abs(np.diff(z, 2, axis=1))[1:-1])[inside[1:-1, 1:-1]].max() / 8
    intervals = (_MIN_GRID_SIDE - 1) * math.sqrt(sag / (_ACCURACY * request.diameter_m))
    count = int(np.clip(intervals + 2, _MIN_GRID_SIDE, _MAX_GRID_SIDE))
    # Beside a tip the error falls only as the spacing does. The count is odd, which puts a point on the tip.
    count = _MAX_GRID_SIDE if request.mirror.has_tip else count
    points, z, _ = surface.on_grid(count)

    edge = request.rim(_RIM_POINTS * (1 + request.mirror.min_radials // 64)) @ [1, 1j, 0]
    if (edge.conj() * np.roll(edge, -1)).imag.sum() < 0:
        edge = np.roll(edge[::-1], 1)
    corners = number_rows(points[[0, -1], [0, -1]].view(float)[None] * scale, "%.10E %.10E %.10E %.10E")
    size = f"{count} {count}\n".encode()
    # y varies fastest, unlike in a field grid.
    heights = number_rows(z.reshape(-1, 1) * scale, "%.10E")
    outline = number_rows(np.column_stack([edge.real, edge.imag]) * scale, "%.10E %.10E")
    rim, centre = request.path.with_suffix(".rim"), surface.centre * scale
    files = {
        request.path: f"{_SURFACE_MARK}, {request.title}\n".encode() + corners + size + heights,
        rim: f"{_RIM_MARK}, {request.title}\n{len(edge)}\n".encode() + outline,
    }
    return files, {
        f"{name}_surface  regular_xy_grid": {"file_name": _file_name(request.path), "xy_unit": unit, "z_unit": unit},
        f"{name}_rim  tabulated_rim_xy": {
            "file_name": _file_name(rim),
            "unit": unit,
            "number_of_points": len(edge),
            "polar_origin": f"struct(status: automatic, x: {centre.real:z.9f} {unit}, y: {centre.imag:z.9f} {unit})",
            "point_ordering": "sequential",
        },
        **hole_rim,
        f"{name}  reflector": {
            "coor_sys": f"ref({name}_coor)",
            "surfaces": f"sequence(ref({name}_surface))",
            "rim": f"ref({name}_rim)",
            **hole,
        },
    }


def _hole(name: str, request: Request) -> tuple[_Objects, _Members]:
    """Any object that a round hole needs, and the reflector's member that cuts it out.

    `centre_hole_radius` has no position, so a hole that is away from the origin gets a rim of its own.
    """
    edge, rim = request.on(np.array([request.mirror.hole, 1]), full_turn(360))[0] @ [1, 1j, 0]
    radii = np.abs(edge - rim.mean())
    if (error_m := np.abs(radii - radii.mean()).max()) > request.tolerance_m:
        raise InputError(
            f"the .tor file's hole is a circle, but in the {request.frame_name} frame this hole is "
            f"{1e3 * error_m:.3g} mm from a circle about the rim's centre. Use `frame` beam"
        )
    radius, centre = _length(request, radii.mean()), rim.mean()
    if abs(centre) <= request.tolerance_m:
        return {}, {"centre_hole_radius": radius}
    outline: _Members = {
        "centre": _lengths(request, {"x": centre.real, "y": centre.imag}),
        "half_axis": f"struct(x: {radius}, y: {radius})",
    }
    return {f"{name}_hole  elliptical_rim": outline}, {"holes": f"sequence(ref({name}_hole))"}


def _struts(request: Request) -> _Members:
    """Each runs from its foot on the main reflector to its top."""
    keys = [f"point{end}_{axis}" for end in "12" for axis in "xyz"]
    ends_m = (np.array([(one.foot_m, one.top_m) for one in request.struts]) - request.origin_m) @ request.frame.T
    rods = ",\n    ".join(_lengths(request, dict(zip(keys, ends.ravel(), strict=True))) for ends in ends_m)
    radius = _length(request, request.struts[0].radius_m)
    return {"coor_sys": "ref(dish_coor)", "radius": radius, "end_points": f"sequence(\n    {rods})"}


def sfc_warnings(request: Request) -> list[str]:
    bodies = "the feeds' bodies" if request.feed_bodies > 1 else "the feed's body"
    text = f"the GRASP files do not include {bodies}, so GRASP will not compute that blockage unless you add it"
    texts = [text] if request.feed_bodies else []
    if shroud := request.shroud:
        lining = ", or its absorber" if shroud.gap_m else ""
        texts.append(
            f"the GRASP files do not include the shroud, {shroud.length_m:g} m long{lining}. Without it, GRASP "
            "gives another gain and other far sidelobes. Export the shroud as a part of its own, and add it"
        )
    return texts


def _coordinates(request: Request, origin_m: Array, axes: Array) -> _Members:
    """A coordinate system within the dish's."""
    x_axis, y_axis = ("struct(x: {:z.12f}, y: {:z.12f}, z: {:z.12f})".format(*axis) for axis in axes[:2])
    origin = _lengths(request, dict(zip("xyz", origin_m, strict=True)))
    return {"origin": origin, "x_axis": x_axis, "y_axis": y_axis, "base": "ref(dish_coor)"}


def _length(request: Request, length_m: float) -> str:
    return f"{length_m * request.scale:z.9f} {request.unit}"


def _lengths(request: Request, lengths_m: dict[str, float]) -> str:
    return f"struct({', '.join(f'{key}: {_length(request, one)}' for key, one in lengths_m.items())})"


def _file_name(path: Path) -> str:
    return path.name if re.fullmatch(r"[A-Za-z][\w.-]*", path.name, re.ASCII) else f'"{path.name}"'
