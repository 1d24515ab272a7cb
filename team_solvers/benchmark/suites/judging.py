"""The exploitability of a tabular policy, again and again, beside OpenSpiel's two functions.

The contenders take turns in one process, on a policy that is new each time. Each figure is a
median. OpenSpiel's C++ function gets its own kind of table, and making that is not timed.
"""

from __future__ import annotations

import functools
import statistics
import time
from collections.abc import Callable

import numpy as np
import pyspiel
from open_spiel.python import policy as openspiel_policy
from open_spiel.python.algorithms import exploitability

import team_solvers
from team_solvers.adapter.loading import load_game
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results

ROWS = (
    rows.Row("leduc_poker", "leduc_poker", (0,)),
    rows.Row("liars_dice", "liars_dice(dice_sides=4)", (0,)),
    rows.Row("3K4{3}", "kuhn_poker(players=3)", (0, 1)),
    rows.Row("3K12{3}", "python_team_kuhn(players=3,ranks=12)", (0, 1)),
    rows.Row("3L133{3}", "python_team_leduc(players=3,bets=1,ranks=3,suits=3)", (0, 1)),
)
SECONDS = 60
_TURNS = 9
_COLUMNS = {
    "first": "First call",
    "table": "Later calls",
    "function": "As a function",
    "python": "OpenSpiel, Python",
    "cpp": "OpenSpiel, C++",
}


def time_judging(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Fails if two contenders disagree."""
    loaded, until = load_game(game), time.monotonic() + time_limit
    uniform, times = openspiel_policy.TabularPolicy(loaded), dict[str, list[float]]()
    ours = functools.partial(team_solvers.exploitability, loaded, team)
    for turn in range(_TURNS):
        table = uniform.copy_with_noise(1.0, 1.0, np.random.RandomState(turn))
        calls: dict[str, Callable[[], float]] = (
            {} if turn else {"first": functools.partial(ours, table)}
        )
        calls["table"] = functools.partial(ours, table)
        calls["function"] = functools.partial(ours, table.action_probabilities)
        if loaded.num_players() == 2:
            converted = openspiel_policy.python_policy_to_pyspiel_policy(table)
            calls["python"] = functools.partial(exploitability.exploitability, loaded, table)
            calls["cpp"] = functools.partial(pyspiel.exploitability, loaded, converted)
        values = []
        for name, call in calls.items():
            started = time.perf_counter()
            values.append(call())
            times.setdefault(name, []).append(time.perf_counter() - started)
        if np.ptp(values) > 1e-9:
            raise RuntimeError(f"the exploitabilities {values} of {list(calls)} differ")
        if time.monotonic() > until:
            break
    return {name: statistics.median(own) for name, own in times.items()}


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "judging", time_judging)]


def report(results: Results) -> str:
    lines = []
    for row, records in results:
        record = records["judging"]
        times = [
            tables.number(1000 * record[name] if name in record else None) for name in _COLUMNS
        ]
        ratio = record["python"] / record["table"] if "python" in record else None
        if not tables.finished(record):
            times[0] = tables.seconds(record)
        lines.append([row.label, *times, tables.number(ratio)])
    headers = ["Milliseconds", *_COLUMNS.values(), "Python over later calls"]
    return tables.table(headers, lines)
