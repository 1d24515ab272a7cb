"""Runs kernels on several cores."""

from __future__ import annotations

import collections
import concurrent.futures
import contextvars
import dataclasses
import functools
import itertools
import math
import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from team_solvers.base.budget import Budget
from team_solvers.base.tuning import current

One = TypeVar("One")
Other = TypeVar("Other")


def default_threads() -> int:
    """Returns the number of cores that this process may use, up to eight."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


@functools.cache
def _pool(process: int) -> concurrent.futures.ThreadPoolExecutor:
    """Returns the worker threads. They are keyed by process, since threads do not survive fork."""
    return concurrent.futures.ThreadPoolExecutor(thread_name_prefix="team_solvers")


def run_ranges(work: Callable[[int, int], Any], first: int, last: int, threads: int) -> None:
    """Calls `work(low, high)` on `threads` even pieces of a range, side by side.

    The pool is shared by all callers and by nested calls, so every worker may be busy. A piece that
    none has started is run by the caller, who therefore waits only for pieces that are running.
    """
    if threads == 1:
        work(first, last)
        return
    cuts = [first + (last - first) * part // threads for part in range(threads + 1)]
    own, *pieces = itertools.pairwise(cuts)
    pool, context = _pool(os.getpid()), contextvars.copy_context  # A context holds the `Tuning`.
    others = [pool.submit(context().run, work, low, high) for low, high in pieces]
    try:
        work(*own)
        for place, piece in enumerate(pieces):
            if others[place].cancel():
                work(*piece)
    finally:
        # A future that stayed in this frame would tie its error to it, and so keep alive all that
        # the failed work held.
        others = [other for other in others if not other.cancel()]
        while others:
            others.pop().result()


def for_each(job: Callable[[One], Other], items: Sequence[One], threads: int) -> list[Other]:
    """Returns a job's result for each item. A thread takes the next item when it is free."""
    waiting, results = collections.deque(enumerate(items)), dict[int, Other]()

    def work(*_: int) -> None:
        try:
            while True:
                try:
                    place, item = waiting.popleft()
                except IndexError:
                    return
                results[place] = job(item)
        finally:
            waiting.clear()  # After an error, the other threads need not go on.

    threads = max(min(threads, len(items)), 1)
    run_ranges(work, 0, threads, threads)
    return [results[place] for place in range(len(items))]


@dataclasses.dataclass(frozen=True)
class Cores:
    """Shares out long loops, in pieces between which a stop is noticed."""

    threads: int
    budget: Budget

    def share(self, work: Callable[[int, int], Any], count: int, seconds: float) -> None:
        """Calls `work(low, high)` on pieces of `range(count)`, which in all take `seconds`."""
        tuning = current()
        if seconds < tuning.seconds_worth_a_thread:
            work(0, count)
            return
        rounds = math.ceil(seconds / tuning.seconds_per_call / self.threads)
        pieces = min(count, rounds * self.threads)

        def piece(number: int) -> None:
            self.budget.check()
            work(count * number // pieces, count * (number + 1) // pieces)

        for_each(piece, range(pieces), self.threads)
