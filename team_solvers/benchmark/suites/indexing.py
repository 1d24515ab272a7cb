"""The time and memory of indexing, on each path at one size and at about ten times that size."""

from __future__ import annotations

import time

from team_solvers.adapter.guard import Guard
from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.loading import load_game
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.problem.sides import team_problem
from team_solvers_games.rules import RulesGame

ROWS = (
    rows.Row("fast", "python_team_kuhn(players=3,ranks=12,bets=4)", (0, 1)),
    rows.Row("fast-large", "python_team_kuhn(players=3,ranks=25,bets=4)", (0, 1)),
    rows.Row("walk", "leduc_poker(players=3,suit_isomorphism=True)", (0, 1)),
    rows.Row("walk-large", "leduc_poker(players=3)", (0, 1)),
)
SECONDS = 60


def time_indexing(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Goes from the game's name to both sides' trees and the payoff matrix."""
    started, budget = time.perf_counter(), Budget(time_limit)
    try:
        index = index_game(loaded := load_game(game), budget=budget)
        team_problem(index, team)
        record = {"leaves": len(index.leaf_move), "seconds": time.perf_counter() - started}
        if not isinstance(loaded, RulesGame):  # The guard once more, to time it alone.
            started = time.perf_counter()
            Guard(loaded, budget).check(index, index.states, forced=True)
            record["guard_seconds"] = time.perf_counter() - started
    except OutOfTime:
        return {"status": "time_limit"}
    return record


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "index", time_indexing, repeated=True)]


def report(results: Results) -> str:
    headers = ["Game", "Leaves", "Seconds", "MiB added", "Microseconds a leaf", "Bytes a leaf"]
    return tables.table(
        [*headers, "Guard"],
        [[f"`{row.game}`", *_cells(records["index"])] for row, records in results],
    )


def _cells(record: Record) -> list[str]:
    if not tables.finished(record):
        return [tables.MISSING, tables.seconds(record), *[tables.MISSING] * 4]
    leaves, seconds = record["leaves"], record["seconds"]
    added = (record["peak_gib"] - record["start_gib"]) * 2**30
    figures = (leaves, seconds, added / 2**20, seconds / leaves * 1e6, added / leaves)
    share = record["guard_seconds"] / seconds if "guard_seconds" in record else None
    return [*map(tables.number, figures), tables.percent(share)]
