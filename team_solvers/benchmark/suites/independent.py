"""Independent play (TME): proofs in Kuhn poker, and what local search guarantees in Leduc."""

from __future__ import annotations

from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Results, solve_job

_GAMES = {
    "3K4": "python_team_kuhn(players=3,ranks=4)",
    "3K5": "python_team_kuhn(players=3,ranks=5)",
    "3K6": "python_team_kuhn(players=3,ranks=6)",
    "3L133": "python_team_leduc(players=3,bets=1,ranks=3,suits=3)",
}
ROWS = tuple(
    rows.seated(rows.Row(label, game, ()), opponent)
    for label, game in _GAMES.items()
    for opponent in range(3)
)
SECONDS = 30


def jobs(row: rows.Row) -> list[Job]:
    return [solve_job(row, "independent", coordination="independent", tolerance=1e-3)]


def report(results: Results) -> str:
    lines = []
    for row, records in results:
        record = records["independent"]
        correlated = record.get("details", {}).get("correlated_upper_bound")
        bounds = record.get("lower_bound"), record.get("upper_bound"), correlated
        lines.append([row.label, *map(tables.value, bounds), tables.seconds(record)])
    return tables.table(["Row", "Lower bound", "Upper bound", "TMECor at most", "Seconds"], lines)
