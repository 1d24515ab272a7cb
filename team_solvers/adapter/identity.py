"""Says when a game is certain to be the same as one that was read before."""

from __future__ import annotations

from collections.abc import Hashable

import pyspiel

from team_solvers.adapter.loading import GameLike
from team_solvers_games import efg, wrapping
from team_solvers_games.naming import is_native


def is_fixed_by_name(game: pyspiel.Game) -> bool:
    """Whether the rules are OpenSpiel's or ours, and come from no table, file or other game."""
    return _stands_alone(game) and _cannot_change(game)


def _stands_alone(game: pyspiel.Game) -> bool:
    nested = any(
        isinstance(own, dict) or name == "game" for name, own in game.get_parameters().items()
    )
    made = isinstance(game, pyspiel.NormalFormGame) or game.get_type().short_name == "efg_game"
    return not nested and not made


def identity(given: GameLike, game: pyspiel.Game) -> Hashable | None:
    """Returns a key that only a game with the same tree has, for as long as this one exists.

    A user's Python game has none, since anything may change it.
    """
    if isinstance(game, efg.EfgGame):
        return game.text
    if not _cannot_change(game):
        return None
    if isinstance(given, str) or _stands_alone(game):
        # The game's string rounds its numbers.
        return game.get_type().short_name, repr(game.get_parameters())
    return id(game)


def _cannot_change(game: pyspiel.Game) -> bool:
    params = game.get_parameters()
    if not is_native(game) and not type(game).__module__.startswith("team_solvers_games."):
        return False
    try:
        inner = [wrapping.load_inner_game(own) for own in params.values() if isinstance(own, dict)]
    except Exception:  # It is no registered game.
        return False
    return "filename" not in params and all(map(_cannot_change, inner))
