"""A pool of worker processes that keep to one thread each, and never outlive their parent."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from reflector_cli.antenna.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Enough that one slow task idles no worker, few enough that memory stays flat.
_WAITING_A_WORKER = 64


def usable_cores() -> int:
    """Those that a scheduler such as Slurm has given this process, where the system says."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_order(work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int) -> Generator[Outcome, None, None]:
    others = set(multiprocessing.active_children())
    waiting: deque[Future[Outcome]] = deque()
    # Forking a process whose BLAS or OpenMP threads have started can hang, so workers start afresh.
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker) as pool:
        try:
            for task in tasks:
                waiting.append(pool.submit(work, task))
                while waiting and (waiting[0].done() or len(waiting) >= _WAITING_A_WORKER * jobs):
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        except BrokenProcessPool as error:
            raise InputError(
                "a worker process died, perhaps for want of memory. Finished designs are kept: run again to go on, "
                'with fewer --jobs. (A Python script must call sweep under `if __name__ == "__main__":`.)'
            ) from error
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _start_worker() -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The variables hold the libraries that are still to be loaded, and the call those that already are.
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
