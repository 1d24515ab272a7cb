"""Opens a saved result that the command line names."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import team_solvers
from team_solvers.cli import common, naming
from team_solvers.errors import TeamSolverError

if TYPE_CHECKING:
    from team_solvers.result import Result


def open_saved(flags: common.Flags, path: str) -> Result:
    """Returns the file's result. --game and --team are optional, and must agree with it."""
    result = team_solvers.load(path, naming.named_game(flags))
    words = naming.parse_team(flags.team or "", named="seat_names" in result.details)
    team = sorted(word for word in words if isinstance(word, int))
    if len(team) < len(words) or flags.opponent_seats:  # Only then is the game needed.
        team = naming.named_team(flags, result.team_policy.load_game())
    if (flags.team is not None or flags.opponent_seats) and team != list(result.team):
        raise TeamSolverError(
            f"{path} is for the team {list(result.team)}, not {team}; leave --team out to use the "
            "file's own, or give another file"
        )
    return result


def saved_or_named(flags: common.Flags, path: str | None) -> tuple[Result | None, Any, list[int]]:
    """Returns the saved result, if any, with its game and team or else those of the flags."""
    if path is not None:
        saved = open_saved(flags, path)
        return saved, saved.team_policy.load_game(), list(saved.team)
    return None, *naming.game_and_team(flags)
