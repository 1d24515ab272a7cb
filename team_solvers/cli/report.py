"""Prints a result, for people or as JSON."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from absl import flags as absl_flags

from team_solvers.base.text import counted, one_line, seat_list
from team_solvers.cli import common, numbers

if TYPE_CHECKING:
    from team_solvers.result import Result

Row = tuple[str, str]
GENERAL_SUM = (
    "This game is general-sum. The value is the team's security value: what it can guarantee if "
    "all other players join forces to hold it down, whatever that costs them."
)
_UNREAD = (
    "The run stopped before it had read the game. The strategy is uniform play, and the bounds "
    "are the game's payoff range."
)
_STATUSES = {
    "optimal": "the gap is within the tolerance of {tolerance:g}",
    "time_limit": "time ran out; this is the best so far",
    "interrupted": "this is the best so far",
    "iteration_limit": "the iterations ran out; this is the best so far",
    "finished": "done, with a gap left",
    "stalled": "{stalled}",
    "running": "a checkpoint of a run that had not ended",
}


def define_flags(flags: common.Flags, strategy: str = "short") -> None:
    """Defines --strategy, --opponents and --json."""
    absl_flags.DEFINE_enum(
        "strategy",
        strategy,
        ["short", "all", "none"],
        "How much of the strategy to print. With --json, only 'all' includes it.",
        flag_values=flags,
    )
    absl_flags.DEFINE_bool(
        "opponents", False, "Print the opponents' strategy too.", flag_values=flags
    )
    common.define_json(flags)


def show(
    flags: common.Flags,
    result: Result,
    rows: Sequence[Row] = (),
    fields: dict[str, Any] | None = None,
) -> None:
    """Prints the result as the flags ask, with more `rows` for people or `fields` for JSON."""
    if flags.json:
        common.print_json(_as_json(result, flags.strategy == "all") | (fields or {}))
        return
    if flags.strategy != "none" and result.details.get("indexed", True):
        from team_solvers.cli.strategy import table_lines  # Too slow to import for --help.

        shown, names = (
            [("The team's strategy", result.team_policy)],
            result.details.get("seat_names", ()),
        )
        if flags.opponents and result.opponent_policy.seats:
            shown.append(("The opponents' strategy", result.opponent_policy))
        for side, policy in shown:
            lines = "\n".join(table_lines(policy, side, flags.strategy == "all", names))
            print(lines.rstrip("\n"), end="\n\n")
    # The summary comes last, where a long table cannot push it off the screen.
    print_rows([*_summary(result), *rows])


def print_rows(rows: Iterable[Row]) -> None:
    """Prints names and values in two columns."""
    for name, text in rows:
        lines = textwrap.wrap(text, 68) if name == "note" else [text]
        print(f"{name:<10}", ("\n" + " " * 11).join(lines))


def sides(result: Result) -> str:
    """Says who plays against whom."""
    both, names = (result.team, result.opponent_policy.seats), result.details.get("seat_names", ())
    return " against ".join(seat_list(seats, names) for seats in both)


def _summary(result: Result) -> Iterator[Row]:
    details, bounds = result.details, (result.lower_bound, result.upper_bound)
    chosen = f", which chose {details['chosen']}" if "chosen" in details else ""
    reason = _STATUSES[result.status.value].format(
        tolerance=result.tolerance, stalled=details.get("stalled", "the gap will not close")
    )
    steps = f", {counted(result.iterations, 'iteration')}" if result.iterations else ""
    yield "game", one_line(result.game)
    yield "team", sides(result)
    if result.method != "evaluate":
        yield "method", result.method + chosen
    yield "time", f"{result.seconds:.2f} s{steps}"
    yield "status", f"{result.status.value}: {reason}"
    yield "value", f"{numbers.value(*bounds)}, which the team's strategy guarantees"
    yield "bounds", f"{numbers.interval(*bounds)}, proven; gap {numbers.gap(result.gap)}"
    if "support_upper_bound" in details:
        restricted = numbers.interval(result.lower_bound, details["support_upper_bound"])
        yield "support", f"{restricted} with at most {counted(details['support'], 'plan')}"
    if not details.get("indexed", True):
        yield "note", _UNREAD
    if "rounding" in details and result.status.value != "stalled":
        yield "note", details["rounding"]
    yield from (("note", note) for note in result.notes)
    if result.general_sum:
        yield "note", GENERAL_SUM


def _as_json(result: Result, with_strategies: bool) -> dict[str, Any]:
    report: dict[str, Any] = {
        "game": result.game,
        "team": result.team,
        "opponents": result.opponent_policy.seats,
        "method": result.method,
        "status": result.status.value,
    }
    figures = ("value", "lower_bound", "upper_bound", "gap", "tolerance", "seconds", "iterations")
    report |= {name: getattr(result, name) for name in (*figures, "general_sum", "details")}
    report["plans"] = len(result.team_policy.weights)
    if with_strategies:
        from team_solvers.policies.reading import Reading  # Too slow to import for --help.

        for name, policy in (("team", result.team_policy), ("opponent", result.opponent_policy)):
            report[f"{name}_strategy"] = [move._asdict() for move in Reading(policy).moves()]
    return report
