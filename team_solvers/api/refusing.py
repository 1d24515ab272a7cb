"""Adds to the refusal of a game the way to sample it instead."""

from __future__ import annotations

import contextlib
import shlex
import sys
from collections.abc import Iterator, Sequence

import pyspiel

from team_solvers.adapter import game_strings
from team_solvers.adapter.identity import is_users_code, string_fixes_rules
from team_solvers.adapter.loading import GameLike
from team_solvers.errors import UnreadableError, printable
from team_solvers_games import recipes

_HINT = ". Without proof, sampling can measure it: "


@contextlib.contextmanager
def suggesting_estimate(given: GameLike, game: pyspiel.Game, team: Sequence[int]) -> Iterator[None]:
    """`given` is what the user passed for the game."""
    try:
        yield
    except UnreadableError as error:
        error.hint = printable(_HINT + _command(given, game, team))
        raise


def _command(given: GameLike, game: pyspiel.Game, team: Sequence[int]) -> str:
    """Returns the command line, or the call if no string gives the game."""
    imports, name = [], game.get_type().short_name
    if is_users_code(game):
        source = getattr(sys.modules.get(type(game).__module__), "__file__", None)
        has_string = game_strings.is_registered(name) and type(game).__module__ != "__main__"
        imports = [f"--import={shlex.quote(source)}"] if source and has_string else []
    is_named = isinstance(given, str) or imports or string_fixes_rules(game)
    if not is_named or recipes.recipe_of(game):
        return f"team_solvers.estimate(game, {list(team)}, policy)"
    text = given.strip() if isinstance(given, str) else str(game).removesuffix("()")
    seats = ",".join(map(str, team))
    return " ".join(
        ["team-solvers estimate", *imports, f"--game={shlex.quote(text)} --team={seats}"]
    )
