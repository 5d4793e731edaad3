"""Where the commands put their files."""

from collections.abc import Collection, Sequence
from pathlib import Path

from reflector_cli.antenna.errors import InputError


def result_paths(specs: Sequence[Path], output: str | None) -> list[Path]:
    """One result for each spec. `output` is a file, or a folder if it is one or ends in a slash."""
    if output is None or output.endswith(("/", "\\")) or Path(output).is_dir():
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


def history_path(result: Path) -> Path:
    """Where a failed solve leaves its steps, so that an earlier result stays as it was."""
    return result.with_name(f"{result.stem}.history.csv")


def extension_of(path: Path, known: Collection[str]) -> str:
    """The extension that chooses a file's format, in lower case."""
    if path.suffix.lower() not in known:
        raise InputError(f"{path}: the extension chooses the format, and must be one of {', '.join(known)}")
    return path.suffix.lower()
