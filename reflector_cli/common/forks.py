"""Work in copies of this process. It serves for many small arrays, on which threads would wait for the interpreter.

A fork is safe only on Linux, and only in a program that is ours, so the command line alone allows it. Elsewhere the
same work is done in this process, with the same answers.
"""

import mmap
import os
import signal
import sys
import threading
import warnings
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from typing import TYPE_CHECKING, TypeVar, cast

from reflector_cli.common.cores import threaded_map, usable_threads

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

_PR_SET_PDEATHSIG = 1  # from linux/prctl.h
_Item = TypeVar("_Item")
_Value = TypeVar("_Value")
_MAX_DEALT = 8  # processes; each takes memory, and time to start
_MAX_QUEUED = 4  # processes; more would wait for the largest item, and each takes memory
_allowed, _in_copy = threading.Event(), threading.Event()


def allow_forks() -> None:
    if sys.platform == "linux":
        _allowed.set()


def may_fork() -> bool:
    return _allowed.is_set() and usable_threads() > 1 and threading.current_thread() is threading.main_thread()


@contextmanager
def forked(function: Callable[[], _Value]) -> Iterator[Callable[[], _Value]]:
    """Starts the function in a copy, and yields a function that waits for its value, which must pickle.

    Whatever else it changes is lost with the copy. If the copy fails, the work is done again here, so that its error
    is raised as usual.
    """
    if not may_fork():
        yield cache(function)
        return
    from multiprocessing import get_context

    context = get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_answer, args=(function, os.getpid(), theirs), daemon=True)
    # Python warns of any other thread. Ours are idle, or hold no lock that the copy needs.
    with theirs, suppress(OSError), warnings.catch_warnings(action="ignore"):
        child.start()

    def value() -> _Value:
        with suppress(EOFError, OSError):
            return cast(_Value, ours.recv())
        return function()

    with ours:
        try:
            yield cache(value)
        finally:
            if child.is_alive():
                child.kill()


def forked_map(function: Callable[[_Item], _Value], items: Sequence[_Item]) -> list[_Value]:
    """The items are dealt out in turn, and this process takes the first."""
    if not (may_fork() and items[1:]):
        return [*map(function, items)]
    count = min(usable_threads(), len(items), _MAX_DEALT)

    def share(first: int) -> list[_Value]:
        return [*map(function, items[first::count])]

    with ExitStack() as stack:
        others = [stack.enter_context(forked(partial(share, first))) for first in range(1, count)]
        shares = [share(0), *(value() for value in others)]
    return [shares[index % count][index // count] for index in range(len(items))]


def queued_map(function: Callable[[_Item], _Value], items: Sequence[_Item]) -> list[_Value]:
    """As `forked_map`, for items of unlike sizes: whichever process is free takes the next. Put the largest first.

    Without copies, threads do the work.
    """
    if not (may_fork() and items[1:]):
        return threaded_map(function, items)
    is_taken = mmap.mmap(-1, len(items))  # shared with the copies; a race only does an item twice

    def share(_: int) -> dict[int, _Value]:
        found = {}
        for index, item in enumerate(items):
            if not is_taken[index]:
                is_taken[index] = True
                found[index] = function(item)
        return found

    found = ChainMap(*forked_map(share, range(min(usable_threads(), len(items), _MAX_QUEUED))))
    # What a copy took before it failed is missing.
    return [found[index] if index in found else function(item) for index, item in enumerate(items)]


def is_fork() -> bool:
    """Whether this is such a copy, which must print nothing."""
    return _in_copy.is_set()


def _answer(function: Callable[[], object], parent: int, pipe: "Connection") -> None:
    import ctypes

    # A copy must end with a parent that is killed, because it shares that parent's locks on files.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)
    _in_copy.set()
    os.environ["OMP_NUM_THREADS"] = "1"
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    with suppress(BaseException):
        pipe.send(function())
    os._exit(0)
