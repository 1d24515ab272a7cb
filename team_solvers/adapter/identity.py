"""Says how far a game's string, or its object, can be trusted to fix its rules.

A string does not if the game reads a data file, if its rules are a user's code, or if a function
made it: `create_matrix_game` takes any name, and a wrapper repeats the name that it is given.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import pyspiel

from team_solvers.adapter import echoes
from team_solvers_games import efg, wrapping
from team_solvers_games.naming import is_native
from team_solvers_games.rules import RulesGame
from team_solvers_games.user_rules import UserGame

# OpenSpiel's wrappers whose play depends on the inner game and their parameters alone. `add_noise`
# is none: it draws a leaf's noise at the first visit, and keeps it in the object.
_PLAIN_WRAPPERS = frozenset(
    {
        "cached_tree",
        "coop_to_1p",
        "misere",
        "normal_form_extensive_game",
        "repeated_game",
        "repeated_poker",
        "restricted_nash_response",
        "start_at",
        "turn_based_simultaneous_game",
        "zerosum",
    }
)
_NAMES_A_FILE = re.compile("file|path|root")  # As in filename, boards_file and puzzles_root.


def is_ours(game: pyspiel.Game) -> bool:
    """Whether the game's class is one of this package's."""
    return type(game).__module__.startswith(("team_solvers_games.", "team_solvers."))


def plays_by_its_rules(game: pyspiel.Game) -> bool:
    """Whether a game's `Rules` say all about it. Somebody's own subclass may play otherwise."""
    return (isinstance(game, RulesGame) and is_ours(game)) or type(game).__base__ is UserGame


def is_users_code(game: pyspiel.Game) -> bool:
    """Whether the game is a Python class of somebody else's, which names no data file."""
    inner = wrapping.innermost(game)
    return not (is_native(inner) or is_ours(inner) or _reads_a_file(inner))


def has_known_code(game: pyspiel.Game) -> bool:
    """Whether all of the rules are OpenSpiel's C++ or ours. A wrapper in C++ may hold anything."""
    game = wrapping.innermost(game)
    return is_ours(game) or (is_native(game) and not _is_wrapper(game))


def is_fixed_by_name(game: pyspiel.Game) -> bool:
    """Whether every object with this game's string has its rules."""
    made = isinstance(game, pyspiel.NormalFormGame) or game.get_type().short_name == "efg_game"
    plain = not made and not _is_wrapper(game) and not _reads_a_file(game)
    return plain and has_known_code(game) and wrapping.innermost(game) is game


def string_fixes_rules(game: pyspiel.Game) -> bool:
    """Whether loading this game's string always gives the same rules. They may not be its own."""
    return all(
        layer is not None
        and (is_native(layer) or is_ours(layer))
        and not (_reads_a_file(layer) or _keeps_draws(layer))
        for layer in _layers(game)
    )


def survives_forking(game: pyspiel.Game) -> bool:
    """Whether nothing is known that the game keeps, and a copy of the process would take with it.

    Somebody's own code may keep anything, so what a copy has read of it must be checked.
    """
    return all(layer is not None and not _keeps_draws(layer) for layer in _layers(game))


def cache_key(given: Any, game: pyspiel.Game) -> Hashable | None:
    """Returns a key that only a game with the same tree has, for as long as this one exists.

    `given` is what the user passed. A user's Python game has no key, since anything may change it.
    """
    if isinstance(game, efg.EfgGame):
        return game.text if is_ours(game) else None
    if is_fixed_by_name(game) or (isinstance(given, str) and string_fixes_rules(game)):
        # The game's string rounds its numbers.
        return game.get_type().short_name, repr(game.get_parameters())
    inner = wrapping.innermost(game)
    layers = [inner] if has_known_code(inner) else _layers(inner)
    known = all(layer is not None and (is_native(layer) or is_ours(layer)) for layer in layers)
    return id(game) if known else None


def editable_files(game: pyspiel.Game) -> list[Path]:
    """Returns the data files that a game names, and the modules of any Python classes not ours."""
    modules = [
        sys.modules.get(type(layer).__module__)
        for layer in _layers(game)
        if layer is not None and not (is_native(layer) or is_ours(layer))
    ]
    names = [
        *_data_files(game.get_parameters()),
        *(getattr(own, "__file__", "") for own in modules),
    ]
    return [path for name in names if name and (path := Path(name).expanduser()).is_file()]


def _layers(game: pyspiel.Game) -> Iterator[pyspiel.Game | None]:
    """Yields the game, and those that its parameters name. None stands for an unknown one."""
    yield game
    if wrapping.innermost(game) is not game:
        yield from _layers(game.inner)
    elif _is_wrapper(game):
        for description in _nested(game.get_parameters()) or [{}]:
            try:
                if description.get("filename"):  # OpenSpiel's readers may crash on a changed file.
                    raise LookupError
                inner = wrapping.load_inner_game(description)
            except Exception as error:  # It is no registered game.
                echoes.FILTER.expect(error)
                yield None
            else:
                yield from _layers(inner)


def _nested(params: dict[str, Any]) -> list[dict[str, Any]]:
    return [value for value in params.values() if isinstance(value, dict)]


def _is_wrapper(game: pyspiel.Game) -> bool:
    return bool(_nested(game.get_parameters()) or _nested(game.get_type().parameter_specification))


def _keeps_draws(game: pyspiel.Game) -> bool:
    name = game.get_type().short_name
    return is_native(game) and _is_wrapper(game) and name not in _PLAIN_WRAPPERS


def _data_files(params: dict[str, Any]) -> list[str]:
    own = [
        name for key, name in params.items() if isinstance(name, str) and _NAMES_A_FILE.search(key)
    ]
    return [*filter(None, own), *(name for inner in _nested(params) for name in _data_files(inner))]


def _reads_a_file(game: pyspiel.Game) -> bool:
    return bool(_data_files(game.get_parameters()))
