"""Fills the templates. Escaping is on, so no text can become markup."""

import base64
import re
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import zip_longest

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from reflector_cli.views.plots.canvas import pixels_of, png_of
from reflector_cli.views.report import sheet_sizes

_PRINT_POINTS, _PAPER_POINTS = 9, 525  # the text's size, and the width of A4 within the margins
_MAX_LETTERS = 20  # a longer word may be broken


def filled(template: str, **values: object) -> str:
    """Another thread compresses each picture while the next is drawn."""
    loader, pictures = PackageLoader("reflector_cli.views"), list[Future[bytes]]()

    def reserved(figure: Figure, dpi: int) -> str:
        """No text can hold this mark, since its brackets would be escaped."""
        pictures.append(pool.submit(png_of, pixels_of(figure, dpi), dpi))
        return f"<png {len(pictures) - 1}>"

    def source(mark: re.Match[str]) -> str:
        return f"data:image/png;base64,{base64.b64encode(pictures[int(mark[1])].result()).decode()}"

    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.filters.update(png=reserved, points=_print_points)
    templates.tests.update(breakable=lambda text: _longest_word(text) > _MAX_LETTERS)
    with ThreadPoolExecutor(1) as pool:
        return re.sub(r"<png (\d+)>", source, templates.get_template(template).render(values, size=sheet_sizes))


def _longest_word(text: str) -> int:
    return max(map(len, text.split()), default=0)


def _print_points(rows: Sequence[Sequence[str]]) -> float:
    """A browser shrinks every page, the data sheet too, if one table is wider than the paper."""
    letters = [min(max(map(_longest_word, column)), _MAX_LETTERS) for column in zip_longest(*rows, fillvalue="")]
    ems = sum(0.64 * max(count, 4) + 0.8 for count in letters)
    return round(min(_PRINT_POINTS, _PAPER_POINTS / max(ems, 1)), 1)
