"""A self-contained HTML page. Every text passes through `escape` here, so none of it can become markup."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from itertools import zip_longest

from matplotlib.figure import Figure

from reflector_cli.views.plots.canvas import render

_DPI = 100
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 66rem; margin: 2rem auto;
       padding: 0 1rem; }
h1 { overflow-wrap: anywhere; }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.2rem; break-after: avoid; }
table { border-collapse: collapse; margin: 1rem 0; }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.4rem .2rem 0; border-bottom: 1px solid #e8e8e8; }
img { max-width: 100%; height: auto; display: block; margin: 1rem auto; break-inside: avoid; }
pre { background: #f5f5f5; padding: 1rem; white-space: pre-wrap; overflow-wrap: anywhere; }
.passed, .failed, .warning { padding: .5rem 1rem; border-left: 5px solid; }
.passed { background: #e5f5ee; border-color: #009e73; font-weight: bold; }
.failed { background: #fbe9e0; border-color: #d55e00; font-weight: bold; }
.warning { background: #fdf5e0; border-color: #e69f00; }
@page { margin: 12mm; }
@media print {
  body { font-size: 9pt; max-width: none; margin: 0; padding: 0; }
  p, td.long { overflow-wrap: anywhere; }
  td.long { min-width: 12em; }
  table { font-size: var(--print-size); }
  th, td { padding-right: .8em; }
  .wide th { writing-mode: vertical-rl; rotate: 180deg; max-height: 14em; padding: .3em 0; }
  tr { break-inside: avoid; }
}
"""
_PRINT_POINTS, _PAPER_POINTS = 9, 525  # the text's size, and the width of A4 within the margins
# A wider table is printed with its headings on their side. A longer word may be broken.
_MAX_COLUMNS, _MAX_LETTERS = 12, 20


def png_source(figure: Figure, dpi: int) -> str:
    return f"data:image/png;base64,{base64.b64encode(render(figure, dpi=dpi)).decode()}"


def _longest_word(text: str) -> int:
    return max(map(len, text.split()), default=0)


def _cell(text: str) -> str:
    start = '<td class="long">' if _longest_word(text) > _MAX_LETTERS else "<td>"
    return f"{start}{escape(text)}</td>"


def _print_points(rows: Sequence[Sequence[str]]) -> float:
    """A browser shrinks every page, the data sheet too, if one table is wider than the paper."""
    letters = [min(max(map(_longest_word, column)), _MAX_LETTERS) for column in zip_longest(*rows, fillvalue="")]
    return min(_PRINT_POINTS, _PAPER_POINTS / max(sum(0.64 * max(count, 4) + 0.8 for count in letters), 1))


class Page:
    def __init__(self, title: str, front_html: str = "", front_style: str = "") -> None:
        """`front_html` comes before the title, and its texts must be escaped already."""
        self._title, self._style = escape(title), _STYLE + front_style
        self._parts = [front_html, f"<h1>{self._title}</h1>"]

    def section(self, heading: str, text: str = "") -> None:
        self._parts.append(f"<h2>{escape(heading)}</h2>")
        if text:
            self.paragraph(text)

    def paragraph(self, text: str, kind: str = "plain") -> None:
        self._parts.append(f'<p class="{kind}">{escape(text)}</p>')

    def table(self, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
        rows, is_wide = list(rows), len(header) > _MAX_COLUMNS
        lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)] if header else []
        lines += ["".join(map(_cell, row)) for row in rows]
        size = _print_points(rows if is_wide else [header, *rows])
        start = f'<table class="{"wide" if is_wide else "plain"}" style="--print-size: {size:.1f}pt">'
        self._parts.append(start + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>")

    def picture(self, figure: Figure, description: str) -> None:
        source, width = png_source(figure, _DPI), round(100 * figure.get_figwidth())
        self._parts.append(f'<img alt="{escape(description)}" width="{width}" src="{source}">')

    def listing(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def html(self) -> str:
        head = (
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{self._title}</title><style>{self._style}</style>"
        )
        body = "\n".join(self._parts)
        return f'<!DOCTYPE html>\n<html lang="en">\n<head>{head}</head>\n<body>\n{body}\n</body>\n</html>\n'
