"""An interpolating spline. SciPy's has the same values, but its import takes longer than most commands' work."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_banded

from reflector_cli.numerics.arrays import Array

_PERIODIC_MARGIN = 24  # points; over this many, the effect of an end falls below 1e-8


class Spline:
    """Through values (n, ...) at rising x (n,), with not-a-knot ends. `degree` is odd, and less than n.

    `pieces` (intervals, degree + 1, ...) are the coefficients of the powers of the distance from each of `starts`.
    The first piece and the last go on beyond the ends.
    """

    def __init__(self, x: Array, values: Array, degree: int = 3) -> None:
        self.degree, (self.starts, basis, weights) = degree, interpolation(x, values.reshape(len(x), -1), degree)
        self.pieces = pieces_of(basis, weights).reshape(-1, degree + 1, *values.shape[1:])

    def __call__(self, x: Array | float, order: int = 0) -> Array:
        """The values, or their derivative of this order, (*x.shape, ...)."""
        piece, distance = locate(self.starts, np.ravel(x))
        terms = np.einsum("pn,np...->n...", powers(distance, self.degree, order), self.pieces.take(piece, axis=0))
        return terms.reshape(np.shape(x) + self.pieces.shape[2:])


class PeriodicSpline(Spline):
    """Through values (n, ...) at evenly spaced angles from 0, in radians."""

    def __init__(self, values: Array, degree: int = 3) -> None:
        steps = np.arange(-_PERIODIC_MARGIN, len(values) + _PERIODIC_MARGIN)
        super().__init__(steps * (2 * np.pi / len(values)), values.take(steps, axis=0, mode="wrap"), degree)

    def __call__(self, x: Array | float, order: int = 0) -> Array:
        return super().__call__(x % (2 * np.pi), order)


def interpolation(x: Array, values: Array, degree: int) -> tuple[Array, Array, Array]:
    """For `Spline`: where its pieces start, the `b_splines` on them, and the weights (n, c) for values (n, c)."""
    skipped, count = (degree + 1) // 2, len(x)
    starts = np.r_[x[0], x[skipped:-skipped]]
    basis = b_splines(np.r_[[x[0]] * degree, starts, [x[-1]] * (degree + 1)], degree)
    piece, distance = locate(starts, x)
    columns, bands = piece[:, None] + np.arange(degree + 1), np.zeros((2 * degree + 1, count))
    at_x = np.einsum("pn,npb->nb", powers(distance, degree), basis[piece])
    bands[degree + np.arange(count)[:, None] - columns, columns] = at_x
    return starts, basis, solve_banded((degree, degree), bands, values, check_finite=False)


def pieces_of(basis: Array, weights: Array) -> Array:
    """The polynomials (intervals, powers, c) that are the sums of `b_splines` with these weights (n, c)."""
    return basis @ sliding_window_view(np.ascontiguousarray(weights), basis.shape[-1], axis=0).swapaxes(1, 2)


def locate(starts: Array, x: Array) -> tuple[Array, Array]:
    """The piece that holds each x (n,), and the distance from its start."""
    piece = starts[1:].searchsorted(x, "right")
    return piece, x - starts[piece]


def powers(x: Array, degree: int, order: int = 0) -> Array:
    """1, x, x² and so on, or their derivatives of this order: (degree + 1, n)."""
    found = np.zeros((degree + 1, len(x)))
    found[order : order + 1] = math.factorial(order)
    for power in range(order + 1, degree + 1):
        np.multiply(found[power - 1], x * (power / (power - order)) if order else x, out=found[power])
    return found


def b_splines(knots: Array, degree: int) -> Array:
    """(intervals, powers, degree + 1): the B-splines that cover each interval, as polynomials from its start.

    By the recurrence of Cox and de Boor. The first `degree` intervals and the last are left out.
    """
    interval = np.arange(degree, len(knots) - degree - 1)[:, None, None]
    found = np.zeros((len(interval), degree + 1, degree + 1))
    found[:, 0, 0] = 1
    for count in range(1, degree + 1):
        low, high = (knots[interval + 1 + np.arange(count) - back] for back in (count, 0))
        scaled = found[..., :count] / (high - low)
        rising = scaled * (knots[interval] - low)
        rising[:, 1:] += scaled[:, :-1]
        found[..., :count] -= rising
        found[..., 1 : count + 1] += rising
    return found
