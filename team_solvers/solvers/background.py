"""Computes a stream of bounds on another core, without letting the clock shape the run."""

from __future__ import annotations

import collections
import contextlib
import math
import threading
from collections.abc import Callable, Iterator

from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.oracles.lagrangian.refinement import Step
from team_solvers.solvers.trace import Trace


class _Cancellable(Budget):
    """Ends with the run's budget, or when it is cancelled."""

    def __init__(self, outer: Budget) -> None:
        super().__init__()
        self._outer, self.cancelled = outer, False

    @property
    def remaining(self) -> float:
        return -math.inf if self.cancelled else self._outer.remaining


class Background:
    """The stream does not depend on the run, and the run takes its steps by estimated time.

    So the run sees the same steps at the same points, whether a thread is ahead or there is none.
    """

    def __init__(
        self,
        worker: str,
        stream: Callable[[Budget], Iterator[Step]],
        budget: Budget,
        threads: int,
        trace: Trace,
    ) -> None:
        self._worker, self._trace = worker, trace
        self._budget, self._own_budget = budget, _Cancellable(budget)
        self._steps, self._ready = stream(self._own_budget), collections.deque[Step]()
        self._taken_seconds, self._ended = 0.0, False
        self._error: Exception | None = None
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._work, daemon=True) if threads > 1 else None
        if self._thread:
            self._thread.start()

    def _work(self) -> None:
        while not self._ended:
            self._advance()

    def _advance(self) -> None:
        step = None
        try:
            with contextlib.suppress(OutOfTime), self._trace.running(self._worker):
                step = next(self._steps, None)
        except Exception as error:  # It is raised in the run's own thread.
            self._error = error
        with self._changed:
            self._ready.extend([step] if step else [])
            self._ended = step is None
            self._changed.notify()

    def best_until(self, seconds: float) -> Step | None:
        """Returns the best of the new steps that are due by then, and waits for them if need be."""
        due = []
        while self._taken_seconds < seconds and (self._ready or not self._ended):
            if self._ready:
                due.append(self._ready.popleft())
                self._taken_seconds = due[-1].seconds
            elif self._budget.spent:
                break
            elif self._thread:
                with self._trace.running(None), self._changed:
                    self._changed.wait_for(lambda: self._ready or self._ended, 0.05)
            else:
                self._advance()
        if self._error:
            raise self._error
        return min(due, key=lambda step: step.bound, default=None)

    def close(self) -> Step | None:
        """Stops the work, and returns the best of the steps that were not yet taken."""
        self._own_budget.cancelled = True
        if self._thread:
            self._thread.join()
        return min(self._ready, key=lambda step: step.bound, default=None)
