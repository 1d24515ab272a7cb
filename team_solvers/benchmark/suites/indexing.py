"""The time and memory of indexing, on each path at one size and at about ten times that size."""

from __future__ import annotations

from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.loading import load_game
from team_solvers.adapter.problem import team_problem
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results

ROWS = (
    rows.Row("fast", "python_team_kuhn(players=3,ranks=12,bets=4)", (0, 1)),
    rows.Row("fast-large", "python_team_kuhn(players=3,ranks=25,bets=4)", (0, 1)),
    rows.Row("walk", "leduc_poker(players=3,suit_isomorphism=True)", (0, 1)),
    rows.Row("walk-large", "leduc_poker(players=3)", (0, 1)),
)
SECONDS = 60


def time_indexing(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Goes from the game's name to both sides' trees and the payoff matrix."""
    try:
        index = index_game(load_game(game), budget=Budget(time_limit))
    except OutOfTime:
        return {"status": "time_limit"}
    team_problem(index, team)
    return {"leaves": len(index.leaf_move)}


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "index", time_indexing, repeated=True)]


def report(results: Results) -> str:
    headers = ["Game", "Leaves", "Seconds", "MiB added", "Microseconds a leaf", "Bytes a leaf"]
    return tables.table(
        headers, [[f"`{row.game}`", *_cells(records["index"])] for row, records in results]
    )


def _cells(record: Record) -> list[str]:
    if not tables.finished(record):
        return [tables.MISSING, tables.seconds(record), *[tables.MISSING] * 3]
    leaves, seconds = record["leaves"], record["seconds"]
    added = (record["peak_gib"] - record["start_gib"]) * 2**30
    figures = (leaves, seconds, added / 2**20, seconds / leaves * 1e6, added / leaves)
    return list(map(tables.number, figures))
