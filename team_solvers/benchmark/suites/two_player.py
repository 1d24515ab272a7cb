"""Two-player games beside OpenSpiel's C++ `CFRPlusSolver` and LiteEFG, to equal exploitability.

Our time runs from the game's name to the returned policies. A baseline's counts its set-up and its
iterations up to the last check that still missed the target, and not the checks themselves.
"""

from __future__ import annotations

import importlib
import importlib.util
import os
import tempfile
import time
from collections.abc import Callable
from unittest import mock

import pyspiel

from team_solvers.adapter.loading import load_game
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results, time_solve

ROWS = (rows.Row("leduc_poker", "leduc_poker", (0,)), rows.Row("liars_dice", "liars_dice", (0,)))
SECONDS = 60
_EXPLOITABILITY = 1e-4  # Half of the gap.
_OURS = "dag_cfr"


def time_ours(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Times `dag_cfr` on one thread, as the baselines use."""
    tolerance = 2 * _EXPLOITABILITY
    record = time_solve(game, team, time_limit, method=_OURS, tolerance=tolerance, threads=1)
    return record | {"setup_seconds": record["seconds"] - record["details"]["iteration_seconds"]}


def time_open_spiel(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Times `pyspiel.CFRPlusSolver`."""
    started = time.perf_counter()
    loaded = pyspiel.load_game(game)
    solver = pyspiel.CFRPlusSolver(loaded)
    return _iterate(
        solver.evaluate_and_update_policy,
        lambda: pyspiel.exploitability(loaded, solver.average_policy()),
        time.perf_counter() - started,
        time_limit,
    )


def time_lite_efg(game: str, team: tuple[int, ...], time_limit: float, baseline: str) -> Record:
    """Times one of LiteEFG's own baselines, with its conversion of the game."""
    library = importlib.import_module("LiteEFG")
    graph = importlib.import_module(f"LiteEFG.baselines.{baseline}").graph()
    # It keeps converted games in the home folder.
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, HOME=home):
        started = time.perf_counter()
        environment = library.OpenSpielEnv(pyspiel.load_game(game), traverse_type="Enumerate")
        environment.set_graph(graph)
        setup = time.perf_counter() - started

    if baseline == "DCFR":  # It keeps its own average.
        strategy, average = graph.current_strategy("average-iterate"), "last-iterate"
    else:
        strategy, average = graph.current_strategy(), "linear-avg-iterate"

    def step() -> None:
        graph.update_graph(environment)
        environment.update_strategy(strategy)

    def exploitability() -> float:
        return sum(environment.exploitability(strategy, average)) / 2

    return _iterate(step, exploitability, setup, time_limit)


def _iterate(
    step: Callable[[], None], exploitability: Callable[[], float], setup: float, time_limit: float
) -> Record:
    seconds, steps, next_check = setup, 0, 10.0
    missed = {"seconds": setup, "iterations": 0, "setup_seconds": setup}
    while seconds < time_limit:
        started = time.perf_counter()
        while steps < next_check:
            step()
            steps += 1
            if seconds + time.perf_counter() - started >= time_limit:
                break
        seconds += time.perf_counter() - started
        left = exploitability()
        if left <= _EXPLOITABILITY:
            return missed
        missed |= {"seconds": seconds, "iterations": steps, "gap": 2 * left}
        # Checks are dear, and the exploitability seldom falls faster than the square of the steps.
        next_check = steps * min(max((left / _EXPLOITABILITY) ** 0.5, 1.05), 3)
    return missed | {"status": "time_limit"}


def jobs(row: rows.Row) -> list[Job]:
    if len(row.team) > 1 or load_game(row.game).num_players() != 2:
        return []
    chosen = [
        Job(row, _OURS, time_ours, repeated=True),
        Job(row, "CFRPlusSolver", time_open_spiel, repeated=True),
    ]
    if importlib.util.find_spec("LiteEFG"):
        for baseline in ("CFRplus", "DCFR"):
            chosen.append(
                Job(
                    row, f"LiteEFG {baseline}", time_lite_efg, {"baseline": baseline}, repeated=True
                )
            )
    return chosen


def report(results: Results) -> str:
    headers = ["Game", "Solver", "Seconds", "Of which set-up", "Iterations", "Times our time"]
    lines = [
        [
            f"`{row.game}`",
            name,
            tables.seconds(record),
            tables.number(record.get("setup_seconds")),
            tables.number(record.get("iterations")),
            tables.speedup(records.get(_OURS), record),
        ]
        for row, records in results
        for name, record in records.items()
    ]
    return tables.table(headers, lines)
