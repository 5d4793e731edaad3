"""Where a refinement that was stopped is saved. It never replaces a result that may be better."""

import itertools
from contextlib import suppress
from pathlib import Path
from typing import Any

from reflector_cli.common.errors import InputError
from reflector_cli.design.result import Result
from reflector_cli.formats.result.reader import read_result
from reflector_cli.formats.result.writer import write_result
from reflector_cli.shaping.refinement.judged import judged
from reflector_cli.study.study import Study


def save_stopped(result: Result, output: Path, source: Path) -> tuple[Path | None, list[str]]:
    """The file that was written, if any, and a note on each that was kept. `source` is the result that was refined."""
    assert result.refinement is not None
    ends = itertools.chain(["-stopped"], (f"-stopped-{number}" for number in itertools.count(2)))
    notes = []
    for path in itertools.chain([output], (output.with_stem(output.stem + end) for end in ends)):
        earlier = None
        with suppress(InputError):
            earlier = read_result(path)
        if path.exists() and (path.samefile(source) or (earlier is None and path != output)):
            continue
        if earlier is None:
            break
        if _job(earlier) != _job(result) or earlier.as_built:
            notes.append(
                f"{path} holds a measured dish or a result for another spec, which a stopped run does not replace"
            )
            continue
        old, new = (judged(Study(one), result.refinement.frequencies_ghz, ()) for one in (earlier, result))
        if old.beats(new):
            return None, [*notes, f"{path} holds a better result, so it is kept and nothing is saved"]
        break
    write_result(result, path)
    return path, notes


def _job(result: Result) -> dict[str, Any]:
    """The spec, without the keys that only say how the surface was found."""
    return result.spec.model_dump(exclude={"grid": True, "solver": True, "reflector": {"rays"}})
