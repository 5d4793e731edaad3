"""Quintic splines through pairs of complex values on a square lattice of view angles."""

import math
from typing import Any

import numpy as np
from scipy.linalg import solveh_banded

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.compiled import compiled, inlined

# A spline is accurate from this many samples inside its edge.
SPLINE_BORDER = 7


class ViewSpline:
    """The sum of several splines, through `values` (b, x, y, 2) at `origin_deg` + `step_deg`·(x + iy).

    Each but the first is multiplied by exp(j·d·offset) for the unit vector d, with `offsets` (b − 1, 3) in radians.
    """

    def __init__(self, values: Array, origin_deg: complex, step_deg: float, offsets: Array | None = None) -> None:
        self._origin_deg, self._step_deg = origin_deg, step_deg
        self._offsets = np.zeros((0, 3)) if offsets is None else np.ascontiguousarray(offsets, float)
        parts = np.ascontiguousarray(values, complex).view(float)
        count, columns, rows, _ = parts.shape
        along_x = _prefilter(columns) @ parts.reshape(count, columns, -1)
        self._coefficients = _prefilter(rows) @ along_x.reshape(parts.shape)

    def __call__(self, view_deg: Array) -> Array:
        """(..., 2) at view angles (...). Beyond the lattice it has no meaning."""
        places = np.array(view_deg, complex).ravel()
        sums = np.zeros((len(places), 2), complex)
        lattice = self._coefficients, self._offsets, self._origin_deg, self._step_deg
        _add_splines.in_parts(len(places), 50 * len(self._coefficients), *lattice, places, sums)
        return sums.reshape(*np.shape(view_deg), 2)


def _prefilter(count: int) -> Array:
    """The matrix from values to the coefficients of B-splines, which are mirrored beyond each end."""
    band = np.repeat([[1.0], [26], [66]], count, axis=1)
    band[2, [0, -1]] += 26
    band[1, [1, -1]] += 1
    return np.ascontiguousarray(solveh_banded(band / 120, np.eye(count), check_finite=False))


@inlined
def _weights(index: Any, count: Any) -> tuple[Any, Any]:
    """The first of the six B-splines that are not 0 at a fractional index, and their values."""
    first = min(max(int(index) - 2, 0), count - 6)
    t = min(max(index - first - 2, 0.0), 1.0)
    s = 1 - t
    return first, (
        s * s * s * s * s / 120,
        (1 + s * (5 + s * (10 + s * (10 + s * (5 - 5 * s))))) / 120,
        (26 + s * (50 + s * (20 + s * (-20 + s * (-20 + 10 * s))))) / 120,
        (26 + t * (50 + t * (20 + t * (-20 + t * (-20 + 10 * t))))) / 120,
        (1 + t * (5 + t * (10 + t * (10 + t * (5 - 5 * t))))) / 120,
        t * t * t * t * t / 120,
    )


@compiled("void(i8, i8, f8[:, :, :, ::1], f8[:, ::1], c16, f8, c16[::1], c16[:, ::1])")
def _add_splines(
    start: int, stop: int, splines: Array, offsets: Array, origin: complex, step: float, places: Array, sums: Array
) -> None:
    for n in range(start, stop):
        x, y = places[n].real, places[n].imag
        column, along_x = _weights((x - origin.real) / step, splines.shape[1])
        row, along_y = _weights((y - origin.imag) / step, splines.shape[2])
        sine = cosine = 0.0
        if len(offsets):
            angle = math.sqrt(x * x + y * y) + 1e-100
            sine, cosine = math.sin(angle * (math.pi / 180)) / angle, math.cos(angle * (math.pi / 180))
        for one in range(len(splines)):
            a = b = c = d = 0.0
            for i in range(6):
                weight = along_x[i]
                for j in range(6):
                    # An unsigned index needs no test for counting from the end.
                    share, p, q = weight * along_y[j], np.uint64(column + i), np.uint64(row + j)
                    a += share * splines[one, p, q, 0]
                    b += share * splines[one, p, q, 1]
                    c += share * splines[one, p, q, 2]
                    d += share * splines[one, p, q, 3]
            turn = 1 + 0j
            if one:
                phase = (x * offsets[one - 1, 0] + y * offsets[one - 1, 1]) * sine + offsets[one - 1, 2] * cosine
                turn = complex(math.cos(phase), math.sin(phase))
            sums[n, 0] += complex(a, b) * turn
            sums[n, 1] += complex(c, d) * turn
