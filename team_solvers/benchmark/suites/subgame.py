"""Nested subgame solving from a column-generation blueprint, beside Table 1 of Zhang et al."""

from __future__ import annotations

import statistics
from typing import Any

import team_solvers
from team_solvers.api.blueprints import ResolvingCall
from team_solvers.api.call import Limits
from team_solvers.api.refining import apply_resolver, start_resolver
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results, solve_job
from team_solvers.solvers.run import Run
from team_solvers.subgame.effort import Effort

# By row: the paper's seconds for a move, its gap reduction in percent, and its refined value.
_PAPER = {
    "3K4{3}": (0.02, 58.0, -0.050),
    "3K6{3}": (0.07, 58.3, -0.055),
    "3K8{3}": (0.20, 91.2, -0.031),
    "3K12{3}": (0.74, 78.9, -0.024),
    "4K5{4}": (0.54, 95.2, -0.046),
    "3L133{3}": (0.57, 78.7, 0.038),
    "3L143{3}": (2.59, 69.2, -0.133),
    "3L151{3}": (1.27, 37.3, -0.399),
    "3L153{3}": (4.91, 71.5, -0.177),
    "3L223{3}": (1.02, 54.0, -0.320),
    "3L523{3}": (201.0, 72.4, -1.151),
    "3D3{3}": (1.06, 90.2, 0.279),
    "3D4{3}": (33.21, 70.0, 0.241),
    "6D2{6}": (40.22, 50.0, 0.167),
    "3T50{2}": (0.49, 63.3, None),  # Its deals are not ours.
    "3T100{2}": (1.16, 8.5, None),
}
_TRICKS = [rows.Row(f"3T{n}{{2}}", f"python_team_tricks(deals={n})", (0, 2)) for n in (50, 100)]
_OPPONENT_FIRST = ("3K4", "3K6", "3K8", "3K12", "3L133", "3L143", "3L151", "3L223", "3D3")
_MOST_SECONDS = 2.0  # For a move, where the paper allows more.
_PRECISION = 1e-3
_BLUEPRINT_SECONDS = 10.0  # The paper allows ten minutes.
_LEAST_GAP = 1e-5  # Below it there is none to close.

ROWS = (
    *rows.select(*_PAPER, among=(*rows.published(), *_TRICKS)),
    *(rows.seated(rows.select(f"{game}{{3}}")[0], 0) for game in _OPPONENT_FIRST),
)
SECONDS = 300


def jobs(row: rows.Row) -> list[Job]:
    seconds = min(_PAPER.get(row.label, (_MOST_SECONDS,))[0], _MOST_SECONDS)
    refining = Job(row, "refine", measure, {"seconds": seconds, "precision": _PRECISION})
    return [refining] if row.value is not None else [refining, solve_job(row, "auto")]


def measure(game: str, team: tuple[int, ...], time_limit: float, **effort: Any) -> Record:
    """Makes the blueprint, and refines it within `time_limit`."""
    blueprint = team_solvers.sparse_blueprint(game, team, min(time_limit, _BLUEPRINT_SECONDS))
    made = {"blueprint_status": blueprint.status.value, "move_seconds": effort["seconds"]}
    return both_ways(game, team, blueprint, time_limit, **effort) | made


def refined(call: ResolvingCall, *, later_only: bool = False) -> team_solvers.Result:
    """As `refine`, without an upper bound. `later_only` leaves out the first subgames."""

    def work(run: Run) -> None:
        resolver = start_resolver(call, run)
        if later_only:
            resolver.skip_first_subgames()
        apply_resolver(run, resolver)

    return call.execute(work)


def both_ways(
    game: str,
    team: tuple[int, ...],
    blueprint: team_solvers.Result,
    time_limit: float,
    **effort: Any,
) -> Record:
    """Refines a blueprint in all subgames, and again in all but the first ones."""
    arguments = game, team, blueprint, Effort(**effort), Limits(time_limit=time_limit)
    whole, later = (refined(ResolvingCall(*arguments), later_only=own) for own in (False, True))
    cut = team_solvers.Status.TIME_LIMIT in (whole.status, later.status)
    values = {
        name: own.details.get("bots_value", own.value)
        for name, own in (("refined_value", whole), ("later_value", later))
    }
    return {"status": "time_limit" if cut else "ok", **values, **whole.details}


def reductions(record: Record, best: float | None) -> list[float | None]:
    """Returns the share of the blueprint's gap that each of `both_ways` closes, if it has one."""
    before = record.get("blueprint_value")
    if best is None or before is None or best - before < _LEAST_GAP:
        return [None, None]
    gains = (record[name] - before for name in ("refined_value", "later_value"))
    return [min(gain / (best - before), 1.0) for gain in gains]


def report(results: Results) -> str:
    groups = ([pair for pair in results if (0 in pair[0].team) is first] for first in (True, False))
    named = zip(("Team first", "Opponent first"), groups, strict=True)
    return "\n\n".join(_table(name, group) for name, group in named if group)


def _table(name: str, results: Results) -> str:
    headers = [name, "Blueprint", "Refined", "Equilibrium", "Gap reduction", "Later alone"]
    lines, closed, late = [], [], []
    for row, records in results:
        record, best = records.get("refine", {}), _equilibrium(row, records)
        move, share, value = _PAPER.get(row.label, (None, None, None))
        shares, longest = reductions(record, best), record.get("longest_move_seconds")
        values = record.get("blueprint_value"), record.get("refined_value"), best
        cells = [*map(tables.value, values), *map(tables.percent, shares)]
        cells += map(tables.number, (record.get("move_seconds"), longest))
        paper = ["", "" if value is None else f"{value:.3f}", "", f"{share:.0f}%" if share else ""]
        label = row.label + "*" * (record.get("blueprint_status") == "time_limit")
        label += "" if tables.finished(record) else f" ({tables.seconds(record or None)})"
        lines.append([label, *tables.beside(cells, [*paper, "", f"{move:g}" if move else ""])])
        closed += [shares] * (None not in shares)
        late += [row.label] * bool(longest and longest > 1.1 * record["move_seconds"] + 0.05)
    table = tables.table([*headers, "Move budget", "Longest move"], lines)
    if not closed:
        return table
    whole, later = (tables.percent(statistics.mean(own)) for own in zip(*closed, strict=True))
    overrun = "overran its budget by more than a tenth plus 50 ms"
    return (
        f"{table}\n\nThe mean gap reduction over {len(closed)} rows is {whole}, and {later} from "
        + "the later subgames alone. "
        + (f"A move {overrun} in {', '.join(late)}." if late else f"No move {overrun}.")
    )


def _equilibrium(row: rows.Row, records: dict[str, Record]) -> float | None:
    if row.value is not None:
        return float(row.value) if row.exact is None else row.exact
    return records["auto"]["lower_bound"] if tables.finished(records.get("auto")) else None
