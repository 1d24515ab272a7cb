"""The subgame paper's Algorithm 1 as printed, with alpha CG iterations' time for each move."""

from __future__ import annotations

import statistics
from typing import Any

import team_solvers
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results

_ALPHAS = range(11)
_PAPER = {1: 39, 5: 65}  # The mean gap reduction over all its rows, in percent.
# Every subgame gets the time, so a deep game takes hours. `--rows` adds them.
ROWS = rows.select("3K4{3}", "3K6", "3K8", "3K12{3}", "4K5{4}")
SECONDS = 600


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "sweep", sweep)]


def sweep(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """The unit of time is a mean iteration of the CG that makes the blueprint."""
    options: dict[str, Any] = {"time_limit": time_limit, "published": True}
    best = team_solvers.solve(game, team, time_limit=time_limit).upper_bound
    blueprint = team_solvers.sparse_blueprint(game, team, **options, relaxation=False)
    unit = (blueprint.seconds - blueprint.details["index_seconds"]) / max(blueprint.iterations, 1)
    runs = [
        team_solvers.refine(game, team, blueprint, seconds=alpha * unit, **options)
        for alpha in _ALPHAS
    ]
    cut = any(run.status is team_solvers.Status.TIME_LIMIT for run in runs)
    gap = best - blueprint.value
    return {
        "status": "time_limit" if cut else "ok",
        "unit": unit,
        "reductions": [(run.value - blueprint.value) / gap for run in runs] if gap > 1e-6 else [],
    }


def report(results: Results) -> str:
    lines, measured = [], []
    for row, records in results:
        record = records["sweep"]
        shares = record.get("reductions") or [None] * len(_ALPHAS)
        measured += [shares] * (None not in shares)
        unit = tables.number(record["unit"]) if tables.finished(record) else tables.seconds(record)
        lines.append([row.label, unit, *map(tables.percent, shares)])
    if measured:
        means = [tables.percent(statistics.mean(own)) for own in zip(*measured, strict=True)]
        paper = [f"{_PAPER[alpha]}%" if alpha in _PAPER else tables.MISSING for alpha in _ALPHAS]
        lines += [["Mean", "", *means], ["The paper's mean", "", *paper]]
    return tables.table(["Row", "Unit, seconds", *map(str, _ALPHAS)], lines)
