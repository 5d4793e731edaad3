"""The files of a search, which are named after its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.spec.model import Spec
from reflector_cli.formats.atomic import ensure_writable, write_atomically
from reflector_cli.formats.moved_spec import moved_spec_toml
from reflector_cli.formats.sweep_text import summary_csv
from reflector_cli.jobs.outputs import ensure_result_path
from reflector_cli.jobs.sweep_design import COLUMNS, Row

_MARK = "# The best design that reflector optimize found."


@dataclass(frozen=True)
class Files:
    result: Path
    spec: Path
    picture: Path
    summary: Path

    @staticmethod
    def beside(output: Path, source: Path) -> "Files":
        """Checked for writing. The spec takes another name if its own is that of the input, or of a user's file."""
        if not output.name or output.is_dir():
            raise InputError(f"{output}: is a folder; the output must be a file, such as best.h5")
        ensure_result_path(output, [source])
        stem = output.stem if output.suffix.lower() in (".h5", ".hdf5", ".hdf") else output.name
        names = [output.with_name(f"{stem}{end}.toml") for end in ("", "-best")]
        if not (spec := next((path for path in names if _may_replace(path, source)), None)):
            raise InputError(
                f"{names[0]} and {names[1]}: the best design's spec would replace one of them; choose another `path`"
            )
        files = Files(
            output, spec, output.with_name(f"{stem}.png"), output.with_name(f"{stem}-designs") / "summary.csv"
        )
        for path in (files.spec, files.picture, files.summary):
            ensure_writable(path, [source])
        return files

    def write_spec(self, spec: Spec, source: Path, is_refined: bool) -> None:
        steps = "reflector synth, and then reflector refine, make" if is_refined else "reflector synth makes"
        head = f"{_MARK}\n# From this spec, {steps} it again.\n\n"
        write_atomically(self.spec, head + moved_spec_toml(spec, source.parent, self.spec.parent))

    def write_summary(self, keys: Sequence[str], rows: Sequence[Row]) -> None:
        found: Mapping[str, Any] = dict.fromkeys([*keys, *COLUMNS, *(name for row in rows for name in row)])
        columns = [name for name in found if name not in ("margins_db", "notes", "warnings")]
        write_atomically(self.summary, summary_csv([*columns, "warnings"], rows))


def _may_replace(path: Path, source: Path) -> bool:
    if not path.exists():
        return True
    try:
        with path.open("rb") as file:
            return not path.samefile(source) and file.read(len(_MARK)) == _MARK.encode()
    except OSError:
        return False
