"""Finds a team's best correlated strategy, with proven bounds on its value.

  team-solvers solve --game='kuhn_poker(players=3)' --team=0,1
  team-solvers solve --game=my.efg --team=0,2 --time_limit=600 --output=run.json
  team-solvers solve --resume=run.json

Ctrl-C, like the time limit, stops with the best strategy so far.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from absl import flags as absl_flags

import team_solvers
from team_solvers.cli import common, output, report
from team_solvers.cli.saved import changed, saved_or_named
from team_solvers.cli.usage import UsageError
from team_solvers.reports.progress import live_progress
from team_solvers.reports.trace import trace_lines

if TYPE_CHECKING:
    from team_solvers.result import Result

BARE = ("resume",)
_WORD, _COUNT, _SWITCH = absl_flags.DEFINE_string, absl_flags.DEFINE_integer, absl_flags.DEFINE_bool

# Listed here, since asking the methods would import them all. A test compares the two.
METHODS = (
    "auto, dcg, cg, dag_lp, dag_cfr, correlation_lp, fixed_support, mpta, fictitious_play or psro"
)
OPTIONS: dict[str, tuple[Any, str]] = {
    "oracle": (
        _WORD,
        "dcg, cg, fictitious_play: auto, tables, search, dag, pure, semi_randomized, "
        "two_sided or leaves.",
    ),
    "relaxation": (_SWITCH, "dcg, cg: try the MIP's linear relaxation first, and use its pool."),
    "published": (_SWITCH, "dcg, cg, mpta, fictitious_play: run as the paper has it."),
    "seeding": (_COUNT, "cg: iterations of CFR+ self-play that give the first plans."),
    "lp_solver": (_WORD, "dag_lp: auto, primal, dual, ipx, hipo or pdlp."),
    "rule": (_WORD, "dag_cfr: cfr+, linear, dcfr, pcfr+, dcfr+ or pdcfr+."),
    "restarts": (_SWITCH, "dag_cfr: go on from the average whenever that is much better."),
    "iterations": (_COUNT, "dcg, cg, dag_cfr, mpta, fictitious_play, psro: stop after this many."),
    "support": (_COUNT, "fixed_support: the most plans that the team may mix."),
    "signals": (_COUNT, "mpta: the number of shared random signals."),
    **{
        name: (define, f"psro: {text[0].lower()}{text[1:]}")
        for name, (define, text) in common.SAMPLING.items()
    },
}


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    common.define_game(flags)
    absl_flags.DEFINE_string("method", "auto", f"One of {METHODS}.", flag_values=flags)
    absl_flags.DEFINE_string(
        "coordination",
        "correlated",
        "What the members share: independent (nothing), correlated (a secret draw), communicating "
        "(what they knew and did at their turns) or pooled (their information states).",
        flag_values=flags,
    )
    absl_flags.DEFINE_integer(
        "max_plans", None, "The most outcomes that the shared draw may have.", flag_values=flags
    )
    common.define_stops(flags)
    report.define_flags(flags)
    absl_flags.DEFINE_bool(
        "trace",
        False,
        "Print which worker found each better bound, and how long each ran. "
        "With --json that is always in 'details'.",
        flag_values=flags,
    )
    output.define_flags(flags, "Save the result to this file, and checkpoints while it runs.")
    absl_flags.DEFINE_float(
        "checkpoint_seconds", 60, "The time between checkpoints.", flag_values=flags
    )
    absl_flags.DEFINE_string(
        "resume",
        None,
        "Carry on from this file, and update it unless --output names another. With no value: "
        "carry on from --output if that exists, and otherwise start afresh.",
        flag_values=flags,
    )
    absl_flags.DEFINE_string(
        "scheduler", None, "The address of a Dask cluster that joins in.", flag_values=flags
    )
    common.define_seed(flags)
    common.define_limits(flags)
    for name, (define, text) in OPTIONS.items():
        define(name, None, text, flag_values=flags)


def run(flags: common.Flags) -> None:
    """Solves, saves, and prints."""
    resumed = _resumed_path(flags)
    if flags["checkpoint_seconds"].present and flags.output is None:
        raise UsageError("--checkpoint_seconds needs a file to write; give --output too")
    with common.stdout_guarded():
        start, game, team = saved_or_named(flags, resumed)
        options = common.given(
            flags, "tolerance", "time_limit", "seed", "checkpoint_seconds", "scheduler", *OPTIONS
        )
        if start is not None:
            options = {"tolerance": start.tolerance, "start": start} | options
            if _method(flags, start) == start.method and "learner" in start.details:
                options = {"learner": start.details["learner"]} | options
        game, options["max_plans"] = _coordinated(flags, start, game, team)
        with live_progress() as progress, common.terminate_as_interrupt():
            outputs = output.Outputs(flags, game, team, progress)
            result = team_solvers.solve(
                game,
                team,
                _method(flags, start),
                progress=progress,
                checkpoint=outputs.checkpoint if outputs.path else None,
                **options,
                **common.limits(flags),
            )
            outputs.write(result)
    try:
        if flags.trace and not flags.json and "trace" in result.details:
            print(*trace_lines(result.details["trace"]), sep="\n", end="\n\n")
        report.show(flags, result, [*changed(start, result), *outputs.rows])
    finally:
        outputs.finish()
    if result.status is team_solvers.Status.INTERRUPTED:
        raise KeyboardInterrupt


def _coordinated(
    flags: common.Flags, start: Result | None, game: Any, team: list[int]
) -> tuple[Any, int | None]:
    """Returns the game to solve, and the most plans. A resumed run keeps its problem by default."""
    from team_solvers.api.coordination import Coordination  # Too slow to import for --help.
    from team_solvers.solvers.methods import spelled
    from team_solvers_games.informed import KINDS

    if start is not None and not common.given(flags, "coordination", "max_plans"):
        return game, start.max_plans
    asked = Coordination.of(flags.coordination, flags.max_plans, spelled(_method(flags, start)))
    sharing = start.coordination if start and start.coordination in KINDS else None
    if start is not None and flags["coordination"].present and asked.sharing != sharing:
        raise UsageError(
            f"the file's strategies are for {start.coordination} play, and do not fit "
            f"{flags.coordination} play; solve afresh, without --resume"
        )
    return asked.game_for(game, tuple(team)), asked.max_plans


def _resumed_path(flags: common.Flags) -> str | None:
    if flags.resume == "":
        if flags.output is None:
            raise UsageError("--resume needs a file; write --resume=FILE, or give --output too")
        return flags.output if os.path.exists(os.path.expanduser(flags.output)) else None
    if flags.resume is not None and flags.output is None:
        flags.output = flags.resume
    return flags.resume


def _method(flags: common.Flags, start: Result | None) -> str:
    """A resumed run keeps its method, unless it came from another command or is told otherwise."""
    from team_solvers.solvers import methods

    keeps = start is not None and not flags["method"].present and start.method in methods.NAMES
    return start.method if start is not None and keeps else flags.method
