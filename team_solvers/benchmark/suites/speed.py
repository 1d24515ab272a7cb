"""`auto` on the hard games and a few harder ones, to gaps near the best that are known."""

from __future__ import annotations

from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Results, solve_job
from team_solvers.benchmark.suites import hard, large

LEDUC = "python_team_leduc(players={},bets=1,ranks={},suits={})"
_HARD = {row.label: row for row in hard.ROWS}
_AIMS = {
    _HARD["3K52{3}"]: (2e-5, 60),
    _HARD["3K16b3{3}"]: (1e-6, 4),
    _HARD["4K13{3}"]: (3e-4, 60),
    rows.Row("kuhn6{6}", "kuhn_poker(players=6)", (0, 1, 2, 3, 4)): (1e-2, 60),
    _HARD["3L193{3}"]: (1e-6, 15),
    rows.Row("3L1-13-4{3}", LEDUC.format(3, 13, 4), (0, 1)): (3e-4, 60),
    _HARD["leduc3{3}"]: (1e-6, 40),
    _HARD["4L152{24}"]: (1e-5, 60),
    _HARD["3D5{3}"]: (1e-6, 60),
    _HARD["tricks1680"]: (5e-4, 60),
    _HARD["tiny_bridge"]: (1e-6, 60),
    rows.Row("bidding16", "python_team_bidding(numbers=16)", (0, 1)): (1e-6, 60),
}
ROWS = tuple(_AIMS)
SECONDS = 60


def jobs(row: rows.Row, aims: large.Aims = _AIMS) -> list[Job]:
    return [solve_job(row, "auto", tolerance=aims.get(row, (1e-6, SECONDS))[0])]


def report(results: Results, aims: large.Aims = _AIMS) -> str:
    lines = []
    for row, records in results:
        aim = hard.against_aim(records["auto"], *aims.get(row, (1e-6, SECONDS)))
        lines.append([row.label, *hard.figures(records["auto"]), *aim])
    return tables.table(["Row", *hard.FIGURES, "Aim", "Met"], lines)
