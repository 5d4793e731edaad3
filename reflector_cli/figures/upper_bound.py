"""An upper bound on the minimum directivity over a coverage, for any aperture with a given outline.

Let row m of K take a unit-power field on the flat aperture to the field at station m. For any weights μ ≥ 0 that sum to
1, the minimum directivity is at most the weighted mean, which is at most the largest eigenvalue of Σ μ_m·K_mᴴK_m. So
any μ gives a true bound, and the search for the best may stop early.
"""

import numpy as np
from scipy.optimize import minimize

from reflector_cli.numerics.arrays import Array, full_turn
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.numerics.low_rank import plane_waves
from reflector_cli.requirements.coverage.area import Region, box_grid
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics

_MAX_STATIONS = 400  # the time grows as the cube of this
# The largest eigenvalue is smoothed to a p-norm with each of these powers in turn, for so many steps.
_POWERS, _STEPS = (12, 60, 300), 50


def upper_bound_dbi(optics: PhysicalOptics, coverage: Region) -> float:
    spacing_deg = optics.beamwidth_deg / 3
    while len(stations := thinned(coverage.stations(spacing_deg), 0.7 * spacing_deg)) > _MAX_STATIONS:
        spacing_deg *= 1.2
    # The coverage's furthest corners limit the level most, and thinning may have dropped them.
    outline = coverage.outline(spacing_deg / 4)
    corners = outline[np.unique(np.outer(outline, np.exp(1j * full_turn(48))).real.argmax(axis=0))]
    directions = direction_of_view(np.concatenate([stations, corners]))
    frame, (points, area) = optics.frame, optics.scene.mirrors[-1].quadrature(*optics.sampling_for(directions))
    flat, seen = (
        (points.position_m - optics.extents[-1].centre_m) @ frame[:2].T,
        area * np.abs(points.normal @ frame[2]),
    )
    kernel = plane_waves(optics.wavenumber * directions[:, :2], flat.reshape(-1, 2)) * np.sqrt(
        seen.ravel(), dtype=np.float32
    )
    powers, vectors = np.linalg.eigh((kernel @ kernel.conj().T).astype(complex))
    rows = (vectors * np.sqrt(np.abs(powers)))[:, powers > 1e-4 * powers[-1]]
    bound = _min_largest_eigenvalue(rows) * optics.wavenumber**2 / np.pi
    return float(10 * np.log10(min(bound, power_limit(coverage))))


def thinned(points: Array, cell_deg: float) -> Array:
    """The first of the complex points in each square cell."""
    return points[np.unique(np.round(points / cell_deg), return_index=True)[1]]


def _min_largest_eigenvalue(rows: Array) -> float:
    least = np.inf

    def smoothed(logits: Array, power: float) -> tuple[float, Array]:
        nonlocal least
        weights = np.exp(logits - logits.max())
        weights /= weights.sum()
        values, vectors = np.linalg.eigh((rows.conj().T * weights) @ rows)
        least, shares = min(least, values[-1]), (np.maximum(values / values[-1], 1e-3)) ** (power - 1)
        total = shares @ values
        by_weight = np.abs(rows @ vectors) ** 2 @ shares / total
        return np.log(values[-1]) + np.log(total / values[-1]) / power, weights * (by_weight - by_weight @ weights)

    logits = np.zeros(len(rows))
    for power in _POWERS:
        options = {"maxfun": _STEPS, "maxiter": _STEPS, "gtol": 1e-9}
        logits = minimize(smoothed, logits, (power,), jac=True, method="L-BFGS-B", options=options).x
    return float(least)


def power_limit(coverage: Region) -> float:
    """The directivity of all the power spread evenly over the coverage. For a wide coverage, this bound is lower."""
    view = box_grid(*coverage.bounds_deg(), 400)
    step = view[1, 1] - view[0, 0]
    solid_angle = (
        np.sinc(np.abs(view[coverage.covers(view)]) / 180).sum() * np.radians(step.real) * np.radians(step.imag)
    )
    return float(4 * np.pi / max(solid_angle, 1e-30))
