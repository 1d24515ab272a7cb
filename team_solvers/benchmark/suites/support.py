"""`fixed_support` on Table 2 of Farina, Celli, Gatti and Sandholm (2021)."""

from __future__ import annotations

from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results, time_solve

# By game and opponent: the values that the paper prints, up to the first that is optimal.
_PAPER = {
    "3K3": ("0", "0", "0"),
    "3K4": ("0.0208 0.0379", "0.0018 0.0246 0.0265", "-0.0417"),
    "3K12": ("0.0470 0.0655 0.0663", "0.0128 0.0367 0.0376", "-0.0227 -0.0153 -0.0141"),
    "3GL": ("0.2389 0.2524",) * 3,
    "3G": ("0.2389 0.2534",) * 3,
    "3D3": ("0", "0.2099 0.2554 0.2562", "0.2716 0.2840"),
    "3D4": ("0.0625", "0.2500 0.2656 0.2656", "0.2656"),
    "3L133": ("0.0326 0.1934 0.1987", "0.1333 0.1899", "0.1461 0.1672 0.1910"),
    "3L143": ("", "0.0841", "-0.0532"),
    "3L223": ("0.2609 0.3767", "0.3125 0.5660 0.6274", "0.2609 0.3682 0.4703"),
}
_VALUES = {
    rows.seated(rows.select(f"{game}{{3}}")[0], opponent): list(map(float, values.split()))
    for game, by_opponent in _PAPER.items()
    for opponent, values in enumerate(by_opponent)
    if values
}
_SUPPORTS, _ROUNDING = (1, 2, 3), 1e-4
ROWS = tuple(_VALUES)
SECONDS = 10


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "supports", measure, {"most": len(_VALUES.get(row, _SUPPORTS))})]


def measure(game: str, team: tuple[int, ...], time_limit: float, most: int) -> Record:
    """Returns the bounds on the best value of each support. Each has the whole `time_limit`."""
    found = []
    for support in range(1, most + 1):
        run = time_solve(game, team, time_limit, method="fixed_support", support=support)
        upper = run["details"].get("support_upper_bound", run["upper_bound"])
        found.append([run["lower_bound"], upper, run["status"] != "time_limit"])
    return {"status": "ok" if all(ended for *_, ended in found) else "time_limit", "found": found}


def report(results: Results) -> str:
    lines, verdicts = [], []
    for row, records in results:
        record, paper = records["supports"], _VALUES.get(row, [])
        cells = [tables.seconds(record)] * ("found" not in record)
        for place, (lower, upper, ended) in enumerate(record.get("found", [])):
            cells.append(f"{lower:z.4f}" if ended else f"{lower:z.4f} to {upper:z.4f}")
            for value in paper[place : place + 1]:
                fits = lower - _ROUNDING <= value <= upper + _ROUNDING
                verdicts.append((fits, ended))
                cells[-1] += "" if fits and ended else f" [{value:.4f}]{' NO' * (not fits)}"
        lines.append([row.label, *cells, *[tables.MISSING] * (len(_SUPPORTS) - len(cells))])
    same, within = (verdicts.count((True, ended)) for ended in (True, False))
    return (
        f"{tables.table(['Row', 'One plan', 'Two', 'Three'], lines)}\n\n"
        f"Of the paper's values, {same} are proven here, {within} lie within the bounds at which "
        f"the time limit stopped us, and {len(verdicts) - same - within} differ."
    )
