"""The sizes of the data sheet's parts, in mm. The browser lays them out; these estimates only decide what fits."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

# templates/sheet.css reads these. The sheet fits inside the margins of both A4, which is narrower, and US Letter.
WIDTH, HEIGHT = 184, 253
GAP, GUTTER = 2.6, 5  # below each part, and between two that are side by side
TEXT_POINTS, NOTE_POINTS, LEADING = 8.0, 7.5, 1.25
CELL_PADDING, BADGE, BOX_PADDING, HEADER = 1.2, 30, 2.0, 14.5
_MM_PER_POINT, _ROW_PADDING = 25.4 / 72, 0.9


class Table(NamedTuple):
    """The first row is the header, and the next `missed` stand out. Columns from `right_from` align to the right."""

    rows: Sequence[Sequence[str]]
    widths: Sequence[float]
    right_from: int = 1
    missed: int = 0

    def row_heights(self) -> list[float]:
        return [row_height(row, self.widths, is_bold=index <= self.missed) for index, row in enumerate(self.rows)]


def row_height(cells: Sequence[str], widths: Sequence[float], is_bold: bool) -> float:
    inner = (width - 2 * CELL_PADDING for width in widths)
    return _ROW_PADDING + max(text_height(*cell, is_bold=is_bold) for cell in zip(cells, inner, strict=True))


def verdict_height(texts: Sequence[str]) -> float:
    """The first text is bold."""
    frame = 2 * BOX_PADDING + 1
    return frame + sum(text_height(text, WIDTH - BADGE - frame, is_bold=not index) for index, text in enumerate(texts))


def footer_height(notes: Sequence[tuple[str, str]]) -> float:
    """Each note has a heading that runs into its text."""
    return 1.3 + sum(text_height(f"{name}. {text}", WIDTH, NOTE_POINTS) for name, text in notes)


def shortened(text: str, width: float) -> str:
    """On one line of at most this width. Its middle goes, because long names often differ only at the end."""
    text = " ".join(text.split())

    def keeping(letters: int) -> str:
        return f"{text[: letters - letters // 3].rstrip()}…{text[len(text) - letters // 3 :].lstrip()}"

    if _width(text) <= width:
        return text
    return keeping(bisect_right(range(1, len(text)), width, key=lambda letters: _width(keeping(letters))))


def text_height(text: str, width: float, points: float = TEXT_POINTS, is_bold: bool = False) -> float:
    """When it is wrapped at spaces. A word that is longer than a line is broken."""
    width, space, lines = width / (1.08 if is_bold else 1), _width(" ", points), 0
    for line in text.split("\n"):
        lines, used = lines + 1, -space
        for word in (_width(word, points) for word in line.split()):
            if used > 0 and used + space + word > width:
                lines, used = lines + 1, -space
            extra, used = divmod(used + space + word, width)
            lines += int(extra)
    return lines * points * LEADING * _MM_PER_POINT


def _width(text: str, points: float = TEXT_POINTS) -> float:
    """An estimate for Arial, on the wide side."""
    return sum(map(_ems, text)) * points * _MM_PER_POINT


def _ems(letter: str) -> float:
    if letter in " ijltfrI.,:;'()/-":
        return 0.29
    if letter in "mwMW%@…" or (letter > "\u03ff" and letter != "−"):
        return 1.0 if letter.isupper() or not letter.isascii() else 0.85
    return 0.75 if letter.isupper() else 0.56
