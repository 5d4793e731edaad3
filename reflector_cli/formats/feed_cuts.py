"""From the polar cuts of any feed file to a field on a whole polar grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.interpolate import CubicSpline

from reflector_cli.antenna.arrays import Array, full_turn
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.tables import FeedTable

# Angles that differ by less than this are one angle, rounded in two ways.
_SAME_DEG = 0.011
_MOST_THETAS, _MOST_PHIS = 3601, 360
# Shares of the peak field: how far the cuts may disagree on the axis, and depart from a rebuilt pattern.
_AXIS_MISFIT, _NOTED_MISFIT, _REFUSED_MISFIT = 0.15, 0.01, 0.1

Set = TypeVar("Set")


@dataclass(frozen=True)
class Cut:
    """Ludwig-3 x and y, `field` (n, 2), along one plane. A negative θ lies at φ + 180°."""

    phi_deg: float
    theta_deg: Array
    field: Array


def turned(field: Array, phi: Array | float) -> Array:
    """(E_θ, E_φ) to Ludwig-3 (x, y) at azimuth φ in radians; −φ goes back. Components are on the last axis."""
    first, second, cos, sin = field[..., 0], field[..., 1], np.cos(phi), np.sin(phi)
    return np.stack([first * cos - second * sin, first * sin + second * cos], axis=-1)


def chosen_set(sets: Sequence[Set], number: int | None) -> Set:
    if number is None and len(sets) > 1:
        raise InputError(
            f"holds {len(sets)} sets, usually one a frequency; choose with feed.set, from 1 to {len(sets)}"
        )
    if (number or 1) > len(sets):
        raise InputError(f"holds {len(sets)} set{'s' * (len(sets) > 1)}, so feed.set = {number} must be at most that")
    return sets[(number or 1) - 1]


def feed_table(cuts: Sequence[Cut], has_phase: bool, frequency_ghz: float | None = None) -> FeedTable:
    theta, phi_deg, field = _half_planes(cuts)
    peak = np.abs(field).max()
    if not peak > 1e-100:
        raise InputError("holds no field: every value is 0")
    field = field / peak
    if np.abs(field[0] - field[0].mean(axis=0)).max() > _AXIS_MISFIT:
        raise InputError(
            "has cuts that disagree at θ = 0, where they all look the same way; check that they share one level, one "
            "phase reference and the components that the file declares"
        )
    wanted = full_turn(int(np.clip(2 * (len(phi_deg) // 2), 72, _MOST_PHIS)))
    whole, note = _fill_in(np.radians(phi_deg), field, wanted)
    whole[0] = whole[0].mean(axis=0)
    return FeedTable(theta, whole, has_phase, frequency_ghz, note if has_phase else None)


def _half_planes(cuts: Sequence[Cut]) -> tuple[Array, Array, Array]:
    """θ (n,) from 0, distinct rising φ (m,), and the field (n, m, 2). Of two cuts in one place, the first stands."""
    halves: dict[float, tuple[Array, CubicSpline, int]] = {}
    for cut in cuts:
        wrapped = np.where(np.abs(cut.theta_deg) > 180 + _SAME_DEG, (cut.theta_deg + 180) % 360 - 180, cut.theta_deg)
        theta, first = np.unique(wrapped.round(6), return_index=True)
        if len(theta) < 3:
            raise InputError(f"has only {len(theta)} values of θ at φ = {cut.phi_deg:g}°: far too coarse for a feed")
        if theta[0] > _SAME_DEG or theta[-1] < -_SAME_DEG:
            raise InputError(f"runs from θ = {theta[0]:g}° to {theta[-1]:g}°; it must include the feed's axis, θ = 0")
        along = CubicSpline(theta, cut.field[first])
        for sign in (1, -1):
            outward = np.sort(sign * theta[sign * theta > _SAME_DEG])
            phi = (cut.phi_deg + 90 - 90 * sign + _SAME_DEG) % 360 - _SAME_DEG
            # A few points past the axis do not make a half-plane of their own.
            if len(outward) and outward[-1] > 0.45 * np.abs(theta).max():
                halves.setdefault(phi, (outward, along, sign))
    planes = np.array(sorted(halves))
    planes = planes[np.diff(planes, prepend=-1) > _SAME_DEG]
    kept = [halves[phi] for phi in planes]
    finest, end = max((outward for outward, _, _ in kept), key=len), min(outward[-1] for outward, _, _ in kept)
    theta = np.r_[0, finest[finest < end - _SAME_DEG], end]
    theta = np.r_[theta[: -1 : -(-len(theta) // _MOST_THETAS)], end]
    return theta, planes, np.stack([along(sign * theta) for _, along, sign in kept], axis=1)


def _fill_in(phi: Array, field: Array, wanted: Array) -> tuple[Array, str | None]:
    """The field (n, len(wanted), 2) at other azimuths, and what had to be assumed."""
    if np.abs(np.sin(phi - phi[0])).max() < 1e-3:
        mean = field.mean(axis=1, keepdims=True)
        note = "holds one plane only, so the pattern is taken to be the same all round the axis"
        return mean + (field[:, :1] - mean) * np.cos(wanted - phi[0])[:, None], note

    spherical = turned(field, -phi)
    widest_gap = np.diff(phi, append=phi[0] + 2 * np.pi).max()
    if widest_gap < np.radians(125):
        order = int(np.clip(np.pi / widest_gap - 0.01, 1, 32))
        series, rest = _series(phi, spherical, np.arange(-order, order + 1), wanted, slice(None))
        around = CubicSpline(np.r_[phi, phi[0] + 2 * np.pi], np.concatenate([rest, rest[:, :1]], 1), 1, "periodic")
        return turned(series + around(wanted), wanted), None

    # A round horn's E_θ and E_φ are first order in φ, so two planes at right angles give the whole of it.
    square = np.flatnonzero(np.abs(np.cos(phi - phi[0])) < 1e-3)
    series, rest = _series(phi, spherical, np.array([-1, 1]), wanted, np.r_[0, square] if len(square) else slice(None))
    misfit = np.abs(rest).max()
    given = f"has {len(phi)} cuts that leave {np.degrees(widest_gap):.0f}° of φ empty"
    if misfit > _REFUSED_MISFIT:
        raise InputError(f"{given}, and they are not those of a round horn; export cuts all round the axis")
    note = f"{given}; the pattern rebuilt from them as a round horn's misses them by {misfit:.0%} of the peak field"
    return turned(series, wanted), note if misfit > _NOTED_MISFIT else None


def _series(phi: Array, values: Array, orders: Array, wanted: Array, fitted: Array | slice) -> tuple[Array, Array]:
    """A Fourier series through the `fitted` planes of `values` (n, m, 2): at `wanted`, and what it leaves at `phi`."""
    terms = np.exp(1j * np.outer(phi, orders))
    coefficients = np.linalg.pinv(terms[fitted]) @ values[:, fitted]
    return np.exp(1j * np.outer(wanted, orders)) @ coefficients, values - terms @ coefficients
