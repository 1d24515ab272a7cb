"""Refuses a Python game that draws its own randomness, of which a walk would see one outcome."""

from __future__ import annotations

import pickle
import random
from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel

from team_solvers.adapter.index import GameIndex
from team_solvers.adapter.walk import walk
from team_solvers.base.budget import Budget
from team_solvers.errors import TeamSolverError
from team_solvers_games import efg, wrapping
from team_solvers_games.naming import is_native, key_reader
from team_solvers_games.replay import possible_moves
from team_solvers_games.rules import RulesGame

_PATHS, _REPLAYS, _LONGEST = 7, 3, 200  # A coin that every path shows is missed once in 2 million.
_MOST_WALKS, _NODES_AGAIN = 64, 100_000
_RELOADS = 16


class DrawWatch:
    """Plays some paths several times at once, and notes whether anything draws during a walk."""

    def __init__(self, game: pyspiel.Game, budget: Budget) -> None:
        self._game, self._budget, self._before = game, budget, None
        if may_draw(game):
            self._before = generators()
            for path in budget.checking(range(_PATHS)):
                _compare(game, [_trace(game, path) for _ in range(1 + _REPLAYS)])

    def check_walk(self, index: GameIndex, nodes: int, *, forced: bool) -> None:
        """A draw may be a rare one. So if the usual generators have moved, it walks again."""
        if self._before is None or self._before == generators():
            return
        for _ in range(min(max(_NODES_AGAIN // nodes, 1), _MOST_WALKS)):
            again = walk(self._game, lambda nodes: self._budget.check(), forced=forced)
            if again.digest() != index.digest():
                raise _refusal(self._game, "two readings of it differ")


def loaded_alike(load: Callable[[], pyspiel.Game]) -> pyspiel.Game:
    """Returns a game, unless loading it draws something that shows in its play."""
    before, game = generators(), load()
    if may_draw(game) and generators() != before:
        for path in range(_RELOADS):
            _compare(game, [_trace(game, path), _trace(load(), path)])
    return game


def may_draw(game: pyspiel.Game) -> bool:
    """Whether any of the rules may be a user's Python code."""
    if isinstance(game, wrapping.WrappingGame):
        return may_draw(game.inner)
    if is_native(game):
        return any(isinstance(value, dict) for value in game.get_parameters().values())
    return not isinstance(game, RulesGame | efg.EfgGame)


def generators() -> tuple[Any, ...]:
    """Returns the state of the global generators of `random` and of numpy."""
    return random.getstate(), pickle.dumps(np.random.get_state(legacy=False))


def _trace(game: pyspiel.Game, path: int) -> list[Any]:
    """Returns all that a solver would see on one path from a fresh state."""
    state, generator, key = game.new_initial_state(), random.Random(path), key_reader(game)
    seen: list[Any] = []
    while not state.is_terminal() and len(seen) < _LONGEST:
        at_once, player = state.is_simultaneous_node(), state.current_player()
        seats = range(game.num_players()) if at_once else [player]
        choices = [possible_moves(state, seat) for seat in seats]
        keys = [
            key(state, seat) for seat, own in zip(seats, choices, strict=True) if own and seat >= 0
        ]
        odds = repr(state.chance_outcomes()) if state.is_chance_node() else ""
        seen.append((int(player), choices, keys, odds))
        if not any(choices):  # The walk will say what is wrong.
            break
        actions = [generator.choice(own or [0]) for own in choices]
        state.apply_actions(actions) if at_once else state.apply_action(actions[0])
    return [*seen, repr(state.returns()) if state.is_terminal() else ""]


def _compare(game: pyspiel.Game, traces: list[list[Any]]) -> None:
    if any(trace != traces[0] for trace in traces):
        raise _refusal(game, "the same moves lead to different states or returns")


def _refusal(game: pyspiel.Game, sign: str) -> TeamSolverError:
    return TeamSolverError(
        f"{game.get_type().short_name} draws its own randomness, or keeps something between "
        f"episodes: {sign}; make every random event a chance node, with chance_outcomes"
    )
