"""Runs HiGHS in a second process, which is killed if it does not stop in time.

HiGHS does not look for a stop in presolve, in PDLP or in parts of a MIP. The process starts on
first use, and sleeps between jobs.
"""

from __future__ import annotations

import atexit
import collections
import contextlib
import os
from typing import Any

from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.processes import Spawned
from team_solvers.base.tuning import current
from team_solvers.lp import highs

_SECONDS_TO_STOP = 0.3
# By the process that started them, in case of a fork.
_IDLE: dict[int, list[Spawned[highs.Outcome]]] = collections.defaultdict(list)


def solve_aside(job: dict[str, Any], budget: Budget) -> highs.Outcome:
    """As `highs.solve_job`, which runs here instead where no process can be started."""
    idle, outcome = _IDLE[os.getpid()], None
    try:
        helper = _take(idle)
    except OSError:
        options = {name: value for name, value in job["options"].items() if name != "threads"}
        return highs.solve_job(job | {"options": options}, lambda: budget.spent)
    try:
        helper.start(job)
        while not helper.has_ended(current().lp_poll_seconds):
            if budget.remaining < -_SECONDS_TO_STOP:
                raise OutOfTime
            if budget.spent:
                helper.ask_to_stop()
        outcome, helper.answer = helper.answer, None
    finally:
        if outcome is None:
            helper.close()
        else:
            idle.append(helper)
    return outcome or {"status": "its process died, perhaps for lack of memory"}


def _take(idle: list[Spawned[highs.Outcome]]) -> Spawned[highs.Outcome]:
    with contextlib.suppress(IndexError):
        while (helper := idle.pop()).process.poll() is not None:
            helper.close()
        return helper
    return Spawned(highs.solve_job)


@atexit.register
def end_idle() -> None:
    """Ends the processes that wait for a job."""
    for helper in _IDLE.pop(os.getpid(), []):
        helper.close()
