"""A horn or a shroud, which is a solid of revolution: as a profile, as STL and as STEP."""

import math
from pathlib import Path

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.export.mesh import MAX_TRIANGLES, stl_bytes
from reflector_cli.formats.export.request import Request, Turned
from reflector_cli.formats.export.step import step_bytes
from reflector_cli.formats.number_rows import number_rows
from reflector_cli.numerics.arrays import xy_pairs
from reflector_cli.numerics.frames import revolved

_MIN_SIDES = 180  # a guide needs a finer tolerance than a dish does


def _part(request: Request) -> Turned:
    assert request.turned
    return request.turned


def profile_files(request: Request) -> dict[Path, bytes]:
    rows = xy_pairs(_part(request).profile).round(12) * request.scale
    return {request.path: f"radius_{request.unit},z_{request.unit}\n".encode() + number_rows(rows, "%.13g,%.13g")}


def stl_files(request: Request) -> dict[Path, bytes]:
    part = _part(request)
    # A chord of the angle α is r·α²/8 from its arc. A multiple of four puts a corner on each axis.
    sides = max(4 * math.ceil(np.pi / 4 * math.sqrt(part.section.real.max() / request.tolerance_m / 1.6)), _MIN_SIDES)
    if 2 * sides * len(part.section) > MAX_TRIANGLES:
        raise InputError(f"needs more than the limit of {MAX_TRIANGLES} triangles; use .step, or a wider tolerance")
    here = (part.origin_m + revolved(part.section, sides) @ part.axes) * request.scale
    ahead = np.roll(here, -1, axis=0)
    beside, opposite = np.roll(here, -1, axis=1), np.roll(ahead, -1, axis=1)
    corners = np.stack([here, ahead, opposite, here, opposite, beside], axis=2).reshape(-1, 3, 3)
    return {request.path: stl_bytes(corners, f"reflector {part.name}, in {request.unit}, {request.frame_name} frame")}


def step_files(request: Request) -> dict[Path, bytes]:
    """Its faces are exact planes, cylinders and cones."""
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakePolygon
    from OCP.BRepPrimAPI import BRepPrimAPI_MakeRevol
    from OCP.gp import gp_Ax1, gp_Dir, gp_Pnt

    part, outline = _part(request), BRepBuilderAPI_MakePolygon()
    for corner_m in part.origin_m + xy_pairs(part.section) @ part.axes[::2]:
        outline.Add(gp_Pnt(*1e3 * corner_m))
    outline.Close()
    axis = gp_Ax1(gp_Pnt(*1e3 * part.origin_m), gp_Dir(*part.axes[2]))
    solid = BRepPrimAPI_MakeRevol(BRepBuilderAPI_MakeFace(outline.Wire(), True).Face(), axis).Shape()
    return {request.path: step_bytes(solid, request.unit, part.name)}
