"""The correlated equilibria of Sheriff and Battleship with the highest welfare, to 1e-4."""

from __future__ import annotations

import time

import team_solvers
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.problem.mediated import CONCEPTS

_SHERIFF = (
    "sheriff(item_value=5.0,item_penalty=1.0,sheriff_penalty=1.0,max_items={},max_bribe={},"
    "num_rounds={})"
)
_BATTLESHIP = (
    "battleship(board_width={},board_height={},ship_sizes=[1],ship_values=[1],num_shots={},"
    "allow_repeated_shots=False,loss_multiplier=2.0)"
)
_GAMES = {
    "Sheriff, 1 round": _SHERIFF.format(10, 2, 1),
    "Sheriff, 2 rounds": _SHERIFF.format(10, 2, 2),
    "Sheriff, 3 rounds": _SHERIFF.format(10, 2, 3),
    **{f"Battleship, {x} by {y}": _BATTLESHIP.format(x, y, 2) for x, y in ((3, 1), (2, 2), (3, 2))},
    # No constant was tuned on these.
    "Sheriff, 2 rounds, bribes to 4": _SHERIFF.format(10, 4, 2),
    "Battleship, 2 by 2, 3 shots": _BATTLESHIP.format(2, 2, 3),
    "Battleship, 5 by 1": _BATTLESHIP.format(5, 1, 2),
}
ROWS = tuple(rows.Row(label, game, (0, 1)) for label, game in _GAMES.items())
SECONDS = 60


def measure(game: str, team: tuple[int, ...], time_limit: float, concept: str) -> Record:
    started = time.perf_counter()
    found = team_solvers.correlated_equilibrium(
        game, concept, tolerance=1e-4, time_limit=time_limit
    )
    return {
        "status": found.status.value,
        "seconds": time.perf_counter() - started,
        "value": found.value,
        "upper_bound": found.upper_bound,
        "gap": max(abs(found.upper_bound - found.value), found.deviation_gain),
        "plans": len(found.policy.weights),
    }


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, own.upper(), measure, {"concept": own}, repeated=True) for own in CONCEPTS]


def report(results: Results) -> str:
    def cell(record: Record | None) -> str:
        unit = " s" * tables.finished(record)
        return f"{tables.value((record or {}).get('value'))} in {tables.seconds(record)}{unit}"

    return tables.by_job(results, cell)
