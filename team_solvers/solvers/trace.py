"""The log of a run: which workers ran, for how long, and which one found each better bound."""

from __future__ import annotations

import contextlib
import dataclasses
import threading
from collections.abc import Iterator
from typing import Any

from team_solvers.base.budget import Budget

_BOUNDS = ("lower", "upper")  # By the side whose strategy proves it.


@dataclasses.dataclass
class _Task:
    worker: str | None
    started: float
    nested_seconds: float = 0.0


class _OpenTasks(threading.local):
    """One thread's unfinished tasks, the innermost last."""

    def __init__(self) -> None:
        self.stack: list[_Task] = []


class Trace:
    """Only observes: no decision of a solver may depend on it, since it reads the clock."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._open, self._lock = budget, _OpenTasks(), threading.Lock()
        self._workers: dict[str, dict[str, Any]] = {}
        self._improvements: list[dict[str, Any]] = []

    @contextlib.contextmanager
    def running(self, worker: str | None, tasks: int = 1) -> Iterator[None]:
        """Counts the block as `tasks` of a worker, less the time of the tasks nested in it.

        A wait for another thread has no worker, so that its time is not counted twice.
        """
        stack = self._open.stack
        stack.append(task := _Task(worker, self._budget.elapsed))
        try:
            yield
        finally:
            seconds = self._budget.elapsed - stack.pop().started
            if stack:
                stack[-1].nested_seconds += seconds
            if worker:
                self.add(worker, max(seconds - task.nested_seconds, 0.0), tasks)

    def add(self, worker: str, seconds: float, tasks: int = 1) -> None:
        """Counts tasks that have ended, here or on another machine."""
        with self._lock:
            row = self._workers.setdefault(worker, _idle(worker))
            row["tasks"] += tasks
            row["seconds"] += seconds

    def improved(self, side: int, value: float) -> None:
        """Credits a better bound, in the game's units, to the innermost task of this thread.

        Before any task has begun, the bound is that of the run's start.
        """
        workers = (task.worker for task in reversed(self._open.stack) if task.worker)
        self._improvements.append(
            {
                "seconds": self._budget.elapsed,
                "worker": next(workers, "start"),
                "bound": _BOUNDS[side],
                "value": value,
            }
        )

    def forget(self, side: int) -> None:
        """Drops a side's bounds, whose strategy has been replaced by one that may be worse."""
        self._improvements = [row for row in self._improvements if row["bound"] != _BOUNDS[side]]

    def as_details(self) -> dict[str, list[dict[str, Any]]]:
        """Returns a copy as `details["trace"]` has it. Unfinished tasks are not yet counted."""
        with self._lock:
            workers = [dict(row) for row in self._workers.values()]
        workers.sort(key=lambda row: -row["seconds"])
        return {"workers": workers, "improvements": [dict(row) for row in self._improvements]}


def _idle(worker: str) -> dict[str, Any]:
    return {"worker": worker, "tasks": 0, "seconds": 0.0}
