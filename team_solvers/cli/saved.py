"""Opens a saved result that the command line names."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import team_solvers
from team_solvers.cli import common, naming
from team_solvers.errors import TeamSolverError

if TYPE_CHECKING:
    from team_solvers.result import Result

_CHANGED = (
    "The game is not as it was when the file was saved. Only the file's strategies were used, and "
    "these bounds are for the game as it is now."
)


def open_saved(flags: common.Flags, path: str) -> Result:
    """Returns the file's result. --game and --team are optional, and must agree with it."""
    from team_solvers.files import results  # Too slow to import for --help.

    game = naming.named_game(flags)
    with common.loading(flags, None):
        result = team_solvers.Result(**results.load(path, game, read=False))
    words = naming.parse_team(flags.team or "", named="seat_names" in result.details)
    team = sorted(word for word in words if isinstance(word, int))
    if len(team) < len(words) or flags.opponent_seats:  # Only then is the game needed.
        team = naming.named_team(flags, game_to_prove(flags, result))
    if (flags.team is not None or flags.opponent_seats) and team != list(result.team):
        raise TeamSolverError(
            f"{path} is for the team {list(result.team)}, not {team}; leave --team out to use the "
            "file's own, or give another file"
        )
    return result


def open_other(flags: common.Flags, kind: type, name: str) -> Any:
    """Returns the file of --result, which must hold an answer of this kind."""
    answer = team_solvers.load(flags.result, naming.named_game(flags))
    if not isinstance(answer, kind):
        raise TeamSolverError(
            f"{flags.result} holds no {name}; give a file that this command saved"
        )
    return answer


def saved_or_named(flags: common.Flags, path: str | None) -> tuple[Result | None, Any, list[int]]:
    """Returns the saved result, if any, with its game and team or else those of the flags."""
    if path is not None:
        saved = open_saved(flags, path)
        return saved, game_to_prove(flags, saved), list(saved.team)
    return None, *naming.game_and_team(flags)


def game_to_prove(flags: common.Flags, saved: Result) -> Any:
    """Returns a saved result's game as it is now, for a command that proves all bounds anew.

    A game's code or data may have been edited, which `changed` then tells. A string that nothing
    can edit must give the very game that was solved.
    """
    from team_solvers.adapter.failures import game_errors  # Too slow for --help.
    from team_solvers.adapter.identity import string_fixes_rules
    from team_solvers.policies.correlated import game_as_named

    with common.loading(flags, None), game_errors("loading the saved game"):
        policy = saved.team_policy
        game = game_as_named(policy)
        must_match = policy.digest and not policy.recipe and string_fixes_rules(game)
        return policy.load_game() if must_match else game


def game_as_solved(saved: Result) -> Any:
    """Returns a saved result's game, for a command that relies on the saved bounds."""
    from team_solvers.policies.correlated import game_as_named  # Too slow for --help.

    policy = saved.team_policy
    game = game_as_named(policy)
    if policy.digest and not policy.digest.describes(game):
        raise TeamSolverError(
            f"{saved.game} is not as it was when the result was saved; solve it again, as with "
            "solve --resume"
        )
    return game


def changed(saved: Result | None, result: Result) -> list[tuple[str, str]]:
    """Returns the report's row for a run on another tree than the saved result's, if it was."""
    from team_solvers.adapter.digests import differ  # Too slow for --help.

    return [("note", _CHANGED)] if saved and differ(saved.details, result.details) else []
