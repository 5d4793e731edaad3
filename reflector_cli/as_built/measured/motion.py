"""The rigid motion that takes measured points to a mirror: the best fit, or only the instrument's frame."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from reflector_cli.as_built.measured.outliers import robust_sigma
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, cross, full_turn, length, rms

_INDEPENDENT_POINTS = 10  # a warp is smooth, so against the priors any number of points counts as only this many
# These lengths are fractions of the mirror's radius.
_MOTION_SIGMA = 0.1  # of the prior on the motion: a dish can slide along its parent surface with almost no error
_CENTRING_SIGMA = 0.02  # of the prior that centres the points in the rim, when they fill it
# A misfit of the surface or the outline, a motion and a turn that are smaller than these count as none.
_NO_ERROR, _NO_GAP, _NO_MOTION, _NO_TURN = 2e-6, 1e-4, 1e-3, 0.02
_STRAY = 0.01  # a point that stands out from the outline by less than this is part of it
# How many independent values each misfit counts as. A twist or a bow is a single shape, however many points show it.
_SURFACE_COUNT, _OUTLINE_COUNT = 3, 20
_MIN_OUTLINE = 8  # points: twice the number of unknowns in its fit


class _Misfit(NamedTuple):
    """`values_m + rows @ change`, for a small change of the motion. It counts as `draws` normal variables."""

    rows: Array
    values_m: Array
    draws: float
    floor_m: float

    def variance(self, change: Array) -> float:
        return rms(self.values_m + self.rows @ change) ** 2 + self.floor_m**2


class Motion:
    """A rigid motion, improved by least-squares steps in the distances to tangent planes (point-to-plane ICP).

    A change (6,) is a small rotation about the mirror's centre, times the radius, and then a shift.
    """

    def __init__(self, mirror: Mirror, centre_m: Array, shift_m: Array) -> None:
        self._mirror, self._centre, self._rim = mirror, centre_m, mirror.rim_m(180)
        self._radius = float(length(self._rim - centre_m).max())
        # Two axes across the rim's plane, and its normal.
        self._axes = np.linalg.svd(self._rim - self._rim.mean(axis=0), full_matrices=False)[2]
        self.rotation, self.shift_m = Rotation.identity(), shift_m

    def __call__(self, points_m: Array) -> Array:
        return self.rotation.apply(points_m) + self.shift_m

    def rows(self, position_m: Array, normal: Array) -> Array:
        """The Jacobian (n, 6) by a change, of the distances along `normal`."""
        return np.hstack([cross(position_m - self._centre, normal) / self._radius, normal])

    def toward_best_fit(self, rows: Array, errors_m: Array, weights: Array, moved_m: Array) -> None:
        """Take one step, from the current errors (n,) with their `rows`, and the moved points (m, 3)."""
        radius, across, weights = self._radius, self._axes[:2], weights / weights.sum()
        # Two priors fix what the surface leaves undetermined: the motion is small, and the points are inside the rim.
        rim, points = self._rim @ across.T, moved_m @ across.T
        gaps = rim.max(axis=0) - points.max(axis=0), points.min(axis=0) - rim.min(axis=0)
        sigmas = np.r_[np.full(6, _MOTION_SIGMA * radius), np.abs(gaps[0] + gaps[1]) + _CENTRING_SIGMA * radius]
        priors = np.vstack([np.eye(6), np.pad(across, ((0, 0), (3, 0)))]) / sigmas[:, None]
        offsets = np.r_[self._so_far_m, (gaps[1] - gaps[0]) / 2] / sigmas
        variance = weights @ errors_m**2 / _INDEPENDENT_POINTS + 1e-14 * radius**2
        normal_matrix = weights * rows.T @ rows + variance * priors.T @ priors
        self._apply(-np.linalg.solve(normal_matrix, weights * errors_m @ rows + variance * offsets @ priors))

    def toward_frame(self, rows: Array, errors_m: Array, weights: Array, moved_m: Array) -> None:
        """The same, but the surface alone sets only the height and the two tilts.

        A slide along the mirror, or a turn about its normal, looks like a bow or a twist. Those three unknowns take the
        most probable values, given that the points' outline is the rim's, and that the motion and the error are small.
        """
        radius, scale = self._radius, np.sqrt(weights / weights.mean())
        surface = _Misfit(scale[:, None] * rows, scale * errors_m, _SURFACE_COUNT, _NO_ERROR * radius)
        misfits = [
            surface,
            _Misfit(np.eye(6), self._so_far_m, 3, _NO_MOTION * radius),
            _Misfit(np.eye(6)[:3], self._so_far_m[:3], 3, _NO_TURN * radius),
            *self._outline(moved_m),
        ]
        changes = np.kron(np.eye(2), self._axes.T)
        upright, sideways = changes[:, [0, 1, 5]], changes[:, [2, 3, 4]]
        levelling = -upright @ np.linalg.pinv(surface.rows @ upright, 1e-3)
        level, slides = levelling @ surface.values_m, sideways + levelling @ surface.rows @ sideways
        misfits = [one._replace(rows=one.rows @ slides, values_m=one.values_m + one.rows @ level) for one in misfits]
        self._apply(level + slides @ _most_probable(misfits))

    @property
    def _so_far_m(self) -> Array:
        return np.r_[self._radius * self.rotation.as_rotvec(), self(self._centre) - self._centre]

    def _apply(self, change: Array) -> None:
        turn, centre = Rotation.from_rotvec(change[:3] / self._radius), self._centre
        self.rotation, self.shift_m = turn * self.rotation, turn.apply(self.shift_m - centre) + centre + change[3:]

    def _outline(self, moved_m: Array) -> list[_Misfit]:
        """How far the outermost points are from a smaller or larger copy of the rim. Empty if they show no outline."""
        mirror, radius = self._mirror, self._radius
        disc = mirror.locate(moved_m)
        outer_m = moved_m[np.unique([(disc * turn).real.argmax() for turn in np.exp(1j * full_turn(72))])]
        found = []
        # An error may have moved the metal along the normal, or have left it in its place on the disc.
        for points_m in (outer_m, outer_m - mirror.height_m(outer_m)[:, None] * mirror.under(outer_m).normal):
            rho = np.abs(mirror.locate(points_m))
            outward = (np.abs(mirror.locate(points_m[:, None] + 1e-6 * radius * np.eye(3))) - rho[:, None]) / 1e-6
            rows, gaps_m = self.rows(points_m, outward), radius * (rho - np.median(rho))
            sideways = np.c_[rows[:, :3] @ self._axes[2], rows[:, 3:] @ self._axes[:2].T, np.ones(len(rho))]
            off_m = gaps_m
            for _ in range(4):
                is_on = np.abs(off_m - np.median(off_m)) <= 4 * robust_sigma(off_m) + _STRAY * radius
                off_m = gaps_m - sideways @ np.linalg.lstsq(sideways[is_on], gaps_m[is_on], rcond=1e-3)[0]
            # The further the points end from the rim, the less likely it is that they were laid out to follow it.
            short = min(abs(1 - float(np.median(rho))), 0.5)
            count = min(int(is_on.sum()) - 4, _OUTLINE_COUNT) * (1 - 2 * short) ** 2
            if is_on.sum() >= _MIN_OUTLINE:
                mean = rows[is_on].mean(axis=0)
                floor_m = (_NO_GAP + short / 100) * radius
                shape = _Misfit(rows[is_on] - mean, gaps_m[is_on] - gaps_m[is_on].mean(), count, floor_m)
                # Where the points cover only one side, it helps that they probably reach the rim there.
                size = _Misfit(mean[None], radius * (rho[is_on].mean(keepdims=True) - 1), 1, _STRAY * radius)
                found.append((rms(off_m[is_on]), [shape, size]))
        return min(found, key=lambda one: one[0])[1] if found else []


def _most_probable(misfits: list[_Misfit]) -> Array:
    """The change that minimises Σ draws·ln(variance), which is the likelihood where each variance is unknown.

    It is found by reweighted least squares. Each misfit can have a minimum of its own, so each gives a start.
    """
    found, products = [], [(one.rows.T @ one.rows, one.values_m @ one.rows) for one in misfits]
    for change in (np.zeros(3), *(-np.linalg.lstsq(one.rows, one.values_m, rcond=1e-3)[0] for one in misfits)):
        for _ in range(12):
            weights = [one.draws / len(one.rows) / one.variance(change) for one in misfits]
            matrix, slope = (np.tensordot(weights, part, 1) for part in zip(*products, strict=True))
            change = -np.linalg.solve(matrix, slope)
        found.append((sum(one.draws * np.log(one.variance(change)) for one in misfits), change))
    return min(found, key=lambda one: one[0])[1]
