"""A pool of worker processes that use one thread each, and never outlive their parent."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import TypeVar

from reflector_cli.common.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Enough that one slow task idles no worker, few enough that memory stays flat.
_WAITING_PER_WORKER = 64
# Windows waits on 63 handles at most, of which the pool needs two.
_MAX_ON_WINDOWS = 61


class WorkerDiedError(InputError):
    """The system ended a worker. The user can often avoid that, but no one input is at fault."""


def map_in_order(work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int) -> Generator[Outcome, None, None]:
    waiting: deque[Future[Outcome]] = deque()
    with worker_pool(jobs) as pool:
        for task in tasks:
            waiting.append(pool.submit(work, task))
            while waiting and (waiting[0].done() or len(waiting) >= _WAITING_PER_WORKER * jobs):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


@contextmanager
def worker_pool(jobs: int) -> Iterator[ProcessPoolExecutor]:
    """Any exception in the block ends the workers at once."""
    if sys.platform == "win32":
        jobs = min(jobs, _MAX_ON_WINDOWS)
    others = set(multiprocessing.active_children())
    # Forking a process whose BLAS or OpenMP threads have started can hang, so workers start afresh.
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker) as pool:
        try:
            yield pool
        except BrokenProcessPool as error:
            raise WorkerDiedError(
                "a worker process died, perhaps because memory ran out. Finished designs are kept: run again to "
                'continue, with fewer `jobs`. (A Python script must make this call under `if __name__ == "__main__":`.)'
            ) from error
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def with_threads(threads: int, work: Callable[[Task], Outcome], task: Task) -> Outcome:
    """For a worker, while other cores are idle. Only this program's own loops use the further threads."""
    os.environ["OMP_NUM_THREADS"] = str(threads)
    return work(task)


def job_problems(jobs: int | None) -> list[str]:
    return [] if jobs is None or 1 <= jobs <= 1024 else [f"`jobs` {jobs}: must be from 1 to 1024"]


def _start_worker() -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The variables limit the libraries that are still to be loaded, and the call limits those that already are.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    threadpool_limits(1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
