"""A mirror as one cubic B-spline patch over φ and ρ. It can end at a hole, or close at the point of a cone."""

from typing import NamedTuple

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.export.patch import DEGREE
from reflector_cli.formats.export.radial import fit_along_radials
from reflector_cli.formats.export.request import Request
from reflector_cli.numerics.arrays import Array, full_turn, length

_RADIALS = (48, 72, 144, 288, 432, 864)  # tried in order, until the fit is accurate enough


class PolarPatch(NamedTuple):
    """`poles_m` is (radials, n, 3). It is periodic in φ, with evenly spaced knots; `knots` are those of ρ."""

    knots: Array
    poles_m: Array


def fit_polar_patch(request: Request, wanted_m: float) -> PolarPatch:
    """Half of the error is allowed round the rings, and half along the radials."""
    # φ runs clockwise, so that the face's normal points to the feed.
    sense, hole = -1 if request.is_anticlockwise else 1, request.mirror.hole

    def points_m(rho: Array, radials: int) -> Array:
        return request.on(rho, sense * full_turn(radials))[0]

    for radials in _RADIALS:
        fine = points_m(np.linspace(hole, 1, 193), 2 * radials).swapaxes(0, 1)
        poles = _periodic_poles(fine[::2])
        # The weights of a uniform cubic B-spline, midway between its knots.
        between = sum(weight * np.roll(poles, 1 - step, axis=0) for step, weight in enumerate([1, 23, 23, 1])) / 48
        if (error_m := length(between - fine[1::2]).max()) <= wanted_m / 2:
            break
    else:
        raise InputError(
            f"the surface is too rough for one B-spline face (the error is {1e3 * error_m:.2g} mm); use .stl"
        )
    spline = fit_along_radials(lambda rho: points_m(rho, radials), np.linspace(hole, 1, 17), DEGREE, wanted_m / 2)
    poles = _periodic_poles(spline.c.swapaxes(0, 1))
    if not hole:
        poles[:, 0] = poles[:, 0].mean(axis=0)
    return PolarPatch(spline.t, poles)


def _periodic_poles(points: Array) -> Array:
    """Of the closed cubic through points (n, m, 3), along the first axis. Each pole is beside its point."""
    response = (2 + np.cos(2 * np.pi * np.fft.rfftfreq(len(points)))) / 3
    return np.fft.irfft(np.fft.rfft(points, axis=0) / response[:, None, None], len(points), axis=0)
