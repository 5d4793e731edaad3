"""The checksums of a result file. HDF5 has its own for a file's structure, for numeric attributes and for arrays."""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from reflector_cli.common.errors import InputError

# HDF5 keeps text of variable length in a heap with no checksum, so each object lists the CRC-32 of its texts.
_TEXT_SUMS, _TEXT_SUM = "text_crc32", np.dtype([("name", "S32"), ("crc32", "<u4")])
_UNUSED_TEXTS = ("units", "description", "software_version")
# The Fletcher-32 of zeros is zero, so an array that was wiped together with its checksum would pass.
_ALL_ZERO = "all_zero"
_ADVICE = "the file is damaged or was edited. Copy or make it again"


def create_dataset(file: h5py.File, path: str, data: Any) -> h5py.Dataset:
    """An array gets HDF5's checksum, which needs chunks. It is one chunk, since it is always read whole."""
    if not np.ndim(data):
        return file.create_dataset(path, data=data)
    dataset = file.create_dataset(path, data=data, chunks=np.shape(data) if np.size(data) else True, fletcher32=True)
    if not np.any(data):
        dataset.attrs[_ALL_ZERO] = True
    return dataset


def add_text_checksums(file: h5py.File) -> None:
    for item in objects(file):
        if sums := [(name.encode(), crc) for name in ("", *item.attrs) if (crc := _text_crc(item, name)) is not None]:
            item.attrs[_TEXT_SUMS] = np.array(sums, _TEXT_SUM)


def verify_checksums(file: h5py.File) -> None:
    """Raises `InputError` for the first that is wrong. An object that has no checksum passes."""
    for item in objects(file):
        if isinstance(item, h5py.Dataset) and item.fletcher32 and not _is_intact(item):
            raise InputError(f"{item.name[1:]} does not match its checksum; {_ADVICE}")
        for name, crc in item.attrs.get(_TEXT_SUMS, ()):
            if _text_crc(item, name.decode()) not in (crc, None):
                where = f"{item.name}/{name.decode()}".strip("/")
                raise InputError(f"the text of {where} does not match its checksum; {_ADVICE}")


def refuse_wiped_heap(content: bytes) -> None:
    """HDF5 loops for ever on a heap of texts that has an entry of no length, as a wiped block of a disk leaves.

    The layout is the "Global Heap" of the HDF5 file format: entries follow a header, and index 0 is the free space.
    """
    for heap in re.finditer(b"GCOL\x01\0\0\0(.{8})", content, re.DOTALL):
        at, end = heap.end(), min(heap.start() + int.from_bytes(heap[1], "little"), len(content))
        while at + 16 <= end:
            index, size = struct.unpack_from("<H6xQ", content, at)
            if not (step := 16 + (size + 7) // 8 * 8 if index else size) or at + step > end:
                raise InputError(f"its texts cannot be read; {_ADVICE}")
            at += step


def _is_intact(dataset: h5py.Dataset) -> bool:
    try:
        # HDF5 crashes on a chunk that is shorter than its own checksum.
        is_stored = dataset.id.get_storage_size() > 4
        return not dataset.size or (is_stored and (dataset[()].any() or _ALL_ZERO in dataset.attrs))
    except OSError:
        return False


def objects(group: h5py.Group) -> Iterator[Any]:
    names: list[str] = []
    group.visit(names.append)
    return (group[name] for name in ("/", *names))


def _text_crc(item: Any, name: str) -> int | None:
    """Of an attribute, or with no name of the dataset itself. None if that is no text which the reader uses."""
    if name:
        value = None if name in _UNUSED_TEXTS else item.attrs.get(name)
    else:
        value = item.asstr()[()] if isinstance(item, h5py.Dataset) and item.dtype == object else None
    texts = np.asarray(value, object).ravel().tolist()
    is_text = texts and isinstance(texts[0], str)
    return zlib.crc32("\0".join(texts).encode(errors="surrogateescape")) if is_text else None
