"""A density that comes from a file."""

import numpy as np
from scipy.interpolate import RBFInterpolator, RectBivariateSpline, pchip_interpolate
from scipy.spatial import ConvexHull, QhullError

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.constants import DB_PER_LOG
from reflector_cli.antenna.coverage.contours import Contour
from reflector_cli.antenna.coverage.densities import Density
from reflector_cli.antenna.errors import InputError, prefixed
from reflector_cli.antenna.frames import gradient_in_chart, view_of_chart
from reflector_cli.antenna.spec.model import CoverageSpec, Keys
from reflector_cli.antenna.tables import Tables

_MAX_RANGE_DB = 60  # over the contour; the ray density would then vary by a factor of a million
_MAX_RINGING_DB = 0.25  # a bicubic spline that differs more from a monotone interpolant is replaced by it
_MAX_GLOBAL_POINTS, _LOCAL_POINTS = 2000, 48  # a thin-plate spline costs n³, so more points are fitted locally
_MAX_UNCOVERED = 2e-3  # the contour may extend outside the points by this fraction of its radius, for rounding


class TableDensity(Density):
    """A bicubic spline of the gain in dB. Scattered points are first resampled on a grid by a thin-plate spline."""

    keys = Keys(required=("density_file",))

    def __init__(self, spec: CoverageSpec, tables: Tables, contour: Contour) -> None:
        super().__init__(spec, tables, contour)
        assert tables.density is not None
        edge = view_of_chart(contour.boundary(720))
        with prefixed(f'the density table "{spec.density_file}"'):
            rows = _distinct(tables.density.rows)
            _refuse_uncovered(rows[:, :2], edge)
            self._x, self._y, gains = _gridded(rows, edge)
            inside = contour.centre + np.outer(np.linspace(0, 1, 60), contour.boundary(360) - contour.centre)
            self._spline = _interpolant(self._x, self._y, gains / DB_PER_LOG, view_of_chart(inside))
            if (range_db := DB_PER_LOG * np.ptp(self.log_shape(inside)[0])) > _MAX_RANGE_DB:
                raise InputError(f"varies by {range_db:.0f} dB over the contour; the limit is {_MAX_RANGE_DB} dB")

    def log_shape(self, chart: Array) -> tuple[Array, Array]:
        view = view_of_chart(chart)
        x, y = view.real.clip(self._x[0], self._x[-1]), view.imag.clip(self._y[0], self._y[-1])
        # FITPACK will not differentiate a linear spline, so the slopes are differences; they only steer Newton's steps.
        step = 1e-6 * min(np.ptp(self._x), np.ptp(self._y))
        at = self._spline.ev
        slope_x, slope_y = at(x + step, y) - at(x - step, y), at(x, y + step) - at(x, y - step)
        gradient = (slope_x * (x == view.real) + 1j * slope_y * (y == view.imag)) / (2 * step)
        return at(x, y), gradient_in_chart(chart, gradient)


def _interpolant(x: Array, y: Array, values: Array, probes: Array) -> RectBivariateSpline:
    """Bicubic, unless that rings at the `probes`, as it does near a step. Then it follows a monotone interpolant."""
    smooth = RectBivariateSpline(x, y, values, kx=min(3, len(x) - 1), ky=min(3, len(y) - 1))
    parts = int(np.clip(np.sqrt(1e6 / values.size), 2, 8))
    fine_x, fine_y = (np.interp(np.arange(parts * (len(a) - 1) + 1) / parts, np.arange(len(a)), a) for a in (x, y))
    monotone = RectBivariateSpline(
        fine_x, fine_y, pchip_interpolate(y, pchip_interpolate(x, values, fine_x), fine_y, axis=1)
    )
    gap = smooth.ev(probes.real, probes.imag) - monotone.ev(probes.real, probes.imag)
    return monotone if DB_PER_LOG * np.abs(gap).max() > _MAX_RINGING_DB else smooth


def _distinct(rows: Array) -> Array:
    """The rows without duplicates, sorted by x and then y."""
    rows = np.unique(rows.round(9), axis=0)
    if (repeats := ~np.diff(rows[:, :2], axis=0).any(axis=1)).any():
        x, y, _ = rows[repeats.argmax()]
        raise InputError(f"gives different gains at x_deg = {x:g}, y_deg = {y:g}; keep one row per direction")
    return rows


def _refuse_uncovered(points: Array, edge: Array) -> None:
    try:
        sides = ConvexHull(points).equations
    except QhullError as error:
        raise InputError("does not cover the contour: its points lie on one line") from error
    outside = (sides @ [edge.real, edge.imag, np.ones(len(edge))]).max(axis=0)
    if outside.max() > _MAX_UNCOVERED * np.abs(edge - edge.mean()).max():
        missed = edge[outside.argmax()]
        raise InputError(
            f"does not cover the contour, whose point x_deg = {missed.real:.3g}, y_deg = {missed.imag:.3g} lies "
            f"{outside.max():.2g}° outside it. The contour spans x_deg {edge.real.min():.3g} to {edge.real.max():.3g} "
            f"and y_deg {edge.imag.min():.3g} to {edge.imag.max():.3g}"
        )


def _gridded(rows: Array, edge: Array) -> tuple[Array, Array, Array]:
    x, y = np.unique(rows[:, 0]), np.unique(rows[:, 1])
    if len(x) * len(y) == len(rows):
        return x, y, rows[:, 2].reshape(len(x), len(y))
    x, y = (part.min() + np.ptp(part) * np.linspace(-0.05, 1.05, 89) for part in (edge.real, edge.imag))
    try:
        plate = RBFInterpolator(rows[:, :2], rows[:, 2], None if len(rows) <= _MAX_GLOBAL_POINTS else _LOCAL_POINTS)
        return x, y, plate(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)).reshape(len(x), len(y))
    except np.linalg.LinAlgError as error:
        raise InputError(
            "has points too unevenly spread to interpolate; give a full grid of x_deg and y_deg"
        ) from error
