"""Plays single episodes from fresh states, and records all that a solver would see."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pyspiel

from team_solvers.adapter.walk import possible_outcomes
from team_solvers.base.budget import Budget
from team_solvers_games.base import CHANCE, SIMULTANEOUS
from team_solvers_games.endgame import Endgame
from team_solvers_games.naming import KeyOf, key_reader
from team_solvers_games.replay import fresh_copy

Choose = Callable[[Sequence[int]], int | None]  # Picks one of the moves, or ends the episode.
_LONGEST_SAMPLE = 200  # Moves.


class Turn(NamedTuple):
    """One player's decision."""

    depth: int  # The number of moves before its state.
    player: int
    key: str
    actions: list[int]
    action: int
    at_once: bool  # Whether it is part of a simultaneous move.


class Episode(NamedTuple):
    history: list[int]
    turns: list[Turn]
    reach: float  # The product of chance's probabilities.
    returns: list[float] | None  # None if it was cut short.


class Simulator:
    """Applies moves in place, and so depends on no `clone`."""

    def __init__(self, game: pyspiel.Game, budget: Budget, key: KeyOf | None = None) -> None:
        self._game, self._budget = game, budget
        self._key = key or (game.inner_key if isinstance(game, Endgame) else key_reader(game))

    def samples(self, count: int) -> list[Episode]:
        """Returns the same few episodes of uniform play for every call."""
        return [self.play(random.Random(seed).choice, _LONGEST_SAMPLE) for seed in range(count)]

    def play(self, choose: Choose, longest: int) -> Episode:
        """Plays until the end, until nobody can move, or for `longest` states."""
        game, history, turns, reach = self._game, list[int](), list[Turn](), 1.0
        if isinstance(game, Endgame):  # Its states would only slow the inner ones down.
            history.append(choose(range(len(game.starts))) or 0)
            start, reach = game.starts[history[0]]
            state = fresh_copy(start) or start.clone()
        else:
            state = game.new_initial_state()
        for _ in self._budget.checking(range(longest)):
            if state.is_terminal():
                return Episode(history, turns, reach, list(state.returns()))
            player, depth = state.current_player(), len(history)
            if player == CHANCE:
                odds = dict(possible_outcomes(state))
                if (outcome := choose(list(odds))) is None:
                    break
                reach *= odds[outcome]
                history.append(outcome)
                state.apply_action(outcome)
                continue
            at_once = player == SIMULTANEOUS
            for seat in range(game.num_players()) if at_once else [player] * (player >= 0):
                legal = state.legal_actions(seat) if at_once else state.legal_actions()
                # The game ignores the entry of one who sits out.
                if not (legal or at_once) or (action := choose(legal or [0])) is None:
                    return Episode(history, turns, reach, None)
                if legal:
                    turns.append(Turn(depth, seat, self._key(state, seat), legal, action, at_once))
                history.append(action)
            if len(history) == depth:
                break
            state.apply_actions(history[depth:]) if at_once else state.apply_action(history[-1])
        return Episode(history, turns, reach, None)
