"""Plays a history again, and checks each of its moves."""

from __future__ import annotations

from collections.abc import Sequence

import pyspiel

from team_solvers_games.naming import action_name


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


def state_after(game: pyspiel.Game, moves: Sequence[int | str]) -> pyspiel.State:
    """Returns where some moves lead, given by number or name, or raises a ValueError.

    A simultaneous move takes one for each seat, as in OpenSpiel's histories.
    """
    state, chosen = game.new_initial_state(), list[int]()
    for number, move in enumerate(moves, 1):
        at_once = state.is_simultaneous_node()
        player = len(chosen) if at_once else state.current_player()
        possible = possible_moves(state, player)
        if at_once and not possible:  # It sits out.
            chosen.append(move if isinstance(move, int) else 0)
        elif move in possible:
            chosen.append(int(move))
        else:
            chosen.append(_named(state, player, possible, number, move))
        if not at_once:
            state.apply_action(chosen.pop())
        elif len(chosen) == game.num_players():
            state.apply_actions(chosen)
            chosen = []
    if chosen:
        raise ValueError("the history ends inside a simultaneous move; give one move for each seat")
    return state


def _named(
    state: pyspiel.State, player: int, possible: list[int], number: int, move: int | str
) -> int:
    names = {action: action_name(state, player, action).strip() for action in possible}
    found = [action for action, name in names.items() if name.casefold() == str(move).casefold()]
    if len(found) == 1 and isinstance(move, str):
        return found[0]
    choices = ", ".join(f"{action} ({name})" for action, name in list(names.items())[:14])
    raise ValueError(
        f"move {number} of the history, {move!r}, is not possible; "
        + (f"use one of {choices}{', ...' * (len(names) > 14)}" if names else "the game is over")
    )
