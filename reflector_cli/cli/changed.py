"""A stored result, with the feed or the goals that `--set` asks for."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reflector_cli.cli import console

if TYPE_CHECKING:
    from reflector_cli.antenna.result import Result


def result_with_feed(source: Path, assignments: list[str] | None) -> "Result":
    from reflector_cli.formats.design_file import with_feed

    return _changed(source, assignments, with_feed)


def result_with_goals(source: Path, assignments: list[str] | None) -> "Result":
    from reflector_cli.formats.design_file import with_goals

    return _changed(source, assignments, with_goals)


def _changed(
    source: Path, assignments: list[str] | None, change: Callable[["Result", dict[str, Any]], "Result"]
) -> "Result":
    from reflector_cli.formats.result.reader import read_result
    from reflector_cli.formats.spec_toml import parse_overrides

    stored = read_result(source)
    if not assignments:
        return stored
    result = change(stored, parse_overrides(assignments))
    console.warn(note for note in result.design.notes if note not in stored.design.notes)
    return result
