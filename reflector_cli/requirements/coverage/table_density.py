"""A density that comes from a file."""

import numpy as np
import scipy

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.numerics.frames import gradient_in_chart, view_of_chart
from reflector_cli.numerics.hull import outside_hull
from reflector_cli.requirements.coverage.contours import Contour
from reflector_cli.requirements.coverage.densities import Density
from reflector_cli.spec.model import CoverageSpec, Keys
from reflector_cli.spec.tables import Tables

_MAX_RANGE_DB = 60  # over the contour; the ray density would then vary by a factor of a million
_MAX_RINGING_DB = 0.25  # a bicubic spline that differs more from a monotone interpolant is replaced by it
_MAX_GLOBAL_POINTS, _LOCAL_POINTS = 2000, 48  # a thin-plate spline costs n³, so more points are fitted locally
_MAX_UNCOVERED = 2e-3  # the contour may extend outside the points by this fraction of its radius, for rounding


class TableDensity(Density):
    """An interpolant of the gain in dB."""

    keys = Keys(required=("density_file",))

    def __init__(self, spec: CoverageSpec, tables: Tables, contour: Contour) -> None:
        super().__init__(spec, tables, contour)
        assert tables.density is not None
        inside = contour.centre + np.outer(np.linspace(0, 1, 60), contour.boundary(720) - contour.centre)
        with prefixed(f'the density table "{spec.density_file}"'):
            kind = _Radial if tables.density.is_radial else _Map
            self._interpolant = kind(tables.density.rows, view_of_chart(inside))
            if (range_db := DB_PER_LOG * np.ptp(self.log_shape(inside)[0])) > _MAX_RANGE_DB:
                raise InputError(f"varies by {range_db:.0f} dB over the contour; the limit is {_MAX_RANGE_DB} dB")

    def log_shape(self, chart: Array) -> tuple[Array, Array]:
        log_shape, by_view = self._interpolant(view_of_chart(chart))
        return log_shape, gradient_in_chart(chart, by_view)


class _Radial:
    """ln G against the angle from the beam's axis. `inside` holds rings of view angles, with the contour last."""

    def __init__(self, rows: Array, inside: Array) -> None:
        theta, gains = np.unique(np.c_[np.abs(rows[:, 0]), rows[:, 1]].round(9), axis=0).T
        if not (steps := np.diff(theta)).all():
            raise InputError(
                f"gives different gains at {theta[steps.argmin()]:g}° from the axis. A table of theta_deg must be the "
                "same all round the axis; for any other shape, give x_deg and y_deg"
            )
        angles = np.abs(inside)
        slack = _MAX_UNCOVERED * angles.max()
        if len(theta) < 2 or theta[0] > angles.min() + slack or theta[-1] < angles.max() - slack:
            raise InputError(
                f"does not cover the contour: its theta_deg runs from {theta[0]:g} to {theta[-1]:g}, and the contour "
                f"needs {angles.min():.3g} to {angles.max():.4g}"
            )
        # Mirrored about the axis, so that the density is smooth there.
        both, first = np.unique(np.r_[-theta, theta], return_index=True)
        values, self._end_deg = np.r_[gains, gains][first] / DB_PER_LOG, theta[-1]
        smooth, monotone = (
            scipy.interpolate.CubicSpline(both, values),
            scipy.interpolate.PchipInterpolator(both, values),
        )
        probes = np.linspace(angles.min(), angles.max(), 2000)
        rings = DB_PER_LOG * np.abs(smooth(probes) - monotone(probes)).max() > _MAX_RINGING_DB
        self._spline = monotone if rings else smooth

    def __call__(self, view_deg: Array) -> tuple[Array, Array]:
        """The value, and its gradient by the view angle."""
        theta = np.minimum(np.abs(view_deg), self._end_deg)
        return self._spline(theta), self._spline(theta, 1) * (theta < self._end_deg) * np.exp(1j * np.angle(view_deg))


class _Map:
    """As `_Radial`, but a bicubic spline. Scattered points are first resampled on a grid by a thin-plate spline."""

    def __init__(self, rows: Array, inside: Array) -> None:
        rows = _distinct(rows)
        _refuse_uncovered(rows[:, :2] @ [1, 1j], inside[-1])
        self._x, self._y, gains = _gridded(rows, inside[-1])
        self._spline = _interpolant(self._x, self._y, gains / DB_PER_LOG, inside[:, ::2])

    def __call__(self, view_deg: Array) -> tuple[Array, Array]:
        x, y = view_deg.real.clip(self._x[0], self._x[-1]), view_deg.imag.clip(self._y[0], self._y[-1])
        # FITPACK will not differentiate a linear spline, so the slopes are differences; they only steer Newton's steps.
        step = 1e-6 * min(np.ptp(self._x), np.ptp(self._y))
        at = self._spline.ev
        slope_x, slope_y = at(x + step, y) - at(x - step, y), at(x, y + step) - at(x, y - step)
        return at(x, y), (slope_x * (x == view_deg.real) + 1j * slope_y * (y == view_deg.imag)) / (2 * step)


def _interpolant(x: Array, y: Array, values: Array, probes: Array) -> "scipy.interpolate.RectBivariateSpline":
    """Bicubic, unless that rings at the `probes`, as it does near a step. Then it follows a monotone interpolant."""
    smooth = scipy.interpolate.RectBivariateSpline(x, y, values, kx=min(3, len(x) - 1), ky=min(3, len(y) - 1))
    parts = int(np.clip(np.sqrt(1e6 / values.size), 2, 8))
    fine_x, fine_y = (np.interp(np.arange(parts * (len(a) - 1) + 1) / parts, np.arange(len(a)), a) for a in (x, y))
    monotone = scipy.interpolate.RectBivariateSpline(
        fine_x,
        fine_y,
        scipy.interpolate.pchip_interpolate(y, scipy.interpolate.pchip_interpolate(x, values, fine_x), fine_y, axis=1),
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
    outside = outside_hull(points, edge)
    if np.isinf(outside).any():
        raise InputError("does not cover the contour: its points lie on one line")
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
        plate = scipy.interpolate.RBFInterpolator(
            rows[:, :2], rows[:, 2], None if len(rows) <= _MAX_GLOBAL_POINTS else _LOCAL_POINTS
        )
        return x, y, plate(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)).reshape(len(x), len(y))
    except np.linalg.LinAlgError as error:
        raise InputError(
            "has points too unevenly spread to interpolate; give a full grid of x_deg and y_deg"
        ) from error
