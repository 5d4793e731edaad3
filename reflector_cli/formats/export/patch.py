"""A mirror as one cubic B-spline patch.

A `Patch` lies over a square of parameters, u + iv, with its rim as a curve in that square. A `PolarPatch` lies over φ
and ρ, so it can end at a hole, or close at the point of a cone.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from reflector_cli.common.errors import InputError
from reflector_cli.formats.export.height_map import HeightMap
from reflector_cli.formats.export.profile import fit_along_radials
from reflector_cli.formats.export.request import Request, extended
from reflector_cli.numerics.arrays import Array, dot, full_turn, length

# The strength of a tanh mapping that puts more knots near a round rim, where a refined dish has its finest detail.
_CROWDING = 1.2
DEGREE, _HALF_SIDE = 3, 1.03  # the square is slightly larger than the rim, so that the rim can trim it
_POLES_PER_SIDE = (17, 25, 37, 55, 83, 125, 187, 281, 421)  # tried in order, until the fit is accurate enough
_RADIALS = (48, 72, 144, 288, 432, 864)  # tried in order, until the fit is accurate enough
_TOO_ROUGH = "the surface is too rough for one B-spline face (the error is {:.2g} mm); use .stl"


class Patch(NamedTuple):
    """`poles_m` is (n, n, 3). `rim` contains the rim's parameters, anticlockwise; None means the unit circle."""

    knots: Array
    poles_m: Array
    rim: Array | None


def fit_patch(request: Request, wanted_m: float) -> Patch:
    """Fit the mirror to within `wanted_m`. With the maximum number of poles, 4 times that error is accepted."""
    surface, rim = (_over_plane if request.mirror.min_radials else _over_disc)(request)
    edge = np.exp(1j * full_turn(2880)) if rim is None else rim
    for count in _POLES_PER_SIDE:
        side = np.linspace(-_HALF_SIDE, _HALF_SIDE, count)
        position = surface(np.add.outer(side, 1j * side).ravel())[0]
        along_v = make_interp_spline(side, position.reshape(count, count, 3), DEGREE, axis=1)
        poles = make_interp_spline(side, along_v.c, DEGREE, axis=1).c
        spline = NdBSpline((along_v.t, along_v.t), poles, DEGREE)

        middles = (side[1:] + side[:-1]) / 2
        probes = np.concatenate([np.add.outer(middles, 1j * middles).ravel(), edge])
        true, inside = surface(probes)
        miss = spline(np.column_stack([probes.real, probes.imag])) - true
        error_m = max(np.abs(dot(miss[inside], request.above(true[inside])[1])).max(), length(miss[-len(edge) :]).max())
        if error_m <= wanted_m * (4 if count == _POLES_PER_SIDE[-1] else 1):
            return Patch(along_v.t, poles, rim)
    raise InputError(_TOO_ROUGH.format(1e3 * error_m))


# From parameters (n,) to positions (n, 3), and whether each is inside the rim.
_Surface = Callable[[Array], tuple[Array, Array]]


def _over_disc(request: Request) -> tuple[_Surface, None]:
    def surface(parameters: Array) -> tuple[Array, Array]:
        radius = np.maximum(np.abs(parameters), 1e-12)
        disc = parameters * np.tanh(_CROWDING * radius) / (np.tanh(_CROWDING) * radius)
        # If φ runs clockwise about the normal, the disc is reflected, so that the face's normal points to the feed.
        disc = disc if request.is_anticlockwise else disc.conj()
        return extended(lambda inside: request.points(inside)[0], disc), radius < 1

    return surface, None


def _over_plane(request: Request) -> tuple[_Surface, Array]:
    """A rim with corners would kink the disc's coordinates, so the parameters are x and y along the beam."""
    along_beam = replace(request, frame=request.beam_frame, frame_name="beam")
    heights, turn = HeightMap(along_beam), request.beam_frame @ request.frame.T
    low, high = (complex(end(heights.rim.real), end(heights.rim.imag)) for end in (np.min, np.max))
    middle, half = (low + high) / 2, (high - low) / 2

    def surface(parameters: Array) -> tuple[Array, Array]:
        xy = middle + half.real * parameters.real + 1j * half.imag * parameters.imag
        z, inside = heights.at(xy)
        return np.column_stack([xy.real, xy.imag, z]) @ turn, inside

    corners = request.mirror.corners
    rim = along_beam.points(np.exp(1j * (corners if len(corners) else full_turn(1440))))[0] @ [1, 1j, 0] - middle
    return surface, rim.real / half.real + 1j * rim.imag / half.imag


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
        raise InputError(_TOO_ROUGH.format(1e3 * error_m))
    spline = fit_along_radials(lambda rho: points_m(rho, radials), np.linspace(hole, 1, 17), DEGREE, wanted_m / 2)
    poles = _periodic_poles(spline.c.swapaxes(0, 1))
    if not hole:
        poles[:, 0] = poles[:, 0].mean(axis=0)
    return PolarPatch(spline.t, poles)


def _periodic_poles(points: Array) -> Array:
    """Of the closed cubic through points (n, m, 3), along the first axis. Each pole is beside its point."""
    response = (2 + np.cos(2 * np.pi * np.fft.rfftfreq(len(points)))) / 3
    return np.fft.irfft(np.fft.rfft(points, axis=0) / response[:, None, None], len(points), axis=0)
