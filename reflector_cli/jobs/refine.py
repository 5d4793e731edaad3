"""`refine`."""

import time
from collections.abc import Callable
from dataclasses import replace

from reflector_cli.common.errors import InputError
from reflector_cli.design.design import Design
from reflector_cli.design.result import Result
from reflector_cli.numerics.arguments import Numbers
from reflector_cli.shaping.refinement.refine import refined
from reflector_cli.spec.model import MAX_FREQUENCIES
from reflector_cli.study.frequencies import required_frequencies
from reflector_cli.study.study import study_of
from reflector_cli.views.words.sentences import worded


def refine(
    start: Result,
    frequencies_ghz: Numbers | None = None,
    *,
    min_curvature_radius_m: float | None = None,
    on_step: Callable[[float, float], bool | None] | None = None,
    keep: str | None = None,
) -> Result:
    """Reshape a dish to meet its goals, and then to raise its minimum directivity in the true coverage.

    `refinement` holds the figures, with each goal's margin; `notes` says why one is missed. Frequencies default to the
    spec's; others are added to a goal's band, and none is removed from it. The minimum radius of curvature defaults to
    five of their longest wavelengths, or to the start's own if that is less. `on_step` gets the fraction that is done
    and the minimum level in dBi. If it returns True, or on Ctrl-C, the best surface so far is returned. A dual has both
    its mirrors shaped, unless `keep` is "subreflector". A symmetry that the antenna shares with its job is kept.

    One surface is shaped for all the beams, whose feeds stay where they are. A beam with a band of its own keeps it.
    """
    started = time.perf_counter()
    if frequencies_ghz is None and not start.beam.frequencies_ghz:
        frequencies_ghz = start.beam.goal_frequencies_ghz
    frequencies = required_frequencies(start.beam, frequencies_ghz)
    asked_m = min_curvature_radius_m
    if asked_m is not None and not 1e-6 <= asked_m <= 1e6:
        raise InputError(f"`min_curvature_radius_m` {asked_m:g}: must be a length in metres above 0, from 1e-6 to 1e6")
    band = start.spec.band_with(frequencies)
    if len(band) > MAX_FREQUENCIES:
        raise InputError(f"`frequencies_ghz`: {len(band)} with those of the goals; the limit is {MAX_FREQUENCIES}")
    # A result that needs no change keeps the fields that it has solved already.
    if start.made_for or start.design.spec != start.spec or band != start.spec.analysis.frequencies_ghz:
        design = Design(start.spec.with_values("analysis", frequencies_ghz=band), start.design.tables)
        start = replace(start, design=design, spec=design.spec, made_for=None)
    result = refined(study_of(start), frequencies, asked_m, keep, on_step or (lambda share, level: None))
    return worded(replace(result, seconds=time.perf_counter() - started))
