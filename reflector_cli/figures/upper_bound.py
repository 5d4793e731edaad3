"""An upper bound on the minimum directivity over a coverage, for any aperture with a given outline.

Let row m of K take a unit-power field on the flat aperture to the field at station m. For any weights μ ≥ 0 that sum to
1, the minimum directivity is at most the weighted mean, which is at most the largest eigenvalue of Σ μ_m·K_mᴴK_m. So
any μ gives a true bound, and the search for the best may stop early.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import get_lapack_funcs

from reflector_cli.numerics.arrays import Array, dot, full_turn, power_of
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.coverage.area import Region, mapped
from reflector_cli.requirements.coverage.geometry import shapely
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics

_MAX_STATIONS = 400  # the time grows as the cube of this
# The largest eigenvalue is smoothed to a p-norm, with p − 1 = 2^k for each k in turn, for so many steps.
_STAGES = (2, 10), (4, 20), (6, 30), (8, 40)
_STEP, _MOMENTUM = 1.2, 0.95  # Nesterov's method is stable for steps of up to 4/3 over the curvature, which is p
# Of the aperture's area: overlaps that are smaller are left out, and the most that they could add is added.
_NEGLECTED = 2e-5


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
    ideal, limit = seen.sum() * optics.wavenumber**2 / np.pi, power_limit(coverage)
    # The eigenvalue is at least the largest weight, so the search cannot help if the stations are far apart.
    if limit <= ideal / len(directions):
        return float(10 * np.log10(limit))
    phases = (optics.wavenumber * directions[:, :2]).astype(np.float32) @ flat.reshape(-1, 2).astype(np.float32).T
    cos, sin = (part(phases) * np.sqrt(seen.ravel() / seen.sum(), dtype=np.float32) for part in (np.cos, np.sin))
    mixed = sin @ cos.T
    least = _min_largest_eigenvalue(cos @ cos.T + sin @ sin.T, mixed - mixed.T)
    return float(10 * np.log10(min(least * ideal, limit)))


def thinned(points: Array, cell_deg: float) -> Array:
    """The first of the complex points in each square cell."""
    return points[np.unique(np.round(points / cell_deg), return_index=True)[1]]


def _min_largest_eigenvalue(real: Array, imaginary: Array) -> float:
    """From the two parts (m, m) of K·Kᴴ, scaled to a diagonal of 1. An aperture with a centre of symmetry has one."""
    is_real = (odd := np.abs(imaginary).max()) < _NEGLECTED
    overlaps = real if is_real else real + 1j * imaginary
    # Cholesky's method with pivots gives the rows of K in a small basis.
    factor, pivots, rank, _ = get_lapack_funcs("pstrf", [overlaps])(overlaps, _NEGLECTED, lower=True)
    rows = np.ascontiguousarray(np.tril(factor[:, :rank]))
    left_out = np.abs(real.diagonal()[pivots - 1] - power_of(rows)) + is_real * odd
    powers, vectors = np.linalg.eigh(rows.conj().T @ rows)
    found = _better_weights(rows @ vectors[:, powers > 1e-4 * powers[-1]])
    return float(min(np.linalg.eigvalsh((rows.conj().T * one) @ rows)[-1] + one @ left_out for one in found))


def _better_weights(rows: Array) -> Iterator[Array]:
    """After each stage. A station's weight rises if the best aperture fields for the present weights leave it low."""
    logs, speed, conjugate = np.zeros(len(rows)), np.zeros(len(rows)), rows.conj()
    for squarings, steps in _STAGES:
        for _ in range(steps):
            ahead = logs + _MOMENTUM * speed
            weights = np.exp(np.maximum(ahead - ahead.max(), -25), dtype=np.float32)
            weights /= weights.sum()
            power = (conjugate.T * weights) @ rows
            for _ in range(squarings):
                power /= np.trace(power).real
                power = power @ power
            levels = dot(rows @ power, conjugate).real
            slope = np.log(np.maximum(levels / (levels @ weights), 1e-3))
            speed = _MOMENTUM * speed - _STEP / (2**squarings + 1) * slope
            logs += speed
        yield weights


def power_limit(coverage: Region) -> float:
    """The directivity of all the power spread evenly over the coverage. For a wide coverage, this bound is lower."""
    low, high = coverage.bounds_deg()
    if low == high:
        return np.inf
    # Lambert's azimuthal projection keeps areas.
    drawn = shapely.segmentize(coverage.drawn(), abs(high - low) / 300)
    solid_angle = mapped(drawn, lambda view_deg: view_deg * (np.pi / 180) * np.sinc(np.abs(view_deg) / 360)).area
    return float(4 * np.pi / max(solid_angle, 1e-30))
