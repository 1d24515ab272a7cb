"""Prints a result, for people or as JSON."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from absl import flags as absl_flags

from team_solvers.cli import common
from team_solvers.reports.summary import Row, lines, summary

if TYPE_CHECKING:
    from team_solvers.result import Result
    from team_solvers.sampling.estimates import Estimate


def define_flags(flags: common.Flags, strategy: str = "short") -> None:
    """Defines --strategy, --opponents and --json."""
    absl_flags.DEFINE_enum(
        "strategy",
        strategy,
        ["short", "all", "none"],
        "How much of the team's strategy to print. With --json, only 'all' includes it.",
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
        common.print_json(_as_json(result, flags) | (fields or {}))
        return
    shown = [("The team's strategy", result.team_policy)] * (flags.strategy != "none")
    if flags.opponents and result.opponent_policy.seats:
        shown.append(("The opponents' strategy", result.opponent_policy))
    if shown and result.details.get("indexed", True):
        from team_solvers.reports.strategy import table_lines  # Too slow to import for --help.

        names = result.details.get("seat_names", ())
        for side, policy in shown:
            table = "\n".join(table_lines(policy, side, flags.strategy == "all", names))
            print(table.rstrip("\n"), end="\n\n")
    # The summary comes last, where a long table cannot push it off the screen.
    print_rows([*summary(result), *rows])


def print_rows(rows: Iterable[Row]) -> None:
    """Prints names and values in two columns."""
    print(*lines(rows), sep="\n")


def estimate_as_json(estimate: Estimate) -> dict[str, Any]:
    """Returns all but the exploiters."""
    from team_solvers.files.estimates import figures  # Too slow to import for --help.

    sides = {"game": estimate.game, "team": estimate.team, "opponents": estimate.opponents}
    return sides | figures(estimate)


def _as_json(result: Result, flags: common.Flags) -> dict[str, Any]:
    report: dict[str, Any] = {
        "game": result.game,
        "team": result.team,
        "opponents": result.opponent_policy.seats,
        "coordination": result.coordination,
        "max_plans": result.max_plans,
        "method": result.method,
        "status": result.status.value,
    }
    figures = ("value", "lower_bound", "upper_bound", "gap", "tolerance", "seconds", "iterations")
    report |= {name: getattr(result, name) for name in (*figures, "general_sum", "details")}
    report["plans"] = len(result.team_policy.weights)
    if result.estimate:
        report["estimate"] = estimate_as_json(result.estimate)
    if flags.strategy == "all":
        report["team_strategy"] = result.records()
    if flags.strategy == "all" or flags.opponents:
        report["opponent_strategy"] = result.records(opponents=True)
    return report
