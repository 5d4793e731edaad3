"""A pool of worker processes that use one thread each, and never outlive their parent."""

import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor

from reflector_cli.common.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Enough that one slow task idles no worker, few enough that memory stays flat.
_WAITING_PER_WORKER = 64
# Windows waits on 63 handles at most, of which the pool needs two. loky would warn of more.
_MAX_ON_WINDOWS = 61
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_worker = threading.local()


class WorkerDiedError(InputError):
    """The system ended a worker. The user can often avoid that, but no one input is at fault."""


def map_in_order(work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int) -> Generator[Outcome, None, None]:
    waiting: deque[Future[Outcome]] = deque()
    with worker_pool(jobs) as pool:
        for task in tasks:
            waiting.append(pool.submit(in_worker, work, task))
            while waiting and (waiting[0].done() or len(waiting) >= _WAITING_PER_WORKER * jobs):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


@contextmanager
def worker_pool(jobs: int) -> Iterator[Executor]:
    """The workers end with the block, even if they are busy."""
    if sys.platform == "win32":
        jobs = min(jobs, _MAX_ON_WINDOWS)
    # loky's workers survive a parent that is killed. The system then closes our end of this pipe, which they watch.
    theirs, ours = Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, initializer=_start_worker, initargs=(theirs,), env=_ONE_THREAD)
    with theirs, ours:
        try:
            yield pool
        except BrokenProcessPool as error:
            raise WorkerDiedError(
                "a worker process died, perhaps because memory ran out. Finished designs are kept: run again to "
                "continue, with fewer `jobs`"
            ) from error
        finally:
            # Without pgrep, loky warns that it cannot look for the workers' children. They have none.
            with warnings.catch_warnings(action="ignore"):
                pool.shutdown(kill_workers=True)


def in_worker(work: Callable[[Task], Outcome], task: Task, threads: int = 1) -> Outcome:
    """A pool has one `work`. A worker keeps its first copy, so that the files which it has parsed serve every task.

    More `threads` are for when other cores are idle. Only this program's own loops use them.
    """
    os.environ["OMP_NUM_THREADS"] = str(threads)
    return vars(_worker).setdefault("work", work)(task)


def job_problems(jobs: int | None) -> list[str]:
    return [] if jobs is None or 1 <= jobs <= 1024 else [f"`jobs` {jobs}: must be from 1 to 1024"]


def _start_worker(parent: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: Connection) -> None:
    with suppress(EOFError, OSError):
        parent.recv_bytes()
    os._exit(1)
