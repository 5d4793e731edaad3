"""A spline through values on a polar grid."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.spline import Spline, b_splines, powers


class PolarSpline:
    """Periodic in φ, and continued along each diameter, so that the centre is not a boundary unless it `has_tip`.

    `radii` (n,) rise from 0; `values` (n, K, ...) are real, at K evenly spaced angles from 0; K is even, `degree` odd.
    It is held as a polynomial in the radius between two rings, for each of the B-splines in φ.
    """

    def __init__(self, radii: Array, values: Array, degree: int, has_tip: bool = False) -> None:
        self._degree, self._count, self._shape = degree, values.shape[1], values.shape[2:]
        self._in_phi = b_splines(np.arange(2.0 * degree + 2), degree)[0].T
        # Evenly spaced periodic interpolation is a deconvolution by the B-spline's own samples.
        count, offsets = self._count, np.arange(degree + 1) - degree // 2
        response = np.cos(2 * np.pi * np.outer(np.fft.rfftfreq(count), offsets)) @ self._in_phi[:, 0]
        weights = np.fft.irfft(np.fft.rfft(values.reshape(len(radii), count, -1), axis=1) / response[:, None], count, 1)
        if not (has_tip and len(radii) > degree):
            opposite = np.roll(weights[:0:-1], count // 2, axis=1)
            radii, weights = np.r_[-radii[:0:-1], radii], np.concatenate([opposite, weights])
        radial = Spline(radii, weights.take(np.arange(count + degree) - degree // 2, 1, mode="wrap"), degree)
        first = radial.starts[1:].searchsorted(0, "right")
        # (pieces, K + degree, powers, columns), so that all the terms for one point lie together.
        self._starts, self._pieces = radial.starts[first:], radial.pieces[first:].swapaxes(1, 2).copy()

    def on(self, radius: Array, phi: Array) -> Array:
        """Values at every pair of radius (n,) and φ (m,): (n, m, ...)."""
        return np.moveaxis(self.sloped_on(radius, phi)[0], 0, -1).reshape(len(radius), len(phi), *self._shape)

    def at(self, radius: Array, phi: Array) -> Array:
        """The same at scattered points, whose coordinates broadcast together."""
        radius, phi = np.broadcast_arrays(radius, phi)
        (piece, radial), (sector, around) = self._radial(radius.ravel(), 1), self._around(phi.ravel(), 1)
        terms, columns = (self._degree + 1) ** 2, self._pieces.shape[-1]
        patches = sliding_window_view(self._pieces.reshape(-1, columns), terms, axis=0).swapaxes(1, 2)
        weights = (around[0, :, None] * radial[0]).reshape(terms, -1).T.copy()
        found = weights[:, None] @ patches[(piece * self._pieces.shape[1] + sector) * (self._degree + 1)]
        return found.reshape(radius.shape + self._shape)

    def sloped_on(self, radius: Array, phi: Array) -> tuple[Array, Array, Array]:
        """The values of `on`, and their derivatives by the radius and by φ. Each is (columns, n, m)."""
        (piece, radial), (sector, around) = self._radial(radius, 2), self._around(phi, 2)
        rings = np.einsum("nkpc,opn->ocnk", self._pieces[piece], radial)
        rings = rings.take(sector + np.arange(self._degree + 1)[:, None], axis=-1)
        value, outward = np.einsum("ocnbm,bm->ocnm", rings, around[0])
        return value, outward, np.einsum("cnbm,bm->cnm", rings[0], around[1])

    def sloped_at(self, radius: Array, phi: Array) -> tuple[Array, Array, Array]:
        """The same at scattered points. Each is (columns, ...)."""
        radius, phi = np.broadcast_arrays(radius, phi)
        (piece, radial), (sector, around) = self._radial(radius.ravel(), 2), self._around(phi.ravel(), 2)
        places = piece * self._pieces.shape[1] + sector + np.arange(self._degree + 1)[:, None]
        spokes = np.einsum("cpbn,opn->ocbn", self._by_power.take(places, axis=-1), radial)
        value, outward = np.einsum("ocbn,bn->ocn", spokes, around[0])
        onward, shape = np.einsum("cbn,bn->cn", spokes[0], around[1]), (len(value), *radius.shape)
        return value.reshape(shape), outward.reshape(shape), onward.reshape(shape)

    @cached_property
    def _by_power(self) -> Array:
        """(columns, powers, all the rest): for a few columns it is faster to have the points last."""
        return self._pieces.reshape(-1, *self._pieces.shape[2:]).T.copy()

    def _radial(self, radius: Array, orders: int) -> tuple[Array, Array]:
        """Each radius's piece (n,), and the weights (orders, degree + 1, n) that give the value and then the slope."""
        piece = self._starts[1:].searchsorted(radius, "right")
        return piece, self._powers(radius - self._starts[piece], orders)

    def _around(self, phi: Array, orders: int) -> tuple[Array, Array]:
        """The same for φ, from the first B-spline that covers it."""
        steps = phi * (self._count / (2 * np.pi))
        whole = np.floor(steps)
        weights = self._in_phi @ self._powers(steps - whole, orders)
        weights[1:] *= self._count / (2 * np.pi)
        with np.errstate(invalid="ignore"):  # a NaN has any sector, and its weights are NaN
            return whole.astype(int) % self._count, weights

    def _powers(self, x: Array, orders: int) -> Array:
        found = np.zeros((orders, self._degree + 1, len(x)))
        found[0] = powers(x, self._degree)
        found[1:, 1:] = found[0, :-1] * np.arange(1.0, self._degree + 1)[:, None]
        return found
