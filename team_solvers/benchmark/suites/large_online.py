"""Subgame solving at a second a move, in the large games that are factored or Markov."""

from __future__ import annotations

import team_solvers
from team_solvers.api.blueprints import ResolvingCall
from team_solvers.api.call import Limits
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.benchmark.suites import large, large_held_out, subgame
from team_solvers.subgame.effort import Effort
from team_solvers.subgame.markov import MarkovResolver

_MOVE_SECONDS = 1.0
_BLUEPRINT_GAPS = {  # Ten times the aims of the suite `large`.
    "3K100{3}": 0.01,
    "3K200{3}": 0.03,
    "3K120{1}": 0.01,
    "3K180{2}": 0.03,
    "3L2-13-4{3}": 0.1,
    "3D6{3}": 0.03,
    "4K26{24}": 0.1,
    "4K28{23}": 0.1,
    "4D4{24}": 0.1,
    "4L252{24}": 0.2,
    "3G5{3}": 0.1,
}
ROWS = rows.select(*_BLUEPRINT_GAPS, among=large.ROWS + large_held_out.ROWS)
SECONDS = 240  # For all subgames that can come up, in place of one game's.


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "online", measure, {"gap": _BLUEPRINT_GAPS.get(row.label, 0.1)})]


def measure(game: str, team: tuple[int, ...], time_limit: float, gap: float) -> Record:
    """Solves to a gap, and refines that blueprint in the time that is left."""
    blueprint = team_solvers.solve(game, team, tolerance=gap, time_limit=time_limit / 2)
    limits = Limits(time_limit=time_limit - blueprint.seconds)
    call = ResolvingCall(game, team, blueprint, Effort(seconds=_MOVE_SECONDS), limits)
    record = {"blueprint_seconds": blueprint.seconds, "blueprint_gap": blueprint.gap}
    if markov := call.markov_problem():
        value = MarkovResolver(markov, call.budget).guarantee()
        return record | {"status": "ok", "blueprint_value": blueprint.value, "refined_value": value}
    result = subgame.refined(call)
    status = "time_limit" if result.status is team_solvers.Status.TIME_LIMIT else "ok"
    return result.details | record | {"status": status, "refined_value": result.value}


def report(results: Results) -> str:
    headers = ["Row", "Blueprint", "Its gap", "Its seconds", "Refined", "Subgames", "Improved"]
    lines = []
    for row, records in results:
        record = records["online"]
        before, after = (
            tables.value(record.get(f"{own}_value"), 5) for own in ("blueprint", "refined")
        )
        made = (tables.number(record.get(f"blueprint_{own}")) for own in ("gap", "seconds"))
        counts = (str(record.get(own, "-")) for own in ("subgames", "improved_subgames"))
        longest, status = tables.number(record.get("longest_move_seconds")), record["status"]
        mark = {"ok": "", "time_limit": "*"}.get(status, f" ({status})")
        lines.append([row.label + mark, before, *made, after, *counts, longest])
    return tables.table([*headers, "Longest move"], lines)
