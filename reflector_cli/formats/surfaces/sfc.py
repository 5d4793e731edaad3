"""A GRASP .sfc: a line of text, the grid's corners, its size, then the heights with y running fastest."""

import re

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.errors import InputError
from reflector_cli.formats.number_rows import numbers_in
from reflector_cli.formats.units import UNIT_WORDS

MOST_HEIGHTS = 4_000_000


def read_sfc(text: str) -> tuple[Array, str | None]:
    """The points (nx, ny, 3), and their unit if the title states it."""
    title, _, body = text.lstrip("\n").partition("\n") if not _starts_with_corners(text) else ("", "", text)
    words = body.replace(",", " ").replace(";", " ").split()
    header = numbers_in(" ".join(words[:6])) or []
    if len(header) != 6 or not all(count.is_integer() and count >= 4 for count in header[4:]):
        raise InputError("is not a GRASP surface: after its title come XS YS XE YE, then NX NY, each at least 4")
    (x_start, y_start, x_end, y_end), (nx, ny) = header[:4], map(int, header[4:])
    if nx * ny > MOST_HEIGHTS:
        raise InputError(f"has {nx} by {ny} heights, past the limit of {MOST_HEIGHTS}")
    if len(words) - 6 != nx * ny:
        raise InputError(f"announces {nx} by {ny} heights, and holds {len(words) - 6}")
    if x_start == x_end or y_start == y_end:
        raise InputError("has a grid with no width")
    try:
        z = np.array(words[6:], float)
    except ValueError:
        z = np.array(numbers_in(" ".join(words[6:])) or [np.nan])
    if not (np.abs(z) < 1e9).all():
        raise InputError("has a height that is not a finite number")
    x, y = np.meshgrid(np.linspace(x_start, x_end, nx), np.linspace(y_start, y_end, ny), indexing="ij")
    points = np.stack([x, y, z.reshape(nx, ny)], axis=-1)[
        :: 1 if x_end > x_start else -1, :: 1 if y_end > y_start else -1
    ]
    stated = re.search(rf"(?:unit: *|^Reflector surface, in )({'|'.join(UNIT_WORDS)})\b", title, re.IGNORECASE)
    return points, stated and UNIT_WORDS[stated[1].lower()]


def _starts_with_corners(text: str) -> bool:
    """Whether the title is blank, or missing."""
    first, second, *_ = *text.lstrip().split("\n", 2), ""
    return len(numbers_in(first) or []) == 4 and len(numbers_in(second) or []) == 2
