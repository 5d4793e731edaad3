"""Curves along a mirror's radials, from its centre or the edge of its hole to its rim."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array, length

_MAX_POINTS = 200_000
_PROBES = np.array([0.25, 0.5, 0.75])


def fit_along_radials(points_m: Callable[[Array], Array], rho: Array, degree: int, wanted_m: float) -> BSpline:
    """A spline in ρ that is within `wanted_m` of `points_m`, a function from ρ (n,) to vectors (n, ..., 2 or 3).

    It passes through the points at `rho`, and through more where it must: a shaped mirror bends sharply at its ends.
    """
    while True:
        spline = make_interp_spline(rho, points := points_m(rho), degree)
        probes = rho[:-1, None] + np.diff(rho)[:, None] * _PROBES
        errors_m = length(spline(probes.ravel()) - points_m(probes.ravel())).reshape(len(probes), -1).max(axis=1)
        if errors_m.max() <= wanted_m:
            return spline
        if points[..., 0].size > _MAX_POINTS or np.diff(rho).min() < 1e-9:
            raise InputError(f"the surface is too rough for a spline (the error is {1e3 * errors_m.max():.2g} mm)")
        rho = np.union1d(rho, probes[errors_m > wanted_m, 1])
