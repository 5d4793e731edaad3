"""How many cores this process may use, and a way to use them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")
_THREAD, _MAX_THREADS = threading.local(), 64


def usable_cores() -> int:
    """The cores that a scheduler has allocated. Slurm may set the CPU affinity, or only an environment variable."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, count_in("SLURM_CPUS_PER_TASK") or cores)


def usable_threads() -> int:
    """One thread per core, unless OMP_NUM_THREADS asks for another number, as in a sweep's workers."""
    return count_in("OMP_NUM_THREADS") or usable_cores()


def count_in(variable: str) -> int:
    """The number in an environment variable, or the first of a list; 0 if there is none."""
    text = os.environ.get(variable, "").partition(",")[0].strip()
    return int(text) if text.isdecimal() else 0


def threaded_map(
    function: Callable[[_Item], _Value], items: Sequence[_Item], is_worthwhile: bool = True
) -> list[_Value]:
    """For work on large arrays, which releases the interpreter. A call from within another one uses no more threads."""
    is_serial = len(items) < 2 or not is_worthwhile or getattr(_THREAD, "is_worker", False)
    if is_serial or (threads := min(len(items), usable_threads())) == 1:
        return [*map(function, items)]
    waiting, found = iter([*enumerate(items)]), {}

    def work() -> None:
        _THREAD.is_worker = True
        try:
            for index, item in waiting:
                found[index] = function(item)
        finally:
            _THREAD.is_worker = False
            deque(waiting, maxlen=0)  # after an error, no other item is begun

    # The caller works too, so it never waits for a thread that has yet to wake.
    others = [_pool.submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        errors = [one.exception() for one in others if not one.cancel()]
    if error := next(filter(None, errors), None):
        raise error
    return [found[index] for index in range(len(items))]


def _new_pool() -> None:
    """Its threads start when they are first needed. They do not survive a fork."""
    global _pool
    _pool = ThreadPoolExecutor(_MAX_THREADS)


_pool: ThreadPoolExecutor
_new_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_pool)
