"""The team game whose value is that of an optimal correlated equilibrium.

After Zhang, Farina, Celli and Sandholm, "Optimal Correlated Equilibria in General-Sum
Extensive-Form Games" (2022), and Zhang and others, "Computing Optimal Equilibria and Mechanisms via
Learning in Zero-Sum Extensive-Form Games" (2023).

The team is the mediator: one member for each player, who recommends that player's actions. Its
opponent, the *deviator*, picks one player or nobody. A coin that nobody sees then decides whether
all obey, or the deviator plays for that player. The team is paid the objective, less a penalty
times what the deviator gains over obeying.
"""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np

from team_solvers.base.arrays import Floats, Ints, add_up, entries, group_by, int32, starts
from team_solvers.base.budget import Budget
from team_solvers.errors import TooLargeError
from team_solvers.problem.index import GameIndex
from team_solvers.problem.sides import TEAM, TeamProblem, side_of, with_payoffs
from team_solvers.problem.words import Words

# When a player may stop obeying: before play, before a recommendation, or after one. From then on
# it hears no more of them.
NFCCE, EFCCE, EFCE = CONCEPTS = ("nfcce", "efcce", "efce")
_NOBODY = _OBEYING = -1


class _Paths(NamedTuple):
    """Some paths of the mediated game, with where each has got to in the original one."""

    place: Ints  # A move, a node or a leaf of the original game.
    move: Ints  # The last move in the mediated game.
    picked: Ints  # The player whom the deviator has picked.
    free: Ints  # The same if the deviator plays for it on this path, and else nobody.
    trigger: Ints  # The information set or the sequence at which it stopped obeying.

    def only(self, some: Any) -> _Paths:
        return _Paths(*(own[some] for own in self))

    def spread(self, start: Ints, lists: Ints) -> _Paths:
        """Returns a copy of each path for each entry of its list, with that entry as its place."""
        copies = self.only(np.arange(len(lists)).repeat(start[lists + 1] - start[lists]))
        return copies._replace(place=entries(start, lists))


def _joined(*parts: _Paths) -> _Paths:
    return _Paths(*map(np.concatenate, zip(*parts, strict=True)))


class MediatedGame:
    """Its information sets start with the original game's, which the mediator's members own."""

    def __init__(self, game: GameIndex, concept: str, max_nodes: int, budget: Budget) -> None:
        self.original, self._concept, self._max_nodes = game, concept, max_nodes
        self._widths, self._moves = np.diff(game.infoset_start), 1
        self._nodes: list[tuple[Ints, Ints, Ints]] = []  # Last moves, codes and widths.
        self._leaves = self._unroll(budget)
        self._index = self._indexed()
        seats = tuple(range(game.players))
        self.sides = [
            side_of(self._index, own) for own in budget.checking((seats, (game.players,)))
        ]

    def problem(
        self, weights: Floats, penalty: float, tolerance: float, budget: Budget
    ) -> TeamProblem:
        """Returns the team game in which the objective is the returns, weighted by player."""
        leaves, returns = self._leaves, self.original.leaf_returns
        # A constant in a player's returns cancels in its gain, and would only cost precision.
        centred = returns - np.median(returns, axis=0)
        own = centred[leaves.place, leaves.picked] * (leaves.picked != _NOBODY)
        objective = (returns @ weights)[leaves.place]
        payoffs = np.where(leaves.free == _NOBODY, objective + penalty * own, -penalty * own)
        paid = np.zeros((len(payoffs), self._index.players))
        paid[:, 0] = payoffs * np.where(leaves.picked == _NOBODY, 1, 2)  # For the coin.
        index = dataclasses.replace(self._index, leaf_returns=paid)
        return with_payoffs(index, self.sides, paid[:, 0], tolerance, budget)

    @functools.cached_property
    def returns_by_joint(self) -> Floats:
        """[mediator's joint sequence, player] -> its share of the return when all obey."""
        game, leaves = self.original, self._leaves.only(self._leaves.picked == _NOBODY)
        joints, size = self.sides[TEAM].move_joint[leaves.move], self.sides[TEAM].tree.joints
        shares = game.leaf_returns[leaves.place].T * game.leaf_reach[leaves.place]
        return np.column_stack([add_up(joints, own, size) for own in shares])

    def _unroll(self, budget: Budget) -> _Paths:
        """Adds the nodes level by level, and returns the paths to all leaves."""
        game, players, leaves = self.original, np.arange(self.original.players), []
        nodes_after, leaves_after = (
            group_by(own, int(game.node_start[-1])) for own in (game.node_move, game.leaf_move)
        )
        self._add(int32([0]), np.array([len(self._widths)]), int32([game.players + 1]))
        picked = np.concatenate([[_NOBODY], players, players])
        free = np.concatenate([np.full(game.players + 1, _NOBODY), players])
        trigger = np.full(len(free), 0 if self._concept == NFCCE else _OBEYING)
        paths = _Paths(0 * free, picked + 2, picked, free, trigger)
        while len(paths.place):
            budget.check()
            ended, going_on = (
                paths.spread(own[0], paths.place) for own in (leaves_after, nodes_after)
            )
            leaves.append(ended._replace(place=leaves_after[1][ended.place]))
            paths = self._step(going_on._replace(place=nodes_after[1][going_on.place]))
        return _joined(*leaves)

    def _step(self, at: _Paths) -> _Paths:
        """Takes paths from a node of the original game to each of its moves."""
        game = self.original

        def is_free(paths: _Paths) -> Any:
            return game.infoset_player[game.node_infoset[paths.place]] == paths.free

        may_stop = is_free(at) & (at.trigger == _OBEYING)
        stopping, at = at.only(may_stop), at.only(~may_stop)
        infoset = game.node_infoset[stopping.place]
        if self._concept == EFCCE:
            first = self._add(stopping.move, self._code(_OBEYING, infoset), 0 * infoset + 2)
            deviating = stopping._replace(move=first + 1, trigger=infoset)
            at, stopping = _joined(at, stopping._replace(move=first), deviating), stopping.only([])
        moved = self._branch(at, is_free(at) & (at.trigger != _OBEYING))
        if not len(stopping.place):
            return moved
        told, node = self._branch(stopping, False), stopping.place.repeat(self._widths[infoset])
        sequence = entries(game.infoset_start, infoset)
        answered = self._branch(told._replace(place=node, trigger=sequence), True)
        obeys = answered.place == told.place.repeat(self._widths[game.node_infoset[node]])
        return _joined(
            moved, answered._replace(trigger=np.where(obeys, _OBEYING, answered.trigger))
        )

    def _branch(self, at: _Paths, by_deviator: Any) -> _Paths:
        """Adds a node for each path, at which the mediator or the deviator picks an action."""
        infoset, first = self.original.node_infoset[at.place], self._moves
        codes = np.where(by_deviator, self._code(at.trigger, infoset), infoset)
        self._add(at.move, codes, self._widths[infoset])
        return at.spread(self.original.node_start, at.place)._replace(
            move=np.arange(first, self._moves)
        )

    def _code(self, trigger: Any, infoset: Ints) -> Ints:
        """Numbers an information set of the deviator's, after the mediator's and the root."""
        return (np.int64(2) + trigger) * len(self._widths) + infoset.astype(np.int64) + 1

    def _add(self, moves: Ints, codes: Ints, widths: Ints) -> Ints:
        """Adds nodes, and returns the first move of each."""
        if self._moves + int(widths.sum()) > self._max_nodes:
            raise TooLargeError(
                f"with all the deviations of {self._concept.upper()}, the game has more than "
                f"{self._max_nodes:,} nodes; raise max_nodes, or use a coarser concept"
            )
        first = starts(widths, self._moves)
        self._nodes.append((moves, codes, widths))
        self._moves = int(first[-1])
        return first[:-1]

    def _indexed(self) -> GameIndex:
        game, leaves = self.original, self._leaves
        moves, codes, widths = map(np.concatenate, zip(*self._nodes, strict=True))
        self._nodes.clear()
        _, first, infoset = np.unique(np.append(np.arange(len(self._widths)), codes), True, True)
        start = starts(np.append(self._widths, widths)[first], 1)
        actions = np.append(game.sequence_action, np.zeros(start[-1] - game.infoset_start[-1], int))
        deviator = np.full(len(first) - len(self._widths), game.players)
        return GameIndex(
            players=game.players + 1,
            node_move=int32(moves),
            node_infoset=int32(infoset[len(self._widths) :]),
            leaf_move=int32(leaves.move),
            leaf_reach=game.leaf_reach[leaves.place] / np.where(leaves.picked == _NOBODY, 1, 2),
            leaf_returns=np.zeros((0, game.players + 1)),
            infoset_player=int32(np.append(game.infoset_player, deviator)),
            infoset_start=start,
            sequence_action=actions,
            infoset_keys=Words.on_demand(len(first), str),
            action_names=Words.on_demand(len(actions), str),
        )
