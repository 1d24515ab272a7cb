"""Runs rounds of sampling tasks: in this process, in copies of it, or on a Dask cluster.

OpenSpiel holds the GIL, so threads would gain nothing.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
import mmap
import pickle
import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from team_solvers.adapter.failures import first_line, game_errors
from team_solvers.base import clock
from team_solvers.base.budget import Budget
from team_solvers.base.processes import CAN_FORK, Forked
from team_solvers.base.tuning import current
from team_solvers.errors import TeamSolverError
from team_solvers.sampling.quotas import Allowance, Quota

if TYPE_CHECKING:
    from team_solvers.base.cluster import Cluster

Answer = TypeVar("Answer")
Job = Callable[[Allowance], Answer]
_POLL_SECONDS = 0.01
_UNFORKABLE = ("jax", "tensorflow")  # Their threads are missing in a copy, which then hangs.


class _Outcome(NamedTuple):
    answer: Any  # Or the error that the job raised.
    episodes: int
    compile_seconds: float


class Workers:
    """`width` tasks run at once. A lost task costs its episodes, and nothing else."""

    def __init__(self, budget: Budget, processes: int, cluster: Cluster | None = None) -> None:
        can_fork = CAN_FORK and not any(name in sys.modules for name in _UNFORKABLE)
        self.budget, self._cluster, self._processes = budget, cluster, processes if can_fork else 1
        self.episodes = self.lost_tasks = 0
        self._shipments: dict[object, Any] = {}

    @property
    def width(self) -> int:
        return self._cluster.workers if self._cluster else self._processes

    @property
    def local_width(self) -> int:
        """How many tasks share one memory limit. Each worker of a cluster has its own."""
        return 1 if self._cluster else self._processes

    def stay_in_this_process(self) -> None:
        self._cluster, self._processes = None, 1

    def run(self, jobs: Sequence[Job[Answer]], quota: Quota) -> list[Answer | None]:
        """Shares out the quota, and returns each job's answer, or None if it was lost.

        Jobs that begin after Ctrl-C run on this machine, and have their `seconds` all the same.
        """
        width, waves = self.width, math.ceil(len(jobs) / self.width)
        each = Quota(quota.seconds / waves, quota.episodes / len(jobs))
        outcomes: list[_Outcome | None] = []
        was_stopped = self.budget.interrupted

        def is_stopped() -> bool:
            return self.budget.interrupted and not was_stopped

        for first in range(0, len(jobs), width):
            cutoff = min(max(self.budget.remaining, each.seconds), quota.cutoff / waves)
            own = dataclasses.replace(each, cutoff=each.seconds if was_stopped else cutoff)
            outcomes += self._wave(jobs[first:][:width], own, is_stopped)
        for outcome in filter(None, outcomes):
            if isinstance(outcome.answer, TeamSolverError):
                raise outcome.answer
            self.episodes += outcome.episodes
        return [outcome and outcome.answer for outcome in outcomes]

    def _wave(
        self, jobs: Sequence[Job[Any]], quota: Quota, is_stopped: Callable[[], bool]
    ) -> list[_Outcome | None]:
        if self._cluster and not self.budget.interrupted:
            outcomes = self._on_cluster(self._cluster, jobs, quota, is_stopped)
            self._cluster = self._cluster if any(outcomes) or is_stopped() else None
        elif self._processes > 1 and len(jobs) <= self._processes:
            outcomes = _in_copies(jobs, quota, is_stopped)
            self._processes = self._processes if any(outcomes) else 1
        else:
            each = dataclasses.replace(quota, seconds=quota.seconds / len(jobs))
            return [_perform(job, Allowance(each, is_stopped)) for job in jobs]
        clock.discount(max((own.compile_seconds for own in outcomes if own), default=0.0))
        self.lost_tasks += outcomes.count(None) * (not is_stopped())
        return outcomes

    def _on_cluster(
        self,
        cluster: Cluster,
        jobs: Sequence[Job[Any]],
        quota: Quota,
        is_stopped: Callable[[], bool],
    ) -> list[_Outcome | None]:
        from team_solvers.sampling import shipping  # It needs Dask.

        tasks = shipping.submit(cluster, jobs, self._shipments, _perform_remotely, quota)
        until = time.monotonic() + _patience(quota)
        try:
            while not (all(task.has_ended() for task in tasks) or is_stopped()):
                if time.monotonic() > until:
                    break
                time.sleep(_POLL_SECONDS)
            return [task.answer if task.has_ended() else None for task in tasks]
        finally:
            for task in tasks:
                task.close()


def _patience(quota: Quota) -> float:
    """Returns the seconds after which a task counts as lost. Its last episode may be long."""
    return min(2 * quota.seconds, quota.cutoff) + current().lost_task_seconds


def _perform(job: Job[Any], allowance: Allowance) -> _Outcome:
    with game_errors("playing episodes"):
        answer = job(allowance)
    return _Outcome(answer, allowance.episodes, allowance.compile_seconds)


def _perform_apart(job: Job[Any], allowance: Allowance) -> _Outcome:
    """An error is the caller's to raise, and so is an answer that cannot be sent to it."""
    try:
        outcome = _perform(job, allowance)
    except TeamSolverError as error:
        return _Outcome(error, 0, 0.0)
    try:
        pickle.dumps(outcome)
    except Exception as error:
        message = (
            f"what the learner returns cannot be sent between processes ({first_line(error)}); "
            "return something that pickles, or pass threads=1"
        )
        return _Outcome(TeamSolverError(message), 0, 0.0)
    return outcome


def _perform_remotely(job: Job[Any], quota: Quota, budget: Budget) -> _Outcome:
    return _perform_apart(job, Allowance(quota, lambda: budget.spent))


def _in_copies(
    jobs: Sequence[Job[Any]], quota: Quota, is_stopped: Callable[[], bool]
) -> list[_Outcome | None]:
    """The copies leave signals to this process, and learn of a stop from a shared byte."""

    def in_copy(job: Job[Any]) -> _Outcome:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        np.random.seed()  # Or all copies would draw alike.
        if torch := sys.modules.get("torch"):  # Its pool of threads does not survive a fork.
            torch.set_num_threads(1)
        return _perform_apart(job, Allowance(quota, lambda: bool(stop[0])))

    with contextlib.ExitStack() as stack:
        stop, until = stack.enter_context(mmap.mmap(-1, 1)), time.monotonic() + _patience(quota)
        copies = [
            stack.enter_context(contextlib.closing(Forked(functools.partial(in_copy, job))))
            for job in jobs
        ]
        for copy in copies:
            while not copy.has_ended(_POLL_SECONDS) and time.monotonic() < until:
                if is_stopped() and not stop[0]:
                    stop[0], until = 1, time.monotonic() + 3 * current().episode_grace_seconds
        return [copy.answer for copy in copies]
