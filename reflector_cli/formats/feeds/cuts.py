"""Interpolating the polar cuts of any feed file onto a complete polar grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.phase import offset_phase
from reflector_cli.numerics.arrays import Array, full_turn, power_of
from reflector_cli.numerics.frames import rotate_components

# Angles that differ by less than this are treated as equal, to allow for rounding.
_SAME_DEG = 0.011
_MAX_PLANES = 1440  # one every 0.25°; finer files are subsampled to limit time and memory
# Fractions of the peak field: the limit on disagreement at the axis, and the fit errors for a warning and a refusal.
_AXIS_MISFIT, _NOTED_MISFIT, _REFUSED_MISFIT = 0.15, 0.01, 0.1
_MIN_SIDE = 0.45  # a cut's shorter side counts as a half-plane if it is longer than this fraction of the other side
_MAX_GAP_DEG = 125  # with wider gaps in φ (fewer than three even half-planes), only a circular horn can be fitted
_MAX_ORDER = 32  # of the Fourier series in φ; finer detail is interpolated linearly


@dataclass(frozen=True)
class Cut:
    """Ludwig-3 x and y, `field` (n, 2), along one plane. A negative θ lies at φ + 180°."""

    phi_deg: float
    theta_deg: Array
    field: Array


def feed_table(
    cuts: Sequence[Cut], centre_wavelengths: Array, max_thetas: int, max_phis: int, is_symmetric: bool
) -> tuple[Array, Array, str | None, float | None]:
    """θ (n,) in degrees and the field (n, m, 2) as a `FeedTable` has them, what was assumed, and its `unknown_share`.

    The phase of a source at `centre_wavelengths` (3,) is removed before interpolation, and restored afterwards.
    `is_symmetric` means that the file's planes define the whole pattern, so gaps in φ need no warning.
    """
    theta, phi_deg, field, mismatches, longest_deg = _half_planes(cuts, centre_wavelengths, max_thetas)
    peak = np.abs(field).max()
    if not peak > 1e-100:
        raise InputError("contains no field: every value is 0")
    field = field / peak
    if np.abs(field[0] - field[0].mean(axis=0)).max() > _AXIS_MISFIT:
        raise InputError(
            "has cuts that disagree at θ = 0, where they all point in the same direction; check that they share one "
            "level, one phase reference and the components that the file declares"
        )
    wanted = full_turn(min(max(2 * (len(phi_deg) // 2), 72), max_phis))
    filled, note, residual = _fill_in(np.radians(phi_deg), field, wanted)
    filled[0] = filled[0].mean(axis=0)
    notes = [] if is_symmetric else [note]
    unknown = power_of(residual).mean(axis=1) * bool(note and not is_symmetric)
    if (mismatch := mismatches.max()) > _NOTED_MISFIT * peak:
        unknown += (mismatches / peak) ** 2
        difference = f"up to {mismatch / peak:.0%} of the peak"
        notes.append(f"gives some directions twice, with fields that differ by {difference}; the first is used")
    # Cuts of one grid may differ by a step, where only some of them include a pole.
    if longest_deg > theta[-1] + 1.01 * np.diff(theta).max():
        notes.append(
            f"has cuts that end at θ = {theta[-1]:g}° and others that run to {longest_deg:g}°; its rows beyond "
            f"{theta[-1]:g}° are not used"
        )
    filled *= offset_phase(theta[:, None], wanted, centre_wavelengths)
    weights = np.sin(np.radians(theta)) * np.gradient(theta)
    share = float(weights @ unknown / (weights @ power_of(field).mean(axis=1) + 1e-300))
    return theta, filled, "\n".join(filter(None, notes)) or None, share or None


def _half_planes(cuts: Sequence[Cut], centre: Array, max_thetas: int) -> tuple[Array, Array, Array, Array, float]:
    """θ (n,) from 0, distinct increasing φ (m,), and the field (n, m, 2).

    Also returns the most (n,) by which two cuts of the same half-plane differ, and the last θ of the longest cut.
    """
    differences: list[tuple[Array, Array]] = []
    halves: dict[float, tuple[Array, scipy.interpolate.CubicSpline, int]] = {}
    for cut in cuts:
        wrapped = np.where(np.abs(cut.theta_deg) > 180 + _SAME_DEG, (cut.theta_deg + 180) % 360 - 180, cut.theta_deg)
        theta, first = np.unique(wrapped.round(6), return_index=True)
        # A cut that runs slightly beyond 180° leaves isolated points behind the antenna, which are dropped.
        if (theta < -_SAME_DEG).any() and theta[theta < -_SAME_DEG].max() <= -90 and cut.theta_deg.max() > 180:
            first, theta = first[theta > -90], theta[theta > -90]
        if len(theta) < 3:
            raise InputError(f"has only {len(theta)} values of θ at φ = {cut.phi_deg:g}°: far too coarse for a feed")
        if theta[0] > _SAME_DEG or theta[-1] < -_SAME_DEG:
            raise InputError(f"runs from θ = {theta[0]:g}° to {theta[-1]:g}°; it must include the feed's axis, θ = 0")
        centred = cut.field / offset_phase(cut.theta_deg, np.radians(cut.phi_deg), centre)
        along = scipy.interpolate.CubicSpline(theta, centred[first])
        for sign in (1, -1):
            outward = np.sort(sign * theta[sign * theta > _SAME_DEG])
            phi = (cut.phi_deg + 90 - 90 * sign + _SAME_DEG) % 360 - _SAME_DEG
            if len(outward) and outward[-1] > _MIN_SIDE * np.abs(theta).max():
                kept_theta, kept_along, kept_sign = halves.setdefault(phi, (outward, along, sign))
                if kept_along is not along:
                    common = outward[outward <= kept_theta[-1]]
                    differences.append((common, np.abs(along(sign * common) - kept_along(kept_sign * common)).max(1)))
    if not halves:
        raise InputError("has no cut that leaves the axis")
    planes = np.array(sorted(halves))
    planes = planes[np.diff(planes, prepend=-1) > _SAME_DEG]
    planes = planes[:: -(-len(planes) // _MAX_PLANES)]
    kept = [halves[phi] for phi in planes]
    finest, end = max((outward for outward, _, _ in kept), key=len), min(outward[-1] for outward, _, _ in kept)
    theta = np.r_[0, finest[finest < end - _SAME_DEG], end]
    # Where any half-plane has a gap, the table has one too, so that the check for coarse sampling sees it.
    reach = 1.01 * np.gradient(theta)
    sampled = [_distance_to_nearest(theta, np.r_[0, outward]) <= reach for outward, _, _ in kept]
    theta = np.r_[theta[:-1][np.all(sampled, axis=0)[:-1]], end]
    theta = np.r_[theta[: -1 : -(-len(theta) // max_thetas)], end]
    field = np.stack([along(sign * theta) for _, along, sign in kept], axis=1)
    mismatches = np.max([0 * theta, *(np.interp(theta, *one, right=0) for one in differences if len(one[0]))], axis=0)
    return theta, planes, field, mismatches, max(outward[-1] for outward, _, _ in kept)


def _distance_to_nearest(angles: Array, samples: Array) -> Array:
    after = np.searchsorted(samples, angles).clip(1, len(samples) - 1)
    return np.minimum(np.abs(samples[after] - angles), np.abs(angles - samples[after - 1]))


def _fill_in(phi: Array, field: Array, wanted: Array) -> tuple[Array, str | None, Array]:
    """The field (n, len(wanted), 2) at other azimuths, what had to be assumed, and the fit's residual (n, m, 2)."""
    if np.abs(np.sin(phi - phi[0])).max() < 1e-3:
        mean = field.mean(axis=1, keepdims=True)
        note = "contains only one plane, so the pattern is assumed to be rotationally symmetric"
        return mean + (field[:, :1] - mean) * np.cos(wanted - phi[0])[:, None], note, 0 * field

    spherical = rotate_components(field, -phi)
    widest_gap = np.diff(phi, append=phi[0] + 2 * np.pi).max()
    if widest_gap < np.radians(_MAX_GAP_DEG):
        # The widest gap limits the order of the series (the Nyquist criterion). The residual estimates the error.
        order = int(np.clip(np.pi / widest_gap - 0.01, 1, _MAX_ORDER))
        series, residual = _series(phi, spherical, np.arange(-order, order + 1), wanted, slice(None))
        series += np.transpose([np.interp(wanted, phi, one, period=2 * np.pi) for one in np.eye(len(phi))]) @ residual
        how = "too irregular to interpolate"
    else:
        # A circular horn's E_θ and E_φ are first order in φ (a BOR1 antenna), so two orthogonal planes define them.
        orthogonal = np.flatnonzero(np.abs(np.cos(phi - phi[0])) < 1e-3)
        fitted = np.r_[0, orthogonal] if len(orthogonal) else slice(None)
        series, residual = _series(phi, spherical, np.array([-1, 1]), wanted, fitted)
        how = "not that of a circular horn"
    misfit = np.abs(residual).max()
    given = f"has gaps of up to {np.degrees(widest_gap):.0f}° between its cuts in φ"
    fix = "export more cuts, all round the axis, with the origin at the phase centre or at feed.phase_centre_m from it"
    if misfit > _REFUSED_MISFIT:
        raise InputError(f"is too coarse: it {given}, and the pattern is {how}; {fix}")
    note = f"{given}, where the field may be in error by about {misfit:.0%} of its peak; {fix}"
    return rotate_components(series, wanted), note if misfit > _NOTED_MISFIT else None, residual


def _series(phi: Array, values: Array, orders: Array, wanted: Array, fitted: Array | slice) -> tuple[Array, Array]:
    """Fit a Fourier series to the `fitted` planes of `values` (n, m, 2). Return it at `wanted`, and its residual."""
    terms = np.exp(1j * np.outer(phi, orders))
    coefficients = np.linalg.pinv(terms[fitted]) @ values[:, fitted]
    return np.exp(1j * np.outer(wanted, orders)) @ coefficients, values - terms @ coefficients
