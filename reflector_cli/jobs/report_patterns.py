"""The patterns that a report shows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.design.beam import Beam, one_of_each_name
from reflector_cli.numerics.arguments import Numbers
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.figures import field_warnings
from reflector_cli.study.frequencies import checked_frequencies
from reflector_cli.study.many_beams import for_each
from reflector_cli.study.pattern import Pattern, default_span_deg, on_grid, patterns_of
from reflector_cli.study.study import Study
from reflector_cli.verdict.check import failure_warnings, verdict_of
from reflector_cli.views.words.sentences import sentences

# A cut whose highest level is this far below the peak has missed the beam. A flat-topped beam has less ripple.
_MISSED_DB, _MISSED_PENCIL_DB = 3, 0.5
_MAX_DRAWN = 8  # patterns of several beams; more would make the page too long to read


def report_patterns(
    study: Study, frequencies_ghz: Numbers | None, on_progress: Progress
) -> tuple[list[Pattern], Pattern | None]:
    """Cuts and a map for each beam, frequency and polarisation; and a cut round the circle at the lowest frequency.

    The frequencies are by default each beam's own. Of many beams, all but a few have only their figures.
    """
    bands = {beam: checked_frequencies(beam, frequencies_ghz) for beam in one_of_each_name(study.beams)}
    jobs = [(port, frequency) for beam, band in bands.items() for frequency in band for port in beam.ports]
    if not jobs:
        return [], None
    drawn = _drawn_beams(study, bands)
    first, second = split_progress(on_progress, 2)
    # A report's matrices are small, and BLAS's idle threads spin on the cores that the transforms need.
    with threadpool_limits(1, "blas"):
        found = patterns_of(study, jobs, phi_deg=(), points=2, on_progress=first)
        lowest = min((one for one in found if one.beam == found[0].beam), key=lambda one: one.frequency_ghz)

        def with_pictures(on_progress: Progress) -> list[Pattern]:
            shares = zip(found, split_progress(on_progress, len(found)), strict=True)
            return [_drawn(study, one, share) if one.beam in drawn else one for one, share in shares]

        def round_the_circle(on_progress: Progress) -> list[Pattern]:
            return [_whole_circle(study, lowest, on_progress)]

        parts = with_pictures, round_the_circle
        patterns, (circle,) = for_each(study, lambda part, share: part(share), parts, jobs, second)
    return patterns, circle


def _drawn_beams(study: Study, bands: Mapping[Beam, Sequence[float]]) -> set[str]:
    """The first beam, and then those with the least margin, or else those that are steered furthest."""
    least = {one.beam: one.spare_db for one in sorted(verdict_of(study).goals, key=lambda one: -one.spare_db)}
    first, *others = (beam for beam, band in bands.items() if band)
    others.sort(key=lambda beam: (least.get(beam.name, np.inf), -abs(beam.axis_deg)))
    counts = accumulate(len(bands[beam]) * len(beam.ports) for beam in (first, *others))
    return {
        first.name,
        *(beam.name for beam, count in zip((first, *others), counts, strict=True) if count <= _MAX_DRAWN),
    }


def _drawn(study: Study, one: Pattern, on_progress: Progress) -> Pattern:
    """On a span that suits this frequency, and with no more points on the map than its lobes need."""
    beam = one.beam_in(study.result)
    span = default_span_deg(study.antenna, beam, [one.frequency_ghz])
    lobes = math.ceil(2 * math.radians(span) * study.antenna.geometry.wavelengths_across(one.frequency_ghz))
    uv = np.sin(np.radians(span)) * np.linspace(-1, 1, 2 * int(np.clip(2 * lobes, 50, 300)) + 1)
    grid = on_grid(partial(one.field_in(study).map.estimate, on_progress=on_progress), uv).field
    phi, theta = np.array([0.0, 90.0]), span * np.linspace(-1, 1, 2 * max(5 * lobes, 300) + 1)
    return following_beam(study, _cut_again(study, replace(one, phi_deg=phi, theta_deg=theta, uv=uv, grid=grid), None))


def following_beam(study: Study, one: Pattern) -> Pattern:
    """With its cuts through the peak, if one through the axis misses the beam."""
    beam = one.beam_in(study.result)
    missed_db = _MISSED_PENCIL_DB if beam.target.is_pencil else _MISSED_DB
    if one.peak_deg is None or dbi(one.cuts[..., 0]).max(axis=1).min() > one.peak_dbi - missed_db:
        return one
    span = default_span_deg(study.antenna, beam, [one.frequency_ghz], from_anywhere=True)
    theta = np.linspace(-span, span, len(one.theta_deg))
    return _cut_again(study, replace(one, cut_centre_deg=one.peak_deg, theta_deg=theta), None)


def _whole_circle(study: Study, one: Pattern, on_progress: Progress) -> Pattern:
    """In the plane of the offset, with four points or more to a lobe."""
    half = max(math.ceil(4 * np.pi * study.antenna.geometry.wavelengths_across(one.frequency_ghz)), 720)
    theta = np.linspace(-180, 180, 2 * half + 1)
    circle = replace(one, cut_centre_deg=(0.0, 0.0), phi_deg=np.zeros(1), theta_deg=theta, uv=None, grid=None)
    return _cut_again(study, circle, on_progress)


def _cut_again(study: Study, one: Pattern, on_progress: Progress) -> Pattern:
    """The field on a pattern's new angles. Its figures do not depend on them, and are not computed again."""
    field, directions = one.field_in(study), np.array([one.cut_directions(phi, one.theta_deg) for phi in one.phi_deg])
    # Straight behind, the polarisations depend on the way of approach, which a view angle does not keep.
    cuts = (field.map if one.theta_deg[-1] < 90 else field.solution).estimate(directions, on_progress).field
    warnings = field_warnings(study, field, one.theta_deg[-1])
    return replace(one, cuts=cuts, warnings=sentences([*failure_warnings(study), *one.warnings, *warnings]))
