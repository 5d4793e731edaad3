"""The patterns that a report shows."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.analysis.progress import Progress, split_progress
from reflector_cli.analysis.waves.figures import beam_warnings
from reflector_cli.analysis.waves.pattern import Pattern, default_span_deg, pattern
from reflector_cli.analysis.waves.solver import dbi
from reflector_cli.analysis.waves.solvers import field_solver
from reflector_cli.antenna.result import Result

# A cut whose highest level is this far below the peak has missed the beam. A flat-topped beam has less ripple.
_MISSED_DB, _MISSED_PENCIL_DB = 3, 0.5


def report_patterns(
    result: Result, frequencies_ghz: Sequence[float], on_progress: Progress
) -> tuple[list[Pattern], Pattern | None]:
    """Cuts and a map for each frequency and polarisation; and a cut round the circle at the lowest frequency."""
    if not frequencies_ghz:
        return [], None
    *shares, last = split_progress(on_progress, len(frequencies_ghz) + 1)
    # A report's matrices are small, and BLAS's idle threads spin on the cores that the transforms need.
    with threadpool_limits(1, "blas"):
        by_frequency = [_beams(result, *job) for job in zip(frequencies_ghz, shares, strict=True)]
        patterns = [one for found in by_frequency for one in found]
        return patterns, _whole_circle(result, min(patterns, key=lambda one: one.frequency_ghz), last)


def _beams(result: Result, frequency_ghz: float, on_progress: Progress) -> list[Pattern]:
    """On a span that suits this frequency, and with no more points on the map than its lobes need."""
    span = default_span_deg(result.antenna, result.beam, [frequency_ghz])
    lobes = math.ceil(2 * math.radians(span) * result.antenna.geometry.wavelengths_across(frequency_ghz))
    points = 2 * int(np.clip(2 * lobes, 50, 300)) + 1
    mapped = pattern(result, [frequency_ghz], phi_deg=(), points=points, grid=True, on_progress=on_progress)
    phi, theta = np.array([0.0, 90.0]), span * np.linspace(-1, 1, 2 * max(5 * lobes, 300) + 1)
    cut = (_cut_again(result, replace(one, phi_deg=phi, theta_deg=theta), None) for one in mapped)
    return [following_beam(result, one) for one in cut]


def following_beam(result: Result, one: Pattern) -> Pattern:
    """With its cuts through the peak, if one through the axis misses the beam."""
    missed_db = _MISSED_PENCIL_DB if result.beam.target.is_pencil else _MISSED_DB
    if one.peak_deg is None or dbi(one.cuts[..., 0]).max(axis=1).min() > one.peak_dbi - missed_db:
        return one
    span = default_span_deg(result.antenna, result.beam, [one.frequency_ghz], from_anywhere=True)
    theta = np.linspace(-span, span, len(one.theta_deg))
    return _cut_again(result, replace(one, cut_centre_deg=one.peak_deg, theta_deg=theta), None)


def _whole_circle(result: Result, one: Pattern, on_progress: Progress) -> Pattern:
    """In the plane of the offset, with four points or more to a lobe."""
    half = max(math.ceil(4 * np.pi * result.antenna.geometry.wavelengths_across(one.frequency_ghz)), 720)
    theta = np.linspace(-180, 180, 2 * half + 1)
    circle = replace(one, cut_centre_deg=(0.0, 0.0), phi_deg=np.zeros(1), theta_deg=theta, uv=None, grid=None)
    return _cut_again(result, circle, on_progress)


def _cut_again(result: Result, one: Pattern, on_progress: Progress) -> Pattern:
    """The field on a pattern's new angles. Its figures do not depend on them, and are not computed again."""
    solver = field_solver(result.antenna, one.beam_in(result), one.frequency_ghz, one.terms)
    cuts = solver.field(np.array([one.cut_directions(phi, one.theta_deg) for phi in one.phi_deg]), on_progress)
    return replace(one, cuts=cuts, warnings=(*one.warnings, *beam_warnings(solver, one.theta_deg[-1])))
