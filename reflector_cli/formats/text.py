"""The one place where a user's text file is read: it is unzipped, checked against a size limit, and decoded."""

import codecs
import gzip
import os
import re
import zlib
from pathlib import Path

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import folded

MAX_FILE_BYTES = 64 * 2**20

_BOMS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}
# What word processors and spreadsheets put in place of a space or a minus sign.
_LOOKALIKES = {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\u200b": "", "\ufeff": "", "\x1a": ""}


def respelt(path: Path) -> Path:
    """The existing path that differs from `path` only in letter case or Unicode form, if there is just one, or `path`.

    Windows and macOS find a file by such a name, so a spec that was written there may have one.
    """
    if os.path.lexists(path):
        return path
    found = Path(path.anchor)
    for part in path.parts[bool(path.anchor) :]:
        try:
            same = [found / part] if os.path.lexists(found / part) else []
            same = same or [other for other in found.iterdir() if folded(other.name) == folded(part)]
        except (OSError, ValueError):
            return path
        if len(same) != 1:
            return path
        found = same[0]
    return found


def require_file(path: Path) -> None:
    try:
        found, plain = path.exists(), path.is_file()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({error})") from error
    if not found and (control := re.search(r"[\x00-\x1f\x7f]", str(path))):
        raise InputError(f"no such file: the path contains the control character {control[0]!r}; write it with / only")
    if not found:
        raise InputError("no such file")
    if not plain:
        raise InputError("is a folder, not a file" if path.is_dir() else "is not a plain file")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """A file's content, gunzipped if necessary. Errors do not name the file; the caller does."""
    require_file(path)
    try:
        with path.open("rb") as stream:
            zipped = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            content = (gzip.GzipFile(fileobj=stream) if zipped else stream).read(limit + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"is a damaged gzip file ({error})") from error
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from error
    if len(content) > limit:
        raise InputError(f"is larger than the limit of {limit // 2**20} MiB{', once unzipped' if zipped else ''}")
    return content


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """A file's text with "\\n" line ends."""
    return text_of(read_bytes(path, limit))


def text_of(content: bytes, code_page: str = "cp1252") -> str:
    """Bytes as text with "\\n" line ends. `code_page` is used if the bytes are not Unicode."""
    if content.startswith(b"\x89HDF"):
        raise InputError("is an HDF5 file, such as a result, where a text file is needed")
    text = _decode(content, code_page)
    if "\0" in text:
        raise InputError("is not a text file; a spreadsheet must be saved as CSV first")
    if not text.strip():
        raise InputError("is empty")
    if not text.isascii() or "\x1a" in text:
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes, code_page: str) -> str:
    encoding = next((name for name, marks in _BOMS.items() if content.startswith(marks)), "utf-8")
    start = content[:200]
    if encoding == "utf-8" and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"is damaged or cut short: it is not valid {encoding.upper()}") from error
        # Keys and numbers are ASCII in every Windows code page, so a wrong guess can spoil only titles and comments,
        # or a file's name, which is then not found.
        return content.decode(code_page, errors="replace")
