"""What a cluster might gain in a slow proof, from a run's trace and the times of some branches."""

from __future__ import annotations

import dataclasses
import time
from typing import Any

from team_solvers.api.call import Call, Limits
from team_solvers.base.budget import Budget
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.benchmark.suites import hard
from team_solvers.oracles.choice import make_oracle
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.solvers import auto
from team_solvers.solvers.run import Run

ROWS = rows.select("3K52", "4K13", among=hard.ROWS)
SECONDS = 120
_WORKERS, _SAMPLED_BRANCHES, _GAP = (16, 64), 4, 2e-5
_SPARED = "best response", "annealing"  # Until a proof ends, these two take turns.


def measure(game: Any, team: tuple[int, ...], time_limit: float) -> Record:
    """Solves, and then proves the opponents' strategy again: whole, and in some branches."""
    runs: list[Run] = []

    def work(run: Run) -> None:
        runs.append(run)
        auto.solve(run)

    result = Call(game, team, "auto", Limits(_GAP, time_limit)).execute(work)
    run, workers = runs[0], result.details["trace"]["workers"]
    objective = run.objective_against(OPPONENTS, run.ledger.mixtures[OPPONENTS])
    best = run.oracle(TEAM).respond(objective, Budget(time_limit)).plans[0]

    def seconds_of(branch: int, branches: int) -> float:
        started, budget = time.perf_counter(), Budget(time_limit)
        limits = dataclasses.replace(run.oracle_limits(TEAM), threads=1, branch=(branch, branches))
        oracle = make_oracle(run.problem.sides[TEAM].tree, "auto", limits, budget)
        oracle.respond(objective, budget, best)
        return time.perf_counter() - started

    counts = [int(run.tuning.cluster_shares[0] * own) for own in _WORKERS]
    return {
        "status": result.status.name.lower(),
        "seconds": result.seconds,
        "gap": result.gap,
        "proving": sum(row["seconds"] for row in workers if row["worker"] in _SPARED),
        "whole": seconds_of(0, 1),
        "branches": [max(seconds_of(own, n) for own in range(_SAMPLED_BRANCHES)) for n in counts],
    }


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "auto", measure)]


def report(results: Results) -> str:
    headers = ["Row", "Solve", "Of which proving", "One proof"]
    headers += [f"{what}, {own} workers" for what in ("Branch", "Projected") for own in _WORKERS]
    lines = []
    for row, records in results:
        record, figures = records["auto"], [None] * (len(headers) - 2)
        if branches := record.get("branches"):
            proving, whole = record["proving"], record["whole"]
            projected = [record["seconds"] - proving * (1 - own / whole) for own in branches]
            figures = [proving, whole, *branches, *projected]
        lines.append([row.label, tables.seconds(record), *map(tables.number, figures)])
    return tables.table(headers, lines)
