"""A surface of revolution through scattered points. Its profile can have a tip or a kink, which no series follows."""

from collections.abc import Callable

import numpy as np
import scipy

from reflector_cli.numerics.arrays import Array, rms

_BINS = 500  # radii that differ by less than one of these parts of the largest count as one ring
_DEGREE = 5
_FREEDOM_WEIGHT = 1.4  # as in `smoothing`
# A profile is preferred to a general surface unless its residuals are larger by this factor.
AS_GOOD = 1.2
_NEAR_AXIS, _MIN_TIP_SLOPE = 0.3, 2e-3  # a tip is sought within this fraction of the radius


def fit_profile(radii: Array, values: Array, has_tip: bool = False) -> Callable[[Array], Array] | None:
    """A spline through values (n,) at radii (n,), with as many knots as cross-validation allows.

    Unless it `has_tip`, it is a function of the radius squared, and so is smooth on the axis. It is linear in its
    variable beyond the points. None if they lie on too few rings.
    """
    power, order = 1 if has_tip else 2, np.argsort(radii)
    radii, values = radii[order], values[order]
    starts = _ring_starts(radii)
    if (rings := len(starts)) <= _DEGREE:
        return None
    counts = np.diff([*starts, len(radii)])
    x, y = (np.add.reduceat(one, starts) / counts for one in (radii**power, values))

    def spline_of(size: int) -> "scipy.interpolate.BSpline":
        sites = x[np.linspace(0, rings - 1, size).round().astype(int)]
        knots = np.r_[[x[0]] * (_DEGREE + 1), sites[3:-3], [x[-1]] * (_DEGREE + 1)]
        return scipy.interpolate.make_lsq_spline(x, y, knots, _DEGREE, w=np.sqrt(counts))

    def score(spline: "scipy.interpolate.BSpline") -> float:
        freedom = max(1 - _FREEDOM_WEIGHT * len(spline.c) / len(radii), 1e-3)
        return float(np.mean((spline(radii**power) - values) ** 2)) / freedom**2

    sizes = np.unique(np.geomspace(_DEGREE + 1, min(rings, 120), 14).round().astype(int))
    best = min(map(spline_of, sizes), key=score)

    def profile(at: Array) -> Array:
        held = (at**power).clip(0 if has_tip else radii[0] ** power, radii[-1] ** power)
        return best(held) + best(held, 1) * (at**power - held)

    return profile


def is_pointed(radii: Array, values: Array) -> bool:
    """Whether the values (n,) near the axis follow a cubic with a slope there much better than an even polynomial.

    A spline's residuals cannot tell, since on a few rings either kind passes through every point.
    """
    ordered = np.sort(radii)
    if len(starts := _ring_starts(ordered)) <= _DEGREE:
        return False
    reach = max(_NEAR_AXIS * ordered[-1], ordered[starts[_DEGREE]])
    x, y = radii[radii <= reach] / reach, values[radii <= reach]
    odd, even = (np.vander(one, 4) for one in (x, x * x))
    pointed, smooth = (np.linalg.lstsq(terms, y, rcond=None)[0] for terms in (odd, even))
    return bool(abs(pointed[2]) > _MIN_TIP_SLOPE * reach and rms(odd @ pointed - y) * AS_GOOD < rms(even @ smooth - y))


def _ring_starts(radii: Array) -> list[int]:
    """The index at which each ring starts, among sorted radii."""
    starts = [0]
    while (after := int(np.searchsorted(radii, radii[starts[-1]] + radii[-1] / _BINS, "right"))) < len(radii):
        starts.append(after)
    return starts
