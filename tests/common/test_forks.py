"""Work in copies of a process. Each case has a process of its own, because pytest's must not fork."""

import os
import subprocess
import sys

import pytest

START = """
import multiprocessing, os, signal, threading, time
from reflector_cli.common.forks import allow_forks, forked, forked_map, is_fork, queued_map
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")


def ran(script, threads=2, is_allowed=True):
    """A copy shares the output's pipe, so one that is left behind would make this time out."""
    command = [sys.executable, "-c", START + "allow_forks()\n" * is_allowed + script]
    env = os.environ | {"OMP_NUM_THREADS": str(threads)}
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=30)


def printed(script, **options):
    outcome = ran(script, **options)
    assert (outcome.returncode, outcome.stderr) == (0, "")
    return outcome.stdout.splitlines()


@pytest.mark.parametrize(
    ("threads", "is_allowed", "processes"), [(1, True, 1), (2, False, 1), (2, True, 2), (3, True, 3)]
)
def test_the_answers_are_the_same_with_and_without_copies(threads, is_allowed, processes):
    script = """
for count in range(8):
    print(forked_map(lambda x: x * x, range(count)))
print(len({*forked_map(lambda _: os.getpid(), range(7))}))
with forked(lambda: bytes(1_000_000)) as value:  # more than a pipe holds
    print(len(value()), value() is value())
"""
    squares = [str([x * x for x in range(count)]) for count in range(8)]
    assert printed(script, threads=threads, is_allowed=is_allowed) == [*squares, str(processes), "1000000 True"]


def test_neither_a_copy_nor_a_further_thread_makes_copies():
    script = """
def processes(_=None):
    return len({*forked_map(lambda _: os.getpid(), range(4))}), is_fork()
with forked(processes) as value:
    print(value())
threading.Thread(target=lambda: print(processes())).start()
"""
    assert printed(script) == ["(1, True)", "(1, False)"]


def test_a_queue_keeps_the_order_and_makes_up_for_a_copy_that_dies():
    script = """
def square(x):
    time.sleep(0.02)
    return os._exit(1) if is_fork() and x > 4 else x * x
print(queued_map(square, range(4)), queued_map(square, range(9)), queued_map(square, []))
"""
    assert printed(script) == ["[0, 1, 4, 9] [0, 1, 4, 9, 16, 25, 36, 49, 64] []"]


def test_an_error_in_a_copy_is_raised_as_usual_and_once():
    outcome = ran("forked_map(lambda x: 1 / x, [1, 0])")
    assert outcome.returncode == 1 and outcome.stderr.count("Traceback") == 1
    assert outcome.stderr.endswith("ZeroDivisionError: division by zero\n")


@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM", "SIGINT"])
def test_the_work_of_a_killed_copy_is_done_again(name):
    script = f"""
for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, lambda *_: print("the command's handler", flush=True))
def work(x):
    if is_fork():
        signal.raise_signal(signal.{name})
    return x, is_fork()
print(forked_map(work, [1, 2]))
"""
    assert printed(script) == ["[(1, False), (2, False)]"]


def test_the_work_is_done_here_if_there_can_be_no_copy():
    script = """
def refuse():
    raise BlockingIOError
os.fork = refuse
print(forked_map(abs, [-1, -2]))
"""
    assert printed(script) == ["[1, 2]"]


def test_a_copy_ends_when_its_value_is_no_longer_wanted():
    script = """
with forked(lambda: time.sleep(60)):
    (child,) = multiprocessing.active_children()
child.join()
try:
    forked_map(lambda x: time.sleep(60 / x), [0, 1])
except ZeroDivisionError:
    for child in multiprocessing.active_children():
        child.join()
    print("ended")
"""
    assert printed(script) == ["ended"]


def test_copies_do_not_wait_for_a_parent_that_was_killed():
    script = "forked_map(lambda x: bytes(x) if x else signal.raise_signal(signal.SIGKILL), [0, 10**6, 10**6])"
    outcome = ran(script, threads=3)
    assert (outcome.returncode, outcome.stderr) == (-9, "")


def test_a_busy_copy_ends_with_a_parent_that_is_killed():
    script = """
with forked(lambda: (os.kill(os.getppid(), signal.SIGKILL), time.sleep(60))) as value:
    value()
"""
    assert ran(script).returncode == -9


def test_many_copies_leave_no_open_files():
    script = """
def held():
    while multiprocessing.active_children():
        time.sleep(0.01)
    return len(os.listdir("/proc/self/fd"))
before = held()
for _ in range(20):
    forked_map(abs, [1, 2])
print(held() - before)
"""
    assert printed(script) == ["0"]
