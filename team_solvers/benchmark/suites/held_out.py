"""`auto` on sizes and seatings of the hard games that none of its constants was tuned on."""

from __future__ import annotations

from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Results, solve_job
from team_solvers.benchmark.suites import hard

_LEDUC = "python_team_leduc(players={},bets=1,ranks={},suits={})"
_BATTLESHIP = "battleship(board_width=3,board_height=2,ship_sizes=[2],ship_values=[1],num_shots=3)"
_POKER = hard.POKER.replace("numRanks=3", "numRanks=4")
# Each has the gap of the hard game that is most like it.
_GAPS = {
    rows.Row("3K34{1}", "python_team_kuhn(players=3,ranks=34)", (1, 2)): 1e-6,
    rows.Row("3K48{2}", "python_team_kuhn(players=3,ranks=48)", (0, 2)): 3e-4,
    rows.Row("3K15b3{2}", "python_team_kuhn(players=3,ranks=15,bets=3)", (0, 2)): 1e-6,
    rows.Row("4K11{1}", "python_team_kuhn(players=4,ranks=11)", (1, 2, 3)): 5e-3,
    rows.Row("3L183{1}", _LEDUC.format(3, 8, 3), (1, 2)): 1e-6,
    rows.Row("leduc3{2}", "leduc_poker(players=3)", (0, 2)): 1e-3,
    rows.Row("4L152{23}", _LEDUC.format(4, 5, 2), (0, 3)): 2e-4,
    rows.Row("3D5{2}", "python_team_liars_dice(players=3,faces=5)", (0, 2)): 1e-3,
    rows.Row("tricks1200", "python_team_tricks(deals=1200,seed=7)", (0, 2)): 1e-2,
    rows.Row("battleship3x2", _BATTLESHIP, (1,)): 1e-6,
    rows.Row("universal_poker4", _POKER, (1, 2)): 1e-6,
}
ROWS = tuple(_GAPS)
SECONDS = hard.SECONDS


def jobs(row: rows.Row) -> list[Job]:
    return [solve_job(row, "auto", tolerance=_GAPS.get(row, 1e-6))]


def report(results: Results) -> str:
    lines = [
        [row.label, *hard.figures(records["auto"]), f"{_GAPS.get(row, 1e-6):g}"]
        for row, records in results
    ]
    return tables.table(["Row", *hard.FIGURES, "Gap asked"], lines)
