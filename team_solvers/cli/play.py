"""Lets you take any seat against the bots, or runs a match between the bots.

  team-solvers play --game='kuhn_poker(players=3)' --team=0,1 --seat=2
  team-solvers play run.json --episodes=10000
  team-solvers play rough.json --seconds=0.5 --against=uniform

The bots play a saved result. Without one, the game is solved first. With
any of --iterations, --seconds, --gadget, --precision and --published, the
team's bots resolve at every move.
"""

from __future__ import annotations

import math
import secrets
from typing import TYPE_CHECKING, Any

from absl import flags as absl_flags

import team_solvers
from team_solvers.base.text import counted, one_line
from team_solvers.cli import common, report
from team_solvers.cli.refine import EFFORT, blueprint_and_game, define_effort
from team_solvers.cli.saved import game_as_solved
from team_solvers.cli.usage import UsageError
from team_solvers.reports import numbers, summary
from team_solvers.reports.progress import live_progress

if TYPE_CHECKING:
    import pyspiel

    from team_solvers.result import Result

POSITIONAL = "result"
_MATCH_EPISODES = 1000


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    absl_flags.DEFINE_string("result", None, "A saved result for the bots.", flag_values=flags)
    common.define_game(flags)
    absl_flags.DEFINE_integer(
        "seat", None, "Your seat. Without it, the bots play a match.", flag_values=flags
    )
    absl_flags.DEFINE_integer(
        "episodes",
        None,
        f"How many to play: by default {_MATCH_EPISODES} in a match, and else until you quit.",
        lower_bound=1,
        flag_values=flags,
    )
    absl_flags.DEFINE_enum(
        "against",
        "result",
        ["result", "uniform"],
        "What the opponents' bots play: the result's policy for them, or uniform random actions.",
        flag_values=flags,
    )
    define_effort(flags)
    absl_flags.DEFINE_float(
        "time_limit", 60, "The most time for solving, if there is no file.", flag_values=flags
    )
    absl_flags.DEFINE_integer(
        "seed", None, "Repeats the same deals and draws.", lower_bound=0, flag_values=flags
    )
    common.define_json(flags)
    common.define_limits(flags)


def run(flags: common.Flags) -> None:
    """Seats the bots, and plays."""
    if flags.seat is not None and flags.json:
        raise UsageError("--json is for a match between bots; leave it or --seat out")
    seed = secrets.randbits(32) if flags.seed is None else flags.seed
    if flags.result is not None:
        common.warn_unused(flags, ["time_limit", "threads"], "with a saved result")
        flags.time_limit = None
    with common.stdout_guarded(), live_progress() as progress:
        result, game, team = blueprint_and_game(flags, flags.result)
        if flags.seat is not None and not 0 <= flags.seat < game.num_players():
            raise UsageError(f"--seat must be from 0 to {game.num_players() - 1}, not {flags.seat}")
        if result is None:
            limits = {"time_limit": flags.time_limit, **common.limits(flags)}
            result = team_solvers.solve(game, team, progress=progress, **limits)
            if result.status is team_solvers.Status.INTERRUPTED:
                raise KeyboardInterrupt
        else:
            game = game_as_solved(result)
        bots = _bots(flags, game, result, seed)
    if flags.seat is None:
        _match(flags, game, result, bots, seed)
    else:
        from team_solvers.cli.person import play_with_person  # Too slow to import for --help.

        play_with_person(game, bots, flags.seat, flags.episodes, seed)


def _bots(flags: common.Flags, game: pyspiel.Game, result: Result, seed: int) -> list[Any]:
    policy: Any = result.team_policy
    if effort := common.given(flags, *EFFORT):
        limits = common.given(flags, "max_nodes", "max_memory")
        policy = team_solvers.ResolvingPolicy(game, result.team, result, **effort, **limits)
    opponents = result.opponent_policy
    if flags.against == "uniform":
        opponents = team_solvers.CorrelatedPolicy.uniform(game, opponents.seats)
    bots = team_solvers.make_bots(policy, seed) | team_solvers.make_bots(opponents, seed)
    return [bots[seat] for seat in range(game.num_players())]


def _match(
    flags: common.Flags, game: pyspiel.Game, result: Result, bots: list[Any], seed: int
) -> None:
    """Plays the episodes, or those before Ctrl-C, and prints the team's mean payoff."""
    import numpy as np
    from open_spiel.python.algorithms.evaluate_bots import evaluate_bots

    random, payoffs, interrupted = np.random.default_rng(seed), [], False
    try:
        with common.stdout_guarded(), live_progress():
            for _ in range(flags.episodes or _MATCH_EPISODES):
                returns = evaluate_bots(game.new_initial_state(), bots, random)
                payoffs.append(math.fsum(returns[seat] for seat in result.team))
    except KeyboardInterrupt:
        if not payoffs:
            raise
        interrupted = True
    mean, half_width = mean_with_interval(payoffs)
    if flags.json:
        figures = {"episodes": len(payoffs), "mean": mean, "seed": seed, "value": result.value}
        interval = {"confidence": 0.95, "interval": [mean - half_width, mean + half_width]}
        common.print_json({"game": result.game, "team": result.team} | figures | interval)
    else:
        report.print_rows(_match_rows(result, len(payoffs), mean, half_width, seed))
    if interrupted:
        raise KeyboardInterrupt


def mean_with_interval(payoffs: list[float]) -> tuple[float, float]:
    """Returns the mean, and half the width of its 95% confidence interval by Student's t."""
    import numpy as np
    from scipy.special import stdtrit

    count, mean = len(payoffs), float(np.mean(payoffs))
    if count < 2:
        return mean, math.inf
    return mean, float(stdtrit(count - 1, 0.975) * np.std(payoffs, ddof=1) / math.sqrt(count))


def _match_rows(
    result: Result, episodes: int, mean: float, half_width: float, seed: int
) -> list[summary.Row]:
    interval = f"95% confidence interval [{mean - half_width:z.4g}, {mean + half_width:z.4g}]"
    value = numbers.at_least(result.lower_bound)
    return [
        ("game", one_line(result.game)),
        ("team", summary.sides(result)),
        ("match", f"{counted(episodes, 'episode')}, seed {seed}"),
        ("mean", f"{mean:z.4g} for the team" + (f"; {interval}" if episodes > 1 else "")),
        ("value", f"{value} or more in the long run, proven"),
    ]
