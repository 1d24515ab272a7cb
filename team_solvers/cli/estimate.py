"""Estimates a policy's value and exploitability from sampled episodes, in any playable game.

  team-solvers estimate --game=hearts --team=0,2
  team-solvers estimate run.json --learner=neural --time_limit=600

Without a saved result, the policy is uniform play. The figures are confidence
intervals, and no proof. Ctrl-C stops with what is known so far.
"""

from __future__ import annotations

from absl import flags as absl_flags

import team_solvers
from team_solvers.cli import common, report
from team_solvers.cli.saved import saved_or_named
from team_solvers.reports import estimates
from team_solvers.reports.progress import live_progress

POSITIONAL = "result"


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    absl_flags.DEFINE_string("result", None, "A saved result to judge.", flag_values=flags)
    common.define_game(flags)
    absl_flags.DEFINE_float(
        "time_limit", None, "The seconds to use: 30, unless --episodes is given.", flag_values=flags
    )
    for name, (define, text) in common.SAMPLING.items():
        define(name, None, text, flag_values=flags)
    absl_flags.DEFINE_string(
        "scheduler", None, "The address of a Dask cluster that plays.", flag_values=flags
    )
    absl_flags.DEFINE_integer("seed", 0, "Seeds the episodes.", lower_bound=0, flag_values=flags)
    common.define_json(flags)
    common.define_limits(flags, ("max_memory", "threads"))


def run(flags: common.Flags) -> None:
    """Samples, and prints."""
    with common.stdout_guarded(), live_progress(), common.terminate_as_interrupt():
        saved, game, team = saved_or_named(flags, flags.result)
        options = common.given(flags, "time_limit", "seed", "scheduler", *common.SAMPLING)
        found = team_solvers.estimate(game, team, saved, **options, **common.limits(flags))
    policy = flags.result or "uniform play"
    if flags.json:
        common.print_json(report.estimate_as_json(found) | {"policy": policy})
    else:
        rows = list(estimates.report(found))
        report.print_rows([*rows[:2], ("policy", policy), *rows[2:]])
    if found.status is team_solvers.Status.INTERRUPTED:
        raise KeyboardInterrupt
