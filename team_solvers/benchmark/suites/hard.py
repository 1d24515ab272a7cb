"""`auto` on games one size past the papers, and on OpenSpiel's own, to a gap that suits each."""

from __future__ import annotations

from collections.abc import Mapping

from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results, solve_job

_BATTLESHIP = (
    "battleship(board_width=2,board_height=2,ship_sizes=[1;2],ship_values=[1;2],num_shots=3)"
)
POKER = (
    "universal_poker(numPlayers=3,betting=limit,numRounds=2,blind=1 1 1,raiseSize=2 4,"
    "firstPlayer=1 1,maxRaises=1 1,numSuits=2,numRanks=3,numHoleCards=1,numBoardCards=0 1,"
    "stack=100 100 100)"
)
# The gap to reach, and the seconds in which we aim to.
Aims = Mapping[rows.Row, tuple[float, float]]
_TARGETS = {
    rows.Row("3K30{3}", "python_team_kuhn(players=3,ranks=30)", (0, 1)): (1e-6, 5),
    rows.Row("3K52{3}", "python_team_kuhn(players=3,ranks=52)", (0, 1)): (3e-4, 60),
    rows.Row("3K16b3{3}", "python_team_kuhn(players=3,ranks=16,bets=3)", (0, 1)): (1e-6, 5),
    rows.Row("4K13{3}", "python_team_kuhn(players=4,ranks=13)", (0, 1, 3)): (5e-3, 60),
    rows.Row("3L193{3}", "python_team_leduc(players=3,bets=1,ranks=9,suits=3)", (0, 1)): (1e-6, 60),
    rows.Row("leduc3{3}", "leduc_poker(players=3)", (0, 1)): (1e-3, 60),
    rows.Row("4L152{24}", "python_team_leduc(players=4,bets=1,ranks=5,suits=2)", (0, 2)): (
        2e-4,
        60,
    ),
    rows.Row("3D5{3}", "python_team_liars_dice(players=3,faces=5)", (0, 1)): (1e-3, 60),
    rows.Row("tricks1680", "python_team_tricks(deals=1680)", (0, 2)): (1e-2, 60),
    rows.Row("tiny_bridge", "tiny_bridge_2p", (0, 1)): (0.1, 60),
    rows.Row("trade_comm5", "trade_comm(num_items=5)", (0, 1)): (1e-6, 3),
    rows.Row("sheriff", "sheriff", (0,)): (1e-6, 1),
    rows.Row("battleship", _BATTLESHIP, (0,)): (1e-6, 4),
    rows.Row("universal_poker", POKER, (0, 1)): (1e-6, 3),
}
ROWS = tuple(_TARGETS)
SECONDS = 60
FIGURES = ("Lower", "Upper", "Seconds", "GiB")


def target(row: rows.Row, aims: Aims = _TARGETS) -> tuple[float, float]:
    """Returns a row's gap and seconds."""
    return aims.get(row, (1e-6, SECONDS))


def jobs(row: rows.Row, aims: Aims = _TARGETS) -> list[Job]:
    return [solve_job(row, "auto", tolerance=target(row, aims)[0])]


def figures(record: Record) -> list[str]:
    """Returns the cells under `FIGURES`."""
    ends = [tables.value(record.get(end), 7) for end in ("lower_bound", "upper_bound")]
    return [*ends, tables.seconds(record), tables.number(record.get("peak_gib"))]


def against_aim(record: Record, gap: float, seconds: float) -> list[str]:
    """Returns the aim, and whether it was met."""
    met = tables.finished(record) and record["seconds"] <= seconds
    return [f"{gap:g} in {seconds:g} s", "yes" if met else "no"]


def report(results: Results, aims: Aims = _TARGETS) -> str:
    lines = [
        [row.label, *figures(records["auto"]), *against_aim(records["auto"], *target(row, aims))]
        for row, records in results
    ]
    return tables.table(["Row", *FIGURES, "Aim", "Met"], lines)
