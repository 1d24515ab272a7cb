"""Indexes any pyspiel game by visiting every state."""

from __future__ import annotations

import array
import itertools
import math
import sys
from collections.abc import Callable

import numpy as np
import pyspiel

from team_solvers.adapter.index import GameIndex, check_perfect_recall
from team_solvers.adapter.words import Words
from team_solvers.base.arrays import int32, starts
from team_solvers.errors import TeamSolverError
from team_solvers_games.base import CHANCE, SIMULTANEOUS, TERMINAL

Visitor = Callable[[pyspiel.State, int], None]
_BATCH = 256
_FIRST_RECALL_CHECK = 10_000


def describe_state(state: pyspiel.State) -> str:
    """Names a state in one line."""
    return f"the state {str(state)[:200]!r} (history {state.history()})"


def walk(
    game: pyspiel.Game, count_nodes: Callable[[int], None], visit: Visitor | None = None
) -> GameIndex:
    """Returns the index. `visit(state, player)` sees one state of each information set, in order.

    A simultaneous move becomes one decision node for each player, keyed by the game's own
    information states, so that policies work on the game as it was given.
    """
    return _Walk(game, count_nodes, visit).run()


class _Walk:
    """Goes depth first. Most of its time is OpenSpiel's, so it makes as few calls as it can."""

    def __init__(
        self, game: pyspiel.Game, count_nodes: Callable[[int], None], visit: Visitor | None
    ) -> None:
        self._game, self._count_nodes, self._visit = game, count_nodes, visit
        self._players = game.num_players()
        self._numbers: list[dict[str, int]] = [{} for _ in range(self._players)]
        self._keys: list[str] = []
        self._owners: list[int] = []
        self._actions: list[list[int]] = []
        self._names = [""]
        self._node_move, self._node_infoset = array.array("i"), array.array("i")
        self._leaf_move = array.array("i")
        self._leaf_reach, self._leaf_returns = array.array("d"), array.array("d")
        self._next_move, self._uncounted = 1, 0
        # A state that is not terminal, who acts there, the last move, and chance's reach.
        self._stack: list[tuple[pyspiel.State, int, int, float]] = []

    def run(self) -> GameIndex:
        stack, arrive, next_check = self._stack, self._arrive, _FIRST_RECALL_CHECK
        arrive(self._game.new_initial_state(), 0, 1.0)
        while stack:
            state, player, move, reach = stack.pop()
            if player >= 0:
                actions = state.legal_actions()
                first = self._add_node(state, player, actions, move)
                for place in range(len(actions) - 1, 0, -1):
                    arrive(state.child(actions[place]), first + place, reach)
                state.apply_action(actions[0])  # The last child to be made needs no copy.
                arrive(state, first, reach)
            elif player == CHANCE:
                for outcome, odds in reversed(_possible_outcomes(state)):
                    arrive(state.child(outcome), move, reach * odds)
            elif player == SIMULTANEOUS:
                self._move_at_once(state, move, reach)
            else:
                raise TeamSolverError(f"nobody is to move at {describe_state(state)}")
            if self._next_move > next_check:  # A forgetful game is refused without walking it all.
                check_perfect_recall(self._index())
                next_check *= 8
        self._count_nodes(self._uncounted)
        return self._index()

    def _arrive(self, state: pyspiel.State, move: int, reach: float) -> None:
        """Records a leaf, or keeps any other state for later."""
        self._uncounted += 1
        if self._uncounted >= _BATCH:
            self._count_nodes(self._uncounted)
            self._uncounted = 0
        player = state.current_player()
        if player != TERMINAL and not state.is_terminal():
            self._stack.append((state, player, move, reach))
            return
        returns = state.returns()
        if len(returns) != self._players or not math.isfinite(sum(returns)):
            raise TeamSolverError(
                f"the returns {returns} at {describe_state(state)} are not one finite number for "
                "each player; correct the game's payoffs"
            )
        self._leaf_move.append(move)
        self._leaf_reach.append(reach)
        self._leaf_returns.extend(returns)

    def _move_at_once(self, state: pyspiel.State, move: int, reach: float) -> None:
        moves, choices = [move], []
        for player in range(self._players):
            actions = state.legal_actions(player)
            choices.append(actions or [0])  # The game ignores the entry of one who sits out.
            if actions:
                self._count_nodes(len(moves))
                firsts = [self._add_node(state, player, actions, before) for before in moves]
                moves = [first + place for first in firsts for place in range(len(actions))]
        for joint_action, last in zip(itertools.product(*choices), moves, strict=True):
            child = state.clone()
            child.apply_actions(list(joint_action))
            self._arrive(child, last, reach)

    def _add_node(self, state: pyspiel.State, player: int, actions: list[int], move: int) -> int:
        """Records a decision node and returns its first move."""
        key = state.information_state_string(player)
        infoset = self._numbers[player].get(key)
        if infoset is None:
            infoset = self._add_infoset(state, player, actions, key)
        elif actions != self._actions[infoset]:
            raise TeamSolverError(
                f"player {player} has different legal actions in two states that share the "
                f"information state {key[:200]!r}, a sign of imperfect recall; use a variant whose "
                "information states hold all that the player knows"
            )
        self._node_move.append(move)
        self._node_infoset.append(infoset)
        first = self._next_move
        self._next_move += len(actions)
        return first

    def _add_infoset(self, state: pyspiel.State, player: int, actions: list[int], key: str) -> int:
        if not actions or len(set(actions)) < len(actions):
            raise TeamSolverError(
                f"player {player} has {'a repeated' if actions else 'no'} legal action at "
                f"{describe_state(state)}, which is not terminal; correct the game's rules"
            )
        self._numbers[player][key] = len(self._keys)
        self._keys.append(key)
        self._owners.append(player)
        self._actions.append(actions)
        self._names += [sys.intern(state.action_to_string(player, action)) for action in actions]
        if self._visit:
            self._visit(state.clone(), player)  # The walk goes on to change its own state.
        return len(self._keys) - 1

    def _index(self) -> GameIndex:
        """Returns a copy of what has been walked so far."""
        keys, names = self._keys, self._names
        return GameIndex(
            players=self._players,
            node_move=np.array(self._node_move, np.int32),
            node_infoset=np.array(self._node_infoset, np.int32),
            leaf_move=np.array(self._leaf_move, np.int32),
            leaf_reach=np.array(self._leaf_reach),
            leaf_returns=np.array(self._leaf_returns).reshape(-1, self._players),
            infoset_player=int32(self._owners),
            infoset_start=starts(list(map(len, self._actions)), 1),
            sequence_action=np.fromiter(itertools.chain([-1], *self._actions), np.int64),
            infoset_keys=Words(len(keys), lambda: keys),
            action_names=Words(len(names), lambda: names),
        )


def _possible_outcomes(state: pyspiel.State) -> list[tuple[int, float]]:
    outcomes = state.chance_outcomes()
    total = math.fsum(odds for _, odds in outcomes if math.isfinite(odds))
    if abs(total - 1) > 1e-6 or not all(0 <= odds < 2 for _, odds in outcomes):
        raise TeamSolverError(
            f"the chance probabilities at {describe_state(state)} must be at least 0 and sum to 1, "
            f"but they are {[odds for _, odds in outcomes[:20]]} and sum to {total:.9g}"
        )
    return [(outcome, odds / total) for outcome, odds in outcomes if odds > 0]
