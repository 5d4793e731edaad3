"""A stored result, with the feeds and the goals that `--set` asks for, and the chosen beam and method."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from reflector_cli.cli import console

if TYPE_CHECKING:
    from reflector_cli.design.result import Result


def changed_result(source: Path, assignments: list[str] | None, beam: str | None) -> "Result":
    from reflector_cli.formats.result.reader import read_result

    stored = read_result(source)
    if not assignments:
        return stored.for_beam(beam)
    from reflector_cli.formats.spec_toml import parse_overrides
    from reflector_cli.jobs.design import with_changes

    result = with_changes(stored, parse_overrides(assignments))
    # The commands give the warnings about the whole cluster themselves.
    cluster = result.design.cluster
    known = {*stored.design.notes, *cluster.horns.overlaps, *cluster.unjudged_notes(result.beams)}
    console.warn(note for note in result.design.notes if note not in known)
    return result.for_beam(beam)


def prepare(
    result: "Result",
    method: str | None,
    frequencies_ghz: Sequence[float] | None,
    quiet: bool,
    for_goals_only: bool = False,
) -> None:
    """Do the long work of a `--method` under a progress bar. The result's study keeps it."""
    from reflector_cli.study.frequencies import checked_frequencies, goal_frequencies
    from reflector_cli.study.study import AUTO, checked_method, study_of

    if (method := checked_method(method)) == AUTO:
        return
    study, jobs = study_of(result, method=method), []
    for beam in study.beams:
        band = checked_frequencies(beam, frequencies_ghz)
        if for_goals_only and not result.refinement:
            # The first frequency is enough to refuse an antenna that the method cannot model.
            for frequency in band[:1]:
                study.field(beam, frequency)
            band = ()
        jobs += [(beam, frequency) for frequency in dict.fromkeys([*band, *goal_frequencies(beam)])]
    with console.progress_bar(
        "the method of moments" if study.method == "full-wave" else "physical optics", quiet
    ) as update:
        study.prepare(jobs, update)
