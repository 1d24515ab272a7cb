"""The most seconds by which a method answers late, when it is stopped at several moments.

A time limit and Ctrl-C take turns. A dash marks a method that refuses the game.
"""

from __future__ import annotations

import functools
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

import team_solvers
from team_solvers.benchmark import machine, rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results

ROWS = (
    rows.Row("wide", "python_team_kuhn(players=3,ranks=28)", (0, 1)),
    rows.Row("wide trio", "python_team_kuhn(players=4,ranks=9)", (0, 1, 3)),
    rows.Row("deep", "python_team_liars_dice(players=3,faces=4)", (0, 1)),
    rows.Row("many actions", "trade_comm(num_items=5)", (0, 1)),
    rows.Row("simultaneous", "blotto(players=3,coins=8,fields=3)", (0, 1)),
)
SECONDS = 8
_MOMENTS = (0.04, 0.12, 0.35, 1.0)  # Shares of the job's time.
_WATCH_SECONDS = 0.2
_WAYS: dict[str, dict[str, Any]] = {
    "auto": {},
    "dcg": {"published": True},
    "cg": {"published": True},
    "dag_cfr": {},
    "dag_lp": {},
    "pdlp": {"method": "dag_lp", "lp_solver": "pdlp"},
    "correlation_lp": {},
    "fixed_support": {"support": 2},
    "mpta": {"iterations": 10**9},
    "evaluate": {},
    "refine": {},
}


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, name, overrun, {"call": name}) for name in _WAYS]


def overrun(game: str, team: tuple[int, ...], time_limit: float, call: str) -> Record:
    """Returns the worst overrun, and the most cores that were busy just after an answer."""
    options: dict[str, Any] = {"method": call} | _WAYS[call]
    work: Callable[..., Any] = functools.partial(team_solvers.solve, game, team, **options)
    if call in ("evaluate", "refine"):
        rough = team_solvers.solve(game, team, "cg", time_limit=time_limit / 4)
        policies = [rough.team_policy, rough.opponent_policy] if call == "evaluate" else [rough]
        work = functools.partial(getattr(team_solvers, call), game, team, *policies)
    late, busy = 0.0, 0.0
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    for turn, share in enumerate(_MOMENTS):
        moment, started = share * time_limit, time.monotonic()
        timer = threading.Timer(moment, os.kill, (os.getpid(), signal.SIGINT))
        if turn % 2:
            timer.start()
        try:
            work(time_limit=None if turn % 2 else moment)
        finally:
            timer.cancel()
        late, before = max(late, time.monotonic() - started - moment), machine.busy_seconds()
        time.sleep(_WATCH_SECONDS)
        busy = max(busy, (machine.busy_seconds() - before) / _WATCH_SECONDS)
    return {"overrun": late, "busy_cores": busy}


def _cell(record: Record | None) -> str:
    if record is None or record["status"] == "refused":
        return tables.MISSING
    return f"{record['overrun']:.1f}" if "overrun" in record else tables.seconds(record)


def report(results: Results) -> str:
    measured = [one for _, records in results for one in records.values() if "overrun" in one]
    worst, busy = (
        max((one[name] for one in measured), default=0) for name in ("overrun", "busy_cores")
    )
    games = "; ".join(f"{row.label}, `{row.game}`" for row, _ in results)
    return (
        f"{tables.by_job(results, _cell)}\n\nThe worst overrun is {worst:.1f} s. Just after an "
        f"answer, at most {busy:.2f} cores were busy. The games: {games}."
    )
