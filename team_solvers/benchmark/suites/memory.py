"""How far the process grows after it has read the game, as a share of `max_memory`."""

from __future__ import annotations

import contextlib
import functools

import team_solvers
from team_solvers.benchmark import machine, rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.errors import TeamSolverError

ROWS = (
    *rows.select("3K6", "3K8", "3K13", "3L143{3}", "3L153", "3L523", "3D4", "6D2{6}"),
    rows.Row("3K40{3}", "python_team_kuhn(ranks=40)", (0, 1)),
    rows.Row("4K13{4}", "python_team_kuhn(players=4,ranks=13)", (0, 1, 2)),
    rows.Row("trade_comm", "trade_comm(num_items=5)", (0, 1)),
)
SECONDS = 15
_LIMIT = 0.4  # GiB


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, name, growth, {"method": name}) for name in ("auto", "dag_cfr", "dag_lp")]


def growth(game: str, team: tuple[int, ...], time_limit: float, method: str) -> Record:
    """Returns the peak before any method has run. The process's record has the peak after."""
    team_solvers.solve(game, team, "cg", iterations=0, seeding=0, time_limit=0)
    before, refused = _first_peak(), True
    with contextlib.suppress(TeamSolverError):
        team_solvers.solve(game, team, method, time_limit=time_limit, max_memory=_LIMIT)
        refused = False
    return {"read_gib": before, "refused": refused}


@functools.cache
def _first_peak() -> float:
    """A job may be measured twice, and the first has then raised the peak."""
    return machine.own_peak_gib()


def _share(record: Record) -> float:
    return (record["peak_gib"] - record["read_gib"]) / _LIMIT


def _cell(record: Record | None) -> str:
    if record is None or "read_gib" not in record:
        return tables.seconds(record)
    return f"{_share(record):.0%}" + (", refused" if record["refused"] else "")


def report(results: Results) -> str:
    shares = [
        _share(one) for _, records in results for one in records.values() if "read_gib" in one
    ]
    over, most = sum(share > 1 for share in shares), max(shares, default=0)
    return (
        f"{tables.by_job(results, _cell)}\n\nWith `max_memory={_LIMIT}`, {over} of {len(shares)} "
        f"runs passed the limit, and the largest share is {most:.0%}."
    )
