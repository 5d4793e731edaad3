"""Writing a file atomically: it is either written completely or left unchanged."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from reflector_cli.common.errors import InputError


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = "part of its path is a file" if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(f"{path}: cannot be written ({reason}); choose another output path") from error


def ensure_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Check an output path before the computation starts. It must not be one of the `inputs`."""
    with _explained(path):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; the output must be a file")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a device or pipe; the output must be a plain file")
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path}: is also an input, which would be lost; choose another output name")
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()  # for a loop of symbolic links, which `exists` ignores
        folder = path.resolve().parent
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise PermissionError("no permission")


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` when the block ends without an error."""
    ensure_writable(path)
    target = path.resolve()
    staging = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with _explained(path):
            nameless = _open_nameless(target.parent)
            with nameless or staging.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
                if nameless:
                    _give_name(nameless, staging)
            staging.replace(target)
    finally:
        with suppress(OSError):
            staging.unlink()


def write_atomically(path: Path, content: bytes | str | Iterable[bytes]) -> None:
    if isinstance(content, str):
        content = content.encode(errors="replace")  # a file's name can contain bytes that are not valid text
    with atomic_file(path) as stream:
        stream.writelines([content] if isinstance(content, bytes) else content)


def _open_nameless(folder: Path) -> BinaryIO | None:
    """On Linux a file can be written before it has a name, so that a killed process leaves no partial file."""
    try:
        return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    except (AttributeError, OSError):
        return None


def _give_name(stream: BinaryIO, name: Path) -> None:
    try:
        # A directory descriptor, though unused for an absolute path, makes Python call linkat and follow the link.
        os.link(f"/proc/self/fd/{stream.fileno()}", name, src_dir_fd=stream.fileno(), follow_symlinks=True)
    except OSError:
        stream.seek(0)
        with name.open("xb") as copy:
            copy.write(stream.read())
            copy.flush()
            os.fsync(copy.fileno())
