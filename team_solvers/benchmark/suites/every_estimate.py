"""An estimate of uniform play in every registered game, at its default size where it has one.

The team is every other seat from 0. Each run is given 15 s, and should end within 20 s and 2 GiB.
The memory is that of all its processes together, with what they share counted for each.
"""

from __future__ import annotations

import collections
import math
import time

import pyspiel

import team_solvers
from team_solvers.adapter.loading import load_playable
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.benchmark.suites import every_game
from team_solvers.errors import TeamSolverError

SECONDS = 15
_MOST_SECONDS, _GIB = 20, 2.0
_NEED_PARAMETERS = {
    own.short_name for own in pyspiel.registered_games() if not own.default_loadable
}
ROWS = tuple(
    row if row.label in _NEED_PARAMETERS else rows.Row(row.label, row.label, ())
    for row in every_game.ROWS
)


def measure(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    started = time.perf_counter()
    try:
        loaded = load_playable(game)
        seats = team or range(0, loaded.num_players(), 2)
        found = team_solvers.estimate(loaded, seats, None, time_limit)
    except TeamSolverError as error:
        return {"status": "refused", "message": str(error)}
    return {
        "seconds": time.perf_counter() - started,
        "episodes": found.episodes,
        "value": [found.value.low, found.value.high],
        "low": found.exploitability.low,
        "has_high": math.isfinite(found.exploitability.high),
    }


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "estimate", measure)]


def _outcome(record: Record) -> str:
    if "low" not in record:
        return every_game.outcome(record)
    found = "an exploiter that gains" if record["low"] > 0 else "no clear gain"
    return f"{found}, and {'an' if record['has_high'] else 'no'} upper end"


def report(results: Results) -> str:
    groups = collections.defaultdict[str, list[Record]](list)
    over = []
    for row, records in results:
        groups[_outcome(record := records["estimate"])].append(record)
        if record.get("seconds", 0) > _MOST_SECONDS or record.get("peak_gib", 0) > _GIB:
            over.append(f"`{row.label}`")
    lines = []
    for name, group in sorted(groups.items(), key=lambda pair: -len(pair[1])):
        worst = (max(own.get(key, 0) for own in group) for key in ("seconds", "peak_gib"))
        lines.append([name, len(group), *map(tables.number, worst)])
    table = tables.table(["Outcome", "Games", "Most seconds", "Most GiB"], lines)
    return f"{table}\n\nOver {_MOST_SECONDS} s or {_GIB:g} GiB: {', '.join(over) or 'none'}."
