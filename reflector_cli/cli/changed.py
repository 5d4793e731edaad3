"""A stored result, with the feeds and the goals that `--set` asks for, and the beam that `--beam` chooses."""

from pathlib import Path
from typing import TYPE_CHECKING

from reflector_cli.cli import console

if TYPE_CHECKING:
    from reflector_cli.antenna.result import Result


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
        *result.design.cluster.horns.overlap_notes,
        *result.design.cluster.unjudged_notes(result.beams),
    }
    console.warn(note for note in result.design.notes if note not in known)
    return result.for_beam(beam)
