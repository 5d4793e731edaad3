"""Where the commands put their files."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path

from reflector_cli.common.errors import InputError
from reflector_cli.formats.atomic import ensure_writable
from reflector_cli.spec.model import Spec

_OTHER_FORMATS = """.toml .csv .tsv .txt .cut .grd .ffd .ffe .ffs .gz .zip .json .geojson .kml .kmz .shp .shx .dbf .prj
.cpg .step .stp .stl .sfc .rim .tor .html .png .svg"""


def result_paths(specs: Sequence[Path], output: str | None) -> list[Path]:
    """One result for each spec. `output` is a file, or a folder if it is one or ends in a slash."""
    if output is None or output.endswith(("/", "\\")) or os.path.isdir(output):  # noqa: PTH112, it never raises
        paths = [Path(output or "outputs") / f"{spec.stem}.h5" for spec in specs]
    else:
        paths = [Path(output)] * len(specs)
    first: dict[str, int] = {}
    clashes = []
    for index, path in enumerate(paths):
        # Names that differ only in case are one file on Windows and macOS.
        if (other := first.setdefault(str(path).casefold(), index)) != index:
            clashes.append(
                f"{specs[other]} and {specs[index]} would both write {path}; give the specs different names, "
                "and for several specs let -o be a folder (-o results/)"
            )
    if clashes:
        raise InputError(*clashes)
    return paths


def ensure_result_path(path: Path, inputs: Sequence[Path]) -> None:
    if path.suffix.lower() in _OTHER_FORMATS.split():
        raise InputError(
            f"{path}: a result is HDF5, so name it {path.stem}.h5; `reflector export` writes other formats"
        )
    ensure_writable(path, inputs)


def ensure_no_input(path: Path, spec: Spec, *sources: Path) -> None:
    """A result does not know its spec's folder, so any existing file with the name of one of its tables is kept."""
    from reflector_cli.formats.table_files import named_files  # it brings the reader of every format

    ensure_writable(path, [*sources, *(path.with_name(file.name) for file in named_files(spec, Path()).values())])


def history_path(result: Path) -> Path:
    """Where a failed solve leaves its steps, so that an earlier result stays as it was."""
    return result.with_name(f"{result.stem}.history.csv")


def extension_of(path: Path, known: Collection[str]) -> str:
    """The extension that chooses a file's format, in lower case."""
    if path.suffix.lower() not in known:
        raise InputError(f"{path}: the extension chooses the format, and must be one of {', '.join(known)}")
    return path.suffix.lower()
