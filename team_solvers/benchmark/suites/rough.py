"""The share of the gap that 20 iterations a move close, from three kinds of rough blueprint."""

from __future__ import annotations

import team_solvers
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.benchmark.suites import subgame

_BLUEPRINTS = {
    "cg": lambda game, team: team_solvers.solve(game, team, "cg", 0.6),
    "mpta": lambda game, team: team_solvers.solve(game, team, "mpta", iterations=10),
    "uniform": lambda game, team: team_solvers.evaluate(game, team, None),
}
ROWS = rows.select("3K4", "3K12", "3L133", "3L223", "3D3", "3G", "4K5{34}")
SECONDS = 120


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "refine", measure)]


def measure(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Refines each blueprint. MPTA makes none against two opponents."""
    best, found = team_solvers.solve(game, team, time_limit=time_limit), {}
    for name, make in _BLUEPRINTS.items():
        if name != "mpta" or len(best.opponent_policy.seats) == 1:
            found[name] = subgame.both_ways(game, team, make(game, team), time_limit)
    cut = any(own["status"] != "ok" for own in found.values())
    return {"status": "time_limit" if cut else "ok", "best": best.upper_bound, "found": found}


def report(results: Results) -> str:
    headers = [word for name in _BLUEPRINTS for word in (f"{name}: gap", "Closed", "Later alone")]
    lines, shares = [], []
    for row, records in results:
        record, cells = records["refine"], []
        for own in map(record.get("found", {}).get, _BLUEPRINTS):
            closed = subgame.reductions(own or {}, record.get("best"))
            gap = tables.value(record["best"] - own["blueprint_value"]) if own else tables.MISSING
            cells += [gap, *map(tables.percent, closed)]
            shares += [share for share in closed[:1] if share is not None]
        late = "" if tables.finished(record) else f" ({tables.seconds(record)})"
        lines.append([row.label + late, *cells])
    good = f"{sum(share > 0.5 for share in shares)} of the {len(shares)} gaps"
    return f"{tables.table(['Row', *headers], lines)}\n\nMore than half is closed of {good}."
