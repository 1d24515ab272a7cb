"""MPTA beside its paper's baseline, TPICA: size, time, and what the team is truly guaranteed."""

from __future__ import annotations

import time
from typing import Any

import team_solvers
from team_solvers import transforms
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results, solve_job
from team_solvers.benchmark.suites import mpta

# TPICA's total nodes in Table 1 of Qiu et al.
_PAPER = {"12K3": 5_395, "12K4": 1_337_051, "12K6": 34_191_721, "12L33": 10_777_963}
_ITERATIONS = 1000
ROWS = rows.select(*_PAPER, among=mpta.ROWS)
SECONDS = 120


def jobs(row: rows.Row) -> list[Job]:
    names = ("tpica", "mpta")
    both = [Job(row, name, measure, {"conversion": name}, repeated=True) for name in names]
    return [*both, solve_job(row, "auto")]


def measure(game: str, team: tuple[int, ...], time_limit: float, conversion: str) -> Record:
    """Times CFR+ on the converted game, and the proof of its policy in the original one."""
    options: dict[str, Any] = {"time_limit": time_limit, "iterations": _ITERATIONS}
    started = time.perf_counter()
    if conversion == "mpta":
        result = team_solvers.solve(game, team, "mpta", published=True, **options)
        seconds, value = time.perf_counter() - started, result.value
        nodes = sum(transforms.mpta_game(game, team).count_nodes())
    else:
        converted = transforms.coordinator_game(game, team, pruned=False)
        counting = time.perf_counter()
        nodes = sum(converted.count_nodes())
        if nodes > DEFAULT_MAX_NODES:
            return {"status": "too_large", "nodes": nodes}
        started += time.perf_counter() - counting
        result = team_solvers.solve(converted, [0], "dag_cfr", rule="cfr+", **options)
        value = team_solvers.evaluate(game, team, converted.team_policy(result.team_policy)).value
        seconds = time.perf_counter() - started
    status = "time_limit" if result.status is team_solvers.Status.TIME_LIMIT else "ok"
    return {"status": status, "seconds": seconds, "nodes": nodes, "lower_bound": value}


def report(results: Results) -> str:
    headers = ["Row", "TPICA's nodes", "In the paper", "MPTA's nodes", "TPICA's seconds", "MPTA's"]
    headers += ["TPICA guarantees", "MPTA", "TMECor"]
    lines = []
    for row, records in results:
        tpica, ours, auto = (records.get(name, {}) for name in ("tpica", "mpta", "auto"))
        nodes = tpica.get("nodes"), _PAPER.get(row.label), ours.get("nodes")
        times = (tables.seconds(own or None) for own in (tpica, ours))
        values = (tables.value(own.get("lower_bound")) for own in (tpica, ours, auto))
        lines.append([row.label, *map(tables.number, nodes), *times, *values])
    return tables.table(headers, lines)
