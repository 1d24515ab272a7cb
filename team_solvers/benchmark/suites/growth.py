"""How the time and the memory of a factored game grow with its private values."""

from __future__ import annotations

import pyspiel

from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Results, solve_job
from team_solvers.benchmark.suites import large

ROWS = tuple(
    rows.Row(f"3K{ranks}{{3}}", large.KUHN.format(3, ranks), (0, 1)) for ranks in (20, 60, 200)
)
SECONDS = 120
_GAP = 3e-3


def jobs(row: rows.Row) -> list[Job]:
    return [solve_job(row, "auto", tolerance=_GAP)]


def report(results: Results) -> str:
    lines = []
    for row, records in results:
        record, ranks = (
            records["auto"],
            pyspiel.game_parameters_from_string(row.game).get("ranks", 0),
        )
        details, rise = (
            record.get("details", {}),
            record.get("peak_gib", 0) - record.get("start_gib", 0),
        )
        reading = tables.number(details.get("index_seconds"))
        sizes = f"{ranks * (ranks - 1):,}", f"{ranks * (ranks - 1) * (ranks - 2):,}"
        lines.append(
            [
                row.label,
                *sizes,
                details.get("form", "tree"),
                tables.seconds(record),
                reading,
                tables.number(rise),
            ]
        )
    headers = ["Row", "Team's types", "Deals", "Form", "Seconds", "Of which reading", "GiB added"]
    return tables.table(headers, lines)
