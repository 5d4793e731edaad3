"""The patterns that a report shows."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reflector_cli.analysis.progress import Progress, split_progress
from reflector_cli.analysis.waves.figures import beam_warnings
from reflector_cli.analysis.waves.pattern import Pattern, default_span_deg, pattern
from reflector_cli.analysis.waves.radiator import Radiator, dbi
from reflector_cli.antenna.result import Result

# More than a flat-topped beam ripples.
_MISSED_DB = 3


def report_patterns(
    result: Result, frequencies_ghz: Sequence[float], on_progress: Progress
) -> tuple[list[Pattern], Pattern | None]:
    """Cuts and a map at each frequency; and a cut round the circle at the lowest, where far sidelobes are highest."""
    if not frequencies_ghz:
        return [], None
    *shares, last = split_progress(on_progress, len(frequencies_ghz) + 1)
    # One call a frequency gives each a span that suits it.
    patterns = [
        pattern(result, [frequency], grid=True, on_progress=share)[0]
        for frequency, share in zip(frequencies_ghz, shares, strict=True)
    ]
    circle = _whole_circle(result, min(patterns, key=lambda one: one.frequency_ghz), last)
    return [_through_peak(result, one) if _misses_peak(one) else one for one in patterns], circle


def _misses_peak(one: Pattern) -> bool:
    return bool(dbi(one.cuts[..., 0]).max(axis=1).min() < one.peak_dbi - _MISSED_DB)


def _through_peak(result: Result, one: Pattern) -> Pattern:
    span = default_span_deg(result, [one.frequency_ghz], from_anywhere=True)
    theta = np.linspace(-span, span, 2 * len(one.theta_deg) - 1)
    return _cut_again(result, replace(one, cut_centre_deg=one.peak_deg or (0.0, 0.0), theta_deg=theta), None)


def _whole_circle(result: Result, one: Pattern, on_progress: Progress) -> Pattern:
    """In the plane of the offset, with four points or more to a lobe."""
    half = max(math.ceil(4 * np.pi * result.design.wavelengths_across(one.frequency_ghz)), 720)
    theta = np.linspace(-180, 180, 2 * half + 1)
    return _cut_again(result, replace(one, phi_deg=np.zeros(1), theta_deg=theta, uv=None, grid=None), on_progress)


def _cut_again(result: Result, one: Pattern, on_progress: Progress) -> Pattern:
    """The field on a pattern's new angles. Its figures do not depend on them, and are not sought again."""
    radiator = Radiator(result.design, result.mirrors, one.frequency_ghz, one.terms)
    cuts = radiator.field(np.array([one.cut_directions(phi, one.theta_deg) for phi in one.phi_deg]), on_progress)
    return replace(one, cuts=cuts, warnings=(*one.warnings, *beam_warnings(radiator, one.theta_deg[-1])))
