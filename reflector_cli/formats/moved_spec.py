"""A spec that is written to another folder than the one it came from."""

import os
from pathlib import Path

import tomli_w

from reflector_cli.formats.table_files import named_files
from reflector_cli.spec.model import BEAM, OPTIONAL_SECTIONS, Spec
from reflector_cli.spec.names import find_key


def moved_spec_toml(spec: Spec, source: Path, folder: Path) -> str:
    """Its paths start from `folder`. A default is left out, because `reflector.rays` means more when it is given."""
    document = spec.model_dump(exclude_none=True, exclude_unset=True)
    for dotted, path in named_files(spec, source).items():
        table, key = find_key(dotted)
        *tables, last = *table.split(".", 1), *(key.split(".") if table.startswith(BEAM) else [key])
        values = document
        for name in tables:
            values = values[name]
        values[last] = _from(folder, path)
    return tomli_w.dumps({name: values for name, values in document.items() if values or name in OPTIONAL_SECTIONS})


def _from(folder: Path, path: Path) -> str:
    """Links are resolved, because ".." leaves the folder that a link leads to."""
    path = path.parent.resolve() / path.name
    try:
        relative = Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.as_posix()
    # A mask's file must not take the name of a standard mask.
    return relative if path.suffix or "/" in relative else f"./{relative}"
