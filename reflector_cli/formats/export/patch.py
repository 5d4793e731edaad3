"""A mirror as one cubic B-spline patch over a square of parameters, u + iv, with its rim as a curve in that square."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from reflector_cli.common.errors import InputError
from reflector_cli.formats.export.height_map import HeightMap
from reflector_cli.formats.export.request import Request, extended
from reflector_cli.numerics.arrays import Array, dot, full_turn, length

# The strength of a tanh mapping that puts more knots near a round rim, where a refined dish has its finest detail.
_CROWDING = 1.2
DEGREE, _HALF_SIDE = 3, 1.03  # the square is slightly larger than the rim, so that the rim can trim it
_POLES_PER_SIDE = (17, 25, 37, 55, 83, 125, 187, 281, 421)  # tried in order, until the fit is accurate enough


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
    raise InputError(f"the surface is too rough for one B-spline face (the error is {1e3 * error_m:.2g} mm); use .stl")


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
