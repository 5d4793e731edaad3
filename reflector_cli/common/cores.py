"""How many cores this process may use, and a way to use them."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")
_THREAD = threading.local()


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
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads, initializer=setattr, initargs=(_THREAD, "is_worker", True)) as pool:
        return list(pool.map(function, items))
