"""Printing, and exit statuses. Results go to standard output, all else to standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, TypeVar

import typer

from reflector_cli.antenna.errors import InputError

CHECK_FAILED, BAD_INPUT, NO_CONVERGENCE = 1, 2, 3

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
QuietFlag = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Override a key of the spec.")
]

Item = TypeVar("Item")


def note(text: str) -> None:
    typer.echo(text, err=True)


def warn(warnings: Iterable[str], source: object = None) -> None:
    for text in warnings:
        note(f"{typer.style('warning:', fg='yellow')} {f'{source}: ' if source else ''}{text}")


def fail(*problems: str) -> None:
    for text in problems:
        note(f"{typer.style('error:', fg='red')} {text}")


def print_json(record: Mapping[str, object]) -> None:
    """JSON has no NaN or infinity; null stands for them."""
    finite = {key: None if isinstance(v, float) and not math.isfinite(v) else v for key, v in record.items()}
    typer.echo(json.dumps(finite, default=str))


def print_rows(title: str, rows: Iterable[tuple[str, str]]) -> None:
    rows = list(rows)
    width = max((len(name) for name, _ in rows), default=0)
    typer.echo("\n".join([title, *(f"  {name:<{width}}  {value}" for name, value in rows)]))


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
    raise typer.Exit(worst)


@contextmanager
def progress_bar(label: str, hidden: bool = False) -> Iterator[Callable[..., None]]:
    """Yields `update(done, total, text)`. Only a terminal gets the bar."""
    if hidden or not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total, text=label: bar.update(task, completed=done, total=total, description=text)
