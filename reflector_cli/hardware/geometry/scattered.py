"""A surface through scattered points, and how far it may be extrapolated beyond them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.geometry.profile import AS_GOOD, fit_profile
from reflector_cli.hardware.mirrors.aperture import Aperture
from reflector_cli.numerics.arrays import Array, full_turn, rms, sunflower, xy_pairs
from reflector_cli.numerics.hull import outside_hull
from reflector_cli.numerics.periodogram import strongest_wave
from reflector_cli.numerics.smoothing import MAX_POINTS, Smoother

UNIT_ADVICE = "check reflector.units, and that the rim is given in the surface's own axes"
MIN_POINTS = 30  # enough for a series of degree 4, with two points per term
# A warning is given if the fit's rms or worst residual exceeds these fractions of the rim's width.
_WARN_RMS, _WARN_WORST = 1e-5, 1e-4
_ROUND, _EXACT = 1e-4, 1e-7  # likewise: how near a rim is to a circle about z, and a misfit that is only rounding
# The lengths below are fractions of the rim's radius. Points outside the rim may be on a flange, so each wider ring of
# them is used only if the points inside it stop well short of the rim.
_RINGS, WELL_SHORT = (1.02, 1.1, 1.2, 1.35), 0.05
# A surface is extrapolated by this many point spacings, within these limits, since its error grows with the distance.
_EXTRAPOLATED_SPACINGS, _MIN_ALLOWED, _MAX_ALLOWED = 1.5, 0.1, 0.3
MAX_HOLE = 0.2  # a gap with points on all sides, such as a central hole, is safer to cross
RANDOM_SPACINGS = 2.5  # random points leave gaps of up to this many spacings
_SITES, _PLAIN_DEGREE = 2000, 8  # for the error where there are no points
_ON_THE_RIM = 0.005  # an export's points lie on the rim, and the chords between them fall this far inside it


class Scattered(NamedTuple):
    """`z_at` gives heights over complex points of the plane. The figures are described in `SurfaceTable`."""

    z_at: Callable[[Array], Array]
    continued_m: float | None
    misfit_rms_mm: float
    notes: list[str]
    is_spun: bool
    continued_share: float | None = None
    continued_rms_mm: float | None = None
    wave_mm: float | None = None
    wave_m: float | None = None


def scattered_surface(points: Array, aperture: Aperture, may_be_spun: bool = False) -> Scattered:
    """Fit a surface to points (n, 3) in metres. If it `may_be_spun`, a profile about the z axis is tried too."""
    xy, rounded = points @ [1, 1j, 0], aperture.outline.rounded
    gauge, rim = aperture.rim.gauge(xy), aperture.rim.outline(360)
    is_in_hole = gauge < aperture.hole - _ON_THE_RIM
    for ring in _RINGS:
        used = (gauge <= ring) & ~is_in_hole
        outside = outside_hull(rounded(xy[used]), rounded(rim))
        if outside.max() < WELL_SHORT and used.sum() >= MIN_POINTS:
            break
    if used.sum() < MIN_POINTS or np.isinf(outside).any():
        raise InputError(
            f"has {(gauge <= 1).sum()} of its {len(xy)} points inside the rim; a surface needs {MIN_POINTS} or "
            f"more, spread all over. They span {np.ptp(xy.real):.4g} m by {np.ptp(xy.imag):.4g} m; {UNIT_ADVICE}"
        )
    spacing = np.sqrt(np.pi / max((gauge <= 1).sum(), MIN_POINTS))
    continued_m, notes = _extrapolation(xy[used], aperture, spacing)
    if count := len(xy) - used.sum():
        where = "outside the rim or in the hole" if is_in_hole.any() else "outside the rim"
        notes.append(f"{count} of its {len(xy)} points lie {where}, and are not used")
    if used.sum() > MAX_POINTS:
        notes.append(f"the surface is fitted to {MAX_POINTS} of its points, and checked against all {used.sum()}")

    size = max(aperture.outline.radius(full_turn(720))[0].max(), np.abs(rounded(xy[used])).max())
    disc, z = rounded(xy[used]) / size, points[used, 2]
    smooth = Smoother(disc).fit(z)
    residuals_m, width_m = np.abs(smooth(disc) - z), np.ptp(rim.real)
    is_centred = aperture.rim.is_ellipse and np.ptp(np.abs(rim)) < _ROUND * width_m
    profile = fit_profile(np.abs(xy[used]), z) if may_be_spun and is_centred else None
    if profile and rms(own_m := np.abs(profile(np.abs(xy[used])) - z)) < AS_GOOD * rms(residuals_m) + _EXACT * width_m:
        residuals_m = own_m
    else:
        profile = None

    def z_at(plane: Array) -> Array:
        return profile(np.abs(plane)) if profile else smooth(rounded(plane) / size)

    notes += misfit_notes(residuals_m, xy[used], width_m)
    found = Scattered(z_at, continued_m, 1e3 * rms(residuals_m), notes, bool(profile))
    if rms(residuals_m) > _EXACT * width_m and (wave := strongest_wave(xy[used], z_at(xy[used]) - z)).is_significant:
        found = found._replace(wave_mm=1e3 * wave.amplitude, wave_m=wave.period)
    if not continued_m:
        return found
    rho, phi = sunflower(_SITES)
    sites = aperture.rim.centre + rho * (rim[(phi * len(rim) / (2 * np.pi)).astype(int)] - aperture.rim.centre)
    gaps = scipy.spatial.KDTree(xy_pairs(disc * size)).query(xy_pairs(rounded(sites)))[0]
    is_open = (outside_hull(disc * size, rounded(sites)) > 0) | (gaps > RANDOM_SPACINGS * spacing / 2)
    if not len(sites := sites[is_open & (rho >= aperture.hole)]):
        return found
    # Where there are no points, a plainer fit is as likely to be right.
    some = np.random.default_rng(0).permutation(len(z))[:_SITES]
    gaps_m = Smoother(disc[some], _PLAIN_DEGREE).fit(z[some])(rounded(sites) / size) - z_at(sites)
    return found._replace(continued_share=len(sites) / _SITES, continued_rms_mm=1e3 * rms(gaps_m))


def misfit_notes(residuals_m: Array, xy: Array, width_m: float) -> list[str]:
    """A warning, if points at these complex places are far from their surface for a mirror of this width."""
    if rms(residuals_m) <= _WARN_RMS * width_m and residuals_m.max() <= _WARN_WORST * width_m:
        return []
    return [
        f"its points lie {1e3 * rms(residuals_m):.2g} mm rms from the smooth surface that is fitted to them, and "
        f"{1e3 * residuals_m.max():.2g} mm at worst, at {_place(xy[residuals_m.argmax()])}; that scatter counts as "
        "roughness"
    ]


def _extrapolation(xy: Array, aperture: Aperture, spacing: float) -> tuple[float | None, list[str]]:
    """How far the surface extends beyond or between the points, and the warnings. Raises an error if it is too far."""
    rounded, rim, notes, lengths_m = aperture.outline.rounded, aperture.rim.outline(360), [], []
    outside = outside_hull(rounded(xy), rounded(rim))
    allowed = np.clip(_EXTRAPOLATED_SPACINGS * spacing, _MIN_ALLOWED, _MAX_ALLOWED)
    if outside.max() > _ON_THE_RIM:
        place, outside_m = rim[outside.argmax()], outside_hull(xy, rim)
        if outside.max() > allowed:
            gap_m = outside_m[outside.argmax()]
            raise InputError(
                f"its points stop {gap_m:.3g} m short of the rim at {_place(place)}, and a surface can be extrapolated "
                f"there by at most {gap_m * allowed / outside.max():.3g} m. They span {np.ptp(xy.real):.4g} m by "
                f"{np.ptp(xy.imag):.4g} m. Give a rim that they fill, or {UNIT_ADVICE}"
            )
        lengths_m.append(float(outside_m.max()))
        notes.append(
            f"its points stop up to {outside_m.max():.3g} m short of the rim, at {_place(rim[outside_m.argmax()])}; "
            "the surface is extrapolated that far with the slope and curvature that it has at their edge"
        )

    sites = aperture.rim.centre + np.outer(np.linspace(0, 1, 41), rim[::2] - aperture.rim.centre).ravel()
    sites = sites[(outside_hull(rounded(xy), rounded(sites)) <= 0) & (aperture.rim.gauge(sites) >= aperture.hole)]
    gaps, nearest = scipy.spatial.KDTree(xy_pairs(rounded(xy))).query(xy_pairs(rounded(sites)))
    if gaps.max() > max(RANDOM_SPACINGS * spacing, WELL_SHORT):
        place = sites[gaps.argmax()]
        lengths_m.append(gap_m := float(abs(xy[nearest[gaps.argmax()]] - place)))
        gap = f"has no point within {gap_m:.3g} m of {_place(place)}"
        is_central = aperture.rim.is_ellipse and aperture.rim.gauge(place) <= aperture.hole + WELL_SHORT
        hole = f". If that is a hole, give reflector.hole_m = {2 * np.abs(xy - aperture.rim.centre).min():.4g}"
        hole = hole if is_central else ""
        if gaps.max() > MAX_HOLE:
            limit_m = gap_m * MAX_HOLE / gaps.max()
            raise InputError(f"{gap}, and the limit for interpolation is {limit_m:.3g} m; add points there{hole}")
        notes.append(f"{gap}; the surface is interpolated across that gap{hole}")
    return max(lengths_m, default=None), notes


def _place(xy: complex) -> str:
    return f"x = {xy.real:z.3f} m, y = {xy.imag:z.3f} m from the feed"
