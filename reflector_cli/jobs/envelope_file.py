"""Writing an antenna's own envelope."""

from collections.abc import Sequence
from pathlib import Path

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.design.result import Result
from reflector_cli.formats.atomic import write_atomically
from reflector_cli.formats.nsma_writer import nsma_file
from reflector_cli.jobs.outputs import ensure_no_input
from reflector_cli.study.pattern import Pattern, listed_patterns
from reflector_cli.study.study import study_of
from reflector_cli.verdict.envelope import own_envelope


def write_envelope(result: Result, patterns: Sequence[Pattern], path: Path) -> None:
    """For the beam and the method of these patterns, from their lowest frequency to their highest."""
    ensure_no_input(path, result.spec)  # a mask may have this name
    with prefixed(path):
        if len({one.beam for one in listed_patterns(patterns, False)}) > 1:
            raise InputError("an NSMA file holds one beam; choose it with `beam`")
        study, listed = study_of(result, method=patterns[0].method), [one.frequency_ghz for one in patterns]
        ports = [beam for beam in study.beams if beam.name == patterns[0].beam]
        envelope = own_envelope(study, ports, (min(listed), max(listed)))
    write_atomically(path, [nsma_file(envelope, path.stem)])
