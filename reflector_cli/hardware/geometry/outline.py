"""The tight, smooth, convex outline that geometrical optics fills in place of a polygon (docs/method.md)."""

import numpy as np
import scipy

from reflector_cli.numerics.arrays import Array, full_turn, xy_pairs
from reflector_cli.spec.tables import OutlineTable

_HARMONICS = 20  # more would follow corners more closely, but need a finer grid in synthesis
_ANGLES = 240  # the constraints are applied at this many angles, 12 per period of the highest harmonic
# Bounds on 1 + g″/g, which is 1 all round an ellipse: how flat a side may be, and how sharp a corner.
_FLATTEST, _SHARPEST = 0.05, 12.0
_SMOOTHING = 1e-6  # the weight of a penalty on g + g″, which trades a little area for less ripple


def outline_gauge(outline: OutlineTable, chart: Array) -> tuple[Array, Array]:
    """s = |q|·g(γ) at chart points, and its gradient ∂s/∂X + i·∂s/∂Y."""
    along_x, along_y = np.array([1, 1j]) @ outline.whitening
    offset = chart - complex(*outline.centre)
    q = offset.real * along_x + offset.imag * along_y
    turn = np.exp(1j * np.angle(q))
    g, slope = outline.inverse_radius(turn)
    by_q = ((g + 1j * slope) * turn).conj()
    return np.abs(q) * g, (by_q * along_x).real + 1j * (by_q * along_y).real


def fit_outline(hull: Array) -> OutlineTable:
    """The outline of minimum area round a convex polygon, given as complex chart points in order.

    In coordinates that make the polygon roughly round, g = 1/radius is a Fourier series. Enclosing the corners and
    being convex (g + g″ > 0) are then linear constraints, and the area ½∫dγ/g² is convex, so the solution is unique.
    """
    centre, whitening = _whitening(xy_pairs(hull))
    q = (xy_pairs(hull) - centre) @ whitening.T @ [1, 1j]
    orders = np.r_[0 : _HARMONICS + 1, 1 : _HARMONICS + 1]

    def terms(angles: Array) -> Array:
        return np.cos(np.outer(angles, orders) - np.pi / 2 * (np.arange(len(orders)) > _HARMONICS))

    around, corners = terms(full_turn(_ANGLES)), terms(np.angle(q)) * np.abs(q)[:, None]
    bend, roughness = around * (1 - orders**2), _SMOOTHING * (orders**2 - 1.0) ** 2 * (orders > 0)
    some = _outermost_by_sector(q, _ANGLES)
    rows = np.vstack([-corners[some], bend - _FLATTEST * around, _SHARPEST * around - bend])
    offsets = np.r_[np.ones(len(some)), np.zeros(2 * len(around))]

    def cost(series: Array) -> tuple[float, Array]:
        g = np.maximum(around @ series, 1e-3)
        return np.mean(g**-2) + roughness @ series**2, -2 * g**-3 @ around / len(g) + 2 * roughness * series

    start = np.r_[1 / np.abs(q).max(), np.zeros(2 * _HARMONICS)]
    constraints = {"type": "ineq", "fun": lambda series: rows @ series + offsets, "jac": lambda _: rows}
    options = {"ftol": 1e-9, "maxiter": 300}
    series = scipy.optimize.minimize(cost, start, jac=True, method="SLSQP", constraints=constraints, options=options).x
    # Even if the optimiser failed, the outline is convex and touches the polygon from outside.
    series = series if (bend @ series).min() > 0 else start
    series /= (corners @ series).max()
    return OutlineTable(centre, whitening, series[: _HARMONICS + 1] - 1j * np.r_[0, series[_HARMONICS + 1 :]])


def _outermost_by_sector(q: Array, sectors: int) -> Array:
    by_distance = np.argsort(-np.abs(q))
    return by_distance[np.unique(np.floor(np.angle(q[by_distance]) / (2 * np.pi) * sectors), return_index=True)[1]]


def _whitening(corners: Array) -> tuple[Array, Array]:
    """A polygon's centroid (2,), and the matrix (2, 2) that gives it the second moments of the unit disc."""
    origin = corners.mean(axis=0)
    a, b = corners - origin, np.roll(corners, -1, axis=0) - origin
    areas = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
    areas /= areas.sum()
    centroid = areas @ (a + b) / 3
    moments = sum(np.einsum("n,ni,nj->ij", areas, v, v) for v in (a, b, a + b)) / 12 - np.outer(centroid, centroid)
    values, vectors = np.linalg.eigh(moments)
    return origin + centroid, vectors / (2 * np.sqrt(values)) @ vectors.T
