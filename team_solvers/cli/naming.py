"""Reads the game and the team that the command line names."""

from __future__ import annotations

import re
from typing import Any

import team_solvers
from team_solvers.cli import common
from team_solvers.cli.usage import UsageError
from team_solvers.errors import TeamSolverError
from team_solvers_games.replay import state_after

_NUMBER = re.compile(r"-?[0-9]{1,9}")


def game_and_team(flags: common.Flags) -> tuple[Any, list[int]]:
    """Returns the game and its seats of --team, which must both be there."""
    for name, example in (("game", "'kuhn_poker(players=3)'"), ("team", "0,1")):
        if flags[name].value is None and not (name == "team" and flags.opponent_seats):
            raise UsageError(f"--{name} is missing; give it as in --{name}={example}")
    game = named_game(flags)
    return game, named_team(flags, game)


def named_team(flags: common.Flags, game: Any) -> list[int]:
    """Returns the seats of --team, or all but the opponents'. One of the two must be given."""
    team = None if flags.team is None else seats_in(game, flags.team)
    if flags.opponent_seats is None:
        return team or []
    others = sorted(set(range(game.num_players())) - set(seats_in(game, flags.opponent_seats)))
    if team not in (None, others) or not others:
        raise UsageError(
            f"the opponents {flags.opponent_seats} leave the seats {others} for the team, but "
            "every seat must be on just one side; give --team alone"
        )
    return others


def named_game(flags: common.Flags) -> Any:
    """Imports the user's modules, and returns --game or its ending, or None without that flag."""
    from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES  # Too slow for --help.

    for flag, needed in (("sample_seed", "samples"), ("samples", "history"), ("history", "game")):
        if flags[flag].present and not flags[needed].present:
            raise UsageError(f"--{flag} needs --{needed}; give that too")
    common.import_modules(flags)
    if flags.game is None:
        return None
    with common.loading(flags, DEFAULT_MAX_NODES):
        return _game_or_ending(flags)


def _game_or_ending(flags: common.Flags) -> Any:
    from team_solvers.adapter.failures import game_errors
    from team_solvers.adapter.loading import load_playable

    game = load_playable(flags.game)
    if flags.history is None:
        return game
    with game_errors("playing the history"):
        try:
            state = state_after(game, words_in(flags.history))
        except ValueError as error:
            raise TeamSolverError(str(error)) from None
    return team_solvers.endgame(team_solvers.deals(state, flags.samples, flags.sample_seed))


def seats_in(game: Any, text: str) -> list[int]:
    """Reads --team, as in `0,1` or `Ann,Ben`. A number is always a seat."""
    from team_solvers.adapter.loading import check_team
    from team_solvers_games.naming import seat_names

    return list(check_team(parse_team(text, named=any(seat_names(game))), game))


def parse_team(text: str, *, named: bool) -> list[int | str]:
    """Returns seats, and names if the game's players are `named`."""
    words = words_in(text)
    if not named and any(isinstance(word, str) for word in words):
        raise UsageError(f"--team must be seats joined by commas, as in 0,1, not '{text}'")
    return words


def words_in(text: str) -> list[int | str]:
    """Splits at commas, and numbers at spaces too."""
    text = text.strip()
    if all(map(_NUMBER.fullmatch, numbers := re.findall(r"[^\s,;]+", text.strip("[](){}")))):
        return list(map(int, numbers))
    text = text[1:-1] if text[:1] + text[-1:] in ("[]", "()", "{}") else text
    words = filter(None, map(str.strip, text.split(",")))
    return [int(word) if _NUMBER.fullmatch(word) else word for word in words]
