"""Curves along a mirror's radials, such as the profile from which a mirror of revolution is turned or spun."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from reflector_cli.common.errors import InputError
from reflector_cli.formats.export.request import Request
from reflector_cli.formats.number_rows import number_rows
from reflector_cli.numerics.arrays import Array, length, xy_pairs

_MIN_POINTS = 201
# The chords get this share of what the departure leaves of the tolerance, and never less than that share of it all.
_CHORD_SHARE, _MIN_CHORD_SHARE = 0.8, 0.01
_MAX_POINTS = 200_000
_PROBES = np.array([0.25, 0.5, 0.75])


def departure_m(request: Request, axes: Array, origin_m: Array) -> float:
    """How far the metal is from a surface of revolution about the z axis of a frame."""
    rho = np.linspace(request.mirror.hole, 1, max(2 * request.mirror.grid.J + 1, _MIN_POINTS))
    return request.mirror.profile_m(axes, rho, origin_m)[1]


def fit_profile(request: Request, axes: Array, origin_m: Array, count: int, degree: int, wanted_m: float) -> BSpline:
    """The mean radius and z in metres, through at least `count` points."""
    rho = np.linspace(request.mirror.hole, 1, count)
    spline = fit_along_radials(
        lambda rho: xy_pairs(request.mirror.profile_m(axes, rho, origin_m)[0]), rho, degree, wanted_m
    )
    if not request.mirror.hole:
        spline.c[0, 0] = 0  # exactly, so that the surface closes
    return spline


def profile_files(request: Request) -> dict[Path, bytes]:
    tolerance_m = request.tolerance_m
    if (off_m := departure_m(request, request.beam_frame, np.zeros(3))) > tolerance_m:
        raise InputError(
            f"`profile` needs a surface of revolution about the beam's axis, and this mirror departs from one by "
            f"{1e3 * off_m:.4g} mm, which is more than the tolerance of {1e3 * tolerance_m:g} mm. Export the whole "
            "surface as .step, .stl or .csv instead"
        )
    if (off_m := departure_m(request, request.frame, request.origin_m)) > tolerance_m:
        raise InputError(
            f"`profile`: the z axis of the {request.frame_name} frame is not the mirror's axis, and a profile about it "
            f"would be wrong by {1e3 * off_m:.4g} mm. Use `frame` beam"
        )
    wanted_m = max(_CHORD_SHARE * (tolerance_m - off_m), _MIN_CHORD_SHARE * tolerance_m)
    # The poles of a spline of degree 1 are its points.
    rows = fit_profile(request, request.frame, request.origin_m, _MIN_POINTS, 1, wanted_m).c * request.scale
    header = f"radius_{request.unit},z_{request.unit}\n"
    return {request.path: header.encode() + number_rows(rows.round(12), "%.10g,%.10g")}


def fit_along_radials(points_m: Callable[[Array], Array], rho: Array, degree: int, wanted_m: float) -> BSpline:
    """A spline in ρ that is within `wanted_m` of `points_m`, a function from ρ (n,) to vectors (n, ..., 2 or 3).

    It passes through the points at `rho`, and through more where it must: a shaped mirror bends sharply at its ends.
    """
    while True:
        spline = make_interp_spline(rho, points := points_m(rho), degree)
        probes = rho[:-1, None] + np.diff(rho)[:, None] * _PROBES
        errors_m = length(spline(probes.ravel()) - points_m(probes.ravel())).reshape(len(probes), -1).max(axis=1)
        if errors_m.max() <= wanted_m:
            return spline
        if points[..., 0].size > _MAX_POINTS or np.diff(rho).min() < 1e-9:
            raise InputError(f"the surface is too rough for a spline (the error is {1e3 * errors_m.max():.2g} mm)")
        rho = np.union1d(rho, probes[errors_m > wanted_m, 1])
