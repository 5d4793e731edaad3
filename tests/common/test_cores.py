"""Work on several threads."""

import threading
import time

import pytest

from reflector_cli.common.cores import threaded_map


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")


def on_both_threads(function):
    """Each item waits for the other, so the caller and a further thread take one each."""
    both = threading.Barrier(2, timeout=30)
    return threaded_map(lambda _: (both.wait(), function())[1], range(2))


@pytest.mark.parametrize("count", [0, 1, 2, 50])
def test_the_answers_are_in_the_order_of_the_items(count):
    assert threaded_map(lambda x: time.sleep(x % 3 / 1000) or x * x, range(count)) == [x * x for x in range(count)]


def test_a_call_within_another_stays_on_its_thread():
    def threads():
        return {threading.get_ident(), *threaded_map(lambda _: time.sleep(0.001) or threading.get_ident(), range(9))}

    first, second = on_both_threads(threads)
    assert len(first) == len(second) == 1 and first != second


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_either_thread_is_raised_when_both_have_stopped(in_caller):
    caller, both, ended = threading.get_ident(), threading.Barrier(2, timeout=30), []

    def work(item):
        if item < 2:
            both.wait()
            if (threading.get_ident() == caller) == in_caller:
                raise KeyError(item)
        time.sleep(0.02)
        ended.append(item)

    with pytest.raises(KeyError):
        threaded_map(work, range(500))
    assert 0 < len(ended) < 499
    assert len({*on_both_threads(threading.get_ident)}) == 2
