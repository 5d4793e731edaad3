"""Whether mirrors that were imported or measured send the feed's power to the coverage."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from reflector_cli.common.findings import Finding, scoped
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.numerics.arrays import Array, length, unit
from reflector_cli.numerics.frames import direction_of_view, view_of
from reflector_cli.solvers.rays.rays import onward

_RINGS, _RADIALS = 32, 96
_WITHOUT_FREQUENCY_DEG = 2.0  # in place of the beamwidth
_MAX_SQUINT = 0.5  # in beamwidths. The level on the axis has then fallen by 2 to 3 dB
_MAX_PHASE_LOSS_DB = 3.0
# In beamwidths: how far outside a contour half of the power may go, and how far from a ray diffraction still gives a
# useful level. A surface that was shaped by physical optics relies on that.
_MAX_STRAY, _LIT = 1.0, 0.8
_MAX_DARK_SHARE = 0.1


class _Outgoing(NamedTuple):
    """The rays (n,) that leave the main reflector, in the beam's frame. `path_m` is their length from the feed."""

    position_m: Array
    direction: Array
    path_m: Array
    power: Array
    amplitude: Array


def aim_faults(antenna: Antenna) -> list[Finding]:
    """A beamwidth is λ/D. A smaller fault counts only through the goals."""
    design, geometry = antenna.provenance.design, antenna.geometry
    beam, rays = design.beam, _outgoing(antenna)
    widths_deg = [*map(geometry.beamwidth_deg, beam.band_ghz)] or [_WITHOUT_FREQUENCY_DEG]
    if not rays.power.any():
        faults = [(np.inf, Finding("main_reflector_unlit"))]
    else:
        miss_deg = float(beam.target.distance_deg(view_of(_heading(rays)[None]), 0j)[0])
        squint = Finding("beam_misaimed", miss_deg=miss_deg, is_pencil=beam.target.is_pencil)
        faults = [(miss_deg / (_MAX_SQUINT * min(widths_deg)), squint)]
        if beam.target.is_pencil:
            faults.append(_phase_fault(rays, np.radians(max(widths_deg)) * geometry.diameter_m))
        else:
            faults += _contour_faults(rays, beam, max(widths_deg))

    is_measured, is_dual = bool(antenna.provenance.as_built), len(antenna.mirrors) > 1
    remedy = Finding("check_points") if is_measured else Finding("check_import", is_dual=is_dual)
    # One fault causes those after it, so only the first is named.
    return [scoped(one, remedy=remedy) for size, one in faults if size > 1][:1]


def _outgoing(antenna: Antenna) -> _Outgoing:
    (first, *others), feed = antenna.mirrors, antenna.provenance.design.beam.feed
    rays = onward(first.quadrature(_RINGS, _RADIALS)[0], others, feed.position_m)
    stops = [feed.position_m, *(hit.position_m for hit in rays.hits)]
    path_m = np.sum([length(end - start) for start, end in pairwise(stops)], axis=0)
    intensity, solid_angle = feed.power(rays.launched), first.solid_angles(_RINGS, _RADIALS, feed.position_m)[1].clip(0)
    is_landed, frame = np.abs(antenna.mirrors[-1].locate(rays.position_m)) <= 1, antenna.beam_frame.T
    parts = rays.position_m @ frame, rays.reflected @ frame, path_m, intensity * solid_angle
    return _Outgoing(*(one[is_landed] for one in (*parts, np.sqrt(intensity) * solid_angle)))


def _heading(rays: _Outgoing) -> Array:
    """The normal (3,) of the plane that fits the wavefront best. Unlike the mean ray, it ignores a panel's edges."""
    mean, weights = unit(rays.power @ rays.direction), np.sqrt(rays.amplitude)
    offsets_m = rays.position_m - np.average(rays.position_m, axis=0, weights=rays.amplitude)
    across_m = offsets_m - np.outer(offsets_m @ mean, mean)
    lag_m = rays.path_m - offsets_m @ mean
    return unit(mean + np.linalg.lstsq(weights[:, None] * across_m, weights * lag_m, rcond=1e-6)[0])


def _phase_fault(rays: _Outgoing, wavelength_m: float) -> tuple[float, Finding]:
    """From the Strehl ratio on the axis, |Σ a·exp(jkW)|² / (Σ a)², for amplitudes a and paths W to the aperture."""
    phase = 2 * np.pi / wavelength_m * (rays.path_m - rays.position_m[:, 2])
    loss_db = float(-20 * np.log10(abs(np.average(np.exp(1j * phase), weights=rays.amplitude))))
    return loss_db / _MAX_PHASE_LOSS_DB, Finding("out_of_focus", loss_db=loss_db)


def _contour_faults(rays: _Outgoing, beam: Beam, width_deg: float) -> list[tuple[float, Finding]]:
    """Power that is outside the coverage, and coverage that has no ray near it."""
    misses_deg = beam.target.distance_deg(view_of(rays.direction), 0j)
    order = np.argsort(misses_deg)
    miss_deg = float(misses_deg[order][np.searchsorted(np.cumsum(rays.power[order]), rays.power.sum() / 2)])
    low, high = beam.shape.bounds_deg()
    stations = beam.shape.stations(spacing_deg := abs(high - low) / 40)
    gaps_deg = np.degrees(scipy.spatial.KDTree(rays.direction).query(direction_of_view(stations))[0])
    wanted = 10 ** (beam.target.shape_db(stations) / 10)
    dark = float(np.average(gaps_deg > max(_LIT * width_deg, spacing_deg), weights=wanted))
    return [
        (miss_deg / (_MAX_STRAY * width_deg), Finding("power_strays", miss_deg=miss_deg)),
        (dark / _MAX_DARK_SHARE, Finding("coverage_dark", share=dark)),
    ]
