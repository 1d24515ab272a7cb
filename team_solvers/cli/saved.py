"""Opens a saved result that the command line names."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import team_solvers
from team_solvers.cli import common
from team_solvers.errors import TeamSolverError

if TYPE_CHECKING:
    from team_solvers.result import Result


def open_saved(flags: common.Flags, path: str) -> Result:
    """Returns the file's result. --game and --team are optional, and must agree with it."""
    team = None if flags.team is None else sorted(common.parse_seats(flags.team))
    common.import_modules(flags)
    result = team_solvers.load(path, flags.game)
    if team is not None and team != list(result.team):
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
    name, team = common.game_and_team(flags)
    from team_solvers.adapter.loading import check_team, load_game  # Too slow for --help.

    game = load_game(name)
    return None, game, list(check_team(team, game.num_players()))
