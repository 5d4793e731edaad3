"""A spline through values on a polar grid."""

from functools import cached_property

import numpy as np

from reflector_cli.numerics.arrays import Array, slices
from reflector_cli.numerics.spline import b_splines, interpolation, locate, pieces_of, powers

_BLOCK_TERMS = 60_000  # it fits in the processor's cache


class PolarSpline:
    """Periodic in φ, and continued along each diameter, so that the centre is not a boundary unless it `has_tip`.

    `radii` (n,) rise from 0; `values` (n, K, ...) are real, at K evenly spaced angles from 0; K is even, `degree` odd.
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
        weights = weights.take(np.arange(count + degree) - degree // 2, 1, mode="wrap")
        starts, basis, solved = interpolation(radii, weights.reshape(len(radii), -1), degree)
        first = starts[1:].searchsorted(0, "right")
        self._starts, self._in_radius = starts[first:], basis[first:]
        # Of the products of B-splines: (in radius, in φ, columns).
        self._weights = solved[first:].copy().reshape(-1, *weights.shape[1:])

    def on(self, radius: Array, phi: Array) -> Array:
        """Values at every pair of radius (n,) and φ (m,): (n, m, ...)."""
        return np.moveaxis(self.sloped_on(radius, phi)[0], 0, -1).reshape(len(radius), len(phi), *self._shape)

    def at(self, radius: Array, phi: Array) -> Array:
        """The same at scattered points, whose coordinates broadcast together."""
        radius, phi = np.broadcast_arrays(radius, phi)
        (piece, radial), (sector, around) = self._rings(radius.ravel(), 1), self._around(phi.ravel(), 1)
        (_, width, columns), steps = self._weights.shape, np.arange(self._degree + 1)
        firsts, patch = piece * width + sector, np.add.outer(steps * width, steps).ravel()
        found = np.empty((radius.size, 1, columns))
        for some in slices(radius.size, _BLOCK_TERMS // (len(patch) * columns)):
            factors = (radial[0, :, None, some] * around[0, :, some]).reshape(len(patch), -1).T.copy()
            found[some] = factors[:, None] @ self._weights.reshape(-1, columns).take(firsts[some, None] + patch, axis=0)
        return found.reshape(radius.shape + self._shape)

    def sloped_on(self, radius: Array, phi: Array) -> tuple[Array, Array, Array]:
        """The values of `on`, and their derivatives by the radius and by φ. Each is (columns, n, m)."""
        (piece, radial), (sector, around) = self._rings(radius, 2), self._around(phi, 2)
        rings = np.einsum("bnkc,obn->ocnk", self._weights[piece + np.arange(self._degree + 1)[:, None]], radial)
        rings = rings.take(sector + np.arange(self._degree + 1)[:, None], axis=-1)
        value, outward = np.einsum("ocnbm,bm->ocnm", rings, around[0])
        return value, outward, np.einsum("cnbm,bm->cnm", rings[0], around[1])

    def sloped_at(self, radius: Array, phi: Array) -> tuple[Array, Array, Array]:
        """The same at scattered points. Each is (columns, ...)."""
        radius, phi = np.broadcast_arrays(radius, phi)
        (piece, distance), (sector, around) = locate(self._starts, radius.ravel()), self._around(phi.ravel(), 2)
        places = piece * self._weights.shape[1] + sector + np.arange(self._degree + 1)[:, None]
        spokes = np.einsum("cpbn,opn->ocbn", self._by_power.take(places, axis=-1), self._powers(distance, 2))
        value, outward = np.einsum("ocbn,bn->ocn", spokes, around[0])
        onward, shape = np.einsum("cbn,bn->cn", spokes[0], around[1]), (len(value), *radius.shape)
        return value.reshape(shape), outward.reshape(shape), onward.reshape(shape)

    @cached_property
    def _by_power(self) -> Array:
        """Polynomials in the radius, (columns, powers, pieces × B-splines in φ): for few columns they are faster."""
        pieces = pieces_of(self._in_radius, self._weights.reshape(len(self._weights), -1))
        by_power = pieces.reshape(*pieces.shape[:2], *self._weights.shape[1:]).transpose(3, 1, 0, 2)
        return np.ascontiguousarray(by_power).reshape(*by_power.shape[:2], -1)

    def _rings(self, radius: Array, orders: int) -> tuple[Array, Array]:
        """The first B-spline over each radius (n,), and the values and slopes of all: (orders, degree + 1, n)."""
        piece, distance = locate(self._starts, radius)
        basis = self._in_radius.transpose(1, 2, 0).take(piece, axis=-1)
        return piece, np.einsum("opn,pbn->obn", self._powers(distance, orders), basis)

    def _around(self, phi: Array, orders: int) -> tuple[Array, Array]:
        """The same for φ."""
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
