"""From a spec and the files that it names to a `Design`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from reflector_cli.antenna.design import Design
from reflector_cli.antenna.errors import InputError
from reflector_cli.antenna.spec.rules import parse_spec
from reflector_cli.formats.spec_toml import read_document
from reflector_cli.formats.table_files import read_tables


def load_design(spec: str | PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Design:
    """Read a spec file, or take its tables as a mapping. `overrides` maps `table.key` to a value.

    Paths are relative to the spec file, or for a mapping to the current folder. `InputError` lists every mistake.
    """
    if isinstance(spec, Mapping):
        return _design(spec, overrides, Path())
    path = Path(spec)
    try:
        return _design(read_document(path), overrides, path.parent)
    except InputError as error:
        raise error.within(path) from error


def _design(document: Mapping[str, Any], overrides: Mapping[str, Any] | None, folder: Path) -> Design:
    spec = parse_spec(document, overrides)
    return Design(spec, read_tables(spec, folder))
