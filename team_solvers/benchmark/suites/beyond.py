"""The bounds that `auto` proves on games that are past the papers' tables."""

from __future__ import annotations

from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Results, solve_job

ROWS = (
    rows.Row("leduc3{3}", "leduc_poker(players=3)", (0, 1)),
    rows.Row("kuhn5{45}", "kuhn_poker(players=5)", (0, 1, 2)),
    rows.Row("kuhn5{5}", "kuhn_poker(players=5)", (0, 1, 2, 3)),
    rows.Row("3K20{3}", "python_team_kuhn(players=3,ranks=20)", (0, 1)),
)
SECONDS = 600


def jobs(row: rows.Row) -> list[Job]:
    return [solve_job(row, "auto")]


def report(results: Results) -> str:
    lines = [
        [
            f"`{row.game}`",
            ",".join(map(str, row.team)),
            tables.bounds(records["auto"]),
            tables.seconds(records["auto"]),
            tables.number(records["auto"].get("peak_gib")),
        ]
        for row, records in results
    ]
    return tables.table(["Game", "Team", "Value", "Seconds", "GiB"], lines)
