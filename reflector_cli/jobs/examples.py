"""`init`: writing the commented examples."""

import re
import tomllib
from os import PathLike
from pathlib import Path

from reflector_cli.common.errors import InputError
from reflector_cli.formats.atomic import ensure_writable, write_atomically


def _folder() -> Path:
    """A wheel carries the examples inside the package; a checkout keeps them in configs/."""
    package = Path(__file__).parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent / "configs"


def examples() -> dict[str, str]:
    """Each example's name, and the first line of its comment."""
    paths = sorted(_folder().glob("*.toml"))
    return {path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for path in paths}


def write_example(name: str = "paper", path: str | PathLike[str] = "spec.toml", *, force: bool = False) -> list[Path]:
    """Write an example spec, with any tables that it names beside it. Returns the files written."""
    name = re.sub(r"\.toml$", "", name.lower())
    if name not in examples():
        raise InputError(f"no example is called {name!r}; there are: {', '.join(examples())}")
    text = (_folder() / f"{name}.toml").read_bytes()
    files = {Path(path): text}
    for table in tomllib.loads(text.decode()).values():
        for key in ("file", "density_file", "rim_file"):
            if key in table:
                files[Path(path).parent / table[key]] = (_folder() / table[key]).read_bytes()
    for file in files:
        ensure_writable(file)
    taken = [file for file, content in files.items() if file.is_file() and file.read_bytes() != content]
    if taken and not force:
        raise InputError(
            *(f"{file}: already exists; choose another `path`, or use `force` to replace it" for file in taken)
        )
    for file, content in files.items():
        write_atomically(file, content)
    return list(files)
