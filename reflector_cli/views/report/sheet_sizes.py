"""The data sheet's HTML, in blocks that know their printed height. Every text is escaped here. Lengths are in mm."""

from collections.abc import Sequence
from functools import lru_cache
from html import escape
from typing import NamedTuple

from matplotlib.figure import Figure

from reflector_cli.views.report.page import png_source

# This fits inside the margins of both A4, which is narrower, and US Letter, which is shorter.
WIDTH, HEIGHT = 184, 253
GAP, GUTTER = 2.6, 5  # below each block, and between two that are side by side
_MM_PER_POINT, _LEADING = 25.4 / 72, 1.25
_TEXT_POINTS, _NOTE_POINTS = 8.0, 7.5
_ROW_PADDING, _CELL_PADDING, _BADGE, _BOX_PADDING, _HEADER = 0.9, 1.2, 30, 2.0, 14.5
_DPI = 200

# Only the pictures can shrink. They do so if the reader's font is wider than Arial, so no text is ever cut off.
STYLE = f"""
.sheet {{ font: {_TEXT_POINTS}pt/{_LEADING} Arial, Helvetica, "Liberation Sans", sans-serif; width: {WIDTH}mm;
         margin: 0 auto; display: flex; flex-direction: column; gap: {GAP}mm; overflow-wrap: anywhere;
         break-after: page; print-color-adjust: exact; -webkit-print-color-adjust: exact; }}
.sheet > * {{ flex: none; }}
.sheet h1, .sheet p, .sheet table, .sheet figure, .sheet img {{ margin: 0; }}
.sheet header {{ height: {_HEADER}mm; box-sizing: border-box; border-bottom: .7mm solid #17405c; }}
.sheet h1 {{ font-size: 17pt; color: #17405c; white-space: nowrap; }}
.sheet header p {{ display: flex; justify-content: space-between; font-size: 9pt; margin-top: .8mm; }}
.sheet .verdict {{ display: flex; border: .3mm solid #00694d; color: #00694d; }}
.sheet .verdict.bad {{ border-color: #b3261e; color: #b3261e; }}
.sheet .verdict > strong {{ flex: 0 0 {_BADGE}mm; font-size: 14pt; display: grid; place-items: center;
                           background: #e5f5ee; }}
.sheet .verdict.bad > strong {{ background: #fbe4e1; }}
.sheet .verdict div {{ padding: {_BOX_PADDING}mm; color: #1a1a1a; align-self: center; }}
.sheet .verdict p:first-child {{ font-weight: bold; }}
.sheet .beside {{ display: flex; gap: {GUTTER}mm; align-items: flex-start; }}
.sheet table {{ table-layout: fixed; font-size: inherit; }}
.sheet th, .sheet td {{ box-sizing: border-box; padding: .3mm {_CELL_PADDING}mm; border-bottom: .2mm solid #d5dbe0; }}
.sheet th {{ background: #e6edf2; color: #17405c; border-color: #17405c; vertical-align: bottom; }}
.sheet .right {{ text-align: right; }}
.sheet .missed {{ color: #b3261e; font-weight: bold; }}
.sheet .pictures {{ display: flex; gap: {GUTTER}mm; flex: 0 1 auto; min-height: 0; }}
.sheet figure {{ flex: 1; min-width: 0; display: flex; flex-direction: column; }}
.sheet figcaption {{ padding: .3mm {_CELL_PADDING}mm; background: #e6edf2; color: #17405c; font-weight: bold;
                    border-bottom: .2mm solid #17405c; }}
.sheet img {{ flex: 1; min-height: 0; width: 100%; margin-top: .3mm; object-fit: contain; }}
.sheet footer {{ margin-top: auto; padding-top: 1mm; border-top: .2mm solid #17405c; font-size: {_NOTE_POINTS}pt; }}
@media screen {{ .sheet {{ padding: 10mm; margin-bottom: 3rem; box-shadow: 0 0 0 1px #ccc, 0 2px 10px #0003; }} }}
@media screen and (min-width: 66rem) {{ .sheet {{ zoom: 1.3; }} }}
@media print {{ .sheet {{ height: {HEIGHT}mm; }} }}
"""


class Block(NamedTuple):
    html: str
    height: float


def height_of(blocks: Sequence[Block]) -> float:
    """With the gap after each."""
    return sum(block.height + GAP for block in blocks)


def sheet(blocks: Sequence[Block]) -> str:
    return '<section class="sheet">\n' + "\n".join(block.html for block in blocks) + "\n</section>"


def header(heading: str, left: str, right: str) -> Block:
    left = shortened(left, (WIDTH - GUTTER) * _TEXT_POINTS / 9 - 1.1 * _width(right, _TEXT_POINTS))
    line = f"<span>{escape(left)}</span><strong>{escape(right)}</strong>"
    return Block(f"<header><h1>{escape(heading)}</h1><p>{line}</p></header>", _HEADER)


def verdict_box(passed: bool, texts: Sequence[str]) -> Block:
    """The first text is bold."""
    width = WIDTH - _BADGE - 2 * _BOX_PADDING - 1
    height = sum(_text_height(text, width, is_bold=not index) for index, text in enumerate(texts))
    lines = "".join(f"<p>{escape(text)}</p>" for text in texts)
    kind, word = ("verdict", "PASSED") if passed else ("verdict bad", "FAILED")
    return Block(f'<div class="{kind}"><strong>{word}</strong><div>{lines}</div></div>', height + 2 * _BOX_PADDING + 1)


def table(rows: Sequence[Sequence[str]], widths: Sequence[float], right_from: int, missed: int = 0) -> Block:
    """The first row is the header, and the next `missed` stand out. Columns from `right_from` align to the right."""
    lines, height = [], 0.0
    for index, row in enumerate(rows):
        tag, is_bold = "td" if index else "th", index <= missed
        cells = "".join(
            f'<{tag} class="{"right" if column >= right_from else "left"}">{_broken(cell)}</{tag}>'
            for column, cell in enumerate(row)
        )
        lines.append(f'<tr class="missed">{cells}</tr>' if index and is_bold else f"<tr>{cells}</tr>")
        height += _ROW_PADDING + max(
            _text_height(cell, width - 2 * _CELL_PADDING, is_bold=is_bold)
            for cell, width in zip(row, widths, strict=True)
        )
    columns = "".join(f'<col style="width: {width:.1f}mm">' for width in widths)
    return Block(f'<table style="width: {sum(widths):.1f}mm">{columns}{"".join(lines)}</table>', height)


def paragraph(text: str, is_miss: bool = False) -> Block:
    kind = "missed" if is_miss else "plain"
    return Block(f'<p class="{kind}">{escape(text)}</p>', _text_height(text, WIDTH, is_bold=is_miss))


def beside(*blocks: Block) -> Block:
    html = "".join(block.html for block in blocks)
    return Block(f'<div class="beside">{html}</div>', max(block.height for block in blocks))


def picture_size(captions: Sequence[str], row_height: float) -> tuple[float, float]:
    """The width and height of each picture in a row with these captions."""
    width = (WIDTH + GUTTER) / len(captions) - GUTTER
    above = max(_text_height(caption, width - 2 * _CELL_PADDING, is_bold=True) for caption in captions)
    return width, row_height - above - _ROW_PADDING - 0.3


def pictures(captions: Sequence[str], figures: Sequence[Figure], row_height: float) -> Block:
    html = "".join(
        f'<figure><figcaption>{caption}</figcaption><img alt="{caption}" src="{png_source(figure, _DPI)}"></figure>'
        for caption, figure in zip(map(escape, captions), figures, strict=True)
    )
    return Block(f'<div class="pictures" style="height: {row_height:.1f}mm">{html}</div>', row_height)


def footer(notes: Sequence[tuple[str, str]]) -> Block:
    """Each note has a heading that runs into its text."""
    html = "".join(f"<p><strong>{escape(name)}.</strong> {escape(text)}</p>" for name, text in notes)
    height = sum(_text_height(f"{name}. {text}", WIDTH, _NOTE_POINTS) for name, text in notes)
    return Block(f"<footer>{html}</footer>", height + 1.3)


@lru_cache(maxsize=1024)
def shortened(text: str, width: float) -> str:
    """On one line of at most this width. Its middle goes, because long names often differ only at the end."""
    text = " ".join(text.split())
    if _width(text, _TEXT_POINTS) <= width:
        return text
    for kept in range(min(len(text), int(2 * width)), 0, -1):
        short = f"{text[: kept - kept // 3].rstrip()}…{text[len(text) - kept // 3 :].lstrip()}"
        if _width(short, _TEXT_POINTS) <= width:
            return short
    return "…"


def _broken(text: str) -> str:
    return escape(text).replace("\n", "<br>")


def _text_height(text: str, width: float, points: float = _TEXT_POINTS, is_bold: bool = False) -> float:
    width, space, lines = width / (1.08 if is_bold else 1), _width(" ", points), 0
    for line in text.split("\n"):
        lines, used = lines + 1, -space
        for word in (_width(word, points) for word in line.split()):
            if used > 0 and used + space + word > width:
                lines, used = lines + 1, -space
            extra, used = divmod(used + space + word, width)
            lines += int(extra)
    return lines * points * _LEADING * _MM_PER_POINT


@lru_cache(maxsize=4096)
def _width(text: str, points: float) -> float:
    """An estimate for Arial, on the wide side."""
    return sum(map(_ems, text)) * points * _MM_PER_POINT


def _ems(letter: str) -> float:
    if letter in " ijltfrI.,:;'()/-":
        return 0.29
    if letter in "mwMW%@…" or (letter > "\u03ff" and letter != "−"):
        return 1.0 if letter.isupper() or not letter.isascii() else 0.85
    return 0.75 if letter.isupper() else 0.56
