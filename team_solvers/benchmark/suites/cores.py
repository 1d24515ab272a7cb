"""The long ones of the hard games, on one thread and on all."""

from __future__ import annotations

from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Results, solve_job
from team_solvers.benchmark.suites import hard

ROWS = rows.select("3K52", "4K13", "3L193", "leduc3", "4L152", "3D5", "tricks1680", among=hard.ROWS)
SECONDS = 90


def jobs(row: rows.Row) -> list[Job]:
    gap = hard.target(row)[0]
    return [solve_job(row, "one", tolerance=gap, threads=1), solve_job(row, "all", tolerance=gap)]


def report(results: Results) -> str:
    lines = []
    for row, records in results:
        one, every = records.get("one"), records.get("all")
        lines.append([row.label, *map(tables.seconds, (one, every)), tables.speedup(every, one)])
    return tables.table(["Row", "One thread", "All cores", "Times faster"], lines)
