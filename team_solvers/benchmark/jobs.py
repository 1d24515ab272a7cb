"""What to measure, and the measurement that most suites use."""

from __future__ import annotations

import dataclasses
import json
import time
from collections.abc import Callable, Mapping
from typing import Any

import team_solvers
from team_solvers.benchmark.rows import Row

Record = dict[str, Any]  # Fits JSON. It always has a `status`.
Results = list[tuple[Row, dict[str, Record]]]  # Each row with its records, by the jobs' names.

FINISHED = ("ok", "optimal")
_HISTORY_POINTS = 24


@dataclasses.dataclass(frozen=True)
class Limits:
    """What one job may use."""

    seconds: float  # Given to the measurement, which should stop by itself.
    gib: float = 8.0
    grace: float = 90.0  # For starting and compiling, before a job that does not stop is killed.


@dataclasses.dataclass(frozen=True)
class Job:
    """One call of `measure(game, team, time_limit, **options)`, which returns a record."""

    row: Row
    name: str
    measure: Callable[..., Record]
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    repeated: bool = False  # Whether its seconds are the figure, and so are a median if short.

    @property
    def key(self) -> str:
        """The same for any two jobs that measure the same thing, whatever their suites."""
        measure = f"{self.measure.__module__.rpartition('.')[2]}.{self.measure.__name__}"
        row, edition = self.row, filter(None, [self.row.files_sha256])
        return json.dumps([measure, row.game, row.team, self.options, *edition], sort_keys=True)


def solve_job(row: Row, name: str, method: str = "auto", **options: Any) -> Job:
    """Returns the job that times `solve` with these keywords."""
    return Job(row, name, time_solve, {"method": method, **options}, repeated=True)


def time_solve(game: Any, team: tuple[int, ...], time_limit: float, **options: Any) -> Record:
    """Times `solve` from the game's name to the returned policies."""
    started = time.perf_counter()
    result = team_solvers.solve(game, team, time_limit=time_limit, **options)
    seconds = time.perf_counter() - started
    step = len(result.history) // _HISTORY_POINTS + 1
    return {
        "status": result.status.name.lower(),
        "seconds": seconds,
        "lower_bound": result.lower_bound,
        "upper_bound": result.upper_bound,
        "gap": result.gap,
        "iterations": result.iterations,
        "details": {key: value for key, value in result.details.items() if key != "trace"},
        "gaps": [
            [float(f"{figure:.3g}") for figure in (at.seconds, at.upper_bound - at.lower_bound)]
            for at in result.history[::-step][::-1]
        ],
    }
