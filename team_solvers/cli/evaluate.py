"""Proves a saved result's bounds again, from its two strategies and the game alone.

  team-solvers evaluate run.json
  team-solvers evaluate run.json --strategy=all --csv=strategy.csv

It prints their exploitability too, and fails if the saved bounds do not hold. The file names its
game and team; --game and --team, if given, must agree with it.
"""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Any

from absl import flags as absl_flags

import team_solvers
from team_solvers.cli import common, output, report
from team_solvers.cli.saved import changed, game_to_prove, open_saved
from team_solvers.cli.usage import UsageError
from team_solvers.errors import TeamSolverError
from team_solvers.reports import numbers, summary
from team_solvers.reports.progress import live_progress
from team_solvers_games.wrapping import team_payoff_range

if TYPE_CHECKING:
    from team_solvers.result import Result

POSITIONAL = "result"
_UNIFORM = (
    "The play of the {} is taken as uniform, which is what the file holds. The exploitability "
    "includes what the other side gains against that."
)
_BY_BRANCHING = (
    "These bounds are for correlated play. The file's upper bound of {}, for its limit on the "
    "plans, comes from branch and bound. No strategy proves it, so it is not checked here."
)
_VERDICTS = {
    True: "confirmed",
    False: "not confirmed",
    None: "not confirmed, since the proof was cut short",
}


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    absl_flags.DEFINE_string("result", None, "The saved file.", flag_values=flags)
    common.define_game(flags)
    absl_flags.DEFINE_float(
        "time_limit", None, "Stop proving after this many seconds.", flag_values=flags
    )
    report.define_flags(flags, strategy="none")
    output.define_flags(flags, output=None)
    common.define_limits(flags)


def run(flags: common.Flags) -> None:
    """Proves, exports, and prints."""
    if flags.result is None:
        raise UsageError("name a saved result, as in: team-solvers evaluate run.json")
    with common.stdout_guarded(), live_progress():
        saved = open_saved(flags, flags.result)
        game = game_to_prove(flags, saved)
        outputs = output.Outputs(flags, game, saved.team)
        proven = team_solvers.evaluate(
            game,
            saved.team,
            saved.team_policy,
            saved.opponent_policy,
            tolerance=saved.tolerance,
            **common.given(flags, "time_limit"),
            **common.limits(flags),
        )
        outputs.write(saved)
    notes = []
    if saved.upper_bound < saved.details.get("correlated_upper_bound", -math.inf):
        notes = [("note", _BY_BRANCHING.format(numbers.at_most(saved.upper_bound)))]
        saved = dataclasses.replace(saved, upper_bound=saved.details["correlated_upper_bound"])
    confirmed = _confirmed(saved, proven)
    claim = numbers.interval(saved.lower_bound, saved.upper_bound)
    row = ("file", f"{claim} from method {saved.method}: {_VERDICTS[confirmed]}")
    fields: dict[str, Any] = {
        "game_changed": bool(changed(saved, proven)),
        "saved_lower_bound": saved.lower_bound,
        "saved_upper_bound": saved.upper_bound,
        "confirmed": confirmed,
    }
    uniform = _taken_as_uniform(saved)
    fields |= {"exploitability": proven.details.get("exploitability"), "taken_as_uniform": uniform}
    notes += [("note", _UNIFORM.format(side)) for side in uniform] + changed(saved, proven)
    report.show(flags, proven, [_exploitability(proven), *notes, row, *outputs.rows], fields)
    outputs.finish()
    if proven.status is team_solvers.Status.INTERRUPTED:
        raise KeyboardInterrupt
    if confirmed is False:
        raise TeamSolverError(
            f"the bounds in {flags.result} do not hold for this game, whose payoffs may have "
            "changed since; solve it again"
        )


def _exploitability(proven: Result) -> summary.Row:
    figure = proven.details.get("exploitability")
    if figure is None:
        most = numbers.at_most(proven.gap / 2)
        return "exploit", f"exploitability at most {most}; it is not proved exactly"
    return "exploit", f"exploitability {figure:.6g}, the mean of the two sides' best joint gains"


def _taken_as_uniform(saved: Result) -> list[str]:
    """Names the sides whose policy nobody solved for, and which is uniform play."""
    if saved.method != "evaluate" and saved.details.get("indexed", True):
        return []
    from team_solvers.policies.reading import is_uniform  # Too slow to import for --help.

    sides = {"team": saved.team_policy, "opponents": saved.opponent_policy}
    return [name for name, policy in sides.items() if policy.seats and is_uniform(policy)]


def _confirmed(saved: Result, proven: Result) -> bool | None:
    """Whether the new bounds are as tight as the saved ones; None if there was no time to tell."""
    # Rounding goes with the payoffs, but a huge one that nobody earns excuses nothing.
    low, high = team_payoff_range(proven.team_policy.load_game(), saved.team)
    span, size = high - low, max(abs(proven.lower_bound), abs(proven.upper_bound))
    slack = max(
        min(saved.tolerance, 1e-6 * span), min(1e-9 * span, max(saved.gap, 1e-9)), 1e-14 * size
    )
    if (
        proven.lower_bound >= saved.lower_bound - slack
        and proven.upper_bound <= saved.upper_bound + slack
    ):
        return True
    # Where the responses are only bounded, a miss within the bounds' own doubt refutes nothing.
    miss = max(saved.lower_bound - proven.lower_bound, proven.upper_bound - saved.upper_bound)
    if miss <= proven.details.get("response_gap", 0.0) + slack:
        return None
    status = team_solvers.Status
    return False if proven.status in (status.OPTIMAL, status.FINISHED) else None
