"""Gives a player back the moves of its own that a game's information-state strings leave out."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Collection, Sequence

import pyspiel

from team_solvers_games.base import PythonGame
from team_solvers_games.naming import KeyOf, key_reader
from team_solvers_games.replay import child_after, moves_by_mover

MARK = "\nOwn moves:"  # It parts the game's own string from what is added.
_LATER_STATES = 2000


def reminding(key: KeyOf, seats: Collection[int]) -> KeyOf:
    """Returns the strings of `key`, with all of a player's own moves for these seats."""

    def with_moves(state: pyspiel.State, seat: int) -> str:
        text = key(state, seat)
        if seat not in seats or MARK in text:
            return text
        return text + MARK + "".join(f" {move}" for move in _moves_by_seat(state)[seat])

    return with_moves if seats else key


def forgetful_seats(states: Sequence[pyspiel.State]) -> tuple[int, ...]:
    """Returns the seats that have one string after different moves of their own.

    It looks at the states, and breadth first at some thousands that follow them.
    """
    game, first, found = states[0].get_game(), dict[tuple[int, str], tuple[int, ...]](), set[int]()
    key, seats = key_reader(game), range(game.num_players())

    def compare(state: pyspiel.State, seat: int, moves: tuple[int, ...]) -> None:
        if seat not in found and first.setdefault((seat, key(state, seat)), moves) != moves:
            found.add(seat)

    starts = [(state, _moves_by_seat(state)) for state in states if not state.is_terminal()]
    waiting, left = collections.deque(starts), _LATER_STATES
    while waiting:
        state, moves = waiting.popleft()
        movers = seats if state.is_simultaneous_node() else [state.current_player()]
        for seat in (seat for seat in movers if seat >= 0 and state.legal_actions(seat)):
            compare(state, seat, moves[seat])
        for actions in itertools.islice(itertools.product(*moves_by_mover(state)), left):
            left, child, later = left - 1, child_after(state, actions), moves.copy()
            for seat, action in zip(movers, actions, strict=True):
                if seat >= 0:
                    later[seat] += (action,)
            if not child.is_terminal():
                waiting.append((child, later))
    # The strings of a waiting seat count too, but some of our own games show nothing in them.
    if not left or not isinstance(game, PythonGame):
        for state, moves in starts:
            for seat in seats if state.is_player_node() else ():
                compare(state, seat, moves[seat])
    return tuple(sorted(found))


def _moves_by_seat(state: pyspiel.State) -> list[tuple[int, ...]]:
    moves: list[list[int]] = [[] for _ in range(state.num_players())]
    for move in state.full_history():
        if (player := move.player) >= 0:
            moves[player].append(move.action)
    return list(map(tuple, moves))
