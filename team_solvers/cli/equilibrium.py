"""Finds the correlated equilibrium of a general-sum game that is best for all players.

  team-solvers equilibrium --game=sheriff --concept=efce --output=best.json
  team-solvers equilibrium --game=matrix_cd --concept=nfcce --weights=1,0 --plot=payoffs.png
  team-solvers equilibrium best.json

A player may stop obeying the mediator before play (nfcce), before each
recommendation (efcce), or also after hearing it (efce).
"""

from __future__ import annotations

from absl import flags as absl_flags

import team_solvers
from team_solvers.cli import common, naming, output
from team_solvers.cli.saved import open_other
from team_solvers.cli.usage import UsageError
from team_solvers.reports.progress import LiveProgress, live_progress

POSITIONAL = "result"
_SOLVING = ("tolerance", "time_limit", "seed")
_FIELDS = (
    *("game", "concept", "weights", "value", "upper_bound", "returns", "deviation_gain"),
    *("deviation_gains", "tolerance", "seconds", "iterations", "details"),
)


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    absl_flags.DEFINE_string("result", None, "A saved equilibrium to show.", flag_values=flags)
    common.define_game(flags, team=False)
    absl_flags.DEFINE_string("concept", None, "nfcce, efcce or efce.", flag_values=flags)
    absl_flags.DEFINE_list(
        "weights",
        None,
        "Each player's weight, as in 1,0.5. By default all are 1.",
        flag_values=flags,
    )
    common.define_stops(flags)
    absl_flags.DEFINE_bool("strategy", False, "Print the plans too.", flag_values=flags)
    output.define_file_flags(
        flags,
        "For two players: draw each concept's set of payoffs to this .png, .svg or .pdf file.",
    )
    common.define_json(flags)
    common.define_seed(flags)
    common.define_limits(flags)


def run(flags: common.Flags) -> None:
    """Solves, prints, saves, and draws."""
    output.check_file_flags(flags)
    with common.stdout_guarded(), live_progress() as progress, common.terminate_as_interrupt():
        if flags.result is not None:
            common.warn_unused(flags, ("concept", "weights", "tolerance"), "on a saved equilibrium")
            found = open_other(flags, team_solvers.CorrelatedEquilibrium, "correlated equilibrium")
        else:
            found = _solve(flags, progress)
    try:
        _show(flags, found)
    finally:
        output.save_or_rescue(found, flags.output)
    if flags.result is None and found.status is team_solvers.Status.INTERRUPTED:
        raise KeyboardInterrupt
    if flags.plot is not None:
        with common.stdout_guarded(), live_progress():
            limits = common.given(flags, "time_limit") | common.limits(flags)
            team_solvers.plot_payoff_sets(found.policy.load_game(), flags.plot, **limits)


def _solve(flags: common.Flags, progress: LiveProgress) -> team_solvers.CorrelatedEquilibrium:
    for name, example in (("game", "sheriff"), ("concept", "efce (or efcce, or nfcce)")):
        if flags[name].value is None:
            raise UsageError(f"--{name} is missing; give it as in --{name}={example}")
    game = naming.named_game(flags)
    if flags.plot is not None and game.num_players() != 2:
        raise UsageError(
            f"--plot is for two players, and this game has {game.num_players()}; leave it out"
        )
    return team_solvers.correlated_equilibrium(
        game,
        flags.concept,
        None if flags.weights is None else common.numbers_in(flags, "weights", float),
        progress=progress,
        **common.given(flags, *_SOLVING),
        **common.limits(flags),
    )


def _show(flags: common.Flags, found: team_solvers.CorrelatedEquilibrium) -> None:
    if flags.json:
        figures = {name: getattr(found, name) for name in _FIELDS}
        figures |= {"status": found.status.value, "plans": len(found.policy.weights)}
        common.print_json(figures | ({"strategy": found.records()} if flags.strategy else {}))
        return
    if flags.strategy:
        from team_solvers.reports.strategy import table_lines  # Too slow to import for --help.

        names = found.details.get("seat_names", ())
        print(*table_lines(found.policy, "The recommendations", True, names), sep="\n")
    print(found)
