"""Runs the workers' tasks. It is the only code in the solvers that starts threads.

With one thread the same tasks run in turn, and answers are always taken in the order of their
tasks. So a seed fixes the plans for any number of threads.
"""

from __future__ import annotations

import collections
import concurrent.futures
import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.threads import for_each, run_ranges
from team_solvers.solvers.trace import Trace

Answer = TypeVar("Answer")
_MOST_AHEAD = 256  # The items of a stream that may wait in memory.


@dataclasses.dataclass(frozen=True)
class Task(Generic[Answer]):
    """A piece of one worker's work. `worker` is its name in the trace."""

    worker: str
    job: Callable[[], Answer]  # It may run in any thread, and does not touch the ledger.
    take: Callable[[Answer], float]  # Takes in the answer, and returns the job's estimated seconds.


class Executor:
    """`clock` is the estimated time of all tasks so far, which is the same on any machine."""

    def __init__(self, budget: Budget, threads: int) -> None:
        self.threads, self.trace, self.clock = threads, Trace(budget), 0.0

    def running(self, worker: str) -> contextlib.AbstractContextManager[None]:
        """Logs a block of the calling thread as one task of a worker."""
        return self.trace.running(worker)

    def run(self, *batch: Task[Any] | None) -> None:
        """Runs tasks side by side. No job may change what another uses."""
        tasks = [task for task in batch if task]
        with self.trace.running(None):
            answers = for_each(self._answer, tasks, self.threads)
        for task, answer in zip(tasks, answers, strict=True):
            self._take(task, answer)

    def run_beside(self, task: Task[Answer], work: Callable[[], None]) -> None:
        """Runs a task on another core while this thread does `work`, which may run tasks too.

        The answer is taken last. Neither may change what the other uses.
        """
        answers: list[Answer] = []
        jobs = work, lambda: answers.append(self._answer(task))

        def do(first: int, last: int) -> None:
            for job in jobs[first:last]:
                job()

        with self.trace.running(None):
            run_ranges(do, 0, 2, min(self.threads, 2))
        self._take(task, answers[0])

    def _take(self, task: Task[Answer], answer: Answer) -> None:
        with self.trace.running(task.worker, tasks=0):
            self.clock += task.take(answer)

    def _answer(self, task: Task[Answer]) -> Answer:
        with self.running(task.worker):
            return task.job()


class Stream(Generic[Answer]):
    """A worker's answers that do not depend on the run, so a spare core can compute them ahead."""

    def __init__(
        self,
        executor: Executor,
        worker: str,
        answers: Callable[[Budget], Iterator[Answer]],
        budget: Budget,
    ) -> None:
        self._trace, self._worker, self._budget = executor.trace, worker, _Cancellable(budget)
        self._answers = answers(self._budget)
        self._thread = concurrent.futures.ThreadPoolExecutor(1, "team_solvers_stream")
        count = _MOST_AHEAD if executor.threads > 1 else 0
        self._ahead = collections.deque(self._thread.submit(self._compute) for _ in range(count))

    def _compute(self) -> Answer | None:
        with contextlib.suppress(OutOfTime), self._trace.running(self._worker):
            return next(self._answers, None)
        return None

    def next(self) -> Answer | None:
        """Waits for the next answer. There is none after the last, or after a stop."""
        if not self._ahead:
            return self._compute()
        self._ahead.append(self._thread.submit(self._compute))
        with self._trace.running(None):
            return self._ahead.popleft().result()

    def close(self) -> list[Answer]:
        """Stops the work, and returns the answers that were computed but not yet taken."""
        self._budget.cancelled = True
        self._thread.shutdown(cancel_futures=True)
        ready = (future.result() for future in self._ahead if not future.cancelled())
        return [answer for answer in ready if answer]


class _Cancellable(Budget):
    """Ends with the run's budget, or when it is cancelled."""

    def __init__(self, outer: Budget) -> None:
        super().__init__()
        self._outer, self.cancelled = outer, False

    @property
    def remaining(self) -> float:
        return -math.inf if self.cancelled else self._outer.remaining
