"""A stored result, with the feeds and the goals that `--set` asks for, and the chosen beam and method."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from reflector_cli.cli import console

if TYPE_CHECKING:
    from reflector_cli.design.result import Result


def changed_result(source: Path, assignments: list[str] | None, beam: str | None) -> "Result":
    from reflector_cli.formats.design_file import with_changes
    from reflector_cli.formats.result.reader import read_result
    from reflector_cli.formats.spec_toml import parse_overrides

    stored = read_result(source)
    if not assignments:
        return stored.for_beam(beam)
    result = with_changes(stored, parse_overrides(assignments))
    # The commands give the warnings about the whole cluster themselves.
    known = {
        *stored.design.notes,
        *result.design.cluster.horns.overlap_failures,
        *result.design.cluster.unjudged_notes(result.beams),
    }
    console.warn(note for note in result.design.notes if note not in known)
    return result.for_beam(beam)


def solved_by(
    result: "Result",
    method: str | None,
    frequencies_ghz: Sequence[float] | None,
    quiet: bool,
    for_goals_only: bool = False,
) -> "Result":
    """The result as `--method` judges it, with that method's long work done under a progress bar."""
    if method is None:
        return result
    from reflector_cli.solvers.frequencies import checked_frequencies
    from reflector_cli.solvers.solvers import SOLVERS, field_solver, prepare_solvers, with_method

    result, jobs = with_method(result, method), []
    for beam in result.beams:
        band = checked_frequencies(beam, frequencies_ghz)
        if for_goals_only and not result.refinement:
            # The first frequency is enough to refuse an antenna that the method cannot model.
            for frequency in band[:1]:
                field_solver(result.antenna, beam, frequency)
            band = ()
        jobs += [(beam, frequency) for frequency in dict.fromkeys([*band, *beam.goal_frequencies_ghz])]
    with console.progress_bar(SOLVERS[result.beam.method].label, quiet) as update:
        prepare_solvers(result.antenna, jobs, update)
    return result
