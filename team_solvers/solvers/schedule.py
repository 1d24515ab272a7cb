"""Runs the workers' tasks, on several threads where there are some, and logs them in the trace.

Which tasks run together is decided from estimated costs, never from the clock or the number of
threads. With one thread the same tasks run in turn, so a seed fixes the plans.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

from team_solvers.base.budget import Budget
from team_solvers.base.threads import for_each, side_by_side
from team_solvers.oracles.lagrangian.refinement import Step
from team_solvers.solvers.background import Background
from team_solvers.solvers.trace import Trace

One = TypeVar("One")
Other = TypeVar("Other")


@dataclasses.dataclass(frozen=True)
class Task(Generic[One]):
    """A piece of one worker's work. `worker` is its name in the trace."""

    worker: str
    job: Callable[[], One]


class Schedule:
    """The only code in the solvers that starts threads. Kernels divide their own loops."""

    def __init__(self, budget: Budget, threads: int) -> None:
        self._budget, self.threads, self.trace = budget, threads, Trace(budget)

    def running(self, worker: str) -> contextlib.AbstractContextManager[None]:
        """Logs a block of the calling thread as one task of a worker."""
        return self.trace.running(worker)

    def run(self, task: Task[One]) -> One:
        """Runs a task in the calling thread."""
        with self.running(task.worker):
            return task.job()

    def together(self, one: Task[One], other: Task[Other]) -> tuple[One, Other]:
        """Runs two tasks at once. Neither may change what the other uses."""
        first, second = functools.partial(self.run, one), functools.partial(self.run, other)
        with self.trace.running(None):
            return side_by_side(first, second, self.threads)

    def all_of(self, tasks: Sequence[Task[One]]) -> list[One]:
        """Runs independent tasks at once, and returns their results in order."""
        with self.trace.running(None):
            return for_each(self.run, tasks, self.threads)

    def in_background(self, worker: str, stream: Callable[[Budget], Iterator[Step]]) -> Background:
        """Starts a stream of bounds, which goes on beside all other tasks until it is closed."""
        return Background(worker, stream, self._budget, self.threads, self.trace)
