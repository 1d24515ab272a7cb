"""The whole `team-solvers solve` command, from the start of its process to its exit."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results

ROWS = (rows.Row("kuhn3{3}", "kuhn_poker(players=3)", (0, 1)), *rows.select("3L153{3}"))
SECONDS = 300
_RUNS = 3


def time_command(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Returns the medians of a few runs with an empty cache, and with one that `compile` filled."""
    program = [sys.executable, "-m", "team_solvers"]
    solve = ["solve", f"--game={game}", f"--team={','.join(map(str, team))}"]

    def seconds(arguments: list[str], cache: Path) -> float:
        started, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        subprocess.run(
            [*program, *arguments],
            check=True,
            capture_output=True,
            timeout=time_limit,
            env=environment,
        )
        return time.perf_counter() - started

    with tempfile.TemporaryDirectory() as folder:
        try:
            compiling = seconds(["compile"], full := Path(folder, "full"))
            runs = [
                (seconds(solve, full), seconds(solve, Path(folder, str(run))))
                for run in range(_RUNS)
            ]
        except subprocess.TimeoutExpired:
            return {"status": "time_limit"}
    warm, cold = map(statistics.median, zip(*runs, strict=True))
    return {"seconds": warm, "cold_seconds": cold, "compile_seconds": compiling}


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "command", time_command)]


def report(results: Results) -> str:
    lines = []
    for row, records in results:
        others = (records["command"].get(name) for name in ("cold_seconds", "compile_seconds"))
        warm = tables.seconds(records["command"])
        lines.append([f"`{row.game}`", warm, *map(tables.number, others)])
    return tables.table(["Game", "Full cache", "Empty cache", "`compile`"], lines)
