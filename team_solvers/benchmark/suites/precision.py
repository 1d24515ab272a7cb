"""Tables 3 and 4 of the DCG paper: what each variant needs to reach ever smaller gaps."""

from __future__ import annotations

import dataclasses
from typing import Any

import team_solvers
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.benchmark.suites import variants

_SHARES, _GAPS = (0.1, 0.05, 0.01, 0.005, 0.001), (0.01, 1e-4, 1e-6)  # Of the payoff range; plain.
# The paper's iterations, in the order of `variants.jobs`. A list ends where memory ran out.
_PAPER = {
    "3L133{3}": (
        *("7 14 34 40 66 72 82 82", "3 4 13 17 25 27 32 32", "4 12 36 40 64 73 81 82"),
        *("4 6 12 13 22 24 27 27", "3 11 30 41 58 66 80 81", "3 5 11 12 16 18 20 20"),
        *("9 28 151 284 565 712 1,140 1,149", "3 11 55 85 187 242 372 384"),
        *("6 30 163 245 582 630 1,111 1,132", "5 17 62 85 175 204 297 326"),
        *("2 4 10 14 37 44 72 73", "2 3 7 8 14 17 32 33"),
    ),
    "3L143{3}": (
        *("6 19 53 68 92 98 127 130", "3 8 20 23 28 31 38 42", "3 8 48 63 98 108 140 146"),
        *("5 11 24 28 33 36 45 45", "4 12 50 65 92 101 133 134", "2 5 14 15 19 23 29 31"),
        *("7 23 253 569 1,562 2,031 3,394 4,364", "5 17 95 151 346 426 744 798"),
        *("6 23 207 450 1,476 1,934 3,935 4,165", "6 13 68 110 308 392 756 816", "2 3", "2 3"),
    ),
}
ROWS = rows.select(*_PAPER)
SECONDS = 60


def jobs(row: rows.Row) -> list[Job]:
    with_mips = (job for job in variants.jobs(row) if job.options["oracle"] != "dag")
    return [dataclasses.replace(job, measure=time_gaps) for job in with_mips]


def time_gaps(game: str, team: tuple[int, ...], time_limit: float, **options: Any) -> Record:
    """Returns the seconds and iterations of one run at each gap that it reaches."""
    span = team_solvers.info(game, team, max_memory=0.01).payoff_range
    result = team_solvers.solve(game, team, time_limit=time_limit, **options)
    reached = []
    for gap in (*(share * span for share in _SHARES), *_GAPS):
        within = (now for now in result.history if now.upper_bound - now.lower_bound <= gap)
        now = next(within, None)
        reached.append(now and [now.seconds, now.iterations])
    return {"status": result.status.value, "reached": reached}


def report(results: Results) -> str:
    gaps = [*(f"{share:g} Δ" for share in _SHARES), *(f"{gap:g}" for gap in _GAPS)]
    parts = []
    for row, records in results:
        paper = dict(zip((job.name for job in jobs(row)), _PAPER.get(row.label, ()), strict=False))
        lines = []
        for name, record in records.items():
            cells = [
                f"{tables.number(own[0])} s, {own[1]:,}" if own else tables.seconds(record)
                for own in record.get("reached", [None] * len(gaps))
            ]
            lines.append([name, *tables.beside(cells, paper.get(name, "").split())])
        parts.append(tables.table([row.label, *gaps], lines))
    return "\n\n".join(parts)
