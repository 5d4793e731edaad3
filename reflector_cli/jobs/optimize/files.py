"""The files of a search. They are named after its result, so the user did not choose to replace any of them."""

import hashlib
import itertools
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path

from reflector_cli.common.errors import InputError
from reflector_cli.formats.atomic import ensure_writable, write_atomically
from reflector_cli.formats.moved_spec import moved_spec_toml
from reflector_cli.formats.reserve import reserved
from reflector_cli.formats.result.reader import stored_sweep_row
from reflector_cli.formats.sweep_text import summary_csv
from reflector_cli.jobs.optimize.figure import UNWRITTEN, Figure
from reflector_cli.jobs.optimize.search import Score
from reflector_cli.jobs.outputs import ensure_result_path
from reflector_cli.jobs.sweep_design import COLUMNS, Row
from reflector_cli.spec.model import Spec

_MARK = "# The best design that reflector optimize found. A later search replaces this file only if it is unchanged: "
PICTURE_MARK = "made by reflector optimize"


@dataclass(frozen=True)
class Files:
    """`source` is the spec that the search starts from."""

    result: Path
    source: Path

    def ensure_writable(self) -> None:
        ensure_result_path(self.result, [self.source])
        ensure_writable(self.summary, [self.source])

    def reserved(self) -> AbstractContextManager[None]:
        """The summary stands for the folder, the spec and the picture, which all have the result's stem."""
        return reserved(self.result, self.summary)

    def may_hold_better(self, figure: Figure, score: Score | None) -> bool:
        """Whether there is an earlier result that has a higher score, or that cannot be given one."""
        with suppress(InputError, KeyError):
            if score and (row := stored_sweep_row(self.result)) and (earlier := figure.score(row)):
                return earlier.rank > score.rank
        return self.result.exists()

    @property
    def summary(self) -> Path:
        return self._named("-designs") / "summary.csv"

    def write_summary(self, keys: Sequence[str], rows: Sequence[Row]) -> None:
        found = dict.fromkeys([*keys, *COLUMNS, *(name for row in rows for name in row)])
        columns = [name for name in found if name not in (*UNWRITTEN, "warnings")]
        write_atomically(self.summary, summary_csv([*columns, "warnings"], rows))

    def write_spec(self, spec: Spec, is_refined: bool) -> Path:
        steps = "reflector synth, and then reflector refine, make" if is_refined else "reflector synth makes"
        text = f"# From this spec, {steps} it again.\n\n{moved_spec_toml(spec, self.source.parent, self.result.parent)}"
        return self._write(".toml", _sealed(text.encode(errors="replace")), _is_sealed)

    def write_picture(self, png: bytes) -> Path:
        """`png` must have `PICTURE_MARK` as its comment."""
        return self._write(".png", png, lambda content: PICTURE_MARK.encode() in content[:100])

    def kept_notes(self, *written: Path) -> list[str]:
        """So that a file which was left alone is not taken for the best design's."""
        return [
            f"{usual} is your own file or has been edited, so it is kept, and the new one is {path}"
            for path in written
            if (usual := self._named(path.suffix)) != path and not self._is_source(usual)
        ]

    def _write(self, suffix: str, content: bytes, is_ours: Callable[[bytes], bool]) -> Path:
        """Under the first name that is free, or that holds what an earlier search wrote."""
        ends = itertools.chain(["", "-best"], (f"-best-{number}" for number in itertools.count(2)))
        path = next(path for path in (self._named(end + suffix) for end in ends) if self._is_free(path, is_ours))
        write_atomically(path, content)
        return path

    def _is_free(self, path: Path, is_ours: Callable[[bytes], bool]) -> bool:
        if not path.exists():
            return True
        try:
            return path.is_file() and not self._is_source(path) and is_ours(path.read_bytes())
        except OSError:
            return False

    def _is_source(self, path: Path) -> bool:
        return path.resolve() == self.source.resolve() or (self.source.exists() and path.samefile(self.source))

    def _named(self, end: str) -> Path:
        return self.result.with_name(re.sub(r"(?i)\.(h5|hdf5?)$", "", self.result.name) + end)


def _sealed(text: bytes) -> bytes:
    return f"{_MARK}{hashlib.sha256(text).hexdigest()[:8]}\n".encode() + text


def _is_sealed(content: bytes) -> bool:
    return content == _sealed(content.partition(b"\n")[2])
