"""`verify`, `simplify` and `explain`, on the results of `solve`."""

from __future__ import annotations

import time

import team_solvers
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results

_LOSS, _TEAMS = 0.01, ((1, 2), (0, 2), (0, 1))
_GAMES = {
    "3K6": "python_team_kuhn(players=3,ranks=6)",
    "3L133": "python_team_leduc(players=3,bets=1,ranks=3,suits=3)",
    "3D3": "python_team_liars_dice(players=3,faces=3)",
}
SECONDS = 60
ROWS = tuple(
    rows.Row(f"{label}{{{opponent}}}", game, team)
    for label, game in _GAMES.items()
    for opponent, team in enumerate(_TEAMS, 1)
)


def measure(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Each call has the whole time limit."""
    result, times = team_solvers.solve(game, team), [time.perf_counter()]
    confirmed = team_solvers.verify(result, time_limit=time_limit).confirmed
    times.append(time.perf_counter())
    simple = team_solvers.simplify(result, _LOSS, time_limit=time_limit)
    times.append(time.perf_counter())
    team_solvers.explain(simple)._repr_html_()
    return {
        "status": "finished",
        "confirmed": confirmed,
        "plans": [len(own.team_policy.weights) for own in (result, simple)],
        "verifying": times[1] - times[0],
        "simplifying": times[2] - times[1],
        "explaining": time.perf_counter() - times[2],
    }


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "auto", measure)]


def report(results: Results) -> str:
    lines = []
    for row, records in results:
        own = records["auto"]
        seconds = (
            tables.number(own.get(name)) for name in ("verifying", "simplifying", "explaining")
        )
        verdicts = {True: "yes", False: "NO", None: "not reached"}
        verdict = verdicts[own["confirmed"]] if "confirmed" in own else own["status"]
        lines.append([row.label, verdict, *own.get("plans", "--"), *seconds])
    heads = ["Row", "Confirmed", "Plans", "Simplified", "`verify`", "`simplify`", "`explain`"]
    return tables.table(heads, lines)
