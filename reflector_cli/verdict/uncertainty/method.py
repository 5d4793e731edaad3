"""The errors of the solvers."""

from collections.abc import Callable

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.numerics.arrays import Array
from reflector_cli.study.solver_doubts import USE_FULL_WAVE, optics_doubt, sampling_doubt
from reflector_cli.study.study import Study
from reflector_cli.verdict.uncertainty.doubt import Bound, Doubt

_MOST_WIDENED = 4


def method_doubts(study: Study, field: BeamField) -> list[Doubt]:
    errors, solution, feed = field.errors, field.solution, field.beam.spec.feed
    found = [Doubt(sampling_doubt(solution.scene), _of_direction(errors.of_sampling))]
    if errors.has_optics:
        finding, bound = optics_doubt(study, solution.scene), _of_direction(errors.of_optics)
        found.append(Doubt(finding, _either_way(bound) if finding.values["remedy"] == USE_FULL_WAVE else bound))
    is_exact = solution.feed.metal and (solution is not field.optics or errors.is_measured)
    if not is_exact and not feed.ideal and feed.body_m != 0 and solution.reflection:
        finding = Finding("feed_disc", reflection=solution.reflection, remedy=Finding("lower_reflection"))
        # For a horn of metal, the disc is one more error of physical optics.
        finding = found[-1].finding if solution.feed.metal else finding
        found.append(Doubt(finding, _of_direction(errors.of_body), errors.body_db))
    return found


def _either_way(bound: Bound) -> Bound:
    """A cross-polar field that is mostly error may be many dB too high, so that full wave could meet a missed goal.

    The bound is widened until it raises that field by as many dB as the error could lower it.
    """

    def widened(view_deg: Array, amplitudes: Array) -> Array:
        found = bound(view_deg, amplitudes)
        return found / np.maximum(1 - found * [0, 1] / (amplitudes + 1e-30), 1 / _MOST_WIDENED)

    return widened


def _of_direction(bound: Callable[[Array], Array]) -> Bound:
    return lambda view_deg, _: bound(view_deg)
