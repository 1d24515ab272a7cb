"""`dag_cfr` to the paper's target, a gap of 0.002 of the payoff range, and the DAG's size."""

from __future__ import annotations

from typing import Any

from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.loading import load_game
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results, time_solve

ROWS = tuple(row for row in rows.published() if (row.cfr_seconds or 0) > 0.015)
SECONDS = 60
_PAPER_TARGET = 0.002


def time_cfr(
    game: str,
    team: tuple[int, ...],
    time_limit: float,
    share: float = _PAPER_TARGET,
    **options: Any,
) -> Record:
    """Solves to a share of the payoff range. `seconds` counts the iterations and their proofs."""
    returns = index_game(load_game(game)).leaf_returns[:, team].sum(axis=1)
    tolerance = share * float(returns.max() - returns.min())
    record = time_solve(game, team, time_limit, method="dag_cfr", tolerance=tolerance, **options)
    iterating = record["details"].get("iteration_seconds", record["seconds"])
    return record | {"seconds": iterating, "total_seconds": record["seconds"]}


def jobs(row: rows.Row) -> list[Job]:
    return [
        Job(row, "one thread", time_cfr, {"threads": 1}, repeated=True),
        Job(row, "all cores", time_cfr, repeated=True),
    ]


def report(results: Results) -> str:
    names = tables.names(results)
    headers = ["Row", *(name.capitalize() for name in names), "Published", "Iterations"]
    lines = []
    for row, records in results:
        record = next(iter(records.values()))
        figures = [row.cfr_seconds, record.get("iterations"), *_building(record)]
        if row.dag_edges and row.opponent_dag_edges:
            figures.append(row.dag_edges + row.opponent_dag_edges)
        else:
            figures.append(None)
        times = [tables.seconds(records.get(name)) for name in names]
        lines.append([row.label, *times, *map(tables.number, figures)])
    return tables.table([*headers, "Building", "In all", "GiB", "Edges", "Paper's edges"], lines)


def _building(record: Record) -> list[float | None]:
    details = record.get("details", {})
    if "dag_arcs" not in details:
        return [None] * 4
    return [
        details["index_seconds"] + details["dag_seconds"],
        record["total_seconds"],
        record["peak_gib"],
        details["dag_arcs"] + details["opponent_dag_arcs"],
    ]
