"""`auto` on games past ten million nodes, each to a gap that suits it."""

from __future__ import annotations

from typing import Any

import pyspiel

from team_solvers.benchmark import patrol, rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results, time_solve
from team_solvers.benchmark.suites import hard

KUHN = "python_team_kuhn(players={},ranks={})"
DICE = "python_team_liars_dice(players={},faces={})"
LEDUC = "python_team_leduc(players={},ranks={},suits={},bets=2)"
GOOFSPIEL = "python_team_goofspiel(players={},ranks={})"
_AIMS = {
    rows.Row("3D6{3}", DICE.format(3, 6), (0, 1)): (3e-3, 120),
    rows.Row("4D4{24}", DICE.format(4, 4), (0, 2)): (1e-2, 120),
    rows.Row("3K100{3}", KUHN.format(3, 100), (0, 1)): (1e-3, 60),
    rows.Row("3K200{3}", KUHN.format(3, 200), (0, 1)): (3e-3, 300),
    rows.Row("4K26{24}", KUHN.format(4, 26), (0, 2)): (1e-2, 300),
    rows.Row("3L2-13-4{3}", LEDUC.format(3, 13, 4), (0, 1)): (1e-2, 300),
    rows.Row("4L252{24}", LEDUC.format(4, 5, 2), (0, 2)): (2e-2, 600),
    rows.Row("3G5{3}", GOOFSPIEL.format(3, 5), (0, 1)): (1e-2, 600),
    rows.Row("kuhn7{2467}", "kuhn_poker(players=7)", (0, 2, 4)): (2e-2, 300),
    rows.Row("patrol4", f"{patrol.NAME}(steps=4)", (0, 1)): (1e-6, 60),
}
ROWS = tuple(_AIMS)
SECONDS = 600


def measure(
    game: Any, team: tuple[int, ...], time_limit: float, seconds: float, gap: float
) -> Record:
    """Stops at the seconds of its aim."""
    if str(game).startswith(patrol.NAME):
        game = patrol.Patrol(pyspiel.game_parameters_from_string(game))
    limit = min(time_limit, seconds)
    return time_solve(game, team, limit, tolerance=gap) | {"stopped_at": limit}


def jobs(row: rows.Row, aims: hard.Aims = _AIMS) -> list[Job]:
    gap, seconds = aims.get(row, (1e-2, SECONDS))
    return [Job(row, "auto", measure, {"gap": gap, "seconds": seconds})]


def report(results: Results, aims: hard.Aims = _AIMS) -> str:
    lines = []
    for row, records in results:
        record = records["auto"]
        form = record["details"].get("form", "tree") if "details" in record else "-"
        aim = hard.against_aim(record, *aims.get(row, (1e-2, SECONDS)))
        lines.append([row.label, form, *hard.figures(record), *aim])
    return tables.table(["Row", "Form", *hard.FIGURES, "Aim", "Met"], lines)
