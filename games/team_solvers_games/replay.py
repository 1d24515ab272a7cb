"""Plays a history again, and checks each of its moves."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import pyspiel

from team_solvers_games.naming import action_name, is_native, is_written
from team_solvers_games.typed_moves import find_action


def possible_moves(state: pyspiel.State, player: int | None = None) -> list[int]:
    """Returns a player's legal actions, or the outcomes that chance can have."""
    if state.is_terminal():
        return []
    if state.is_chance_node():
        return [outcome for outcome, odds in state.chance_outcomes() if odds > 0]
    return state.legal_actions(state.current_player() if player is None else player)


def moves_by_mover(state: pyspiel.State) -> list[list[int]]:
    """Returns the options of all who move at once. One who sits out has a 0 that is ignored."""
    if state.is_simultaneous_node():
        return [state.legal_actions(seat) or [0] for seat in range(state.num_players())]
    return [possible_moves(state)]


def child_after(state: pyspiel.State, actions: Sequence[int]) -> pyspiel.State:
    """Returns the state after one of each list of `moves_by_mover`."""
    if not state.is_simultaneous_node():
        return state.child(actions[0])
    child = state.clone()
    child.apply_actions(list(actions))
    return child


def fresh_copy(state: pyspiel.State) -> pyspiel.State | None:
    """Returns the state played anew, unless it was set up so that its history leads elsewhere."""
    with contextlib.suppress(ValueError):
        copy = state_after(state.get_game(), state.history())
        return copy if state_text(copy) == state_text(state) else None
    return None


def state_text(state: pyspiel.State) -> str:
    """Returns a state's string, which a Python game need not have."""
    return str(state) if is_native(state.get_game()) or is_written(state, "__str__") else ""


def state_after(game: pyspiel.Game, moves: Sequence[int | str]) -> pyspiel.State:
    """Returns where some moves lead, given by number or name, or raises a ValueError.

    A simultaneous move takes one for each seat, as in OpenSpiel's histories. Text that names no
    move may be several, with spaces between them.
    """
    state, chosen, number = game.new_initial_state(), list[int](), 0
    waiting = list(reversed(moves))
    while waiting:
        move, at_once = waiting.pop(), state.is_simultaneous_node()
        player = len(chosen) if at_once else state.current_player()
        possible = possible_moves(state, player)
        if at_once and not possible:  # It sits out.
            chosen.append(move if isinstance(move, int) else 0)
        elif move in possible:
            chosen.append(int(move))
        else:
            names = {action: action_name(state, player, action).strip() for action in possible}
            action = find_action(move, names) if isinstance(move, str) else None
            if action is None and (words := _several(move, names)):
                waiting += reversed(words)
                continue
            if action is None:
                raise _impossible(number + 1, move, names)
            chosen.append(action)
        number += 1
        if not at_once:
            state.apply_action(chosen.pop())
        elif len(chosen) == game.num_players():
            state.apply_actions(chosen)
            chosen = []
    if chosen:
        raise ValueError("the history ends inside a simultaneous move; give one move for each seat")
    return state


def _several(move: int | str, names: dict[int, str]) -> list[int | str]:
    """Splits text at its spaces, if it then starts with a possible move."""
    words = [int(word) if word.isdecimal() else word for word in str(move).split()]
    fits = len(words) > 1 and (words[0] in names or find_action(str(words[0]), names) is not None)
    return words if fits else []


def _impossible(number: int, move: int | str, names: dict[int, str]) -> ValueError:
    choices = ", ".join(f"{action} ({name})" for action, name in list(names.items())[:14])
    return ValueError(
        f"move {number} of the history, {move!r}, is not possible; "
        + (f"use one of {choices}{', ...' * (len(names) > 14)}" if names else "the game is over")
    )
