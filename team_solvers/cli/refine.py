"""Improves a rough team strategy by subgame solving at every move, and proves both values.

  team-solvers refine rough.json --iterations=50 --output=better.json
  team-solvers refine --game='python_team_leduc()' --team=0,1 --seconds=0.1

The blueprint is a saved result. Without one, column generation makes it, and
stops at a gap of a tenth of the payoff range, after --blueprint_seconds, or
after half of --time_limit.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from absl import flags as absl_flags

import team_solvers
from team_solvers.base.budget import Budget
from team_solvers.base.text import counted
from team_solvers.cli import common, output, report
from team_solvers.cli.saved import changed, saved_or_named
from team_solvers.cli.usage import UsageError
from team_solvers.reports import numbers, summary
from team_solvers.reports.progress import live_progress

if TYPE_CHECKING:
    from team_solvers.result import Result

POSITIONAL = "blueprint"
EFFORT: dict[str, tuple[Any, str]] = {
    "iterations": (absl_flags.DEFINE_integer, "Rounds of improvement for each move."),
    "seconds": (absl_flags.DEFINE_float, "The time for each move."),
    "gadget": (absl_flags.DEFINE_string, "balanced (the default), maxmargin, resolve or reach."),
    "precision": (
        absl_flags.DEFINE_float,
        "End a move once it can gain less than this share of the payoff range.",
    ),
    "published": (absl_flags.DEFINE_bool, "Run the paper's Algorithm 1, with its integer program."),
}


def define_effort(flags: common.Flags) -> None:
    """Defines the flags that say how each move is resolved."""
    for name, (define, text) in EFFORT.items():
        define(name, None, text, flag_values=flags)


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    absl_flags.DEFINE_string("blueprint", None, "A saved result to improve.", flag_values=flags)
    common.define_game(flags)
    absl_flags.DEFINE_float(
        "blueprint_seconds", 600, "The most time for making a blueprint.", flag_values=flags
    )
    define_effort(flags)
    common.define_stops(flags)
    report.define_flags(flags, strategy="none")
    output.define_flags(flags, "Save the refined result to this file.")
    common.define_seed(flags)
    common.define_limits(flags)


def run(flags: common.Flags) -> None:
    """Refines, saves, and prints."""
    if flags.blueprint is not None and flags["blueprint_seconds"].present:
        raise UsageError("--blueprint_seconds is for making a blueprint; leave it or the file out")
    with common.stdout_guarded(), live_progress() as progress:
        blueprint, game, team = blueprint_and_game(flags, flags.blueprint)
        outputs = output.Outputs(flags, game, team, progress)
        options = {"seed": flags.seed, "progress": progress, **common.limits(flags)}
        saved, budget = blueprint, Budget(flags.time_limit)
        if blueprint is None:
            seconds = min(flags.blueprint_seconds, max(budget.remaining / 2, 0.0))
            blueprint = team_solvers.sparse_blueprint(game, team, seconds, **options)
        if flags.time_limit is not None:
            options["time_limit"] = max(budget.remaining, 0.0)
        if not saved and blueprint.status is team_solvers.Status.INTERRUPTED:
            options["time_limit"] = 0
        options |= common.given(flags, *EFFORT, "tolerance")
        result = team_solvers.refine(game, team, blueprint, **options)
        outputs.write(result)
    try:
        fields = {"blueprint_value": result.details["blueprint_value"]}
        report.show(flags, result, [*_rows(result), *changed(saved, result), *outputs.rows], fields)
    finally:
        outputs.finish()
    made_here = [] if flags.blueprint else [blueprint.status]
    if team_solvers.Status.INTERRUPTED in (result.status, *made_here):
        raise KeyboardInterrupt


def blueprint_and_game(
    flags: common.Flags, path: str | None
) -> tuple[Result | None, Any, list[int]]:
    """Checks the budget first, so that a slip is not found only after a long solve."""
    if path is None and flags.game is None:
        raise UsageError("name a saved result, or give --game and --team")
    from team_solvers.subgame.effort import Effort  # Too slow for --help.

    Effort(**common.given(flags, *EFFORT))
    return saved_or_named(flags, path)


def _rows(result: Result) -> list[summary.Row]:
    details = result.details
    before = details["blueprint_value"]
    gained = numbers.gap(result.value - before)
    rows = [("blueprint", f"{numbers.at_least(before)}, proven; refining gained {gained}")]
    if "subgames" in details:
        share = f"{details['improved_subgames']:,} of {counted(details['subgames'], 'subgame')}"
        longest = f"the longest move took {details['longest_move_seconds']:.3f} s"
        rows.append(("resolving", f"improved {share} reached; {longest}"))
    return rows
