"""Reads just the part of a game that one side's play leaves open to the other."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
import pyspiel

from team_solvers.adapter.declared import check_perfect_information
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.guard import check_leaves
from team_solvers.adapter.node_limit import Counter, too_much_memory
from team_solvers.adapter.walk import SharedWalk
from team_solvers.base import costs
from team_solvers.base.arrays import Bools, Ints, owners
from team_solvers.base.compiled import kernel
from team_solvers.problem.index import GameIndex, PartialIndex, Played
from team_solvers.problem.recall import find_selves
from team_solvers_games.base import SIMULTANEOUS, replayed
from team_solvers_games.replay import child_after

_STATES_AT_ONCE = 4096


class LazyTree(SharedWalk):
    """A tree that grows. A move that has not been followed has no node or leaf after it.

    No state is kept: a node that has such moves keeps its history, from which it is played again.
    """

    sampled = True

    def __init__(self, game: pyspiel.Game, counter: Counter, cores: int, max_bytes: float) -> None:
        super().__init__(game, counter, cores)
        self._game, self._counter, self._max_bytes = game, counter, max_bytes
        self._seats: Sequence[int] = ()
        self._played: Played = {}
        self._first_by_default = True
        self._index: GameIndex | None = None
        with game_errors(f"playing {game.get_type().short_name}"):
            check_perfect_information(game, counter.budget)

    def read(self, seats: Sequence[int], played: Played, *, first_by_default: bool) -> PartialIndex:
        """Follows every action of the other seats, but only those of `seats` that are `played`.

        At any other information state it takes the first action, or else it goes no further.
        """
        self._seats, self._played, self._first_by_default = seats, played, first_by_default
        with game_errors(f"playing {self._game.get_type().short_name}"):
            for some in self._batches():
                for node, action, move in some:
                    history, pending, reach = self._records.ways[node]
                    self._take(replayed(self._game, history), pending, action, move, reach)
                self.walk_all()
            index = self._records.index()
            check_leaves(self._game, index, self._records.take_samples(), self._counter.budget)
        selves = find_selves(index, self._counter.budget)
        self._index = index
        first_nodes = functools.cache(lambda: np.unique(index.node_infoset, return_index=True)[1])

        def example(infoset: int) -> pyspiel.State:
            return replayed(self._game, self._records.ways[first_nodes()[infoset]][0])

        return PartialIndex(
            **index.fields(states=self._counter.nodes, infoset_self=selves, example=example)
        )

    def _batches(self) -> list[list[tuple[int, int, int]]]:
        """Returns the moves that are now to be followed, each with its node and its action."""
        if not (index := self._index):
            return [[]]
        follows = self.followed(index)
        tree = index.node_move, index.node_infoset, index.node_start, index.infoset_start
        moves = np.flatnonzero(index.unread_moves & _reached(*tree, follows))
        nodes = owners(index.node_start)[moves - 1]
        sequences = index.infoset_start[index.node_infoset[nodes]] + moves - index.node_start[nodes]
        found = list(
            zip(
                nodes.tolist(),
                index.sequence_action[sequences].tolist(),
                moves.tolist(),
                strict=True,
            )
        )
        return [found[at : at + _STATES_AT_ONCE] for at in range(0, len(found), _STATES_AT_ONCE)]

    def followed(self, index: GameIndex) -> Bools:
        """Returns the sequences that the last `read` has followed wherever it met them."""
        follows = [True]
        for player, key, actions, _ in self._records.infosets[: len(index.infoset_player)]:
            follows += map(self._chosen(player, key, actions).__contains__, actions)
        return np.array(follows)

    def _chosen(self, player: int, key: str, actions: list[int]) -> Sequence[int] | set[int]:
        if player not in self._seats or len(actions) == 1:
            return actions
        return (
            self._played.get((player, key), set()).intersection(actions)
            or actions[: self._first_by_default]
        )

    def _visit_next(self, count: int) -> None:
        records = self._records
        if costs.LAZY_BYTES * (len(records.ways) + len(records.infosets)) > self._max_bytes:
            raise too_much_memory("the part that must be read", self._max_bytes)
        for _ in range(count):
            if not self._stack:
                break
            _, player, move, reach = self._stack[-1]
            if player == SIMULTANEOUS:
                self._take(self._stack.pop()[0], (), None, move, reach)
            elif player >= 0:
                self._decide(self._stack.pop()[0], player, None, move, reach)
            else:
                super()._visit_next(1)

    def _decide(
        self,
        state: pyspiel.State,
        player: int,
        pending: tuple[int, ...] | None,
        move: int,
        reach: float,
    ) -> None:
        """`pending` are the earlier seats' actions in a simultaneous move, and else None."""
        records, actions = self._records, state.legal_actions(player)
        known, first = len(records.infosets), self._add_node(state, player, actions, move)
        infoset = records.node_infoset[-1]
        chosen = self._chosen(player, records.infosets[infoset].key, actions)
        if len(chosen) < len(actions) or infoset == known:
            records.ways[len(records.node_move) - 1] = tuple(state.history()), pending, reach
        places = [place for place, action in enumerate(actions) if action in chosen]
        for place in reversed(places):
            if pending is None and place != places[0]:  # The last child to be made needs no copy.
                self._arrive(state.child(actions[place]), first + place, reach)
            else:
                self._take(state, pending, actions[place], first + place, reach)

    def _take(
        self,
        state: pyspiel.State,
        pending: tuple[int, ...] | None,
        action: int | None,
        move: int,
        reach: float,
    ) -> None:
        """Goes on after an action, or without one into a simultaneous move, which keeps `state`."""
        if pending is None:
            state.apply_action(action)
            self._arrive(state, move, reach)
            return
        pending += () if action is None else (action,)
        while len(pending) < self._players and not state.legal_actions(len(pending)):
            pending += (0,)  # The game ignores the entry of one who sits out.
        if len(pending) < self._players:
            self._uncounted += 1
            self._decide(state, len(pending), pending, move, reach)
        else:
            self._arrive(child_after(state, pending), move, reach)


@kernel
def _reached(
    node_move: Ints, node_infoset: Ints, node_start: Ints, infoset_start: Ints, follows: Bools
) -> Bools:
    """Returns the moves that are made by following only some sequences."""
    reached = np.zeros(node_start[-1], np.bool_)
    reached[0] = True
    for node in range(len(node_move)):
        if reached[node_move[node]]:
            for place in range(node_start[node + 1] - node_start[node]):
                reached[node_start[node] + place] = follows[
                    infoset_start[node_infoset[node]] + place
                ]
    return reached
