"""Names the information states, actions and seats of any game, also where it does not."""

from __future__ import annotations

import contextlib
import inspect
import operator
from collections.abc import Callable

import pyspiel

from team_solvers_games.base import PythonGame

KeyOf = Callable[[pyspiel.State, int], str]
_COMPASS = ("North", "East", "South", "West")
_AT_A_CARD_TABLE = ("bridge", "euchre", "hearts", "spades")
_PROBED_MOVES = 1000


class NoStringsError(ValueError):
    """What the players know cannot be read."""


def key_reader(game: pyspiel.Game) -> KeyOf:
    """Returns the way to a player's information-state string, or raises NoStringsError.

    A Python game is taken by what it can do, and not by what its type says.
    """
    kind = game.get_type()
    has_strings = kind.provides_information_state_string
    perfect = kind.information == pyspiel.GameType.Information.PERFECT_INFORMATION
    if not is_native(game) and not isinstance(game, PythonGame):
        state = game.new_initial_state()
        if is_written(state, "information_state_string"):
            if tells_only_the_mover(state):
                return lambda state, player: state.information_state_string()
            has_strings = has_strings or _gives_strings(state)
        elif is_written(game, "make_py_observer"):
            has_strings = has_strings or (not perfect and _gives_strings(state))
        else:
            has_strings = False
    if has_strings:
        return _own_key
    if perfect:
        return history_key
    raise NoStringsError(
        f"{kind.short_name} has no information-state strings, so what each player knows cannot be "
        "read; use a game that provides them, or give your states information_state_string"
    )


def tells_only_the_mover(state: pyspiel.State) -> bool:
    """Whether a Python state's `information_state_string` takes no player."""
    return is_written(state, "information_state_string") and not takes(
        state.information_state_string, 1
    )


def takes(function: Callable[..., object], count: int) -> bool:
    """Whether a function can be given so many arguments by position."""
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):  # A compiled function shows no signature.
        return False
    return True


class LazyKeys:
    """A `KeyOf` for one who is shown states, and has not been told their game."""

    def __init__(self) -> None:
        self._key: KeyOf | None = None

    def __call__(self, state: pyspiel.State, player: int) -> str:
        self._key = self._key or key_reader(state.get_game())
        return self._key(state, player)


def history_key(state: pyspiel.State, player: int) -> str:
    """With perfect information, the history is the information state."""
    return f"seat {player}: {state.history_str()}"


def _own_key(state: pyspiel.State, player: int) -> str:
    return state.information_state_string(player)


def _gives_strings(state: pyspiel.State) -> bool:
    with contextlib.suppress(Exception):
        for _ in range(_PROBED_MOVES):
            if not state.is_chance_node():
                break
            state.apply_action(max(state.chance_outcomes(), key=operator.itemgetter(1))[0])
        return bool(state.information_state_string(max(state.current_player(), 0)))
    return False


def action_name(state: pyspiel.State, player: int, action: int) -> str:
    """Returns the game's word for an action, or its number."""
    try:
        return state.action_to_string(player, action)
    except TypeError:  # A Python game's method may take the action alone.
        for method in ("action_to_string", "_action_to_string"):
            if is_written(state, method) and not takes(getattr(state, method), 2):
                return getattr(state, method)(action)
        raise
    except RuntimeError as error:
        if isinstance(error, NotImplementedError) or "pure virtual" in str(error):
            return f"action {action}"
        raise


def seat_names(game: pyspiel.Game) -> tuple[str, ...]:
    """Returns a name for each seat, or none."""
    if isinstance(game, PythonGame):
        return game.seat_names
    return _COMPASS if is_native(game) and game.get_type().short_name in _AT_A_CARD_TABLE else ()


def notes_of(game: pyspiel.Game) -> tuple[str, ...]:
    """Returns the sentences that belong beside any answer for the game."""
    if isinstance(game, PythonGame):
        return game.notes
    with contextlib.suppress(NoStringsError):
        if key_reader(game) is history_key:
            return (
                "The game has no information-state strings. Its type says that it has perfect "
                "information, so each player is taken to see the whole history.",
            )
    return ()


def is_native(game: pyspiel.Game) -> bool:
    """Whether the game is an object of OpenSpiel's C++."""
    return type(game).__module__.partition(".")[0] == "pyspiel"


def is_written(owner: object, method: str) -> bool:
    """Whether a method is Python code, and not one that comes from C++."""
    function = getattr(owner, method, None)
    return inspect.isfunction(getattr(function, "__func__", function))
