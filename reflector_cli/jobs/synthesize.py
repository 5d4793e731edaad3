"""`synthesize`, and the warnings that `synth` adds to it."""

from collections.abc import Callable

from reflector_cli.common.findings import Note
from reflector_cli.design.design import Design
from reflector_cli.design.result import Iteration, Result
from reflector_cli.shaping.synthesis.failure import ConvergenceError
from reflector_cli.shaping.synthesis.synthesize import synthesized
from reflector_cli.study.study import Study, refuse_unsolvable
from reflector_cli.verdict.metal import blockage_warnings, collisions
from reflector_cli.verdict.surface import surface_warnings
from reflector_cli.views.words.sentences import Sentence, sentence, worded


def synthesize(design: Design, on_iteration: Callable[[Iteration], None] | None = None) -> Result:
    """Solve for the surface. Raises `ConvergenceError`, which carries the history, if no valid one is found.

    Where the spec gives no grid, the result is on the coarsest one that passes the ray check. Where it does not
    choose the rays, they cross if that is possible and otherwise diverge. A choice that the spec makes is kept, with a
    note if the result fails `check`. The feeds of steered beams are then placed for that surface.
    """
    try:
        result = synthesized(design, on_iteration)
    except ConvergenceError as error:
        cause = sentence(error.cause)
        raise ConvergenceError(Sentence(cause.rstrip("."), cause), error.history, error.seconds) from None
    refuse_unsolvable(Study(result))
    return worded(result)


def metal_warnings(study: Study) -> list[Note]:
    """What rays show about a new antenna's metal and its feeds, with no field solved."""
    return [*blockage_warnings(study), *surface_warnings(study.antenna), *collisions(study)]
