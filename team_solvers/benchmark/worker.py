"""Measures one job, in the process that `isolation` has started for it."""

from __future__ import annotations

import contextlib
import json
import time
from collections.abc import Sequence

from numba.core import event

import team_solvers
from team_solvers.base.dispatch import always_compiled
from team_solvers.base.modules import import_named
from team_solvers.benchmark import machine
from team_solvers.benchmark.jobs import FINISHED, Job, Limits, Record
from team_solvers.errors import TeamSolverError

_WARM_UP_GAME = "python_team_kuhn(players=3,ranks=3)"
_SHORT_SECONDS, _MEDIAN_SECONDS = 0.5, 60.0
_COMPILING_SHARE = 0.02


def measure(request: tuple[Job, Limits, Sequence[str]], should_stop: object) -> Record:
    """Returns the record of a job under its limits, after importing the modules named."""
    job, limits, imports = request
    for name in imports:
        import_named(name)
    try:
        record = _measure_warm(job, limits)
    except TeamSolverError as error:
        record = {"status": "refused", "message": str(error)}
    except MemoryError:
        record = {"status": "out_of_memory"}
    record["peak_gib"] = machine.own_peak_gib()
    return json.loads(json.dumps(record, default=lambda array: array.tolist()))


@always_compiled()
def _measure_warm(job: Job, limits: Limits) -> Record:
    """Returns the median of three runs of a `repeated` job that ends within a minute.

    Any other is measured again if the first run was short, or spent much time getting kernels.
    """
    with contextlib.suppress(TeamSolverError):
        team_solvers.solve(_WARM_UP_GAME, [0, 1], job.options.get("method", "auto"), tolerance=0.1)
    start_gib = machine.own_peak_gib()
    compiling = event.TimingListener()
    with event.install_listener("numba:compiler_lock", compiling):
        record, seconds = _measure(job, limits)
    if job.repeated and record["status"] in FINISHED and seconds < _MEDIAN_SECONDS:
        runs = [record, *(_measure(job, limits)[0] for _ in range(2))]
        runs.sort(key=lambda run: run["seconds"])
        record = runs[1] | {"runs": [run["seconds"] for run in runs]}
    elif seconds < _SHORT_SECONDS or (
        compiling.done and compiling.duration > _COMPILING_SHARE * seconds
    ):
        record = _measure(job, limits)[0]
    return {"start_gib": start_gib} | record


def _measure(job: Job, limits: Limits) -> tuple[Record, float]:
    started = time.perf_counter()
    record = job.measure(job.row.game, job.row.team, limits.seconds, **job.options)
    seconds = time.perf_counter() - started
    return {"status": "ok", "seconds": seconds} | record, seconds
