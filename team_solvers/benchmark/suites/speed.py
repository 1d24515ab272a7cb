"""`auto` on the hard games and a few harder ones, to gaps near the best that are known."""

from __future__ import annotations

from team_solvers.benchmark import rows
from team_solvers.benchmark.jobs import Job, Results
from team_solvers.benchmark.suites import hard

_HARD = {row.label: row for row in hard.ROWS}
_AIMS = {
    _HARD["3K52{3}"]: (2e-5, 60),
    _HARD["3K16b3{3}"]: (1e-6, 4),
    _HARD["4K13{3}"]: (3e-4, 60),
    rows.Row("kuhn6{6}", "kuhn_poker(players=6)", (0, 1, 2, 3, 4)): (1e-2, 60),
    _HARD["3L193{3}"]: (1e-6, 15),
    rows.Row("3L1-13-4{3}", "python_team_leduc(players=3,bets=1,ranks=13,suits=4)", (0, 1)): (
        3e-4,
        60,
    ),
    _HARD["leduc3{3}"]: (1e-6, 40),
    _HARD["4L152{24}"]: (1e-5, 60),
    _HARD["3D5{3}"]: (1e-6, 60),
    _HARD["tricks1680"]: (5e-4, 60),
    _HARD["tiny_bridge"]: (1e-6, 60),
    rows.Row("bidding16", "python_team_bidding(numbers=16)", (0, 1)): (1e-6, 60),
}
ROWS = tuple(_AIMS)
SECONDS = 60


def jobs(row: rows.Row) -> list[Job]:
    return hard.jobs(row, _AIMS)


def report(results: Results) -> str:
    return hard.report(results, _AIMS)
