"""`pattern` and `far_field`."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from reflector_cli.common.progress import Progress
from reflector_cli.design.result import Result
from reflector_cli.numerics.arguments import Numbers, arrays, numbers
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction
from reflector_cli.solvers.scene import TERMS, checked_terms
from reflector_cli.study.figures import field_warnings
from reflector_cli.study.frequencies import one_frequency, required_frequencies
from reflector_cli.study.pattern import Pattern, patterns_of
from reflector_cli.study.study import AUTO, Study, checked_method, study_of
from reflector_cli.verdict.check import failure_warnings
from reflector_cli.verdict.method import best_study
from reflector_cli.views.words.sentences import sentences, worded


def pattern(
    result: Result,
    frequencies_ghz: Numbers | None = None,
    *,
    phi_deg: Numbers | None = None,
    span_deg: float | None = None,
    points: int | None = None,
    grid: bool = False,
    on_progress: Progress = None,
    terms: Iterable[str] | None = None,
    through_peak: bool = False,
    beam: str | None = None,
    method: str | None = None,
) -> list[Pattern]:
    """One `Pattern` for each beam, polarisation and frequency, by default the spec's.

    Cuts run from −span to +span, by default at φ = 0° and 90°, and the grid runs as far along u and v. The default
    span includes the coverage, the beam and its first sidelobes. With `through_peak`, the cuts' angles are measured
    from the peak. `terms` chooses among "po", "edge", "feed" and "blockage"; by default the field has all four. `beam`
    names the only beam to compute. `method` is "auto", "po" or "full-wave". `on_progress` gets the share that is
    done.
    """
    phi_deg = numbers((0, 90) if phi_deg is None else phi_deg, "phi_deg")
    study = _study_for(result, beam, method, frequencies_ghz, terms := checked_terms(terms))
    jobs = [(one, frequency) for one in study.beams for frequency in required_frequencies(one, frequencies_ghz)]
    patterns = patterns_of(study, jobs, phi_deg, span_deg, points, grid, on_progress, terms, through_peak)
    failures = failure_warnings(best_study(result, beam, method))
    return [worded(replace(one, warnings=(*failures, *one.warnings))) for one in patterns]


def far_field(
    result: Result,
    frequency_ghz: float,
    theta_deg: ArrayLike,
    phi_deg: ArrayLike,
    *,
    terms: Iterable[str] | None = None,
    beam: str | None = None,
    method: str | None = None,
) -> tuple[Array, Array]:
    """The complex co-polar and cross-polar fields, with the shape of the two angles broadcast together.

    θ is measured from the beam's axis, and φ from its x axis toward y. |field|² is the directivity. Components follow
    Ludwig's third definition, phase is referred to the origin, and time runs as exp(+jωt). `terms` and `method` are as
    for `pattern`.
    Warnings about the frequency or the feed are `UserWarning`s.
    If the spec lists several polarisations, this is the first; `with_feed` chooses another. `beam` names one of
    several beams, by default the main one. The angles of all the beams are measured from the same axis.
    """
    frequency = one_frequency(result.for_beam(beam).beam, frequency_ghz)
    study = _study_for(result, beam, method, frequency, terms := checked_terms(terms))
    rays = direction(*np.radians(arrays(theta_deg=theta_deg, phi_deg=phi_deg)))
    field = study.field(study.beams[0], frequency, terms)
    found = field.solution.field(rays) if rays.size else np.zeros((*rays.shape[:-1], 2), complex)
    span_deg = np.degrees(np.arccos(rays[..., 2].min(initial=1)))
    for text in sentences(field_warnings(study, field, span_deg)):
        warnings.warn(str(text), stacklevel=2)
    return found[..., 0], found[..., 1]


def _study_for(
    result: Result, beam: str | None, method: str | None, frequencies_ghz: Numbers | None, terms: tuple[str, ...]
) -> Study:
    """Only physical optics can leave out a term."""
    if terms != TERMS and checked_method(method) == AUTO:
        return study_of(result, beam, "po")
    return best_study(result, beam, method, frequencies_ghz)
