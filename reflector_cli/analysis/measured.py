"""Measured points against a mirror: the rigid motion that fits them to it, the strays, and the error that is left."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from reflector_cli.antenna.arrays import Array, cross, dot, length
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.mirrors.mirror import Mirror
from reflector_cli.antenna.smoothing import Smooth, smooth_fit

_LEAST_POINTS = 12
# A target may sit this far past the rim, in ρ.
_ON_THE_RIM = 1.01
# A point this many standard deviations out is a stray.
_STRAY = 5.0
# A dish can slide along its parent with hardly a trace. Such a motion is taken to be within this share of its radius.
_LIKELY_MOTION = 0.1
_MOST_DEGREE = 24


@dataclass(frozen=True)
class Fit:
    """`rotation` and then `shift_m` take the points onto the mirror. `errors_m` are along its normal, of those `kept`.

    `smooth` is the error in metres over `disc_of` a point.
    """

    rotation: Rotation
    shift_m: Array
    kept: Array
    errors_m: Array
    smooth: Smooth
    reach: float


class _Motion:
    """A rigid motion, improved by steps of least squares in the distances to tangent planes."""

    def __init__(self, centre_m: Array, rim_m: Array, shift_m: Array) -> None:
        self._centre, self._rim, self._radius = centre_m, rim_m, float(length(rim_m - centre_m).max())
        self._across = np.linalg.svd(rim_m - rim_m.mean(axis=0), full_matrices=False)[2][:2]
        self.rotation, self.shift_m = Rotation.identity(), shift_m

    def __call__(self, points_m: Array) -> Array:
        return self.rotation.apply(points_m) + self.shift_m

    def improve(self, position_m: Array, normal: Array, errors_m: Array, weights: Array, targets_m: Array) -> None:
        """From the errors (n,) along the normals (n, 3) that the motion so far leaves, and the targets it has moved."""
        centre, radius, weights = self._centre, self._radius, weights / weights.sum()
        rows = np.hstack([cross(position_m - centre, normal) / radius, normal])
        # Two beliefs settle what the surface leaves open: the motion is small, and the targets are inside the rim.
        rim, targets = self._rim @ self._across.T, targets_m @ self._across.T
        gaps = rim.max(axis=0) - targets.max(axis=0), targets.min(axis=0) - rim.min(axis=0)
        doubts = np.r_[np.full(6, _LIKELY_MOTION * radius), np.abs(gaps[0] + gaps[1]) + 0.02 * radius]
        beliefs = np.vstack([np.eye(6), np.pad(self._across, ((0, 0), (3, 0)))]) / doubts[:, None]
        off = np.r_[radius * self.rotation.as_rotvec(), self(centre) - centre, (gaps[1] - gaps[0]) / 2] / doubts
        # A warp is smooth, so however many the points, it counts as only a few independent ones.
        trust = weights @ errors_m**2 / 10 + 1e-14 * radius**2
        change = -np.linalg.solve(
            weights * rows.T @ rows + trust * beliefs.T @ beliefs, weights * errors_m @ rows + trust * off @ beliefs
        )
        turn = Rotation.from_rotvec(change[:3] / radius)
        self.rotation, self.shift_m = turn * self.rotation, turn.apply(self.shift_m - centre) + centre + change[3:]


def fit_points(mirror: Mirror, points_m: Array) -> Fit:
    """Points (n, 3) are roughly in the main frame."""
    samples, area = mirror.quadrature(20, 60)
    places, normals, area = samples.position_m.reshape(-1, 3), samples.normal.reshape(-1, 3), area.ravel()
    centre = np.average(places, axis=0, weights=area)
    radius_m = float(length(mirror.rim_m(36) - centre).max())
    shift = centre - np.median(points_m, axis=0)
    # Targets may cover only part of the dish, so their middle is trusted only where they are far from it.
    shift *= np.median(np.abs(mirror.height_m(points_m))) > 0.3 * radius_m or length(shift) > radius_m
    motion, smooth, kept = _Motion(centre, mirror.rim_m(180), shift), None, np.ones(len(points_m), bool)
    for step in range(40):
        moved = motion(points_m)
        foot, reach = mirror.under(moved), np.abs(mirror.locate(moved))
        errors = dot(moved - foot.position_m, foot.normal)
        if step in (30, 35):
            smooth = smooth_fit(disc_of(mirror, moved[kept]), errors[kept], _MOST_DEGREE)
        is_over = reach <= (_ON_THE_RIM if step > 10 else 1.05)
        if is_over.sum() >= _LEAST_POINTS:
            expected = None if smooth is None else smooth(disc_of(mirror, moved))
            kept = is_over & _is_near(errors, is_over, expected, 1e-7 * radius_m)
        if min(is_over.sum(), kept.sum()) < _LEAST_POINTS:
            raise InputError(
                f"only {min(is_over.sum(), kept.sum())} of its {len(points_m)} points lie on the dish, and a fit needs "
                f"{_LEAST_POINTS}; check that --frame is the frame that they are roughly in"
            )
        motion.improve(moved[kept], foot.normal[kept], errors[kept], np.ones(kept.sum()), moved[kept])

    # Where targets crowd they would pull the fit, so its last steps weigh the smooth error by area, where it is known.
    spacing_m = np.sqrt(area.sum() / kept.sum())
    known = KDTree(motion(points_m[kept])).query(places)[0] < max(2 * spacing_m, 0.1 * radius_m)
    for _ in range(3):
        moved = motion(points_m[kept])
        smooth = smooth_fit(disc_of(mirror, moved), mirror.height_m(moved), _MOST_DEGREE)
        motion.improve(places[known], normals[known], smooth(disc_of(mirror, places[known])), area[known], moved)

    moved = motion(points_m[kept])
    errors, disc = mirror.height_m(moved), disc_of(mirror, moved)
    if (rms_m := np.sqrt(np.mean(errors**2))) > 0.02 * radius_m:
        raise InputError(
            f"does not fit the design, which it misses by {1e3 * rms_m:.3g} mm rms; check the unit, the part, and that "
            "--frame is the frame that the points are roughly in"
        )
    headings = np.exp(1j * np.linspace(0, 2 * np.pi, 24))
    reach = np.outer(mirror.locate(moved), headings).real.max(axis=0).min()
    return Fit(motion.rotation, motion.shift_m, kept, errors, smooth_fit(disc, errors, _MOST_DEGREE), float(reach))


def disc_of(mirror: Mirror, position_m: Array) -> Array:
    """Places on the untrimmed mirror's disc, which has no corners, drawn in to make room for the rim's targets."""
    place = mirror.untrimmed.locate(position_m) / _ON_THE_RIM
    return place / np.maximum(np.abs(place), 1)


def _is_near(errors: Array, is_over: Array, smooth: Array | None, least_m: float) -> Array:
    """Within the spread of the errors; or, once there is a smooth error, within that of the noise about it."""

    def spread(values: Array) -> float:
        return max(1.48 * float(np.median(np.abs(values - np.median(values)))), least_m)

    whole = spread(errors[is_over])
    if smooth is None:
        return np.abs(errors - np.median(errors[is_over])) <= _STRAY * whole
    return np.abs(errors - smooth) <= max(_STRAY * spread((errors - smooth)[is_over]), 2 * whole)
