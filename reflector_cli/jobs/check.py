"""`check`."""

import math

from reflector_cli.common.errors import InputError
from reflector_cli.design.result import Result
from reflector_cli.verdict.check import Verdict, judge
from reflector_cli.verdict.method import best_study
from reflector_cli.views.words.sentences import worded


def check(
    result: Result,
    *,
    density_tolerance_db: float | None = None,
    rim_tolerance_deg: float | None = None,
    beam: str | None = None,
    method: str | None = None,
) -> Verdict:
    """Judge a result. The tolerances are by default 0.25 dB, and 1% of the coverage's mean half-width.

    With `beam`, only the goals of the beam of that name are judged. `method` is "auto", "po" or "full-wave".
    """
    for name, tolerance in (("density_tolerance_db", density_tolerance_db), ("rim_tolerance_deg", rim_tolerance_deg)):
        if tolerance is not None and not 0 <= tolerance < math.inf:
            raise InputError(f"`{name}` {tolerance:g}: must be a finite number, 0 or more")
    return worded(best_study(result, beam, method).once(judge, density_tolerance_db, rim_tolerance_deg))
