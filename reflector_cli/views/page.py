"""A self-contained HTML page. Every text passes through `escape` here, so none of it can become markup."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

from reflector_cli.views.canvas import render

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
  /* A browser shrinks every page, the data sheet too, if anything is wider than the paper. */
  p, th, td { overflow-wrap: anywhere; }
  th, td { padding-right: .5em; }
  table.wide { font-size: 6pt; }
  tr { break-inside: avoid; }
}
"""
_WIDE_COLUMNS = 8


def png_source(figure: Figure, dpi: int) -> str:
    return f"data:image/png;base64,{base64.b64encode(render(figure, dpi=dpi)).decode()}"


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
        lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)] if header else []
        lines += ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows]
        is_wide = any(line.count("</t") > _WIDE_COLUMNS for line in lines)
        start = '<table class="wide">' if is_wide else "<table>"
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
