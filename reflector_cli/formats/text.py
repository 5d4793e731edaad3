"""The one place where a user's text file is read: it is unzipped, checked against a size limit, and decoded."""

import gzip
import os
import re
import zlib
from pathlib import Path

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import folded

MAX_FILE_BYTES = 64 * 2**20

# Latin-1 takes any bytes. Keys and numbers are ASCII in every code page, so a wrong one spoils only names and comments.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be", "cp1252", "latin_1"]
# The default limit on how odd the text may look is meant for prose, and refuses some tables.
_ANY_MESS = 100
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


def text_of(content: bytes) -> str:
    """Bytes of unknown encoding as `plain_text`."""
    from charset_normalizer import from_bytes

    if content.startswith(b"\x89HDF"):
        raise InputError("is an HDF5 file, such as a result, where a text file is needed")
    matches = from_bytes(content, cp_isolation=_ENCODINGS, threshold=_ANY_MESS)
    # They are ranked as prose, which can put cp1252 first for a UTF-8 table with "−" or "φ". UTF-16 has zeros.
    return plain_text(str(min(matches, key=lambda match: match.encoding != "utf_8" or b"\0" in content)))


def plain_text(text: str) -> str:
    """With "\\n" line ends, and plain spaces and minus signs."""
    if "\0" in text:
        raise InputError("is not a text file; a spreadsheet must be saved as CSV first")
    if not text.strip():
        raise InputError("is empty")
    if not text.isascii() or "\x1a" in text:
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
