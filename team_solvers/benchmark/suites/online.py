"""Thinking during play against thinking before it, in games too large to solve by then."""

from __future__ import annotations

import team_solvers
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.benchmark.suites import hard, subgame

_BLUEPRINT_SECONDS, _MOVE_SECONDS = 10.0, 1.0
_TIE = 1e-6
ROWS = rows.select("3K52", "4K13", "3L193", "3D5", among=hard.ROWS)
SECONDS = 900  # For every subgame that can come up, in place of one game's.


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "online", measure)]


def measure(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Gives `solve` the blueprint's time, and that of all the team's moves in the longest game."""
    blueprint = team_solvers.solve(game, team, time_limit=_BLUEPRINT_SECONDS)
    record = subgame.both_ways(game, team, blueprint, time_limit, seconds=_MOVE_SECONDS)
    seconds = _BLUEPRINT_SECONDS + _MOVE_SECONDS * record.get("most_moves", 0)
    return record | {"solved_value": team_solvers.solve(game, team, time_limit=seconds).value}


def report(results: Results) -> str:
    headers = ["Row", "Blueprint", "Refined", "Later alone", "`solve`", "Moves", "Longest move"]
    lines, wins = [], 0
    for row, records in results:
        record = records["online"]
        values = [
            record.get(f"{name}_value") for name in ("blueprint", "refined", "later", "solved")
        ]
        moves = (tables.number(record.get(name)) for name in ("most_moves", "longest_move_seconds"))
        late = "" if tables.finished(record) else f" ({tables.seconds(record)})"
        lines.append([row.label + late, *(tables.value(own, 5) for own in values), *moves])
        wins += None not in values and record["refined_value"] > record["solved_value"] + _TIE
    verdict = f"Refining guarantees more than `solve` in {wins} of {len(lines)} games."
    return f"{tables.table(headers, lines)}\n\n{verdict}"
