"""Printing, and exit statuses. Results go to standard output, all else to standard error."""

import errno
import json
import logging
import math
import os
import re
import sys
import textwrap
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import is_dataclass
from typing import Any, TypeVar

import typer

from reflector_cli.common.errors import InputError, with_flags
from reflector_cli.common.findings import Note
from reflector_cli.common.forks import is_fork

CHECK_FAILED, BAD_INPUT, NO_CONVERGENCE, UNEXPECTED = 1, 2, 3, 4
_SECONDS_PER_LINE = 3
_LINE_WIDTH, _LEAST_COLUMN = 120, 30

Item = TypeVar("Item")


def say(text: str, err: bool = False) -> None:
    """A reader that has left, such as `head`, must not prevent the remaining files from being written."""
    try:
        typer.echo(text, err=err)
    except OSError as error:
        # Windows reports a closed pipe as EINVAL.
        if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), (sys.stderr if err else sys.stdout).fileno())


def note(text: str) -> None:
    say(text, err=True)


def explain_waits() -> None:
    """Prints what the numerics log, such as that they are being compiled; each line only once."""
    said: set[str] = set()

    class Once(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if (text := record.getMessage()) not in said and not is_fork():
                said.add(text)
                note(text)

    log = logging.getLogger("reflector_cli")
    log.setLevel(logging.INFO)
    log.addHandler(Once())


def warn(warnings: Iterable[Note], source: object = None) -> None:
    from reflector_cli.views.words.sentences import sentences

    for text in sentences(warnings):
        note(f"{typer.style('warning:', fg='yellow')} {f'{source}: ' if source else ''}{text}")


def fail(*problems: str) -> None:
    for text in problems:
        note(f"{typer.style('error:', fg='red')} {with_flags(text)}")


def fail_unexpectedly(error: Exception, source: object = None) -> None:
    """The traceback for a bug report, then one line for the user."""
    note("".join(traceback.format_exception(error)).rstrip())
    fail(f"{f'{source}: ' if source else ''}unexpected {type(error).__name__}: {' '.join(str(error).split())}")


def verdict_word(passed: bool) -> str:
    return typer.style("PASSED", fg="green") if passed else typer.style("FAILED", fg="red")


def print_json(record: Mapping[str, object]) -> None:
    """JSON has no NaN or infinity; null stands for them."""
    finite = {key: None if isinstance(v, float) and not math.isfinite(v) else v for key, v in record.items()}
    say(json.dumps(finite, default=_json_value))


def _json_value(value: Any) -> object:
    """For a record, a NumPy number or a path."""
    if is_dataclass(value):
        return vars(value)
    return value.item() if hasattr(value, "item") else str(value)


def print_rows(title: str, rows: Iterable[Sequence[str]]) -> None:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    say("\n".join([title, *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)]))


def print_tables(title: str, tables: Iterable[Sequence[Sequence[str]]]) -> None:
    """With an empty line between two. The last column of each is wrapped."""
    say("\n".join([title, "\n\n".join("\n".join(_wrapped(rows)) for rows in tables if rows)]))


def _wrapped(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *cells, last in rows:
        start = "  ".join(["", *map(str.ljust, cells, widths), ""])
        for line in _lines(last, max(_LINE_WIDTH - len(start), _LEAST_COLUMN)):
            yield start + line
            start = " " * len(start)


def _lines(text: str, width: int) -> list[str]:
    """An item of a list is divided only if it is longer than a line."""
    lines: list[str] = []
    for item in re.split("(?<=;) ", text):
        if lines and len(lines[-1]) + len(item) < width:
            lines[-1] += f" {item}"
        else:
            lines += textwrap.wrap(item, width, break_long_words=False, break_on_hyphens=False) or [""]
    return lines


@contextmanager
def bad_input_exits() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        fail(*error.problems)
        raise typer.Exit(BAD_INPUT) from error


def run_each(items: Iterable[Item], action: Callable[[Item], int]) -> None:
    """Try every input, and exit with the highest status."""
    worst = 0
    for item in items:
        try:
            worst = max(worst, action(item))
        except InputError as error:
            fail(*error.problems)
            worst = max(worst, BAD_INPUT)
        except typer.Exit:
            raise
        except Exception as error:
            fail_unexpectedly(error, item)
            worst = UNEXPECTED
    raise typer.Exit(worst)


@contextmanager
def progress_bar(label: str, hidden: bool = False, announced: bool = False) -> Iterator[Callable[..., None]]:
    """Yields `update(share, text)`. A terminal gets a bar; a pipe or log gets a plain line every few seconds.

    The first line waits too, so that short runs are silent, unless it is to be `announced`.
    """
    if hidden:
        yield lambda *_: None
    elif not sys.stderr.isatty():
        due, has_begun, has_ended = time.monotonic() + (0 if announced else _SECONDS_PER_LINE), False, False

        def log(share: float, text: str = label) -> None:
            nonlocal due, has_begun, has_ended
            if not has_ended and (time.monotonic() >= due or (share >= 1 and has_begun)):
                due, has_begun, has_ended = time.monotonic() + _SECONDS_PER_LINE, True, share >= 1
                note(f"{1 if has_ended else min(share, 0.99):4.0%}  {text}")

        yield log
    else:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=1)
            yield lambda share, text=label: bar.update(task, completed=share, description=text)
