"""Fills the templates. Escaping is on, so no text can become markup."""

import base64
import re
import threading
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from reflector_cli.common.forks import queued_map
from reflector_cli.views.plots.canvas import default_style, pixels_of, png_of
from reflector_cli.views.report import sheet_sizes

Maker = Callable[[], Figure]
DPI = 100
_PRINT_POINTS, _PAPER_POINTS = 9, 525  # the text's size, and the width of A4 within the margins
_MAX_LETTERS = 20  # a longer word may be broken


class Picture(NamedTuple):
    width: int  # in pixels
    source: str


def pictures_of(figures: Sequence[tuple[Maker, int]]) -> list[Picture]:
    """Each at its dpi. A figure is made only now, so that few are in memory, and so that the cores share the making."""
    drawing = threading.Lock()  # of threads, one draws while another compresses

    def picture(figure: tuple[Maker, int]) -> Picture:
        make, dpi = figure
        with drawing:
            pixels = pixels_of(make(), dpi)
        return Picture(pixels.shape[1], f"data:image/png;base64,{base64.b64encode(png_of(pixels, dpi)).decode()}")

    with default_style():
        return queued_map(picture, figures)


def filled(template: str, **values: object) -> str:
    """The filter `png` gives a mark for each part of a picture, which is drawn when the rest of the page is done."""
    loader, figures = PackageLoader("reflector_cli.views"), list[tuple[Maker, int]]()

    def reserved(figure: Maker | Picture, dpi: int = DPI) -> Picture | dict[str, str]:
        """No text can hold these marks, since their brackets would be escaped."""
        if isinstance(figure, Picture):
            return figure
        figures.append((figure, dpi))
        return {part: f"<png {len(figures) - 1} {part}>" for part in Picture._fields}

    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.filters.update(png=reserved, points=_print_points)
    templates.tests.update(breakable=lambda text: _longest_word(text) > _MAX_LETTERS)
    page = templates.get_template(template).render(values, size=sheet_sizes)
    pictures = pictures_of(figures)
    return re.sub(r"<png (\d+) (\w+)>", lambda mark: str(getattr(pictures[int(mark[1])], mark[2])), page)


def _longest_word(text: str) -> int:
    return max(map(len, text.split()), default=0)


def _print_points(rows: Sequence[Sequence[str]]) -> float:
    """A browser shrinks every page, the data sheet too, if one table is wider than the paper."""
    letters = [min(max(map(_longest_word, column)), _MAX_LETTERS) for column in zip_longest(*rows, fillvalue="")]
    ems = sum(0.64 * max(count, 4) + 0.8 for count in letters)
    return round(min(_PRINT_POINTS, _PAPER_POINTS / max(ems, 1)), 1)
