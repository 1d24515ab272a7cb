"""Seconds of CFR iterations with each regret rule, to a gap of 0.0001 of the payoff range."""

from __future__ import annotations

from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Results
from team_solvers.benchmark.suites.cfr import time_cfr
from team_solvers.regret.matching import RULES

ROWS = rows.select("3K6", "4K5{34}", "3L143{3}", "3L223{3}", "4L133", "3D3{3}")
SECONDS = 10


def jobs(row: rows.Row) -> list[Job]:
    variants = {rule: {"rule": rule} for rule in RULES} | {"restarted": {"restarts": True}}
    return [
        Job(row, name, time_cfr, {"share": 1e-4, **options, "threads": 1}, repeated=True)
        for name, options in variants.items()
    ]


def report(results: Results) -> str:
    return f"{tables.by_job(results)}\n\n{tables.mean_times(results)}"
