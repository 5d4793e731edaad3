"""How the long commands end early: by a signal, or by the loss of a worker."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import typer

from reflector_cli.cli import console

STOPPED = 130


@contextmanager
def early_end_explained() -> Iterator[None]:
    from reflector_cli.jobs.workers import WorkerDiedError

    try:
        yield
    except WorkerDiedError as error:
        console.fail(*error.problems)
        raise typer.Exit(console.UNEXPECTED) from error
    except KeyboardInterrupt:
        console.note("stopped. Finished designs are kept; run the same command to continue")
        raise


def sigterm_interrupts() -> AbstractContextManager[None]:
    """A scheduler's SIGTERM then acts like Ctrl-C."""
    return _handled(signal.default_int_handler, signal.SIGTERM)


@contextmanager
def signals_ask_to_stop() -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM sets the event, so that the best surface is still saved. A second gives up."""
    stop = threading.Event()

    def on_signal(number: int, _: object) -> None:
        if stop.is_set():
            raise typer.Exit(128 + number)
        stop.set()

    with _handled(on_signal, signal.SIGINT, signal.SIGTERM):
        yield stop


@contextmanager
def _handled(handler: Callable[[int, Any], Any], *numbers: int) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, handler) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, own in earlier.items():
            signal.signal(number, own)
