"""Runs HiGHS in a second process, which is killed if it does not stop in time.

HiGHS does not look for a stop in presolve, in PDLP or in parts of a MIP, and a thread cannot be
killed. The process starts on first use, sleeps between jobs, and ends with this one.
"""

from __future__ import annotations

import atexit
import collections
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from typing import Any

from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.lp import highs

_SECONDS_TO_STOP, _POLL_SECONDS = 0.3, 0.02


class _Helper:
    """One process. Threads write to it and read from it, so that no wait is without a limit."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", highs.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # A Ctrl-C is for this process to act on.
        )
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # A SimpleQueue waits for ever if its timeout passes while a signal is being handled.
        self._answers: queue.Queue[highs.Outcome | None] = queue.Queue()
        for work in (self._write, self._read):
            threading.Thread(target=work, daemon=True).start()

    def _write(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as stream:
            for message in iter(self._messages.get, None):
                pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)
                stream.flush()
                del message

    def _read(self) -> None:
        assert self._process.stdout is not None
        with contextlib.suppress(Exception), self._process.stdout as stream:
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(None)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def solve(self, job: dict[str, Any], budget: Budget) -> highs.Outcome | None:
        """Returns None if the process died."""
        self._messages.put(job)
        while budget.remaining > -_SECONDS_TO_STOP:
            if budget.spent:
                self._messages.put(highs.STOP)
            with contextlib.suppress(queue.Empty):
                return self._answers.get(timeout=_POLL_SECONDS)
        raise OutOfTime

    def kill(self) -> None:
        self._process.kill()
        self._messages.put(None)
        self._process.wait()


_IDLE: dict[int, list[_Helper]] = collections.defaultdict(list)  # By process, in case of a fork.


def solve_aside(job: dict[str, Any], budget: Budget) -> highs.Outcome:
    """As `highs.solve_job`, which runs here instead where no process can be started."""
    idle, outcome = _IDLE[os.getpid()], None
    try:
        helper = _take(idle)
    except OSError:
        options = {name: value for name, value in job["options"].items() if name != "threads"}
        return highs.solve_job(job | {"options": options}, lambda: budget.spent)
    try:
        outcome = helper.solve(job, budget)
    finally:
        if outcome is None:
            helper.kill()
        else:
            idle.append(helper)
    return outcome or {"status": "its process died, perhaps for lack of memory"}


def _take(idle: list[_Helper]) -> _Helper:
    with contextlib.suppress(IndexError):
        while not (helper := idle.pop()).alive:
            helper.kill()
        return helper
    return _Helper()


@atexit.register
def end_idle() -> None:
    """Ends the processes that wait for a job."""
    for helper in _IDLE.pop(os.getpid(), []):
        helper.kill()
