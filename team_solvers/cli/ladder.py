"""Shows what coordination is worth: the team's value with no shared draw, with a few
shared bits, with correlation, with communication, and with pooled information.

  team-solvers ladder --game='kuhn_poker(players=3)' --team=0,2 --plot=ladder.png
  team-solvers ladder saved.json

Each value comes with proven bounds. Ctrl-C stops with the results so far.
"""

from __future__ import annotations

from absl import flags as absl_flags

import team_solvers
from team_solvers.cli import common, naming, output
from team_solvers.cli.saved import open_other
from team_solvers.reports.progress import live_progress

POSITIONAL = "result"
_SOLVING = ("tolerance", "time_limit", "seed")


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    absl_flags.DEFINE_string("result", None, "A saved ladder to show again.", flag_values=flags)
    common.define_game(flags)
    absl_flags.DEFINE_list(
        "max_plans", "2,4", "The numbers of plans to try, joined by commas.", flag_values=flags
    )
    common.define_stops(flags, tolerance=1e-4, time_limit=120.0)
    output.define_file_flags(flags, "Draw the chart to this .png, .svg or .pdf file.")
    common.define_json(flags)
    common.define_seed(flags)
    common.define_limits(flags)


def run(flags: common.Flags) -> None:
    """Solves, prints, saves, and draws."""
    output.check_file_flags(flags)
    with common.stdout_guarded(), live_progress() as progress, common.terminate_as_interrupt():
        if flags.result is not None:
            common.warn_unused(flags, (*_SOLVING, "max_plans", "team"), "on a saved ladder")
            ladder = open_other(flags, team_solvers.Ladder, "ladder")
        else:
            game, team = naming.game_and_team(flags)
            ladder = team_solvers.coordination_ladder(
                game,
                team,
                max_plans=common.numbers_in(flags, "max_plans", int),
                progress=progress,
                **common.given(flags, *_SOLVING),
                **common.limits(flags),
            )
    try:
        if flags.json:
            plain = ladder["correlated"]
            about = {"game": plain.game, "team": plain.team, "skipped": ladder.skipped}
            common.print_json(about | {"ladder": ladder.records()})
        else:
            print(ladder)
    finally:
        output.save_or_rescue(ladder, flags.output)
    if flags.plot is not None:
        ladder.plot(flags.plot)
    interrupted = (own.status is team_solvers.Status.INTERRUPTED for own in ladder.values())
    if flags.result is None and any(interrupted):
        raise KeyboardInterrupt
