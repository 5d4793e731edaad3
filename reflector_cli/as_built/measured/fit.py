"""Fits measured points to a mirror by a rigid motion, rejects the outliers, and maps the remaining error."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from reflector_cli.as_built.measured.error_map import ON_THE_RIM, ErrorMap
from reflector_cli.as_built.measured.motion import Motion
from reflector_cli.as_built.measured.outliers import isolated, noise_sigma, robust_sigma
from reflector_cli.common.errors import InputError
from reflector_cli.hardware.mirrors.mirror import REACH, Mirror, MirrorPoints
from reflector_cli.numerics.arrays import Array, dot, full_turn, length, rms, sunflower

_MIN_POINTS = 12  # twice the number of unknowns in a rigid motion
_SITES = 2000  # fractions of the area are counted at this many evenly spread sites
_MAX_POINTS_FOR_MOTION = 10_000  # for speed, the motion of a larger scan is fitted to a random subset
# The mirror is aligned on the inliers, which are the points within this many standard deviations of the median error.
# A panel or a dent then keeps its true height, and does not tilt the rest.
_INLIER_SIGMAS = 5.0
# If that deviation exceeds both this multiple of the noise and this fraction of the worst error, the error is a smooth
# warp, and all points are used. The fraction for a warp is about 1/6.
_WARP_NOISE_RATIO, _WARP_FRACTION_OF_WORST = 2.0, 1 / 15
# A large panel can pull the fit so far that it looks like inliers, so some steps use only the best-fitting fraction
# of the area. Each stage converges in about half of its steps.
_TRIMMED_FRACTION, _TRIMMED_STEPS, _STEPS = 0.6, range(10, 16), 30
_FREE_STEPS, _OUTLINE_REACH = 8, 1.2  # the second is a ρ
# These lengths are fractions of the mirror's radius.
_OFF_THE_DISH = 0.1  # a point further from the surface is on something else, such as the feed's support
_MAX_LIP = 0.05  # a point that is beyond the rim, and further from the surface than this, is not on a bent edge
_MIN_NOISE = 2e-6  # no measurement is more precise than this
_MAX_RMS = 0.02  # a larger error suggests the wrong unit, part or frame
_FAR_START = 0.3  # points that start further from the surface are first shifted to its centre


@dataclass(frozen=True)
class Fit:
    """`rotation` and then `shift_m` take the points onto the mirror, to `moved_m` (n, 3).

    `errors_m` (n,) are along its normal. `reasons` (n,) says why a point is rejected, and is "" for one that is kept.
    """

    rotation: Rotation
    shift_m: Array
    moved_m: Array
    errors_m: Array
    reasons: Array
    error_map: ErrorMap

    @property
    def kept(self) -> Array:
        return self.reasons == ""


def fit_points(mirror: Mirror, points_m: Array, realign: bool) -> Fit:
    """The points (n, 3) are roughly in the main frame. Without `realign`, only the instrument's frame is removed."""
    subset = np.sort(np.random.default_rng(0).permutation(len(points_m))[:_MAX_POINTS_FOR_MOTION])
    motion = _fitted_motion(mirror, points_m[subset], realign)
    return fit_moved(mirror, motion(points_m), motion.rotation, motion.shift_m)


def fit_moved(mirror: Mirror, moved_m: Array, rotation: Rotation, shift_m: Array) -> Fit:
    """For points (n, 3) that this motion has already taken to the mirror."""
    errors, reasons = mirror.height_m(moved_m), _rejections(mirror, moved_m)
    if (rms_m := rms(errors[reasons == ""])) > _MAX_RMS * _radius_m(mirror):
        raise InputError(
            f"does not fit the design: the error is {1e3 * rms_m:.3g} mm rms; check the unit, the part, and that "
            "`frame` is the frame that the points are roughly in"
        )
    return Fit(rotation, shift_m, moved_m, errors, reasons, _error_map(mirror, moved_m[reasons == ""]))


def _radius_m(mirror: Mirror) -> float:
    rim = mirror.rim_m(36)
    return float(length(rim - rim.mean(axis=0)).max())


def _error_map(mirror: Mirror, moved_m: Array) -> ErrorMap:
    return ErrorMap(mirror, mirror.under(moved_m).position_m, mirror.height_m(moved_m))


def _fitted_motion(mirror: Mirror, points_m: Array, realign: bool) -> Motion:
    samples, area = mirror.quadrature(20, 60)
    places, normals, area = samples.position_m.reshape(-1, 3), samples.normal.reshape(-1, 3), area.ravel()
    centre = np.average(places, axis=0, weights=area)
    radius_m = _radius_m(mirror)
    shift = centre - np.median(points_m, axis=0)
    # The points may cover only part of the dish, so their centre is used only if they start far from it.
    shift *= np.median(np.abs(mirror.height_m(points_m))) > _FAR_START * radius_m or length(shift) > radius_m
    motion, min_noise_m = Motion(mirror, centre, shift), _MIN_NOISE * radius_m
    improve = motion.toward_best_fit if realign else motion.toward_frame

    sites, by_area = mirror.at(*sunflower(_SITES)).position_m, np.arange(len(points_m))
    for step in range(_STEPS):
        moved = motion(points_m)
        foot = mirror.under(moved)
        rho = _rho(mirror, moved, foot)
        errors = dot(moved - foot.position_m, foot.normal)
        is_over = _require_enough(rho <= (ON_THE_RIM if step > _TRIMMED_STEPS[0] else REACH)) & ~_is_in_hole(
            mirror, rho
        )
        if step in (_TRIMMED_STEPS[0], _TRIMMED_STEPS[-1] + 1):
            by_area = _by_area(foot.position_m, is_over, sites, radius_m)
        even = by_area[is_over[by_area]]
        median_m = np.median(errors[even])
        limit_m = _INLIER_SIGMAS * max(robust_sigma(errors[even]), min_noise_m)
        is_near = np.abs(errors - median_m) <= limit_m
        is_inlier = _require_enough(is_over & is_near)
        inliers, rows = np.flatnonzero(is_inlier), motion.rows(moved, foot.normal)
        if step in _TRIMMED_STEPS and len(inliers) >= 3 * _MIN_POINTS:
            inliers = even[is_inlier[even]]
            inliers = inliers[_best_fitting(rows[inliers], errors[inliers], mirror.locate(moved[inliers]))]
        # The first steps only bring the points to the surface. The rim must not cut the outline that is fitted to it.
        is_free = realign or step < _FREE_STEPS
        outline = moved[is_inlier if is_free else is_near & (rho <= _OUTLINE_REACH)]
        (motion.toward_best_fit if is_free else improve)(rows[inliers], errors[inliers], np.ones(len(inliers)), outline)
    kept = _rejections(mirror, motion(points_m)) == ""

    # In a smooth warp, the best points are neither as good as the noise nor far better than the worst.
    noise_m, worst_m = noise_sigma(foot.position_m[kept], errors[kept]), np.abs(errors[kept] - median_m).max()
    if robust_sigma(errors[even]) > max(_WARP_NOISE_RATIO * noise_m, _WARP_FRACTION_OF_WORST * worst_m):
        limit_m = np.inf

    # Dense clusters of points would bias the fit, so the last steps weight the error by area, where it is measured.
    for _ in range(3):
        found = _error_map(mirror, moved := motion(points_m[kept]))
        errors = found(places)
        if (is_inlier := found.is_measured(places) & (np.abs(errors - median_m) <= limit_m)).sum() >= _MIN_POINTS:
            rows = motion.rows(places[is_inlier], normals[is_inlier])
            improve(rows, errors[is_inlier], area[is_inlier], moved)
    return motion


def _by_area(places_m: Array, is_over: Array, sites_m: Array, radius_m: float) -> Array:
    """The index of the point nearest to each site, if one is near, so that a cluster of points counts by its area."""
    over = np.flatnonzero(is_over)
    distances, nearest = KDTree(places_m[over]).query(sites_m)
    return over[nearest[distances <= max(radius_m * 2 * np.sqrt(np.pi / len(over)), 0.1 * radius_m)]]


def _best_fitting(rows: Array, errors_m: Array, disc: Array) -> Array:
    """A mask of the points that one rigid motion fits best, by least trimmed squares with concentration steps.

    Rousseeuw and Van Driessen, Data Min. Knowl. Discov. 12, 2006. Each start leaves out one side of the disc, or its
    middle, since a panel may lie there.
    """
    found = []
    for side in (*np.outer(np.exp(1j * full_turn(8)), disc).real, -np.abs(disc)):
        for _ in range(4):
            chosen = side <= np.quantile(side, _TRIMMED_FRACTION)
            side = np.abs(errors_m - rows @ np.linalg.lstsq(rows[chosen], errors_m[chosen], rcond=1e-3)[0])
        found.append((np.mean(side[chosen] ** 2), chosen))
    return min(found, key=lambda one: one[0])[1]


def _require_enough(is_on_dish: Array) -> Array:
    if len(is_on_dish) < _MIN_POINTS:
        raise InputError(f"has only {len(is_on_dish)} points, and a fit needs {_MIN_POINTS}")
    if is_on_dish.sum() < _MIN_POINTS:
        raise InputError(
            f"only {is_on_dish.sum()} of its {len(is_on_dish)} points lie on the dish, and a fit needs "
            f"{_MIN_POINTS}; check that `frame` is their approximate coordinate frame"
        )
    return is_on_dish


def _rho(mirror: Mirror, moved_m: Array, foot: MirrorPoints) -> Array:
    """How far out each point is. A rim that is bent back moves outward, so its error is first taken off."""
    errors_m = dot(moved_m - foot.position_m, foot.normal).clip(*_MAX_LIP * _radius_m(mirror) * np.array([-1, 1]))
    return np.abs([mirror.locate(moved_m), mirror.locate(moved_m - errors_m[:, None] * foot.normal)]).min(axis=0)


def _is_in_hole(mirror: Mirror, rho: Array) -> Array:
    """With the same allowance as at the rim."""
    return rho < mirror.hole - (ON_THE_RIM - 1)


def _rejections(mirror: Mirror, moved_m: Array) -> Array:
    foot = mirror.under(moved_m)
    rho, radius_m = _rho(mirror, moved_m, foot), _radius_m(mirror)
    reasons = np.select([rho > ON_THE_RIM, _is_in_hole(mirror, rho)], ["past the rim", "in the hole"], "")
    errors, is_over = dot(moved_m - foot.position_m, foot.normal), _require_enough(reasons == "")
    over = errors[is_over]
    furthest_m = max(_OFF_THE_DISH * radius_m, _INLIER_SIGMAS * robust_sigma(over))
    reasons[is_over & (np.abs(errors - np.median(over)) > furthest_m)] = "off the dish"
    rest = np.flatnonzero(_require_enough(reasons == ""))
    reasons[rest[isolated(mirror.under(moved_m[rest]).position_m, errors[rest], _MIN_NOISE * radius_m)]] = "isolated"
    return reasons
