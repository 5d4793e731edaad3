"""Σ current·exp(j·wave·point) from a mirror to the optimiser's stations, with its transpose, in single precision."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from reflector_cli.numerics.arrays import Array, phasors
from reflector_cli.numerics.compiled import compiled, cos_sin, rows_of, single
from reflector_cli.numerics.direct_sum import direct_sum
from reflector_cli.numerics.frames import frame_toward

_TOLERANCE = 1e-3  # a weaker term of the separable kernel is left out
_ROWS = "f4[:, ::1]"


class MovingSum:
    """For `points` (n, 3) that move along unit `lines` (n, 3), and `waves` (m, 3). It is summed term by term."""

    def __init__(self, points: Array, lines: Array, waves: Array) -> None:
        self._points, self._lines, self._waves = rows_of(points), rows_of(lines), rows_of(waves / (2 * np.pi))

    def __call__(self, shift: Array, current: Array) -> Array:
        """The sums (m, 3), for shifts (n,) and currents (n, 3)."""
        return direct_sum(self._moved(shift).T, current, 2 * np.pi * self._waves.T).astype(np.complex64)

    def transpose(self, shift: Array, current: Array, stations: Array, weights: Array) -> tuple[Array, Array]:
        """The gradients of Re Σ weights·sums, over some stations (s,), by the currents (n, 3) and by the shifts."""
        by_current, by_shift = np.empty((len(current), 6), single), np.empty(len(current), single)
        arguments = self._moved(shift), self._lines, rows_of(current), self._waves.take(stations, 1), rows_of(weights)
        _from_stations.in_parts(len(current), 1.5 * len(stations), *arguments, by_current, by_shift)
        return by_current.view(np.complex64), by_shift

    def terms(self, shift: Array, current: Array, phase_rates: Array, stations: Array, weights: Array) -> Array:
        """Each point's part of Σ weights·sums at each station, (3, s, n): its real part, its imaginary part, and the
        derivative of the first by the shift. `phase_rates` (n,) are the radians that a unit shift adds to the current.
        """
        found = np.empty((3, len(stations), len(current)), single)
        arguments = self._moved(shift), self._lines, rows_of(current), phase_rates, self._waves.take(stations, 1)
        _terms.in_parts(len(stations), 2 * len(current), *arguments, rows_of(weights), *found)
        return found

    def _moved(self, shift: Array) -> Array:
        return self._points + shift * self._lines


@compiled(f"void(i8, i8, {_ROWS}, {_ROWS}, {_ROWS}, {_ROWS}, {_ROWS}, {_ROWS}, f4[::1])")
def _from_stations(
    start: int,
    stop: int,
    points: Array,
    lines: Array,
    current: Array,
    waves: Array,
    weights: Array,
    sums: Array,
    by_shift: Array,
) -> None:
    for n in range(start, stop):
        x_re = x_im = y_re = y_im = z_re = z_im = turned = single(0)
        for m in range(waves.shape[1]):
            u, v, w = waves[0, m], waves[1, m], waves[2, m]
            cos, sin = cos_sin(u * points[0, n] + v * points[1, n] + w * points[2, n])
            a, b = cos * weights[0, m] - sin * weights[1, m], sin * weights[0, m] + cos * weights[1, m]
            c, d = cos * weights[2, m] - sin * weights[3, m], sin * weights[2, m] + cos * weights[3, m]
            e, f = cos * weights[4, m] - sin * weights[5, m], sin * weights[4, m] + cos * weights[5, m]
            x_re, x_im, y_re, y_im, z_re, z_im = x_re + a, x_im + b, y_re + c, y_im + d, z_re + e, z_im + f
            imaginary = a * current[1, n] + b * current[0, n] + c * current[3, n] + d * current[2, n]
            imaginary += e * current[5, n] + f * current[4, n]
            turned += imaginary * (u * lines[0, n] + v * lines[1, n] + w * lines[2, n])
        sums[n, 0], sums[n, 1], sums[n, 2], sums[n, 3], sums[n, 4], sums[n, 5] = x_re, x_im, y_re, y_im, z_re, z_im
        by_shift[n] = single(-2 * np.pi) * turned


@compiled(f"void(i8, i8, {_ROWS}, {_ROWS}, {_ROWS}, f4[::1], {_ROWS}, {_ROWS}, {_ROWS}, {_ROWS}, {_ROWS})")
def _terms(
    start: int,
    stop: int,
    points: Array,
    lines: Array,
    current: Array,
    phase_rates: Array,
    waves: Array,
    weights: Array,
    real: Array,
    imaginary: Array,
    by_shift: Array,
) -> None:
    for m in range(start, stop):
        u, v, w = waves[0, m], waves[1, m], waves[2, m]
        a, b, c, d, e, f = weights[0, m], weights[1, m], weights[2, m], weights[3, m], weights[4, m], weights[5, m]
        for n in range(points.shape[1]):
            cos, sin = cos_sin(u * points[0, n] + v * points[1, n] + w * points[2, n])
            re = a * current[0, n] - b * current[1, n] + c * current[2, n] - d * current[3, n]
            im = a * current[1, n] + b * current[0, n] + c * current[3, n] + d * current[2, n]
            re, im = re + e * current[4, n] - f * current[5, n], im + e * current[5, n] + f * current[4, n]
            re, im = re * cos - im * sin, re * sin + im * cos
            rate = phase_rates[n] + single(2 * np.pi) * (u * lines[0, n] + v * lines[1, n] + w * lines[2, n])
            real[m, n], imaginary[m, n], by_shift[m, n] = re, im, -im * rate


class _Side(NamedTuple):
    """Of the points or the waves: the functions of x (a, n), the products of those of y and z (b, n), and a phasor."""

    x: Array
    yz: Array
    phasor: Array


class SeparableSum:
    """For fixed `points` (n, 3), and `waves` (m, 3) that are nearly all across the unit vector `axis`.

    Along each axis the kernel is Σ λₙ·ψₙ(point)·ψₙ(wave), with a few real functions that are like the prolate
    spheroidal ones (Slepian and Pollak, Bell Syst. Tech. J. 40(1), 1961). So the sum is two small matrix products.
    """

    def __init__(self, points: Array, waves: Array, axis: Array) -> None:
        frame = frame_toward(axis)
        across = (waves - waves.mean(axis=0)) @ frame[:2].T
        frame[:2] = np.linalg.eigh(across.T @ across)[1].T[::-1] @ frame[:2]
        x, k = frame @ points.T, frame @ waves.T
        # A shear takes out the mirror's tilt.
        slopes = np.linalg.lstsq(np.vstack([x[:2], np.ones(len(points))]).T, x[2])[0][:2]
        x[2] -= slopes @ x[:2]
        k[:2] += slopes[:, None] * k[2]
        (x_middle, x_half), (k_middle, k_half) = (
            ((one.max(axis=1) + one.min(axis=1)) / 2, np.ptp(one, axis=1) / 2 + 1e-12) for one in (x, k)
        )
        (along_x, along_y, along_z), series = zip(*map(_modes, x_half * k_half), strict=True)
        y, z = np.nonzero(np.abs(np.outer(along_y, along_z)) > _TOLERANCE)
        self._factors = np.outer(along_y[y] * along_z[z], along_x)[:, None].astype(np.complex64)

        def side(places: Array, phase: Array) -> _Side:
            of_x, of_y, of_z = (
                (chebyshev.chebvander(one, len(own) - 1) @ own).T.astype(single, order="C")
                for one, own in zip(places, series, strict=True)
            )
            return _Side(of_x, of_y[y] * of_z[z], phasors(phase))

        self._points = side((x - x_middle[:, None]) / x_half[:, None], k_middle @ (x - x_middle[:, None]))
        self._waves = side((k - k_middle[:, None]) / k_half[:, None], x_middle @ k)

    def __call__(self, current: Array) -> Array:
        """The sums (m, 3), for currents (n, 3)."""
        return self._between(self._points, current, self._waves)

    def transpose(self, stations: Array, weights: Array) -> Array:
        """The gradient of Re Σ weights·sums, over some stations (s,), by the currents."""
        return self._between(_Side(*(one.take(stations, -1) for one in self._waves)), weights, self._points)

    def _between(self, source: _Side, values: Array, target: _Side) -> Array:
        values, count = values.T * source.phasor, len(source.yz)
        parts = source.yz[:, None] * np.concatenate([values.real, values.imag])
        core = (parts.reshape(6 * count, -1) @ source.x.T).reshape(count, 2, 3, -1)
        core = (core[:, 0] + 1j * core[:, 1]) * self._factors
        parts = np.concatenate([core.real, core.imag], axis=1).reshape(6 * count, -1) @ target.x
        sums = np.einsum("bcm,bm->cm", parts.reshape(count, 6, -1), target.yz)
        return ((sums[:3] + 1j * sums[3:]) * target.phasor).T


def _modes(product: float) -> tuple[Array, Array]:
    """λₙ, and ψₙ as Chebyshev series (degree + 1, n), such that exp(j·product·x·k) = Σ λₙ·ψₙ(x)·ψₙ(k) on [−1, 1]²."""
    nodes = chebyshev.chebpts1(math.ceil(product + 4 * product ** (1 / 3)) + 3)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
    kernel = to_series @ np.exp(1j * product * np.outer(nodes, nodes)) @ to_series.T
    # The cosine has only even polynomials, and the sine only odd ones.
    (even, of_even), (odd, of_odd) = np.linalg.eigh(kernel[::2, ::2].real), np.linalg.eigh(kernel[1::2, 1::2].imag)
    values, series = np.r_[even, 1j * odd], np.zeros((len(nodes), len(nodes)))
    series[::2, : len(even)], series[1::2, len(even) :] = of_even, of_odd
    return values[is_kept := np.abs(values) > _TOLERANCE], series[:, is_kept]
