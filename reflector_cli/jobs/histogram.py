"""A tolerance study's histogram, as a file."""

from collections.abc import Sequence
from pathlib import Path

from reflector_cli.analysis.tolerance.study import Tolerance
from reflector_cli.formats.atomic import write_atomically
from reflector_cli.jobs.outputs import extension_of


def picture_kind(path: Path) -> str:
    return extension_of(path, [".png", ".svg"])[1:]


def write_histogram(found: Sequence[Tolerance], path: Path) -> None:
    from reflector_cli.views.built_plots import histogram_figure
    from reflector_cli.views.canvas import default_style, render

    with default_style():
        write_atomically(path, render(histogram_figure(found), picture_kind(path)))
