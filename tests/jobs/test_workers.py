"""The worker processes themselves."""

import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import pytest

from reflector_cli.jobs.workers import map_in_order, worker_pool

pytestmark = pytest.mark.slow


def test_a_worker_has_one_thread(monkeypatch):
    def threads(_):
        import scipy.linalg  # noqa: F401
        from threadpoolctl import threadpool_info

        return {library["num_threads"] for library in threadpool_info()}

    for library in ("OMP", "OPENBLAS", "MKL"):
        monkeypatch.setenv(f"{library}_NUM_THREADS", "2")
    assert list(map_in_order(threads, [0], 1)) == [{1}]


def test_a_worker_keeps_its_work_between_tasks_but_not_between_pools():
    calls = count()
    for _ in range(2):
        assert list(map_in_order(lambda _: next(calls), "abc", 1)) == [0, 1, 2]


def test_an_error_ends_a_busy_worker_at_once():
    start = time.monotonic()
    with pytest.raises(KeyboardInterrupt), worker_pool(1) as pool:
        pool.submit(abs, 0).result()
        pool.submit(time.sleep, 100)
        raise KeyboardInterrupt
    assert time.monotonic() - start < 50


def test_a_script_needs_no_guard_and_its_busy_worker_ends_when_it_is_killed():
    Path("script.py").write_text(
        "import time\nfrom reflector_cli.jobs.workers import map_in_order\n"
        "list(map_in_order(lambda wait: print('busy', flush=True) or time.sleep(wait), [100], 1))"
    )
    process = subprocess.Popen([sys.executable, "script.py"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    assert process.stdout.readline().strip() == b"busy"
    process.kill()
    # The pipe closes only once the worker, which shares it, has gone too.
    process.communicate(timeout=50)
