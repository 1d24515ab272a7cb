"""Runs tasks on a Dask cluster. Any of them may fail, so callers must be able to do without.

Only this file imports Dask, which is an extra, and it is loaded only if a scheduler is given.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import hashlib
import importlib.metadata
import logging
import math
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, TypeVar

import team_solvers_games
from team_solvers.base import tuning
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.errors import TeamSolverError, TooLargeError

try:
    import distributed
except ImportError:
    raise TeamSolverError(
        "a scheduler needs Dask; install the project with its extra, as in pip install '.[cluster]'"
    ) from None

as_completed = distributed.as_completed
Answer = TypeVar("Answer")
_CONNECT_SECONDS = 10


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[distributed.Client]:
    """Gives a client for an address or a cluster object. A user's own client is left open."""
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running" or scheduler.asynchronous:
            raise TeamSolverError("scheduler must be an open client that is not asynchronous")
        yield scheduler
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address.strip():
        raise TeamSolverError(
            "scheduler must be a Dask client or an address such as 'tcp://HOST:8786', "
            f"not {scheduler!r}"
        )
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TeamSolverError(
            f"cannot reach a Dask scheduler at {address} ({error}); check the address"
        ) from None
    with client:
        yield client


@dataclasses.dataclass(frozen=True)
class Shipment:
    """Stands for a value that every worker holds. As a task's argument it becomes that value."""

    name: str


class RemoteTask(Generic[Answer]):
    """It has the interface of a job in a child process. `seconds` is its time on the worker."""

    answer: Answer | None = None  # None if it was lost, or did not fit a limit.
    seconds = 0.0

    def __init__(self, cluster: Cluster, future: distributed.Future | None) -> None:
        self._cluster, self._future = cluster, future

    def has_ended(self) -> bool:
        """Does not wait."""
        if self._future is not None and self._future.done():
            future, self._future = self._future, None
            with self._cluster.tolerating("a task"):
                self.answer, self.seconds = future.result(timeout=_CONNECT_SECONDS)
                self._cluster.finished_tasks += 1
        return self._future is None

    def close(self) -> None:
        """Dask cancels a task that nobody waits for, and the task's budget then ends."""
        if self._future is not None:
            self._future.release()
        self._future = None


class Cluster:
    """One call's use of a cluster. It leaves neither data nor running tasks there when closed."""

    def __init__(self, client: distributed.Client) -> None:
        """Refuses a cluster that could not help, or whose answers could not be trusted."""
        self._client, self._shipped, self._tasks = client, set[str](), list[RemoteTask[Any]]()
        self.finished_tasks = self._failures = 0
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise TeamSolverError(
                "the Dask scheduler has no workers; start some with `dask worker ADDRESS`"
            ) from None
        try:
            client.run(_check_source, _source_digest())
        except Exception as error:
            raise TeamSolverError(
                f"a Dask worker cannot run this package ({type(error).__name__}: {error}); "
                "install the same team-solvers and open_spiel on the scheduler and all workers"
            ) from None
        threads = client.nthreads()
        self.workers, self.threads = len(threads), sum(threads.values())

    def ship(self, value: object) -> Shipment:
        """Sends a value to each worker, and to any that starts later.

        A plugin does that. Scattered data would be lost with the workers that hold it.
        """
        name = f"team-solvers-{uuid.uuid4()}"
        self._shipped.add(name)
        with self.tolerating("sending data"):
            self._open_client.register_plugin(_Holder(value), name=name)
        return Shipment(name)

    def drop(self, shipment: Shipment) -> None:
        """Frees the workers' copies."""
        self._shipped.discard(shipment.name)
        with contextlib.suppress(Exception):  # It may never have arrived.
            self._open_client.unregister_worker_plugin(shipment.name)

    def submit(self, function: Callable[..., Answer], *arguments: Any) -> RemoteTask[Answer]:
        """Starts `function(*arguments, budget)`, with the present `Tuning`."""
        job, future = _Job(function, arguments, tuning.current(), _source_digest()), None
        with self.tolerating("starting a task"):
            key = f"team-solvers-{function.__name__.strip('_')}-{uuid.uuid4()}"
            future = self._open_client.submit(job.run, key=key)
        self._tasks = [task for task in self._tasks if task._future is not None]
        self._tasks.append(task := RemoteTask[Answer](self, future))
        return task

    @property
    def _open_client(self) -> distributed.Client:
        """A client that has lost its scheduler would make each call wait for it."""
        if self._client.status != "running":
            raise ConnectionError("the scheduler is gone")
        return self._client

    @contextlib.contextmanager
    def tolerating(self, what: str) -> Iterator[None]:
        """Lets the run go on after a failure inside, and warns of the first."""
        try:
            yield
        except Exception as error:
            if not self._failures:
                logging.getLogger("team_solvers").warning(
                    "%s failed on the cluster (%s: %.200s); the run goes on, and its bounds hold",
                    *(what, type(error).__name__, error),
                )
            self._failures += 1

    def as_details(self) -> dict[str, int]:
        """Returns `details["cluster"]`."""
        return {"threads": self.threads, "tasks": self.finished_tasks, "failures": self._failures}

    def close(self) -> None:
        for task in self._tasks:
            task.close()
        for name in list(self._shipped):
            self.drop(Shipment(name))


class _Holder(distributed.WorkerPlugin):
    def __init__(self, value: object) -> None:
        self.value = value


@dataclasses.dataclass(frozen=True)
class _Job:
    """A task as its worker gets it. Dask would search bare arguments for tasks of its own."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    tuning: tuning.Tuning
    source: str

    def run(self) -> tuple[Any, float]:
        """Returns the answer and its seconds."""
        _check_source(self.source)  # The worker may have joined since the run began.
        worker, started = distributed.get_worker(), time.monotonic()
        budget, answer = _WhileWanted(worker.state.tasks[worker.get_current_task()]), None
        with tuning.overridden(**vars(self.tuning)), contextlib.suppress(OutOfTime, TooLargeError):
            budget.check()  # Or its data may be gone.
            arguments = [
                worker.plugins[own.name].value if isinstance(own, Shipment) else own
                for own in self.arguments
            ]
            answer = self.function(*arguments, budget)
        return answer, time.monotonic() - started


class _WhileWanted(Budget):
    """Ends when Dask cancels the task, as it also does when the client dies."""

    def __init__(self, task: Any) -> None:
        super().__init__()
        self._task = task

    @property
    def remaining(self) -> float:
        return -math.inf if self._task.state == "cancelled" else super().remaining


@functools.cache
def _source_digest() -> str:
    """A worker with other code could number things otherwise, and so prove a false bound."""
    digest = hashlib.sha256(importlib.metadata.version("open_spiel").encode())
    for package in (Path(__file__).parents[1], Path(team_solvers_games.__file__).parent):
        for path in sorted(package.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


def _check_source(digest: str) -> None:
    if digest != _source_digest():
        raise RuntimeError("its code differs from this machine's")
