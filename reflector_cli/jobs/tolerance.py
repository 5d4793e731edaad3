"""`tolerance`."""

import math
from numbers import Integral

from reflector_cli.as_built.tolerance.trials import Errors, Tolerance, tolerances
from reflector_cli.common.errors import InputError
from reflector_cli.common.progress import Progress
from reflector_cli.design.result import Result
from reflector_cli.numerics.arguments import Numbers
from reflector_cli.study.frequencies import required_frequencies
from reflector_cli.study.study import study_of
from reflector_cli.views.words.sentences import worded

_MAX_TRIALS = 100_000  # more would take hours


def tolerance(
    result: Result,
    frequencies_ghz: Numbers | None = None,
    *,
    surface_rms_mm: float | None = None,
    correlation_mm: float | None = None,
    feed_shift_mm: float = 0.0,
    feed_tilt_deg: float = 0.0,
    trials: int = 1000,
    seed: int = 0,
    on_progress: Progress = None,
    beam: str | None = None,
) -> list[Tolerance]:
    """A Monte Carlo study, with one `Tolerance` for each beam, polarisation and frequency. A seed fixes the figures.

    Each mirror gets errors along its normal, with the correlation exp(−d²/c²). Their rms and c replace the spec's,
    which are the default; with no c, the worst is used. The feed's shift and tilt are normal, with the given rms along
    and about each axis, and each horn has its own. `beam` names the only beam to study.
    """
    study = study_of(result, beam)
    jobs = [(one, frequency) for one in study.beams for frequency in required_frequencies(one, frequencies_ghz)]
    _refuse_bad_sizes(surface_rms_mm or 0.0, correlation_mm, feed_shift_mm, feed_tilt_deg, trials, seed)
    roughness = result.provenance.roughness(result.spec, surface_rms_mm, correlation_mm and 1e-3 * correlation_mm)
    if not (any(roughness.rms_mm) or feed_shift_mm or feed_tilt_deg):
        raise InputError(
            "no tolerance is given, here or in the spec. Use `surface_rms_mm`, `feed_shift_mm` or `feed_tilt_deg`"
        )
    errors = Errors(roughness, 1e-3 * feed_shift_mm, math.radians(feed_tilt_deg))
    return [*map(worded, tolerances(study, jobs, errors, trials, seed, on_progress))]


def _refuse_bad_sizes(
    rms_mm: float, correlation_mm: float | None, shift_mm: float, tilt_deg: float, trials: int, seed: int
) -> None:
    limits = {
        "surface_rms_mm": (rms_mm, 1000, "mm"),
        "feed_shift_mm": (shift_mm, 1000, "mm"),
        "feed_tilt_deg": (tilt_deg, 15, "degrees"),
    }
    problems = [
        f"`{name}` {value:g}: must be from 0 to {most} {unit}"
        for name, (value, most, unit) in limits.items()
        if not 0 <= value <= most
    ]
    if correlation_mm is not None and not 1e-3 <= correlation_mm <= 1e7:
        problems.append(f"`correlation_mm` {correlation_mm:g}: must be a length in mm, above 0")
    if not (isinstance(trials, Integral) and 1 <= trials <= _MAX_TRIALS):
        problems.append(f"`trials` {trials}: must be a whole number from 1 to {_MAX_TRIALS}")
    if not (isinstance(seed, Integral) and seed >= 0):
        problems.append(f"`seed` {seed}: must be a whole number, 0 or more")
    if problems:
        raise InputError(*problems)
