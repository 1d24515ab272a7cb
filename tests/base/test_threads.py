import operator
import threading
import time

import pytest

from team_solvers.base.threads import for_each


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_each_item_gets_its_own_result_in_order(threads):
    assert for_each(str, range(50), threads) == [str(number) for number in range(50)]
    assert for_each(str, [], threads) == []


@pytest.mark.parametrize("threads", [1, 3])
def test_an_error_in_a_job_reaches_the_caller(threads):
    with pytest.raises(IndexError):
        for_each([0, 1].__getitem__, [0, 1, 2, 0, 1], threads)


def test_more_callers_than_workers_may_each_nest_calls():
    callers = 40  # The pool has at most 32 workers.
    all_inside = threading.Barrier(callers, timeout=60)

    def inner():
        return sum(for_each(abs, range(-3, 4), 3))

    def call():
        def wait():
            all_inside.wait()
            return inner()

        def later():
            ready.wait(60)
            return inner()

        jobs = lambda: (wait(), ready.set())[0], later
        results.append(tuple(for_each(operator.call, jobs, 2)))

    results, ready = [], threading.Event()
    threads = [threading.Thread(target=call, daemon=True) for _ in range(callers)]
    for thread in threads:
        thread.start()
    until = time.monotonic() + 60
    for thread in threads:
        thread.join(max(until - time.monotonic(), 0))
    assert results == [(12, 12)] * callers
