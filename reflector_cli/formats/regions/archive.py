"""The one outline in a zip archive, such as a KMZ or a zipped shapefile."""

import zipfile
import zlib
from collections.abc import Collection
from io import BytesIO
from pathlib import PurePosixPath

from reflector_cli.common.errors import InputError
from reflector_cli.common.spelling import folded
from reflector_cli.formats.regions.features import COMPANIONS
from reflector_cli.formats.regions.unread import refuse_unread
from reflector_cli.formats.text import MAX_FILE_BYTES

_MAX_MEMBERS = 20_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


def unzip(content: bytes, ranks: Collection[Collection[str]]) -> tuple[str, bytes, dict[str, bytes]]:
    """The outline's extension, bytes and companions. `ranks` lists sets of extensions in order of preference."""
    if content.count(b"PK\x01\x02") > _MAX_MEMBERS:
        raise InputError(f"is a zip archive of more than the limit of {_MAX_MEMBERS} files")
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            # macOS adds a hidden metadata file for each file.
            members = {PurePosixPath(folded(member.filename)): member for member in archive.infolist()}
            members = {path: member for path, member in members.items() if not path.name.startswith("._")}
            main = _outline(members, ranks)
            paths = [main, *(main.with_suffix(suffix) for suffix in COMPANIONS.get(main.suffix, ()))]
            wanted = {path.suffix: members[path] for path in paths if path in members}
            if sum(member.file_size for member in wanted.values()) > MAX_FILE_BYTES:
                raise InputError(f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB, once unzipped")
            files = {suffix: _read(archive, member) for suffix, member in wanted.items()}
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"is a damaged zip archive ({str(error)[:80]})") from error
    return main.suffix, files.pop(main.suffix), files


def _outline(members: dict[PurePosixPath, zipfile.ZipInfo], ranks: Collection[Collection[str]]) -> PurePosixPath:
    for extensions in ranks:
        found = [path for path in members if path.suffix in extensions]
        if len(found) > 1:
            names = ", ".join(members[path].filename for path in found[:8])
            raise InputError(f"is a zip archive of {len(found)} outlines ({names}); unzip it and name one")
        if found:
            return found[0]
    for path in members:
        refuse_unread(path.suffix or path.parent.suffix, "")
    raise InputError("is a zip archive that contains no shapefile, GeoPackage, KML, GeoJSON or CSV")


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1:
        raise InputError("is a zip archive with a password; unzip it first")
    # The other methods unpack a whole block at once, whatever size the archive states.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("is a zip archive compressed by a method other than Deflate; unzip it first")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)
