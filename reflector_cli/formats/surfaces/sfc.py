"""A GRASP .sfc: a line of text; then a grid's corners, its size and its heights, or a count and that many points."""

import re

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.formats.csv_text import MAX_ROWS
from reflector_cli.formats.number_rows import Lines, numbered_lines, numbers_in, real_rows, split_words
from reflector_cli.formats.surfaces.points import checked_points
from reflector_cli.formats.units import UNIT_WORDS
from reflector_cli.numerics.arrays import Array

_MAX_HEIGHTS = 4_000_000


def read_sfc(text: str) -> tuple[Array, str | None]:
    """The points, as a grid (nx, ny, 3) or a list (n, 3), and their unit if the title states it."""
    title, _, body = text.lstrip("\n").partition("\n") if not _starts_with_corners(text) else ("", "", text)
    stated = re.search(rf"(?:unit: *|^Reflector surface, in )({'|'.join(UNIT_WORDS)})\b", title, re.IGNORECASE)
    head = [len(numbers_in(line)) for _, line in numbered_lines(body[:5000])[:3]]
    if head[1:] == [3, 3] and head[0] in (1, 3):
        points = _point_list(numbered_lines(text if len(numbers_in(title)) in (1, 3) else "\n" + body))
    else:
        points = _grid(split_words(body))
    return points, stated and UNIT_WORDS[stated[1].lower()]


def _point_list(lines: Lines) -> Array:
    if len(count := numbers_in(lines[0][1])) == 1:
        lines = lines[1:]
        if len(lines) != count[0]:
            raise InputError(f"declares {count[0]:g} points, but contains {len(lines)}")
    if len(lines) > MAX_ROWS:
        raise InputError(f"has {len(lines)} points; the limit is {MAX_ROWS}")
    return checked_points(real_rows(lines, 3))


def _grid(words: list[str]) -> Array:
    """In the list of heights, y varies fastest."""
    header = numbers_in(" ".join(words[:6]))
    if len(header) != 6 or not all(count.is_integer() and count >= 4 for count in header[4:]):
        raise InputError(
            "is not a GRASP surface: the title must be followed by XS YS XE YE, then NX NY, each at least 4; or by "
            "the number of points, then x, y and z on each line"
        )
    (x_start, y_start, x_end, y_end), (nx, ny) = header[:4], map(int, header[4:])
    if nx * ny > _MAX_HEIGHTS:
        raise InputError(f"has {nx} by {ny} heights; the limit is {_MAX_HEIGHTS}")
    if len(words) - 6 != nx * ny:
        raise InputError(f"declares {nx} by {ny} heights, but contains {len(words) - 6}")
    if x_start == x_end or y_start == y_end:
        raise InputError("has a grid with no width")
    try:
        z = np.array(words[6:], float)
    except ValueError:
        z = np.array(numbers_in(" ".join(words[6:])) or [np.nan])
    if not (np.abs(z) < 1e9).all():
        raise InputError("has a height that is not a finite number")
    x, y = np.meshgrid(np.linspace(x_start, x_end, nx), np.linspace(y_start, y_end, ny), indexing="ij")
    points = np.stack([x, y, z.reshape(nx, ny)], axis=-1)
    return points[:: 1 if x_end > x_start else -1, :: 1 if y_end > y_start else -1]


def _starts_with_corners(text: str) -> bool:
    """Whether the title is blank, or missing."""
    first, second, *_ = *text.lstrip().split("\n", 2), ""
    return len(numbers_in(first)) == 4 and len(numbers_in(second)) == 2
