"""A spline through values on a polar grid."""

from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline

from reflector_cli.numerics.arrays import Array


class PolarSpline:
    """Periodic in φ, and continued along each diameter, so that the centre is not a boundary unless it `has_tip`.

    `radii` (n,) rise from 0; `values` (n, K, ...) are real, at K evenly spaced angles from 0; K is even, `degree` odd.
    """

    def __init__(self, radii: Array, values: Array, degree: int, has_tip: bool = False) -> None:
        count = values.shape[1]
        if not (has_tip and len(radii) > degree):
            opposite = np.roll(values[:0:-1], count // 2, axis=1)
            radii, values = np.r_[-radii[:0:-1], radii], np.concatenate([opposite, values])
        radial = make_interp_spline(radii, values, k=degree)

        # Evenly spaced periodic interpolation is a deconvolution by the B-spline's own samples.
        reach = degree // 2
        offsets = np.arange(-reach, reach + 1)
        samples = BSpline.basis_element(np.arange(-reach - 1, reach + 2))(offsets)
        response = np.cos(2 * np.pi * np.outer(np.fft.rfftfreq(count), offsets)) @ samples
        spectrum = np.fft.rfft(radial.c, axis=1) / response.reshape(-1, *[1] * (values.ndim - 2))
        periodic = np.fft.irfft(spectrum, count, axis=1)

        self._coefficients = np.take(periodic, np.arange(-reach, count + reach + 1), axis=1, mode="wrap")
        self._radial_knots = radial.t
        self._angular_knots = np.arange(-degree, count + degree + 1) * (2 * np.pi / count)
        self._degree = degree

    def on(self, radius: Array, phi: Array, order: tuple[int, int] = (0, 0)) -> Array:
        """Values, or derivatives of this `order`, at every pair of radius (n,) and φ (m,): (n, m, ...)."""
        rings = BSpline.construct_fast(self._radial_knots, self._coefficients, self._degree)(radius, order[0])
        around = BSpline.construct_fast(self._angular_knots, np.ascontiguousarray(rings.swapaxes(0, 1)), self._degree)
        return np.ascontiguousarray(around(phi % (2 * np.pi), order[1]).swapaxes(0, 1))

    def at(self, radius: Array, phi: Array, order: tuple[int, int] = (0, 0)) -> Array:
        """The same at scattered points, whose coordinates broadcast together."""
        return self._scattered(np.stack(np.broadcast_arrays(radius, phi % (2 * np.pi)), axis=-1), nu=order)

    @cached_property
    def _scattered(self) -> NdBSpline:
        return NdBSpline((self._radial_knots, self._angular_knots), self._coefficients, self._degree)
