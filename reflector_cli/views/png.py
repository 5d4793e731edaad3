"""PNG files of plots. Their colours are flat, so rows compress well unfiltered, and filtering is most of the cost."""

import struct
import zlib

import numpy as np

from reflector_cli.numerics.arrays import Array

_HEADER_BYTES = 33  # the signature and IHDR


def png_of(rgba: Array, dpi: int) -> bytes:
    """From 8-bit pixels (rows, columns, 4)."""
    height, width, _ = rgba.shape
    # Each row starts with its filter's number, and 0 is none.
    rows = np.pad(rgba.reshape(height, -1), ((0, 0), (1, 0)))
    per_metre = round(dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.tobytes(), 2),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(_framed, chunks))


def with_comment(png: bytes, comment: bytes) -> bytes:
    """In a text chunk, straight after the header."""
    return png[:_HEADER_BYTES] + _framed(b"tEXtComment\0" + comment) + png[_HEADER_BYTES:]


def _framed(chunk: bytes) -> bytes:
    return struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
