"""The dish as one face in STEP: a B-spline patch, or a revolved B-spline. Open CASCADE builds and writes it."""

import io
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from reflector_cli.common.errors import InputError
from reflector_cli.formats.export.patch import DEGREE, Patch, PolarPatch, fit_patch, fit_polar_patch
from reflector_cli.formats.export.profile import departure_m, fit_profile
from reflector_cli.formats.export.request import Request
from reflector_cli.numerics.arrays import Array

# The target error of the fit, which is clipped to lie between these fractions of the diameter.
_WANTED_M, _DIAMETER_FRACTIONS = 4e-6, (2.5e-7, 5e-6)
_POINT_MM = 1e-6  # an edge that is shorter than this is a point
_STEP_UNITS = {"m": "M", "cm": "CM", "mm": "MM", "in": "INCH"}


def require_kernel(path: Path, *_: object) -> list[Path]:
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
    wanted_m = float(np.clip(_WANTED_M, *np.multiply(_DIAMETER_FRACTIONS, request.diameter_m)))
    try:
        return {request.path: step_bytes(_face(request, wanted_m), request.unit, "dish")}
    except ImportError as error:
        raise InputError(_load_failure(error)) from error


def _face(request: Request, wanted_m: float) -> Any:
    mirror = request.mirror
    if request.has_hole_or_tip and departure_m(request, request.beam_frame, np.zeros(3)) <= wanted_m / 2:
        return _revolved_face(request, wanted_m / 2)
    if mirror.hole or mirror.has_tip:
        return _polar_face(fit_polar_patch(request, wanted_m))
    return _trimmed_face(fit_patch(request, wanted_m), 1e3 * wanted_m, len(mirror.corners) > 0)


def _revolved_face(request: Request, wanted_m: float) -> Any:
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
    from OCP.collections import Array1_gp_Pnt
    from OCP.Geom import Geom_BSplineCurve, Geom_SurfaceOfRevolution
    from OCP.gp import gp_Ax1, gp_Dir, gp_Pnt

    # Points are cheap in one curve, so it is fitted more closely than it must be.
    profile = fit_profile(request, request.beam_frame, np.zeros(3), 33, DEGREE, wanted_m / 10)
    (across, _, axis), feed_mm = request.beam_frame @ request.frame.T, -1e3 * request.frame @ request.origin_m
    poles = _filled(Array1_gp_Pnt, [gp_Pnt(*pole) for pole in feed_mm + 1e3 * profile.c @ [across, axis]])
    curve = Geom_BSplineCurve(poles, *_knots(profile.t), DEGREE)
    # The face's normal points against the axis of revolution, and must point to the feed.
    backward = -axis * np.sign(axis @ request.points(np.array([request.mirror.hole]))[1][0])
    surface = Geom_SurfaceOfRevolution(curve, gp_Ax1(gp_Pnt(*feed_mm), gp_Dir(*backward)))
    return BRepBuilderAPI_MakeFace(surface, _POINT_MM).Face()


def _polar_face(patch: PolarPatch) -> Any:
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
    from OCP.Geom import Geom_BSplineSurface

    (around, repeats_around), (along, repeats) = _knots(np.arange(len(patch.poles_m) + 1.0)), _knots(patch.knots)
    poles = _poles(patch.poles_m)
    surface = Geom_BSplineSurface(poles, around, along, repeats_around, repeats, DEGREE, DEGREE, True, False)
    return BRepBuilderAPI_MakeFace(surface, _POINT_MM).Face()


def _trimmed_face(patch: Patch, wanted_mm: float, has_corners: bool) -> Any:
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge, BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakeWire
    from OCP.BRepLib import BRepLib
    from OCP.Geom import Geom_BSplineSurface

    values, multiplicities = _knots(patch.knots)
    surface = Geom_BSplineSurface(_poles(patch.poles_m), values, values, multiplicities, multiplicities, DEGREE, DEGREE)

    wire = BRepBuilderAPI_MakeWire()
    for curve in _rim_curves(patch.rim, has_corners):
        wire.Add(BRepBuilderAPI_MakeEdge(curve, surface).Edge())
    face = BRepBuilderAPI_MakeFace(surface, wire.Wire()).Face()
    BRepLib.BuildCurves3d_s(face, wanted_mm / 20, MaxDegree=7, MaxSegment=2000)
    return face


def _rim_curves(rim: Array | None, has_corners: bool) -> list[Any]:
    """In the face's own parameters: the unit circle, a polygon's sides, or a smooth curve through the points."""
    from OCP.collections import Array1_gp_Pnt2d
    from OCP.Geom2d import Geom2d_BSplineCurve, Geom2d_Circle
    from OCP.gp import gp_Ax2d, gp_Pnt2d

    def curve(points: Array, degree: int) -> Any:
        spline = make_interp_spline(np.arange(len(points)), np.column_stack([points.real, points.imag]), degree)
        poles = _filled(Array1_gp_Pnt2d, [gp_Pnt2d(*pole) for pole in spline.c])
        return Geom2d_BSplineCurve(poles, *_knots(spline.t), degree)

    if rim is None:
        return [Geom2d_Circle(gp_Ax2d(), 1.0)]
    closed = np.append(rim, rim[0])
    return [curve(closed[index : index + 2], 1) for index in range(len(rim))] if has_corners else [curve(closed, 3)]


def _poles(poles_m: Array) -> Any:
    """From an array (n, m, 3), in mm."""
    from OCP.collections import Array2_gp_Pnt
    from OCP.gp import gp_Pnt

    poles_mm = 1e3 * poles_m
    poles = Array2_gp_Pnt(1, poles_mm.shape[0], 1, poles_mm.shape[1])
    for row, column in np.ndindex(poles_mm.shape[:2]):
        poles.SetValue(row + 1, column + 1, gp_Pnt(*poles_mm[row, column]))
    return poles


def _knots(knots: Array) -> tuple[Any, Any]:
    """The distinct values, and how often each is repeated."""
    from OCP.collections import Array1_double, Array1_int

    distinct, repeats = np.unique(knots, return_counts=True)
    return _filled(Array1_double, distinct.tolist()), _filled(Array1_int, repeats.tolist())


def _filled(kind: Any, values: list[Any]) -> Any:
    array = kind(1, len(values))
    for index, value in enumerate(values, 1):
        array.SetValue(index, value)
    return array


def step_bytes(shape: Any, unit: str, name: str) -> bytes:
    from OCP.BRepCheck import BRepCheck_Analyzer
    from OCP.IFSelect import IFSelect_RetDone
    from OCP.Interface import Interface_Static
    from OCP.Message import Message, Message_Gravity
    from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

    # The kernel prints its statistics to standard output, where they would mix with this program's output.
    for printer in Message.DefaultMessenger_s().Printers():
        printer.SetTraceLevel(Message_Gravity.Message_Fail)
    writer, stream = STEPControl_Writer(), io.BytesIO()
    Interface_Static.SetCVal_s("write.step.unit", _STEP_UNITS[unit])
    Interface_Static.SetCVal_s("write.step.product.name", name)
    writer.Model(True)
    is_written = BRepCheck_Analyzer(shape).IsValid() and writer.Transfer(shape, STEPControl_AsIs) == IFSelect_RetDone
    if not (is_written and writer.WriteStream(stream) == IFSelect_RetDone):
        raise InputError("the CAD kernel could not make a valid shape of this part; use .stl")
    return stream.getvalue()
