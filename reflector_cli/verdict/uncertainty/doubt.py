"""A source of error is stated as a bound on the field, or as another antenna that may be the true one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from reflector_cli.common.findings import Finding
from reflector_cli.numerics.arrays import Array
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.variants import Variant
from reflector_cli.verdict.judges.judge import Shift

# From view angles (...) and the co-polar and cross-polar amplitudes there (..., 2) to the most by which each may be
# wrong (..., 2). Both are in √directivity.
Bound = Callable[[Array, Array], Array]


class Doubt(NamedTuple):
    """`scale_db` is an error that all the levels have together, so it does not change a ratio of two."""

    finding: Finding
    bound: Bound | None = None
    scale_db: float = 0.0


class Rival(NamedTuple):
    """A margin may be as low as it is in this `study` of the same beams. It counts if it loses over `allowed_db`."""

    finding: Finding
    study: Variant
    allowed_db: float = 0.0


def shift_by(bounds: Sequence[Bound]) -> Shift:
    """Errors add as fields."""

    def shift(view_deg: Array, levels_dbi: Array, senses: Array) -> Array:
        amplitudes = 10 ** (levels_dbi / 20)
        return dbi((amplitudes - senses * sum(bound(view_deg, amplitudes) for bound in bounds)).clip(0))

    return shift
