"""The dish as one B-spline face in STEP, trimmed by the rim. Open CASCADE builds and writes it."""

import io
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from reflector_cli.antenna.arrays import Array, dot, full_turn, length
from reflector_cli.antenna.errors import InputError
from reflector_cli.formats.export.request import Request, extended

# The fit aims at this error, held between these shares of the diameter. With the most poles it may be 4 times worse.
_WANTED_M, _SHARES = 4e-6, (2.5e-7, 5e-6)
# Parameters crowd toward the rim, where a refined dish has its finest detail.
_CROWDING = 1.2
_DEGREE, _HALF_SIDE = 3, 1.03
_POLES_A_SIDE = (17, 25, 37, 55, 83, 125, 187, 281, 421)
_STEP_UNITS = {"m": "M", "cm": "CM", "mm": "MM", "in": "INCH"}


def require_kernel(path: Path) -> list[Path]:
    if find_spec("OCP") is None:
        raise InputError(
            f'{path}: STEP needs the CAD kernel, which is the extra "cad". In the checkout run pip install ".[cad]", '
            'or anywhere pip install "cadquery-ocp-novtk>=8,<9"'
        )
    try:
        import_module("OCP.STEPControl")
    except ImportError as error:
        raise InputError(f"{path}: {_load_failure(error)}") from error
    return []


def _load_failure(error: ImportError) -> str:
    advice = (
        "it needs the system's libGL and libX11: apt install libgl1 libx11-6, or dnf install mesa-libGL libX11"
        if "shared object" in str(error)
        else 'pip install --force-reinstall "cadquery-ocp-novtk>=8,<9"'
    )
    return f"the CAD kernel is installed but does not load ({error}); {advice}"


def step_files(request: Request) -> dict[Path, bytes]:
    wanted_m = float(np.clip(_WANTED_M, *np.multiply(_SHARES, request.diameter_m)))
    knots, poles_m = _fit(request, wanted_m)
    try:
        return {request.path: _encode(_face(knots, 1e3 * poles_m, 1e3 * wanted_m), request.unit)}
    except ImportError as error:
        raise InputError(_load_failure(error)) from error


def _disc(parameters: Array) -> Array:
    """From the face's u + iv to the cone's unit disc. The mirror image makes the face look at the feed."""
    radius = np.maximum(np.abs(parameters), 1e-12)
    return parameters.conj() * np.tanh(_CROWDING * radius) / (np.tanh(_CROWDING) * radius)


def _fit(request: Request, wanted_m: float) -> tuple[Array, Array]:
    """Knots, and poles (n, n, 3), over a square of parameters round the unit circle."""
    rim = np.exp(1j * full_turn(2880))
    for count in _POLES_A_SIDE:
        side = np.linspace(-_HALF_SIDE, _HALF_SIDE, count)
        position = extended(lambda disc: request.points(disc)[0], _disc(np.add.outer(side, 1j * side).ravel()))
        along_v = make_interp_spline(side, position.reshape(count, count, 3), _DEGREE, axis=1)
        poles = make_interp_spline(side, along_v.c, _DEGREE, axis=1).c
        spline = NdBSpline((along_v.t, along_v.t), poles, _DEGREE)

        middles = (side[1:] + side[:-1]) / 2
        probes = np.add.outer(middles, 1j * middles).ravel()
        probes = np.concatenate([probes[np.abs(probes) < 1], rim])
        true, normal = request.points(_disc(probes))
        miss = spline(np.column_stack([probes.real, probes.imag])) - true
        error_m = max(np.abs(dot(miss, normal)).max(), length(miss[-len(rim) :]).max())
        if error_m <= wanted_m * (4 if count == _POLES_A_SIDE[-1] else 1):
            return along_v.t, poles
    raise InputError(
        f"the surface is too rough for one B-spline face, which misses it by {1e3 * error_m:.2g} mm; use .stl"
    )


def _face(knots: Array, poles_mm: Array, wanted_mm: float) -> Any:
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge, BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakeWire
    from OCP.BRepLib import BRepLib
    from OCP.collections import Array1_double, Array1_int, Array2_gp_Pnt
    from OCP.Geom import Geom_BSplineSurface
    from OCP.Geom2d import Geom2d_Circle
    from OCP.gp import gp_Ax2d, gp_Pnt

    poles = Array2_gp_Pnt(1, len(poles_mm), 1, len(poles_mm))
    for row, column in np.ndindex(poles_mm.shape[:2]):
        poles.SetValue(row + 1, column + 1, gp_Pnt(*poles_mm[row, column]))
    distinct, repeats = np.unique(knots, return_counts=True)
    values, multiplicities = Array1_double(1, len(distinct)), Array1_int(1, len(distinct))
    for index, (knot, repeat) in enumerate(zip(distinct.tolist(), repeats.tolist(), strict=True), 1):
        values.SetValue(index, knot)
        multiplicities.SetValue(index, repeat)
    surface = Geom_BSplineSurface(poles, values, values, multiplicities, multiplicities, _DEGREE, _DEGREE)

    # In the face's own parameters the rim is exactly the unit circle.
    rim = BRepBuilderAPI_MakeEdge(Geom2d_Circle(gp_Ax2d(), 1.0), surface).Edge()
    face = BRepBuilderAPI_MakeFace(surface, BRepBuilderAPI_MakeWire(rim).Wire()).Face()
    BRepLib.BuildCurves3d_s(face, wanted_mm / 20, MaxDegree=7, MaxSegment=2000)
    return face


def _encode(face: Any, unit: str) -> bytes:
    from OCP.BRepCheck import BRepCheck_Analyzer
    from OCP.IFSelect import IFSelect_RetDone
    from OCP.Interface import Interface_Static
    from OCP.Message import Message, Message_Gravity
    from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

    # The kernel prints its statistics to standard output, which is ours.
    for printer in Message.DefaultMessenger_s().Printers():
        printer.SetTraceLevel(Message_Gravity.Message_Fail)
    writer, stream = STEPControl_Writer(), io.BytesIO()
    Interface_Static.SetCVal_s("write.step.unit", _STEP_UNITS[unit])
    Interface_Static.SetCVal_s("write.step.product.name", "dish")
    writer.Model(True)
    is_written = BRepCheck_Analyzer(face).IsValid() and writer.Transfer(face, STEPControl_AsIs) == IFSelect_RetDone
    if not (is_written and writer.WriteStream(stream) == IFSelect_RetDone):
        raise InputError("the CAD kernel could not make a valid face of this surface; use .stl")
    return stream.getvalue()
